from dataclasses import replace

import cv2
import numpy as np
import pytest

from appliance.vision.layout import find_layout
from appliance.vision.layout_order import in_reading_order
from appliance.vision.types import Box, FlatCard, Region
from tools.benchmarks.layout import covered, holder_of, judge, overlap
from tools.specimens import KINDS, draw_card
from tools.specimens.canvas import ID1, WHITE, Canvas
from tools.specimens.scenes import degrade


def flat(image):
    return FlatCard(image, Box(0, 0, image.shape[1], image.shape[0]).corners())


def lines_of(things):
    return [thing for thing in things if thing.kind == "text"]


@pytest.fixture
def canvas():
    """A card with a title, to print more on."""
    canvas = Canvas(1, "test", "held-out")
    canvas.begin(ID1, 0.3)
    canvas.text("Resident Identity Card", 60, 90, canvas.title)
    return canvas


def test_held_out_cards_of_every_kind_are_turned_upright_and_their_regions_found():
    results = {}
    for seed, kind in enumerate(KINDS * 2):
        card = draw_card(seed, kind, "held-out")
        layout = find_layout(flat(degrade(card.image, np.random.default_rng(seed), "medium")).turned(seed % 4))
        assert not layout.card.quad[0].any(), f"{kind} {seed} is not upright"
        for name, right in judge(card.marks, layout.regions, kind):
            results.setdefault(name, []).append(right)
    least = {"text recall": 0.99, "text precision": 0.98, "line whole": 0.96, "portrait found": 0.98}
    least |= {"logo found": 0.85, "signature found": 0.85, "barcode found": 1, "arabic: card in order": 1}
    assert {name: np.mean(results[name]) for name in least if np.mean(results[name]) < least[name]} == {}


@pytest.mark.parametrize("quarters", range(4))
def test_a_card_printed_in_portrait_stays_in_portrait(quarters):
    card = next(card for seed in range(50) if (card := draw_card(seed, "unseen")).image.shape[0] == 1280)
    layout = find_layout(flat(card.image).turned(quarters))
    assert np.array_equal(layout.card.image, card.image)
    assert layout.upright_confidence > 0.9


def test_the_issue_date_up_the_edge_of_a_fayda_is_a_sideways_line():
    card = draw_card(4, "fayda_front", "held-out")
    date = card.fields["issue_date"].box
    assert covered(date, [line for line in find_layout(flat(card.image)).regions if line.turn == 1]) > 0.8


@pytest.mark.parametrize("kind", ["passport", "td1", "td2"])
def test_each_line_of_a_machine_zone_is_one_region(kind):
    card = draw_card(2, kind, "held-out")
    found = lines_of(find_layout(flat(card.image)).regions)
    zone = [line for line in card.marks if "<" in line.text]
    assert len({holder_of(line, found) for line in zone} - {None}) == len(zone) >= 2


def test_light_print_on_a_dark_band_is_found(canvas):
    canvas.fill(Box(0, 200, 1280, 330), (90, 30, 20))
    box = canvas.text("የነዋሪነት መታወቂያ Resident Card", 200, 280, replace(canvas.title, colour=WHITE))
    assert max(overlap(box, line.box) for line in lines_of(find_layout(flat(canvas.card.image)).regions)) > 0.75


def test_ruled_and_dotted_lines_are_not_text(canvas):
    for row, dash in enumerate([0, 2, 3, 7]):
        canvas.rule(60, 1200, 200 + 120 * row, dash)
    assert len(lines_of(find_layout(flat(canvas.card.image)).regions)) == 1


def test_columns_are_parted_and_a_lone_letter_is_a_line(canvas):
    for x, label, value in ((60, "Date of Birth", "11 Jun 1993"), (420, "Sex", "F"), (640, "Nationality", "ETH")):
        canvas.text(label, x, 200, canvas.label)
        canvas.text(value, x, 240, canvas.value)
    found = lines_of(find_layout(flat(canvas.card.image)).regions)
    lines = lines_of(canvas.card.marks)
    assert [holder_of(line, found) for line in [lines[0], *lines[1::2], *lines[2::2]]] == found


def test_skewed_print_has_its_slope(canvas):
    canvas.text("Printed askew on its card 1234567890", 300, 420, canvas.value)
    skewed = cv2.warpAffine(canvas.card.image, cv2.getRotationMatrix2D((640, 400), -2, 1), ID1, borderMode=1)
    assert lines_of(find_layout(flat(skewed)).regions)[-1].slope == pytest.approx(np.tan(np.radians(2)), abs=0.008)


@pytest.mark.parametrize("shape", [(807, 1280), (1280, 1280), (1, 1280), (1280, 40)])
@pytest.mark.parametrize("level", [0, 230])
def test_a_blank_card_has_no_regions_and_no_sure_way_up(shape, level):
    layout = find_layout(flat(np.full((*shape, 3), level, np.uint8)))
    assert layout.regions == ()
    assert layout.upright_confidence < 0.6


def test_turning_a_layout_over_keeps_its_regions_on_the_same_print():
    layout = find_layout(flat(draw_card(1, "addis_back").image))
    over = layout.upside_down()
    centres = [sorted(each.card.to_source(r.box).mean(0).tolist() for r in each.regions) for each in (layout, over)]
    assert np.allclose(*centres, atol=0.1)
    assert over.upright_confidence < 0.5 < layout.upright_confidence


def test_reading_order_follows_rows_in_either_direction_and_ends_with_sideways_lines():
    label, value = Region("text", Box(100, 110, 200, 130)), Region("text", Box(220, 98, 500, 130))
    below, portrait = Region("text", Box(100, 134, 300, 160)), Region("portrait", Box(600, 90, 900, 500))
    low, high = Region("text", Box(20, 500, 40, 700), turn=1), Region("text", Box(18, 200, 42, 480), turn=1)
    jumbled = [high, below, value, low, portrait, label]
    assert in_reading_order(jumbled) == (portrait, label, value, below, low, high)
    assert in_reading_order(jumbled, right_to_left=True)[1:4] == (value, label, below)
