from datetime import date

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from appliance.cards.codes.mrz import check_digit
from appliance.schema import Reason
from tests.cards.pages import LETTER, below, flagged, line, read, values

# The specimens of ICAO Doc 9303, parts 4, 5 and 6.
TD3 = ["P<UTOERIKSSON<<ANNA<MARIA<<<<<<<<<<<<<<<<<<<", "L898902C36UTO7408122F1204159ZE184226B<<<<<10"]
TD2 = ["I<UTOERIKSSON<<ANNA<MARIA<<<<<<<<<<<", "D231458907UTO7408122F1204159<<<<<<<6"]
TD1 = ["I<UTOD231458907<<<<<<<<<<<<<<<", "7408122F1204159UTO<<<<<<<<<<<6", "ERIKSSON<<ANNA<MARIA<<<<<<<<<<"]
ANNA = {"full_name": "ANNA MARIA ERIKSSON", "sex": "F", "birth_date": "1974-08-12", "expiry_date": "2012-04-15"}


def zone(rows, doubts=None):
    return [line(row, 40, 650 + 45 * at, doubts=(doubts or {}).get(at)) for at, row in enumerate(rows)]


def sealed(text):
    return text + check_digit(text)


def passport(number="EP1234567", born="900515", expires="300101", name="TADESSE<<ALMAZ<GIRMA"):
    parts = [sealed(number.ljust(9, "<")), sealed(born), sealed(expires), "<" * 14 + "0"]
    return [f"P<ETH{name}".ljust(44, "<")[:44], "{}ETH{}F{}{}".format(*parts) + check_digit("".join(parts))]


@pytest.mark.parametrize(
    ("rows", "number", "side"), [(TD3, "L898902C3", "front"), (TD2, "D23145890", "front"), (TD1, "D23145890", "back")]
)
def test_the_standards_specimens(rows, number, side):
    found = read(zone(rows))
    assert (found.card_type, found.side) == ("mrz", side)
    assert values(found) == ANNA | {"id_number": number, "nationality": "UTO"}
    assert {found.fields[key].status for key in ("id_number", "birth_date", "expiry_date")} == {"verified"}


@settings(max_examples=40)
@given(
    st.from_regex(r"[A-NP-Z]{0,2}[0-9]{6,7}", fullmatch=True),
    st.dates(date(1935, 1, 1), date(2026, 1, 1)),
    st.dates(date(2000, 1, 1), date(2040, 1, 1)),
)
def test_any_passport_reads_back(number, born, expires):
    assume(born < expires)
    found = read(zone(passport(number, f"{born:%y%m%d}", f"{expires:%y%m%d}")))
    assert [found.fields[key].value for key in ("id_number", "birth_date", "expiry_date")] == [
        number,
        born.isoformat(),
        expires.isoformat(),
    ]
    assert flagged(found) == {}


@settings(max_examples=60)
@given(st.sampled_from([*range(2, 10), *range(13, 20), *range(21, 28)]), st.integers(1, 9))
def test_one_wrong_digit_never_passes_as_sure(at, slip):
    top, row = passport()
    right = values(read(zone([top, row])))
    found = read(zone([top, row[:at] + str((int(row[at]) + slip) % 10) + row[at + 1 :]]))
    assert all(field.value == right[key] or field.status == "check" for key, field in found.fields.items())
    assert flagged(found) or found.fields.keys() < right.keys()


def test_o_and_zero_are_settled_by_position_and_check_digit():
    top, row = passport("AA0000120")
    found = read(zone([top.replace("ALMAZ", "ALMA2"), row.replace("AA00", "AAOO").replace("900515", "9OO515")]))
    assert (found.fields["id_number"].value, found.fields["birth_date"].value) == ("AA0000120", "1990-05-15")
    assert found.fields["full_name"].value == "ALMAZ GIRMA TADESSE"


def test_the_check_digit_chooses_between_doubtful_glyphs():
    top, row = passport()
    found = read(zone([top, row.replace("1234567", "1284567")], {1: {4: (0.6, {"3": 0.39})}}))
    assert (found.fields["id_number"].value, found.fields["id_number"].status) == ("EP1234567", "verified")


