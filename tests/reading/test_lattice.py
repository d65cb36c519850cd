import pytest
from hypothesis import given
from hypothesis import strategies as st

from appliance.vision.bidi import reorder
from appliance.vision.lattice import decode

GAP = {"": 0.995}


def sure(text):
    return {text: 0.995}


def text_of(letters):
    return "".join(letter.text for letter in letters)


def test_a_held_letter_is_one_and_a_parted_letter_is_two():
    assert text_of(decode([sure("l"), sure("l"), GAP, sure("l"), sure("a")])) == "lla"


def test_a_doubtful_letter_names_its_rival():
    first, second = decode([sure("በ"), GAP, {"ላ": 0.6, "ሳ": 0.4}, GAP])
    assert (first.chance, first.rivals) == (0.999, ())
    assert second.text == "ላ" and 0.5 < second.chance <= 0.6
    assert second.rivals == (("ሳ", pytest.approx(1 - second.chance)),)


def test_a_letter_spread_over_two_steps_is_not_dropped():
    assert text_of(decode([GAP, {"1": 0.45, "": 0.55}, {"1": 0.45, "": 0.55}, GAP])) == "1"


@pytest.mark.parametrize(("order", "rival"), [(1, "71"), (-1, "17")])
def test_a_letter_that_may_be_missing_makes_its_neighbour_doubtful(order, rival):
    (letter,) = decode([sure("7"), GAP, {"1": 0.3, "": 0.7}][::order])
    assert letter.chance < 0.71
    assert letter.rivals[0][0] == rival


def test_a_letter_that_may_not_be_there_has_an_empty_rival():
    assert decode([{".": 0.6, "": 0.4}])[0].rivals[0][0] == ""


def test_allowed_characters_are_preferred_but_nothing_vanishes():
    steps = [{"O": 0.7, "0": 0.3}, GAP, sure("X")]
    assert text_of(decode(steps)) == "OX"
    assert text_of(decode(steps, allowed="0123456789")) == "0X"


@given(st.lists(st.dictionaries(st.sampled_from(["", " ", "a", "b"]), st.floats(0.01, 1)), max_size=12))
def test_chances_stay_chances(weights):
    steps = [{text: weight / max(sum(step.values()), 1) for text, weight in step.items()} for step in weights]
    letters = decode(steps)
    assert text_of(letters) == " ".join(text_of(letters).split())
    for letter in letters:
        assert letter.chance > 0 and 0 < letter.place < 1
        assert letter.chance + sum(chance for _, chance in letter.rivals) <= 1.0001


def test_numbers_run_forward_inside_a_right_to_left_line():
    read = "رقم 12/34"
    assert "".join(read[at] for at in reorder(read)) == "12/34 مقر"
    assert reorder("No 12") == [0, 1, 2, 3, 4]
    assert reorder("Gaغlle, Marie") == list(range(13))


def test_a_long_run_of_doubtful_gaps_stays_small():
    (letter,) = decode([sure("7")] + [GAP, {"": 0.94, ".": 0.02, "-": 0.02, ",": 0.02}] * 200)
    assert letter.text == "7" and letter.chance < 0.1
