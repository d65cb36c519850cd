import numpy as np
import pytest
from stdnum import verhoeff

from appliance.cards.decode.beam import spellings
from appliance.cards.privacy import PrivacySettings
from appliance.errors import MissingModelError, UsageError
from appliance.schema import Reason
from appliance.vision.types import Box, Code
from tests.cards.pages import beside, flagged, in_line, line, read, the_same, values

FAN, OTHER_FAN = (start + verhoeff.calc_check_digit(start) for start in ("123456789012345", "987654321098765"))
TITLE = [line("የኢትዮጵያ ዲጂታል መታወቂያ ካርድ", 340, 40), line("Ethiopian Digital ID Card", 340, 80)]


def fayda(ethiopic="አልማዝ ግርማ ታደሰ", latin="Almaz Girma Tadesse", number=FAN, doubts=None):
    name = [line("ሙሉ ስም | Full Name", 510, 190), line(ethiopic, 510, 230, doubts=doubts), line(latin, 510, 275)]
    return [*TITLE, *name, line("FAN", 505, 650), line(number, 640, 645)]


def phone(text, doubts=None):
    return [line("Phone", 40, 200), line(text, 200, 200, doubts=doubts)]


def test_spellings_come_likeliest_first_and_once_each():
    glyphs = line("ab", 0, 0, doubts={0: (0.6, {"x": 0.3, "": 0.1}), 1: (0.8, {"y": 0.2})}).glyphs
    assert [text for text, _ in spellings(glyphs)] == ["ab", "xb", "ay", "b", "xy", "y"]


def test_two_scripts_verify_each_other():
    found = read(fayda())
    assert (found.card_type, found.side) == ("fayda", "front")
    assert {key: field.status for key, field in found.fields.items()} == dict.fromkeys(
        ["full_name", "full_name_ethiopic", "id_number"], "verified"
    )


def test_the_latin_name_settles_a_doubtful_syllable():
    name = read(fayda("ዙሞር ግርማ ታደሰ", "Zumos Girma Tadesse", doubts={2: (0.6, {"ስ": 0.39})})).fields[
        "full_name_ethiopic"
    ]
    assert (name.value, name.reason) == ("ዙሞስ ግርማ ታደሰ", "")


def test_two_different_names_are_flagged():
    found = read(fayda(latin="Almaz Kebede Tadesse"))
    assert flagged(found) == dict.fromkeys(["full_name", "full_name_ethiopic"], Reason.SCRIPTS_DIFFER)


def test_no_word_list_overrules_clear_print():
    clear = [line("ስም", 40, 200), line("አልማዘ ግርማ ታደሰ", 200, 200, doubts={3: (0.985, {"ዝ": 0.014})})]
    assert read(clear).fields["full_name_ethiopic"].value == "አልማዘ ግርማ ታደሰ"
    doubtful = [clear[0], line("አልማዘ ግርማ ታደሰ", 200, 200, doubts={3: (0.55, {"ዝ": 0.44})})]
    assert read(doubtful).fields["full_name_ethiopic"].value == "አልማዝ ግርማ ታደሰ"


def test_barcode_against_print():
    code = Code("Code128", FAN.encode(), Box(600, 680, 950, 750))
    assert read(fayda(), codes=[code]).fields["id_number"].status == "verified"
    number = read(fayda(number=OTHER_FAN), codes=[code]).fields["id_number"]
    assert (number.value, number.reason, number.alternatives) == (FAN, Reason.CODE_DIFFERS, (OTHER_FAN,))
    assert flagged(read(fayda(number="2" + FAN[1:]))) == {"id_number": Reason.CHECK_DIGIT}


def test_a_doubtful_digit_is_flagged_with_its_rival():
    found = read(phone("0911234567", {5: (0.6, {"8": 0.39})})).fields["phone"]
    assert (found.value, found.reason, found.alternatives) == ("+251911234567", Reason.UNCLEAR, ("+251911284567",))


@pytest.mark.parametrize(("second", "status"), [("0911234567", "read"), ("0911284567", "check")])
def test_a_doubtful_line_is_read_again_before_it_is_flagged(second, status):
    def reread(region, *, way):
        return line(second if way == 1 else "0911234567", 200, 200)

    assert read(phone("0911234567", {5: (0.7, {"8": 0.29})}), reread=reread).fields["phone"].status == status


def test_a_clear_phone_number_is_read_once():
    asked = []
    assert read(phone("0911234567"), reread=lambda region, way: asked.append(way)).fields["phone"].status == "read"
    assert asked == []


