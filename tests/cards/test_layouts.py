import pytest

from appliance.schema import Reason
from tests.cards.pages import above, below, beside, flagged, in_line, line, read, the_same, values

HOLDER = {
    "full_name": "Almaz Girma Tadesse",
    "sex": "F",
    "birth_date": "1990-05-15",
    "id_number": "ID/KK/4471/16",
    "issue_date": "2023-09-11",
    "phone": "+251911234567",
}
PRINTED = ("Almaz Girma Tadesse", "F", "15 May 1990", "ID/KK/4471/16", "06/13/2015 E.C", "0911 23 45 67")
LABELS = {
    "english": ("Name of Holder", "Gender", "Born", "Staff No", "Issued On", "Mobile"),
    "amharic": ("ስም ከነአያት", "ጾታ", "የልደት ቀን", "መለያ ቁጥር", "የተሰጠበት ቀን", "ስልክ"),
    "oromo": ("Maqaa Guutuu", "Koorniyaa", "Bara Dhalootaa", "Lakk. Eenyummaa", "Guyyaa Kenname", "Bilbila"),
    "tigrinya": ("ምሉእ ሽም", "ፆታ", "ዕለት ልደት", "ቁፅሪ መንነት", "ዝተውሃበሉ ዕለት", "ስልኪ"),
    "somali": ("Magaca", "Jinsiga", "Taariikhda Dhalashada", "Lambarka Aqoonsiga", "Taariikhda Bixinta", "Telefoon"),
    "both": ("ሙሉ ስም / Full Name", "ፆታ | Sex", "የትውልድ ቀን/DOB", "የመታ.ቁ/ID No", "የተሰጠበት ቀን / Issue Dt", "ስልክ / Tel"),
    "misread": ("Fuli Name", "ጾታ / Sax", "Dale of Birlh", "Xyzzy / ID Numbar", "የተሰጠበቅ ቀን / Qwfp ar", "Mobiie"),
    "unlisted": ("Pensioner's Name", "Legal Sex", "Year and Day of Birth", "Pass Number", "First Issued", "Own Phone"),
}


@pytest.mark.parametrize("language", LABELS)
@pytest.mark.parametrize("layout", [beside, below, above, in_line])
def test_any_layout_in_any_language(layout, language):
    found = read(layout(*zip(LABELS[language], PRINTED, strict=True)))
    assert (values(found), found.card_type) == (HOLDER, "unknown")
    # A label that is misread or in no list may leave a doubt.
    assert len(flagged(found)) <= (language in ("misread", "unlisted"))


def test_several_fields_on_one_line():
    lines = ["Name Almaz Girma Tadesse ፆታ/Sex ሴት/F", "DOB: 15 May 1990 Tel: 0911234567\tID No ID/KK/4471/16"]
    found = read([line(text, 40, 200 + 60 * at) for at, text in enumerate(lines)])
    assert values(found) == {key: value for key, value in HOLDER.items() if key != "issue_date"}


def test_a_missing_value_does_not_take_its_neighbours():
    found = read(below(("Date of Issue", ""), ("Date of Expiry", "15 May 2030"), ("Phone", ""), ("ID No", "55123/16")))
    assert values(found) == {"expiry_date": "2030-05-15", "id_number": "55123/16"}


def test_values_without_labels_are_guessed_and_flagged():
    found = read(beside(("", "Almaz Girma Tadesse"), ("", "Female"), *(("", value) for value in PRINTED[2:])))
    # Nothing says whether the card began or ended on the later date.
    (later,) = values(found).keys() & {"issue_date", "expiry_date"}
    assert values(found) == {later if key == "issue_date" else key: value for key, value in HOLDER.items()}
    assert flagged(found).items() >= dict.fromkeys([later, "phone"], Reason.NO_LABEL).items()


