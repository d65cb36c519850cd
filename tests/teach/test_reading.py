import numpy as np
import pytest

from appliance.schema import Reason
from appliance.vision.types import Page
from tests.cards.test_mrz import passport, zone
from tests.teach.typeset import CARD, ROWS, VALUES, card, doubts_of, line, read, taught, values_of

OTHER = ("Tigist Hailemariam Woldegiorgis", "03.11.1990", "LM-773001", "Jimma")
OTHER_VALUES = dict(zip(VALUES, (OTHER[0], "1990-11-03", *OTHER[2:]), strict=True))


@pytest.fixture
def folder(tmp_path):
    taught(tmp_path, card(), VALUES)
    return tmp_path


@pytest.mark.parametrize("merged", [False, True])
@pytest.mark.parametrize("shift", [(0, 0), (17, -12), (-25, 20)])
def test_another_holder_is_read_without_any_known_label(folder, merged, shift):
    findings = read(folder, card(*OTHER, merged=merged, shift=shift))
    assert (findings.card_type, findings.side) == ("guild", "front")
    assert values_of(findings) == OTHER_VALUES
    assert not doubts_of(findings)


def test_an_example_whose_labels_ran_into_its_values_teaches_as_well(tmp_path):
    taught(tmp_path, card(merged=True), VALUES)
    assert values_of(read(tmp_path, card(*OTHER))) == OTHER_VALUES


def test_the_same_rows_in_another_order_are_another_card(folder):
    assert read(folder, card(labels=list(ROWS)[::-1])).card_type == "unknown"


def test_known_labels_tell_apart_two_cards_of_one_shape(tmp_path):
    dates = ("Abebe Kebede Tola", "12.08.1964", "01.02.2020", "01.02.2030")
    labels = ["Full name", "Date of birth", "Date of issue", "Date of expiry"]
    taught(tmp_path, card(*dates, labels=labels), {"birth_date": dates[1], "issue_date": dates[2]})
    swapped = card(dates[0], dates[2], dates[1], dates[3], labels=[labels[at] for at in (0, 2, 1, 3)])
    findings = read(tmp_path, swapped)
    assert (findings.card_type, findings.fields["birth_date"].value) == ("unknown", "1964-08-12")


def test_the_likest_of_several_types_wins(folder):
    labels = ["Zorgle", "Wumpus quix", "Vlim", "Trab"]
    taught(folder, card(labels=labels), VALUES, "a rival")
    assert read(folder, card(*OTHER)).card_type == "guild"
    assert read(folder, card(*OTHER, labels=labels)).card_type == "a rival"


@pytest.mark.parametrize(
    ("printed", "given", "later", "expected"),
    [
        ("12.08.1964", "12.08.1964", "03.11.1990", "1990-11-03"),
        ("08/12/1964", "1964-08-12", "11/03/1990", "1990-11-03"),
        ("08/25/1964", "08/25/1964", "11/03/1990", "1990-11-03"),
        ("06/12/1956", "1964-08-12", "24/02/1983", "1990-11-03"),
        ("12 AUG 64", "1964-08-12", "03 NOV 90", "1990-11-03"),
        ("19640812", "1964-08-12", "19901103", "1990-11-03"),
        ("12.08.1964 WIEN", "1964-08-12", "03.11.1990 ST 5", "1990-11-03"),
    ],
)
def test_dates_are_read_in_the_form_of_the_example(tmp_path, printed, given, later, expected):
    taught(tmp_path, card("Abebe Kebede Tola", printed), {"birth_date": given})
    found = read(tmp_path, card(OTHER[0], later)).fields["birth_date"]
    assert (found.value, found.status) == (expected, "read")


def test_a_date_under_a_key_of_ones_own_comes_back_as_it_was_given(tmp_path):
    taught(tmp_path / "iso", card(), {"joined": "1964-08-12"})
    taught(tmp_path / "printed", card(), {"joined": "12.08.1964"})
    assert read(tmp_path / "iso", card(*OTHER)).fields["joined"].value == "1990-11-03"
    assert read(tmp_path / "printed", card(OTHER[0], "03,11.199O")).fields["joined"].value == "03.11.1990"


def test_a_date_copied_from_an_ethiopian_card_does_not_settle_its_calendar(tmp_path):
    extra = [line("Addis Ababa, Ethiopia", 400, 100)]
    taught(tmp_path, card("Abebe Kebede Tola", "12/08/1984", extra=extra), {"birth_date": "12/08/1984"})
    findings = read(tmp_path, card(OTHER[0], "03/11/1990", extra=extra))
    assert doubts_of(findings)["birth_date"] == Reason.CALENDAR_IN_DOUBT


def test_a_name_is_put_together_from_its_lines_in_the_order_given(tmp_path):
    taught(tmp_path, card("TOLA", "12.08.1964", "ABEBE"), {"full_name": "Abebe Tola"})
    assert values_of(read(tmp_path, card("GIRMA", "03.11.1990", "ANNA MARIA")))["full_name"] == "ANNA MARIA GIRMA"
    assert doubts_of(read(tmp_path, card("", "03.11.1990", "ANNA")))["full_name"] == Reason.INCOMPLETE


