from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from appliance.cards.decode.dates import DateGrammar
from appliance.schema import Reason
from appliance.values.dates import ETHIOPIAN_MONTHS, find_dates, geez_number, to_ethiopian, to_gregorian

DAYS = st.dates(date(1925, 1, 1), date(2025, 12, 31))
IN_DOUBT = DateGrammar("birth_date", "ethiopian", certain=False)


def geez(number):
    def under_a_hundred(part):
        return ("", *"፲፳፴፵፶፷፸፹፺")[part // 10] + ("", *"፩፪፫፬፭፮፯፰፱")[part % 10]

    return (under_a_hundred(number // 100) + "፻" if number >= 100 else "") + under_a_hundred(number % 100)


def best(text, grammar=IN_DOUBT):
    return max(grammar(text), key=lambda parse: parse.weight)


@pytest.mark.parametrize(
    ("ethiopian", "gregorian"),
    [
        ((1982, 9, 7), date(1990, 5, 15)),
        ((1992, 4, 22), date(2000, 1, 1)),
        ((2015, 13, 6), date(2023, 9, 11)),
        ((2016, 1, 1), date(2023, 9, 12)),
        ((2017, 1, 1), date(2024, 9, 11)),
    ],
)
def test_known_days(ethiopian, gregorian):
    assert to_gregorian(*ethiopian) == gregorian
    assert to_ethiopian(gregorian) == ethiopian


@pytest.mark.parametrize("text", ["6/13/2016 ዓ.ም", "31/02/1990 G.C", "31/01/1990 E.C", "ጳጉሜ 7 ቀን 2015"])
def test_a_day_that_does_not_exist_gives_no_value(text):
    assert [parse for parse in IN_DOUBT(text) if not parse.doubt] == []


@given(st.integers(1, 2099))
def test_geez_numerals(number):
    assert geez_number(geez(number)) == number


@given(DAYS, st.sampled_from(["%d/%m/%Y G.C", "%Y/%b/%d", "%d %b %Y", "%B %d, %Y", "%d-%b-%Y", "እ.ኤ.አ %d.%m.%Y"]))
def test_gregorian_forms(day, form):
    assert best(day.strftime(form))[::3] == (day.isoformat(), "")


@given(
    DAYS, st.sampled_from(["{d:02}/{m:02}/{y} ዓ.ም", "{y}/{m:02}/{d:02} E.C", "{name} {d}, {y}", "{name} {gd} ቀን {gy}"])
)
def test_ethiopian_forms(day, form):
    y, m, d = to_ethiopian(day)
    text = form.format(y=y, m=m, d=d, name=ETHIOPIAN_MONTHS[m - 1], gd=geez(d), gy=geez(y))
    assert best(text)[::3] == (day.isoformat(), "")


@given(DAYS, st.booleans(), st.integers(-400, 400))
def test_two_calendars_verify_only_the_same_day(day, ethiopian_first, slip):
    y, m, d = to_ethiopian(day + timedelta(slip))
    parts = [f"{y}/{m:02}/{d:02}", day.strftime("%Y/%b/%d")]
    parse = best(" | ".join(parts if ethiopian_first else parts[::-1]))
    if slip == 0:
        assert (parse.value, parse.verified) == (day.isoformat(), True)
    else:
        assert (parse.verified, parse.doubt) == (False, Reason.CALENDARS_DIFFER)


@given(st.text("0123456789/-., |ጥርJan፲፱፻٣۴²", max_size=30))
def test_any_text_gives_real_days_or_none(text):
    assert all(0 <= found.start < found.end <= len(text) for found in find_dates(text))
    assert all(date.fromisoformat(parse.value) for parse in IN_DOUBT(text))


def test_an_unmarked_date_offers_the_other_calendar():
    parse = best("07/01/1993")
    assert (parse.value, parse.others, parse.doubt) == ("2000-09-17", ("1993-01-07",), Reason.CALENDAR_IN_DOUBT)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("03/13/1950", "1958-09-08"),
        ("31/03/1965", "1965-03-31"),
        ("24 CEP/AUG 91", "1991-08-24"),
        ("Fulbaana 1, 2016 A.L.I", "2023-09-12"),
        ("23, 1985/Aug 29, 1993", "1993-08-29"),
        ("1993INovI01", "1993-11-01"),
        ("ሐምሌ O7, 1990", "1998-07-14"),
    ],
)
def test_dates_that_settle_their_own_calendar(text, value):
    assert best(text)[::3] == (value, "")


@pytest.mark.parametrize("text", ["Ngày 07 tháng 11 năm 2013", "٢٠١٣/١١/٠٧", "07 11 2013", "07.11.2013."])
def test_foreign_forms(text):
    assert best(text, DateGrammar("issue_date", "gregorian", certain=True))[::3] == ("2013-11-07", "")


def test_a_number_that_lost_a_digit_is_doubted():
    assert best("4/06/1990 G.C").doubt == Reason.ODD_FORM
