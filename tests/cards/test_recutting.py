"""Lines that were cut in the wrong places, and labels that are longer or odder than the lists have them."""

import pytest

from tests.cards.pages import below, beside, flagged, line, read, values


def row(top, *pieces, gap=25):
    lines, left = [], 40
    for piece in pieces:
        lines.append(line(piece, left, top))
        left = lines[-1].box.right + gap
    return lines


@pytest.mark.parametrize("pieces", [("May 16,", "2022"), ("16", "May 2022"), ("16", "05", "2022")])
def test_a_date_in_pieces_is_one_value(pieces):
    assert values(read(row(200, "Date of Issue:", *pieces))) == {"issue_date": "2022-05-16"}


def test_a_date_typed_into_a_form_is_one_value():
    page = [line("DẤU VẾT RIÊNG VÀ DỊ HÌNH", 500, 120), line("GIÁM ĐỐC CA Hà Nam", 500, 520)]
    found = read(page + row(440, "Ngày", "10 tháng", "05 năm", "2015", gap=45), portrait=False)
    assert values(found)["issue_date"] == "2015-05-10"


def test_numbers_in_columns_are_not_a_date():
    columns = [("Zone", "07"), ("Kebele", "12"), ("House No", "1995")]
    page = [
        line(text, 40 + 90 * at, 200 + 28 * down) for at, pair in enumerate(columns) for down, text in enumerate(pair)
    ]
    assert "birth_date" not in values(read(page))


def test_a_label_in_pieces_is_one_label():
    found = read(row(200, "ሙሉ ስም:", "አበበ ከበደ ተስፋዬ") + row(260, "የእናት", "ሙሉ ስም:", "አልማዝ ግርማ ታደሰ"))
    assert values(found) == {"full_name_ethiopic": "አበበ ከበደ ተስፋዬ", "mother_name": "አልማዝ ግርማ ታደሰ"}


def test_a_tables_rule_does_not_make_a_value_part_of_its_label():
    rows = ["Name | Selam Taddese Sani", "Gender | F", "Zone | South Gondar"]
    page = [line(text, 40, 300 + 60 * at) for at, text in enumerate(rows)] + beside(("ID No", "55123/16"))
    wanted = {"full_name": "Selam Taddese Sani", "sex": "F", "zone": "South Gondar", "id_number": "55123/16"}
    assert values(read(page)) == wanted


def test_where_labels_have_two_halves_an_unknown_half_is_no_sure_value():
    found = read(beside(("ፆታ | Sex", "F"), ("ስልክ | Tel", "0911234567"), ("ዞን | Subdivision", "")))
    assert "zone" not in values(found).keys() - flagged(found).keys()


def test_two_values_in_one_line_are_parted_under_their_labels():
    labels = [line("Issued", 40, 200, height=18), line("Expires", 40 + 12 * 14, 200, height=18)]
    found = read([*labels, line("04 Dec 2022 03 Dec 2027", 40, 226)])
    assert values(found) == {"issue_date": "2022-12-04", "expiry_date": "2027-12-03"}


def test_a_date_does_not_take_in_its_neighbour():
    labels = [line("Qwfp Arst", 40, 200, height=18), line("Issued", 40, 300, height=18)]
    dates = [line("30.5.2014 | 07 Feb 2022", 40, 326), line("29.5.2016 | 07 Feb 2024", 420, 326)]
    assert values(read(labels + dates))["issue_date"] == "2022-02-07"


def test_an_unknown_label_under_a_known_one_is_its_other_language():
    page = [line("የመኖሪያ አድራሻ", 40, 200, height=18), line("Abode:", 40, 222, height=18), line("ቦሌ አዲስ አበባ", 40, 248)]
    assert values(read(page)) == {"address": "ቦሌ አዲስ አበባ"}


def test_more_words_of_a_label_are_not_its_value():
    found = read(beside(("Name of Pensioner", "Taye Wedage Ebba")))
    assert values(found) == {"full_name": "Taye Wedage Ebba"}


def test_an_officers_name_is_not_the_holders():
    holder, officer = ("Maqaa", "Ariet Guled Roble"), ("Maqaa Hoogganaa Kutaa/የሰጪው ኃላፊ ስም", "Mekonen Kebede Melke")
    assert values(read(below(holder, officer))) == {"full_name": "Ariet Guled Roble"}
    # No usual card names the officer first, so that one is left to the clerk.
    turned = read(below(officer, holder))
    assert values(turned).get("full_name") == holder[1] or values(turned).keys() == flagged(turned).keys()


def test_a_phone_number_in_pairs_is_not_a_date():
    found = read(beside(("Phone", "0928-14-04-11")))
    assert (values(found), flagged(found)) == ({"phone": "+251928140411"}, {})


def test_a_date_to_come_is_not_guessed_to_be_the_issue():
    found = read(beside(("ሙሉ ስም", "አበበ ከበደ ተስፋዬ"), ("ፆታ", "ወንድ"), ("", "23/12/2040 ዓ.ም")))
    assert values(found).keys() & {"issue_date", "expiry_date"} == {"expiry_date"}