def test_values_that_share_a_line_are_counted_off_by_words(tmp_path):
    taught(tmp_path, card(), {"given": "Abebe", "father": "Kebede", "grandfather": "Tola"})
    found = values_of(read(tmp_path, card(*OTHER)))
    assert [found[key] for key in ("given", "father", "grandfather")] == OTHER[0].split()
    assert doubts_of(read(tmp_path, card("Tigist Haile Mariam Wolde")))["father"] == Reason.INCOMPLETE


def test_a_value_printed_in_two_scripts_is_read_in_the_taught_one(tmp_path):
    taught(tmp_path, card(*list(ROWS.values())[:3], "ጉለሌ / Gulele"), {"zone": "Gulele"})
    found = read(tmp_path, card(*OTHER[:3], "ኮልፌ ቀራኒዮ / Kolfe Keranio")).fields["zone"]
    assert (found.value, found.status) == ("Kolfe Keranio", "read")


def test_right_to_left_values_grow_to_the_left(tmp_path):
    def arabic(name, place):
        rows = [("قطقط", name), ("زغزغة طويلة", place), ("بلبل", "شيء")]
        lines = [
            line(f"{a} {b}", 900 - 14 * len(f"{a} {b}"), 200 + 90 * at, backwards=True)
            for at, (a, b) in enumerate(rows)
        ]
        return Page(CARD, tuple(lines))

    taught(tmp_path, arabic("محمد علي", "عمان"), {"full_name_arabic": "محمد علي", "town": "عمان"})
    found = values_of(read(tmp_path, arabic("فاطمة حسن إبراهيم", "القاهرة")))
    assert (found["full_name_arabic"], found["town"]) == ("فاطمة حسن إبراهيم", "القاهرة")


def test_a_line_that_the_layout_missed_is_read_from_its_place(folder):
    printed = line("03.11.1990", 60 + 14 * 12, 290)

    def reread(region, **_):
        return printed if region.box.meet(printed.box).area == printed.box.area else region

    assert read(folder, card(OTHER[0], ""), reread).fields["birth_date"].value == "1990-11-03"
    assert "birth_date" not in read(folder, card(OTHER[0], "")).fields


def test_a_value_that_takes_a_second_line_is_joined_and_flagged(folder):
    findings = read(folder, card("Tigist Hailemariam", extra=[line("Woldegiorgis", 158, 232)]))
    assert values_of(findings)["full_name"] == OTHER[0]
    assert doubts_of(findings) == {"full_name": Reason.INCOMPLETE}


def test_a_number_of_another_length_is_flagged(folder):
    assert doubts_of(read(folder, card(*OTHER[:2], "LM-77300"))) == {"id_number": Reason.ODD_FORM}


def test_hidden_print_is_flagged(folder):
    hidden = np.zeros(CARD.image.shape[:2], np.uint8)
    hidden[190:235, 150:260] = 255
    assert doubts_of(read(folder, card(*OTHER, hidden=hidden))) == {"full_name": Reason.HIDDEN}


def test_two_equal_values_in_the_example_leave_both_in_doubt_when_they_differ(tmp_path):
    taught(tmp_path, card("Abebe Tola", "12.08.1964", "05", "05"), {"woreda": "05", "kebele": "05"})
    findings = read(tmp_path, card(*OTHER[:2], "07", "12"))
    assert {"woreda", "kebele"} <= doubts_of(findings).keys()


def test_a_sensitive_value_is_taught_only_to_be_withheld(tmp_path):
    taught(tmp_path, card(), {"full_name": VALUES["full_name"], "religion": "Dire Dawa"})
    page = card(*OTHER)
    findings = read(tmp_path, page)
    assert "religion" not in findings.fields
    assert next(region.box for region in page.regions if region.text == "Jimma") in findings.withheld
    assert not read(tmp_path, page, withhold=()).withheld


def test_what_the_kiosk_withholds_is_not_read_into_a_taught_field(folder):
    findings = read(folder, card(*OTHER[:3], "2468 1357 9024"))
    assert (findings.card_type, len(findings.withheld)) == ("guild", 1)
    assert "club" not in findings.fields


def test_a_card_with_a_zone_keeps_its_type_and_its_checked_fields(tmp_path):
    taught(tmp_path, card(extra=zone(passport())), VALUES)
    findings = read(tmp_path, card(*OTHER, extra=zone(passport(number="EP7654321"))))
    assert (findings.card_type, findings.fields["club"].value) == ("mrz", "Jimma")
    number = findings.fields["id_number"]
    assert "EP7654321" in (number.value, *number.alternatives)
    assert number.status == "check" or number.value == "EP7654321"


def test_a_taught_value_gets_the_same_checks_as_any_other(folder):
    assert doubts_of(read(folder, card(OTHER[0], "03.11.2024"))) == {"birth_date": Reason.UNLIKELY_DATE}


def test_a_card_in_amharic_alone_keeps_its_calendar_when_the_example_marked_its_own(tmp_path):
    labels = ("ሙሉ ስም", "የትውልድ ቀን", "የመታወቂያ ቁጥር", "ዞን")
    example = card("አበበ ከበደ ተስፋዬ", "12 May 1984", "4471/16", "ቦሌ", labels=labels)
    taught(tmp_path, example, {"birth_date": "1984-05-12"})
    findings = read(tmp_path, card("አልማዝ ግርማ ታደሰ", "07/09/1982", "5512/16", "ቦሌ", labels=labels))
    assert (findings.card_type, values_of(findings)["birth_date"]) == ("guild", "1990-05-15")
