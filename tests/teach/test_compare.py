import subprocess
import sys

import cv2
import numpy as np
import pytest
from click.testing import CliRunner

from appliance.vision.types import Box
from tools.compare import cleaning, layout_trials, lines, text_or_not, thresholds, vietnamese
from tools.compare.__main__ import TRIALS, main
from tools.compare.components import components_of
from tools.compare.forest import Forest, load_forests, save_forests
from tools.compare.pictures import draw_pictures

ROWS = [(60, 100), (60, 170), (700, 170), (60, 240)]


def printed(paper=230):
    page = np.full((400, 1280), paper, np.uint8)
    for place in ROWS:
        cv2.putText(page, "Specimen of a line", place, cv2.FONT_HERSHEY_SIMPLEX, 1.1, [30], 3)
    return page


def agreement(one, other):
    return (one & other).sum() / (one | other).sum()


@pytest.mark.parametrize("name", thresholds.THRESHOLDS)
def test_every_threshold_finds_clean_print_and_only_local_ones_survive_a_shadow(name):
    threshold, true = thresholds.THRESHOLDS[name], printed() < 128
    shaded = (printed() * np.linspace(1, 0.25, 1280)).astype(np.uint8)
    assert agreement(threshold(printed()) > 0, true) > 0.95
    near = cv2.dilate(true.astype(np.uint8), np.ones((21, 21), np.uint8)) > 0
    assert (agreement((threshold(shaded) > 0) & near, true) > 0.8) == (name != "Otsu")


def test_wiener_takes_noise_away_and_leaves_edges():
    noisy = np.clip(printed() + np.random.default_rng(0).normal(0, 12, (400, 1280)), 0, 255).astype(np.uint8)
    errors = [cv2.norm(image, printed()) for image in (thresholds.wiener(noisy), noisy, cv2.blur(noisy, (3, 3)))]
    assert errors[0] < 0.7 * min(errors[1:])


@pytest.mark.parametrize("degrees", [-4, 0, 1.5])
def test_hough_finds_the_skew(degrees):
    assert cleaning.hough_skew(thresholds.otsu(cleaning.turned(printed(), degrees))) == pytest.approx(degrees, abs=0.3)


@pytest.mark.parametrize("dash", [3, 8])
def test_rules_go_and_letters_stay(dash):
    ruled = printed()
    ruled[103:105, 40:1200][:, np.arange(1160) % 8 < dash] = 60
    cleaned = cleaning.without_rules(ruled, thresholds.otsu(ruled))
    assert (cleaned[95:110, 500:] > 200).all()
    assert agreement(cleaned < 128, printed() < 128) > 0.95


@pytest.mark.parametrize("name", lines.FINDERS)
def test_every_finder_finds_plain_lines(name):
    ink = thresholds.otsu(printed())
    found = lines.in_topological_order(lines.FINDERS[name](ink))
    assert [(round(box.left, -2), round(box.bottom - 7, -1)) for box in found] == [
        (100, 100),
        (700, 170),
        (100, 170),
        (100, 240),
    ]
    assert lines.FINDERS[name](np.zeros_like(ink)) == []


def test_morphology_and_rules_part_a_drawing_from_text():
    page = printed()
    cv2.circle(page, (1100, 290), 90, [30], 4)
    parts = components_of(thresholds.otsu(page))
    for sorter in (text_or_not.by_rules, text_or_not.by_morphology):
        assert (sorter(parts, None) == (parts.boxes[:, 3] < 100)).mean() > 0.9
        assert not sorter(parts, None)[parts.boxes[:, 3].argmax()]


def test_the_forest_beats_the_rules_on_layouts_that_it_never_saw():
    table = layout_trials.text_or_not(list(draw_pictures(5, "held-out")))
    assert table.mean("Random forest", "Components right") > max(0.95, table.mean("Rules", "Components right"))


def test_a_forest_is_plain_data(tmp_path):
    stump = Forest(np.array([0]), np.array([1, 0, 0]), np.array([0.5, 0.25, 1.0]), np.array([2, 0, 0]))
    save_forests(tmp_path / "forest.npz", (stump, stump))
    assert load_forests(tmp_path / "forest.npz")[1].chances(np.array([[9, 0.5], [0, 0.6]])).tolist() == [0.25, 1.0]
    program = "import sys, tools.compare.forest as f; f.load_forests(); sys.exit('sklearn' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


def test_the_vietnamese_steps_find_the_red_number_and_the_table():
    front, back = (next(draw_pictures(1, "held-out", [kind])) for kind in ("viet_front", "viet_back"))
    true = front.card.fields["id_number"].box
    assert Box.meet(vietnamese.red_number(front.image), true).area > 0.9 * true.area
    level, upright = vietnamese.table_lines(thresholds.ink_of(back.grey))
    assert level == pytest.approx([106, 443, 781], abs=3)
    assert len(upright) == 3


def test_the_command_prints_every_table_with_the_kiosks_own_row():
    tables = CliRunner().invoke(main, ["--cards", "3"], catch_exceptions=False).stdout.split("## ")[1:]
    assert len(tables) == len(TRIALS)
    assert all("| **" in table for table in tables)