@pytest.mark.parametrize(("left", "reason"), [(560, Reason.HIDDEN), (650, Reason.HIDDEN), (800, "")])
def test_glare_on_a_value_or_where_it_may_go_on(left, reason):
    hidden = np.zeros((807, 1280), np.uint8)
    hidden[120:200, left : left + 60] = 1
    assert read(beside(("ID No", "55123/167")), hidden=hidden).fields["id_number"].reason == reason


def test_dates_out_of_order():
    found = read(beside(("Issued", "15 May 2024"), ("Expires", "15 May 2021")))
    assert flagged(found) == dict.fromkeys(["issue_date", "expiry_date"], Reason.UNLIKELY_DATE)


def is_masked(found, region, value):
    """The value's letters and no others."""
    start = region.text.index(value)
    covered = [any(box.meet(glyph.box).area > glyph.box.area / 2 for box in found.withheld) for glyph in region.glyphs]
    return covered == [start <= at < start + len(value) for at in range(len(covered))]


@pytest.mark.parametrize(
    ("label", "value"),
    [
        *(("ብሔር", "ጉራጌ"), ("Amantii", "Waaqeffataa"), ("Blood Group", "AB-"), ("FIN", "2468 1357 9024")),
        *(("Dân tộc", "Thổ"), ("الديانة", "مسلم")),
        *(("xqzt", "ኦሮሞ"), ("xqzt", "Orthodox"), ("xqzt", "O+"), ("xqzt", "2468 1357 9024")),
    ],
)
def test_sensitive_print_is_withheld_by_its_label_or_its_look(label, value):
    lines = in_line(("Name", "Almaz Girma Tadesse"), (label, value))
    found = read(lines)
    assert is_masked(found, lines[1], value)
    assert values(found) == {"full_name": "Almaz Girma Tadesse"}


def test_a_region_that_shares_a_peoples_name_is_kept():
    found = read(beside(("Name", "Nur Islam"), ("ክልል", "አማራ")))
    assert (found.fields["region"].value, found.withheld) == ("አማራ", ())


def test_the_top_of_a_cmnds_back_is_withheld_whatever_it_says():
    lines = [line("Dxn tqc Hxq", 40, 50), line("DẤU VẾT RIÊNG VÀ DỊ HÌNH", 600, 130)]
    lines += [line("Ngày 07 tháng 11 năm 2013", 540, 400), line("GIÁM ĐỐC CA Hà Tĩnh", 540, 480)]
    found = read(lines, portrait=False, reread=the_same)
    assert (found.card_type, found.side, Box.around(found.withheld)) == ("vn_cmnd", "back", lines[0].box)
    assert (values(found), flagged(found)) == ({"issue_date": "2013-11-07", "issue_place": "Hà Tĩnh"}, {})


def test_what_is_withheld_is_a_setting_but_never_a_field():
    lines = in_line(("Blood Group", "B+"), ("FIN", "2468 1357 9024"))
    found = read(lines, withhold=["blood_group"])
    assert (is_masked(found, lines[0], "B+"), len(found.withheld), found.fields) == (True, 1, {})
    with pytest.raises(UsageError, match="blood"):
        PrivacySettings(("blood",))


def cmnd_name(text):
    return [line("GIẤY CHỨNG MINH NHÂN DÂN", 430, 140), line("Họ tên:", 410, 320), line(text, 560, 320)]


@pytest.mark.parametrize(
    ("own", "stock", "name"),
    [
        ("NGUYEN THỊ THUY", "_NGUYÊN THI THỦY.", "NGUYỄN THỊ THỦY"),
        ("LÊ VĂNSƠN", "LÊ VĂN SƠN", "LÊ VĂN SƠN"),
        ("LÈO VĂN KHỎE", "LÈO VĂN KHỎE", "LÈO VĂN KHỎE"),
    ],
)
def test_two_engines_settle_vietnamese_accents_word_by_word(own, stock, name):
    def reread(region, *, way, language="own"):
        return line({"own": own, "vie": stock}[language], 560, 320)

    assert read(cmnd_name(own), reread=reread).fields["full_name"].value == name


def test_a_missing_pack_is_named_and_the_card_still_read():
    def reread(region, *, way, language=None):
        if language:
            raise MissingModelError(language)
        return region

    found = read(cmnd_name("LÊ VĂN SƠN"), reread=reread)
    assert (values(found), found.notes) == ({"full_name": "LÊ VĂN SƠN"}, (Reason.MISSING_VIETNAMESE,))


@pytest.mark.parametrize(("number", "reason"), [("2468 5792", Reason.INCOMPLETE), ("246 835 792", "")])
def test_a_lone_gap_in_a_number_may_be_a_lost_digit(number, reason):
    assert read(beside(("ID No", number))).fields["id_number"].reason == reason
