"""Kinds of print that are easy to get wrong, each on a card of its own."""

import pytest

from appliance.schema import Reason
from tests.cards.pages import below, beside, flagged, in_line, line, read, values

REST = (("Sex", "F"), ("Date of Birth", "14 Mar 1988"), ("ID No", "AM-4471902"))


def test_a_name_that_wraps_is_whole():
    name = [
        line("Full Name", 40, 100, height=18),
        line("Maria Esperanza Dolores", 40, 128),
        line("Quintero Baez", 40, 160),
    ]
    rest = beside(*REST, top=260)
    assert values(read([*name, *rest]))["full_name"] == "Maria Esperanza Dolores Quintero Baez"


def test_a_place_of_issue_that_wraps_is_whole():
    rows = beside(("Full Name", "Hirut Alemu Bekele"), *REST, ("Place of Issue", "Main Department for Immigration"))
    found = read([*rows, line("and Nationality Affairs", 520, 422)])
    assert values(found)["issue_place"] == "Main Department for Immigration and Nationality Affairs"


def test_a_heading_is_not_the_name():
    heading = [line("NORTHERN HIGHLAND FARMERS UNION", 300, 30, height=36), line("Member Card", 500, 80)]
    assert values(read([*heading, line("Hirut Alemu Bekele", 40, 170), *beside(*REST, top=240)]))["full_name"] == (
        "Hirut Alemu Bekele"
    )


def test_an_offices_phone_and_a_date_of_hiring_are_not_the_holders_fields():
    rows = in_line(("Name", "Hirut Alemu Bekele"), ("ID No", "AM-4471902"), ("Date of Employment", "02 Jan 2015"))
    found = read([*rows, line("If found please call Tel. 011 551 2233", 300, 740, height=18)])
    assert values(found) == {"full_name": "Hirut Alemu Bekele", "id_number": "AM-4471902"}


def test_the_documents_number_is_chosen_before_a_personal_number():
    rows = below(
        ("Surname", "NOVAK"), ("Given names", "IVANA"), ("Personal No", "40817266351"), ("Document No", "K2204518")
    )
    assert values(read(rows))["id_number"] == "K2204518"


def test_a_mothers_two_names_are_not_incomplete():
    rows = beside(("ሙሉ ስም", "ሂሩት ዓለሙ በቀለ"), ("የእናት ስም", "አልማዝ ግርማ"), ("ጾታ", "ሴት"), ("ቀበሌ", "04"))
    found = read(rows)
    assert (values(found)["mother_name"], flagged(found).get("mother_name")) == ("አልማዝ ግርማ", None)


@pytest.mark.parametrize(("printed", "name"), [("ሂሩት፡ዓለሙ፡በቀለ", "ሂሩት ዓለሙ በቀለ"), ("ሂሩት ገ.ማርያም በቀለ", "ሂሩት ገ.ማርያም በቀለ")])
def test_an_ethiopic_name_with_wordspaces_or_a_dot(printed, name):
    assert values(read(beside(("ሙሉ ስም", printed), ("ጾታ", "ሴት"), ("ቀበሌ", "04"))))["full_name_ethiopic"] == name


@pytest.mark.parametrize(
    ("born", "expires", "value"),
    [
        ("03/07/1988", "12/25/2029", "1988-03-07"),
        ("03/07/1988", "25/12/2029", "1988-07-03"),
        ("09 07/JUL 1988", "25 12/DEC 2029", "1988-07-09"),
        ("1988", "25/12/2029", "1988"),
        ("00.03.1988", "25.12.2029", "1988-03"),
    ],
)
def test_dates_on_a_foreign_card(born, expires, value):
    rows = below(
        ("Surname", "WHITFIELD"), ("Given names", "JOANNA"), ("Date of birth", born), ("Date of expiry", expires)
    )
    found = read(rows)
    assert (values(found)["birth_date"], values(found)["expiry_date"], flagged(found)) == (value, "2029-12-25", {})


def test_an_ethiopian_year_alone_is_flagged_with_the_other_year():
    found = read(beside(("ሙሉ ስም", "ሂሩት ዓለሙ በቀለ"), ("የትውልድ ዘመን", "1978 ዓ.ም"), ("ጾታ", "ሴት")))
    born = found.fields["birth_date"]
    assert (born.value, born.alternatives[0], born.reason) == ("1986", "1985", Reason.YEAR_IN_DOUBT)


def test_an_ethiopian_driving_licence():
    heading = [line("የአሽከርካሪ ብቃት ማረጋገጫ ፈቃድ", 400, 30), line("DRIVING LICENCE", 480, 70)]
    rows = [
        line(text, 40, 150 + 55 * at)
        for at, text in enumerate(
            ("1. Hirut Alemu Bekele", "3. 14 Mar 1988", "4a. 02 Jan 2023", "4b. 01 Jan 2027", "5. 447190", "9. B")
        )
    ]
    found = read([*heading, *rows])
    assert found.document_kind == "driving_licence"
    assert values(found) == {
        "full_name": "Hirut Alemu Bekele",
        "birth_date": "1988-03-14",
        "issue_date": "2023-01-02",
        "expiry_date": "2027-01-01",
        "id_number": "447190",
    }
