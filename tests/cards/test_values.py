import pytest
from hypothesis import given
from hypothesis import strategies as st

from appliance.schema import FIELD_KEYS, Reason
from appliance.values.names import fold, same_name
from appliance.values.phones import find_phone, parse_phone
from appliance.values.typed import BadValueError, normalise

MOBILES = st.from_regex(r"(91|92|71)[0-9]{7}", fullmatch=True)


@pytest.mark.parametrize(
    ("key", "typed", "stored"),
    [
        ("birth_date", "6/13/2015 ዓ.ም", "2023-09-11"),
        ("birth_date", " 11 jun 1993 ", "1993-06-11"),
        ("birth_date", "1993-06-11", "1993-06-11"),
        ("sex", "ሴት", "F"),
        ("sex", "m", "M"),
        ("nationality", "ethiopian", "ETH"),
        ("nationality", "ken", "KEN"),
        ("id_number", "1234 5678 ab", "12345678AB"),
        ("service_number", "0911 23 45 67", "+251911234567"),
        ("full_name", " Tra\u0302\u0300n\u202e  Lan\n", "Trần Lan"),
        ("address", "<b>=1+1</b>", "<b>=1+1</b>"),
        ("phone", "  ", ""),
    ],
)
def test_typed_values(key, typed, stored):
    assert normalise(key, typed) == stored


@pytest.mark.parametrize(
    ("key", "typed", "reason"),
    [
        ("birth_date", "6/13/2016 E.C", Reason.NO_SUCH_DAY),
        ("birth_date", "11/06", Reason.NOT_A_DATE),
        ("birth_date", "11/06/19933", Reason.NOT_A_DATE),
        ("birth_date", "about 11/06/1993", Reason.NOT_A_DATE),
        ("phone", "091123456", Reason.NOT_A_PHONE),
        ("sex", "X", Reason.NOT_A_SEX),
        ("nationality", "ZZZ", Reason.NOT_A_COUNTRY),
        ("full_name", "Abebe 2", Reason.NOT_A_NAME),
        ("address", "a" * 201, Reason.TOO_LONG),
    ],
)
def test_a_bad_value_is_refused_by_name(key, typed, reason):
    with pytest.raises(BadValueError, match=key) as refusal:
        normalise(key, typed)
    assert refusal.value.reason == reason


def test_the_clerk_can_name_the_calendar():
    assert normalise("birth_date", "07/09/1982", "ethiopian") == "1990-05-15"


@given(st.sampled_from(FIELD_KEYS), st.text(max_size=30))
def test_what_is_stored_can_be_typed_again(key, typed):
    try:
        stored = normalise(key, typed)
    except BadValueError as error:
        assert error.reason in list(Reason)
    else:
        assert normalise(key, stored) == stored


@given(MOBILES, st.sampled_from(["0", "+251", "+251 ", "251", "00251", "+251 (0) "]), st.sampled_from(["", " ", "-"]))
def test_mobile_numbers_in_any_grouping(number, prefix, mark):
    text = prefix + mark.join([number[:2], number[2:5], number[5:]])
    assert parse_phone(text) == find_phone(f"Tel {text} home") == "+251" + number


@given(MOBILES, st.integers(0, 9))
def test_a_number_with_a_digit_too_few_or_too_many_is_refused(number, digit):
    assert parse_phone("0" + number[:-1]) is None
    assert parse_phone(f"0{number}{digit}") is None


def test_folding_joins_spellings_of_one_sound():
    assert fold("ፀሐይ  ሠላም") == fold("ጸሀይ ሰላም") != fold("ጸሀይ ሳላም")
    assert fold("ĐẶNG Thị") == "dang thi"
    assert fold("أحمد علی") == fold("احمد علي")


@pytest.mark.parametrize(
    ("one", "other", "same"),
    [
        ("ወይንሸት ኃይሉ ሥዩም", "Woinshet Hailu Seyoum", True),
        ("ገብረ መድህን ዮሐንስ", "Gebremedhin Yohannes", True),
        ("MOHAMMED ALI", "መሐመድ አሊ", True),
        ("አበበ በቀለ", "Kebede Bekele", False),
        ("አበበ በቀለ ታደሰ", "Abebe Bekele", False),
        ("Abebe Bekele", "Almaz Bekele", False),
    ],
)
def test_names_across_scripts(one, other, same):
    assert same_name(one, other) is same