def test_a_faint_label_is_known_by_its_column():
    rows = beside(("ሙሉ ስም", "አልማዝ ግርማ ታደሰ"), ("ዜግነት", "ኢትዮጵያዊ"), ("", "አሬሮ"))
    assert read([*rows, line("ወረዳር", 40, 270, confidence=0.8)]).fields["woreda"].value == "አሬሮ"


def test_a_date_on_a_card_in_amharic_alone_is_ethiopian():
    rows = (("ሙሉ ስም", "አልማዝ ግርማ ታደሰ"), ("የትውልድ ቀን", "07/09/1982"))
    found = read(beside(*rows))
    assert (found.fields["birth_date"].value, flagged(found)) == ("1990-05-15", {})
    bilingual = read(beside(("ሙሉ ስም / Name", rows[0][1]), ("የትውልድ ቀን / DOB", "07/09/1982")))
    assert flagged(bilingual) == {"birth_date": Reason.CALENDAR_IN_DOUBT}
    marked = read(beside(("ሙሉ ስም / Name", rows[0][1]), ("Date of Birth (G.C)", "07/09/1982")))
    assert (marked.fields["birth_date"].value, flagged(marked)) == ("1982-09-07", {})


def test_the_mother_is_not_the_holder():
    found = read(beside(("Mother's Maiden Full Name", "Tirunesh Alemu Kassa"), ("Name", "Almaz Girma Tadesse")))
    assert values(found) == {"full_name": "Almaz Girma Tadesse", "mother_name": "Tirunesh Alemu Kassa"}
    assert "full_name_ethiopic" not in read(beside(("የእናት ስም", "ጥሩነሽ አለሙ ካሳ"), ("ፆታ", "ሴት"))).fields


@pytest.mark.parametrize(
    "contact",
    [
        [("የአደጋ ጊዜ ተጠሪ/Emergency Contact", ""), ("ስም/Name", "Dawit Alemu Kassa"), ("ስልክ/Phone", "0922222222")],
        [("Next of Kin", "Dawit Alemu Kassa"), ("Tel", "0922222222")],
        [("Emergency Contact Name", "Dawit Alemu Kassa"), ("Emergency Phone", "0922222222")],
    ],
)
@pytest.mark.parametrize("own", [[], [("Phone Number", "0911234567")]])
def test_the_emergency_contact_is_not_the_holder(contact, own):
    found = read(beside(("Woreda", "07"), *own, *contact), portrait=False)
    assert values(found) == {"woreda": "07"} | ({"phone": "+251911234567"} if own else {})


def test_nor_when_its_heading_is_unread():
    rows = (("Phone", "0911234567"), ("xqzt vvk", ""), ("Name", "Dawit Alemu Kassa"), ("Phone", "0922222222"))
    assert values(read(beside(*rows), portrait=False)) == {"phone": "+251911234567"}


@pytest.mark.parametrize(
    "rows",
    [
        [("Surname", "TADESSE"), ("Given names", "ALMAZ GIRMA")],
        [("Name/Surname/Nom", "TADESSE"), ("Vornamen/Given names", "ALMAZ GIRMA")],
        [("Name", "ALMAZ"), ("Father's Name", "GIRMA"), ("Grandfather's Name", "TADESSE")],
    ],
)
def test_a_name_in_parts(rows):
    assert values(read(below(*rows))) == {"full_name": "ALMAZ GIRMA TADESSE"}


@pytest.mark.parametrize("place", ["ንፋስ ስልክ ላፍቶ/Nifas Silk Lafto", "Arsi Zone", "ልደታ/Lideta"])
def test_a_place_that_holds_a_labels_word(place):
    assert values(read(beside(("Sub City", place)))) == {"zone": place.split("/")[-1]}