def test_miscounted_fillers_shift_nothing():
    top, row = passport("AB123456")
    found = read(zone([top[:-4], row.replace("<<<<<", "<<", 1)]))
    assert values(found) == values(read(zone([top, row])))
    assert flagged(found) == {}


def test_a_long_number_goes_on_in_the_optional_data():
    first = "I<UTOD23145890<7349<<<<<<<<<<<"
    second = TD1[1][:-1] + check_digit(first[5:] + TD1[1][:7] + TD1[1][8:15] + TD1[1][18:-1])
    number = read(zone([first, second, TD1[2]])).fields["id_number"]
    assert (number.value, number.status) == ("D23145890734", "verified")


def test_a_cut_name_is_flagged_or_completed_from_the_print():
    rows = zone(passport(name="GEBREMEDHIN<<WELDEGIORGIS<TEKLEHAIMANOTAWI"))
    assert flagged(read(rows)) == {"full_name": Reason.NAME_CUT}
    printed = below(("Surname", "GEBREMEDHIN"), ("Given Names", "WELDEGIORGIS TEKLEHAIMANOTAWI"))
    assert read(printed + rows).fields["full_name"].value == "WELDEGIORGIS TEKLEHAIMANOTAWI GEBREMEDHIN"


def test_the_print_verifies_or_contradicts_the_zone():
    rows = (("Surname", "TADESSE"), ("Given Names", "ALMAZ GIRMA"), ("Date of birth", "16 MAY 90"))
    found = read(below(*rows) + zone(passport()))
    assert found.fields["full_name"].status == "verified"
    assert flagged(found) == {"birth_date": Reason.ZONE_DIFFERS}
    assert found.fields["birth_date"].alternatives == ("1990-05-16",)


def test_a_licences_single_line_is_not_a_zone():
    assert read(zone(["D11234567123456789012101201<2"])).card_type == "unknown"


def test_a_gap_in_a_row_shifts_nothing_after_it():
    top, row = passport()
    found = read([line(top, 40, 650), line(row[:7], 40, 695), line(row[12:], 40 + 12 * LETTER, 695)])
    assert (found.fields["birth_date"].value, found.fields["birth_date"].status) == ("1990-05-15", "verified")
    assert "id_number" not in found.fields


def test_a_birth_year_altered_in_both_print_and_zone_is_vetoed():
    top, row = passport()
    printed = below(("Surname", "TADESSE"), ("Given names", "ALMAZ GIRMA"), ("Date of birth", "15 MAY 1980"))
    found = read([*printed, *zone([top, row.replace("900515", "800515")])])
    assert (values(found)["birth_date"], flagged(found)["birth_date"]) == ("1980-05-15", Reason.CHECK_DIGIT)


@pytest.mark.parametrize(
    ("dates", "born", "expires"),
    [
        ({"born": "90<<<<"}, "1990", "2030-01-01"),
        ({"born": "900500"}, "1990-05", "2030-01-01"),
        ({"expires": "<<<<<<"}, "1990-05-15", None),
        ({"expires": "550101"}, "1990-05-15", "2055-01-01"),
    ],
)
def test_dates_that_are_partly_unknown_blank_or_far_off(dates, born, expires):
    found = read(zone(passport(**dates)))
    assert (values(found)["birth_date"], values(found).get("expiry_date"), flagged(found)) == (born, expires, {})


def test_the_older_french_identity_card():
    top, row = (
        "IDFRAMOREL".ljust(30, "<") + "751042",
        sealed("120475104217") + "CLAIRE<<ANNE<<" + sealed("790321") + "F",
    )
    found = read(zone([top, row + check_digit(top + row)]))
    wanted = {"full_name": "CLAIRE ANNE MOREL", "id_number": "120475104217", "birth_date": "1979-03-21", "sex": "F"}
    assert values(found).items() >= wanted.items()
    assert flagged(found) == {}
