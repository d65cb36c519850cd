"""Several documents in a picture, copies, screens and pens, from picture to fields with the real models."""

import json
from functools import cache

import cv2
import numpy as np
import pytest
from click.testing import CliRunner

from appliance import read_card
from appliance.cli import main
from appliance.vision.outline import find_outlines
from appliance.vision.page import read_pages
from appliance.vision.pen import BY_PEN
from appliance.vision.types import FLAT_SIZE, Box
from tools.specimens import draw_card, fonts
from tools.specimens.scenes import copies, empty_desk, forms, photograph


@cache
def card(kind, seed=11):
    return draw_card(seed, kind, "held-out")


def picture(form, *cards):
    return forms.FORMS[form]([each.image for each in cards], np.random.default_rng(2))


def assert_is_of(reading, specimen, keys=("full_name", "birth_date", "id_number")):
    def is_right(key):
        return reading.fields[key].value.casefold() in [value.casefold() for value in specimen.fields[key].values]

    assert all(is_right(key) for key in keys)
    sure = [key for key, field in reading.fields.items() if field.status != "check" and key in specimen.fields]
    assert [key for key in sure if not is_right(key)] == []


def test_two_peoples_cards_are_read_apart():
    one, other = card("fayda_front"), card("addis_front", 12)
    reading = read_card(picture("side by side", one, other)[0])
    left, right = sorted(reading.documents, key=lambda document: document.page.card.quad[:, 0].mean())
    assert_is_of(left, one)
    assert_is_of(right, other)
    assert [(each["status"], each["quality"]) for each in reading.to_json()["others"]] == [("read", [])]


@pytest.mark.parametrize("form", ["printout", "printout under the camera"])
def test_a_printout_gives_the_front_first_and_masks_the_backs_fin_in_every_picture(form):
    front, back = card("fayda_front"), card("fayda_back")
    image, (back_quad, _) = picture(form, back, front)
    reading = read_card(image)
    assert [document.findings.side for document in reading.documents] == ["front", "back"]
    assert_is_of(reading, front)
    (fin,) = [mark for mark in back.marks if back.withheld[0] in mark.text.replace(" ", "")]
    assert back.withheld[0] not in str(reading.to_json()).replace(" ", "")
    last_digits = fin.box._replace(left=fin.box.centre[0]).grown(-3, -3)
    assert not last_digits.cut(reading.others[0].page.card.image).any()
    to_source = cv2.getPerspectiveTransform(Box(0, 0, *back.image.shape[1::-1]).corners(), back_quad)
    x, y = cv2.perspectiveTransform(np.float32([[last_digits.centre]]), to_source)[0, 0].astype(int)
    assert all(not document.masked(image)[y - 2 : y + 3, x - 2 : x + 3].any() for document in reading.documents)


def test_one_photocopy_of_both_sides_makes_a_whole_record(tmp_path):
    front, back = card("addis_front"), card("addis_back")
    cv2.imwrite(str(tmp_path / "page.jpg"), picture("photocopy", back, front)[0])
    added = CliRunner().invoke(main, ["add", str(tmp_path / "page.jpg")])
    assert added.exit_code == 0, added.output
    record = json.loads(added.stdout)
    for side, key in ((front, "birth_date"), (back, "house_number")):
        assert record["fields"][key] in side.fields[key].values
    assert "photocopy" in record["flags"]


@pytest.mark.parametrize(
    ("form", "word"),
    [
        ("photocopy", "photocopy"),
        ("photocopy with no edge", "photocopy"),
        ("enlarged photocopy", "photocopy"),
        ("fax", "photocopy"),
        ("dithered scan", "photocopy"),
        ("phone", "screen"),
    ],
)
def test_a_copy_is_read_and_named(form, word):
    reading = read_card(picture(form, card("addis_front"))[0])
    assert_is_of(reading, card("addis_front"))
    assert ({"photocopy", "screen", "mirrored"} & set(reading.page.quality), reading.others) == ({word}, ())


@pytest.mark.parametrize("turn", [4, 184])
def test_a_mirrored_picture_is_read_and_its_quad_runs_clockwise_from_the_cards_top_left(turn):
    image, quad = photograph(card("fayda_front").image, np.random.default_rng(1), turn=turn, size=(1600, 1200))
    reading = read_card(cv2.flip(image, 1))
    assert_is_of(reading, card("fayda_front"))
    assert reading.page.quality == ("mirrored",)
    assert np.abs(reading.to_json()["quad"] - (quad * (-1, 1) + (1600, 0))[[0, 3, 2, 1]]).max() < 6


def test_eight_documents_are_found_and_more_are_refused_before_any_is_read(monkeypatch):
    read = []
    monkeypatch.setattr("appliance.vision.page._read_document", lambda *arguments: read.append(1))
    faces = [card(kind).image for kind in ("fayda_front", "addis_front")] * 5
    pages = [copies.on_page(faces[:count], np.random.default_rng(1), scale=0.85)[0] for count in (8, 10)]
    assert len(find_outlines(pages[0])) == 8
    reading = read_card(pages[1])
    assert (reading.status, read) == ("error", [])
    assert "limit of 8 documents" in reading.error


def test_a_page_of_small_print_is_flattened_larger_than_a_card():
    page = np.full((2339, 1654, 3), 250, np.uint8)
    lines = [f"Entry {number} of the register in Hawassa is {7919 * number}" for number in range(11, 31)]
    for row, line in enumerate(lines):
        ink = fonts.typeset(line, fonts.Typeface("Roboto-Regular"), 22)[0]
        page[300 + 80 * row :, 200:][: len(ink), : ink.shape[1]] = 250 - 0.9 * ink[..., None]
    (read,) = read_pages(page, Box(0, 0, 1654, 2339).corners())
    assert len(read.card.image) > 1.5 * FLAT_SIZE
    assert sum(region.text.endswith(line[-10:]) for region in read.regions for line in lines) >= 19


@pytest.mark.parametrize("seed", range(6))
def test_a_cluttered_desk_gives_no_document(seed):
    assert read_card(empty_desk(np.random.default_rng(seed), "clutter", "low", (1024, 768))).status == "no_card"


@pytest.mark.parametrize("pen", [False, True])
def test_handwritten_values_are_told_from_their_printed_labels(pen):
    kebele = draw_card(4, "kebele", "held-out", pen=pen)
    (page,) = read_pages(kebele.image, Box(0, 0, *kebele.image.shape[1::-1]).corners())
    glyphs = [glyph for region in page.regions for glyph in region.glyphs if glyph.text != " "]
    written = [mark.box for mark in kebele.marks if mark.pen]
    outcomes = [(any(box.meet(g.box).area > g.box.area / 3 for box in written), g.pen > BY_PEN) for g in glyphs]
    assert np.mean([truth == said for truth, said in outcomes]) > 0.97
    # A short word alone may pass for handwriting.
    assert (sum(region.pen > BY_PEN for region in page.regions) > 1) == pen