def test_a_european_licence_by_its_numbers():
    rows = ["1. MUSTER", "2. MARIA", "3. 31.12.1981 WIEN", "4a. 19.01.2013 4b. 18.01.2028", "4c. Amt", "5. 12345678"]
    found = read([line(text, 360, 150 + 55 * at) for at, text in enumerate(rows)])
    dates = {"birth_date": "1981-12-31", "issue_date": "2013-01-19", "expiry_date": "2028-01-18"}
    assert (found.card_type, flagged(found)) == ("eu_licence", {})
    assert values(found) == {"full_name": "MARIA MUSTER", "id_number": "12345678"} | dates


def test_a_cmnd_with_values_off_their_lines():
    found = read(
        [
            line("GIẤY CHỨNG MINH NHÂN DÂN", 430, 140),
            *(line("SỐ", 540, 220), line("012345678", 640, 215)),
            *(line("Họ tên:", 410, 320), line("LÊ THỊ THỦY", 560, 298)),
            *(line("Sinh ngày", 410, 445), line("02-03-1975", 600, 425)),
            *(line("Nguyên quán:", 410, 520), line("Yên Thành", 650, 498), line("Ý Yên, Nam Định", 510, 555)),
            *(line("Nơi ĐKHK thường trú:", 410, 625), line("Số 12 Quang Trung", 780, 603)),
            line("Hoàn Kiếm, Hà Nội", 510, 660),
        ],
        reread=the_same,
    )
    assert (found.card_type, found.side) == ("vn_cmnd", "front")
    assert values(found) == {
        "full_name": "LÊ THỊ THỦY",
        "birth_date": "1975-03-02",
        "id_number": "012345678",
        "address": "Số 12 Quang Trung Hoàn Kiếm, Hà Nội",
        "place_of_origin": "Yên Thành Ý Yên, Nam Định",
    }


@pytest.mark.parametrize(
    ("labels", "sex"),
    [
        (("الاسم", "الرقم الوطني", "تاريخ الميلاد", "الجنس"), "أنثى"),
        (("نام", "شناختی نمبر", "تاریخ پیدائش", "جنس"), "عورت"),
    ],
)
def test_labels_to_the_right_of_their_values(labels, sex):
    lines = []
    for at, (label, value) in enumerate(zip(labels, ("نور حسن عمر", "٢٩٠٠٥١٥٠١٢٣٤", "١٩٩٠/٠٥/٠٧", sex), strict=True)):
        lines += [
            line(label, 900, 200 + 90 * at, backwards=True),
            line(value, 500, 200 + 90 * at, backwards=at in (0, 3)),
        ]
    found = read(lines, reread=the_same)
    expected = {
        "full_name_arabic": "نور حسن عمر",
        "sex": "F",
        "birth_date": "1990-05-07",
        "id_number": "290051501234",
    }
    assert (values(found), flagged(found), found.withheld) == (expected, {}, ())


def test_a_page_without_print():
    assert read([]).fields == {}


def test_an_unlisted_label_is_not_taken_for_a_listed_one_that_it_resembles():
    found = read(beside(("Date of Birth", "15 May 1990"), ("Date of Grant", "11 Sep 2023"), ("Gandr", "F")))
    assert values(found) == {"sex": "F", "birth_date": "1990-05-15", "issue_date": "2023-09-11"}


@pytest.mark.parametrize("name", ["ሃይማኖት ግርማ ታደሰ", "ከተማ ግርማ ታደሰ", "ልደት ዙሞስ ታደሰ", "ግርማ ተክለ ሃይማኖት", "Saba Girma Tadesse"])
@pytest.mark.parametrize("layout", [below, in_line])
def test_a_name_that_is_also_a_labels_word(layout, name):
    found = read(layout(("ሙሉ ስም", name), ("ፆታ", "ሴት")))
    assert (sorted(values(found).values()), found.withheld) == (["F", name], ())


@pytest.mark.parametrize("text", ["ሙሉ ስም አጅጉ ግርማ ታደሰ", "Eult Name Almaz Girma Tadesse :"])
def test_a_name_run_together_with_its_label(text):
    assert list(values(read([line(text, 40, 200)])).values()) == [" ".join(text.split()[2:5])]
