"""`idkiosk read` and `read_card`, from file to fields, with the real models."""

import json
import os
import pty
import subprocess
import sys
from dataclasses import replace

import cv2
import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

from appliance import KioskError, Settings, read_card, read_cards
from appliance.cli import main
from appliance.paths import SPECIMENS
from appliance.vision import page
from tools.specimens import draw_card

FRONT, BACK = SPECIMENS / "01-fayda-front.jpg", SPECIMENS / "01-fayda-back.jpg"
TRUTH = json.loads((SPECIMENS / "truth.json").read_text())


def values(reading):
    return {key: field.value for key, field in reading.fields.items()}


def run(*arguments):
    result = CliRunner().invoke(main, ["read", *map(str, arguments)], catch_exceptions=False)
    return result, [json.loads(line) for line in result.stdout.splitlines()]


@pytest.mark.parametrize("name", TRUTH)
def test_each_bundled_specimen_is_right_or_flagged(name):
    reading, truth = read_card(SPECIMENS / name, settings=Settings(trust=SPECIMENS / "trust")), TRUTH[name]
    assert (reading.findings.card_type, reading.findings.side) == (
        truth["card_type"] or "unknown",
        name[:-4].split("-")[-1],
    )
    sure = {key: field.value for key, field in reading.fields.items() if field.status != "check"}
    assert len(sure) >= len(truth["fields"]) / 2
    for key in sure.keys() & truth["fields"].keys():
        assert sure[key].casefold() in (truth["fields"][key].casefold(), truth["in_ethiopic"].get(key)), key


def test_a_reading_has_the_documented_shape():
    result, (line,) = run(FRONT)
    assert (result.exit_code, result.stderr) == (0, "")
    keys = "source status quad card_type side document_kind quality regions fields timings_ms"
    assert list(line) == keys.split()
    assert np.abs(np.subtract(line["quad"], TRUTH[FRONT.name]["quad"])).max() < 8
    assert {"text", "portrait", "barcode"} <= {region["kind"] for region in line["regions"]}
    assert {key: field["value"] for key, field in line["fields"].items()}.items() >= TRUTH[FRONT.name]["fields"].items()
    assert line["fields"]["id_number"]["status"] == "verified"


def test_bad_files_are_named_and_the_batch_goes_on(tmp_path):
    (tmp_path / "empty.jpg").touch()
    (tmp_path / "cut.jpg").write_bytes(FRONT.read_bytes()[:20_000])
    Image.new("RGB", (900, 700), (120, 90, 60)).save(tmp_path / "desk.png")
    Image.new("RGB", (1, 1)).save(tmp_path / "dot.png")
    result, lines = run(
        *(tmp_path / name for name in ("empty.jpg", "cut.jpg", "gone.jpg", "desk.png", "dot.png")), FRONT
    )
    assert [line["status"] for line in lines] == ["error", "error", "error", "no_card", "no_card", "read"]
    assert result.exit_code == 1
    assert "cut.jpg: The JPEG file is truncated" in result.stderr


def test_a_pdf_gives_a_line_for_each_page(tmp_path):
    blank = Image.new("RGB", (800, 600), "white")
    blank.save(tmp_path / "መታወቂያ.pdf", save_all=True, append_images=[Image.open(FRONT)], resolution=300)
    result, lines = run(tmp_path / "መታወቂያ.pdf")
    assert (result.exit_code, [(line["page"], line["status"]) for line in lines]) == (0, [(1, "no_card"), (2, "read")])
    assert read_card(tmp_path / "መታወቂያ.pdf").page_number == 2


@pytest.mark.parametrize("quarters", [1, 2, 3])
def test_a_turned_picture_reads_the_same(quarters):
    (reading,) = read_cards(np.rot90(cv2.imread(str(FRONT)), quarters))
    assert values(reading).items() >= TRUTH[FRONT.name]["fields"].items()


def test_a_card_that_the_layout_holds_upside_down_is_turned_by_its_print(monkeypatch):
    find_layout = page.find_layout
    monkeypatch.setattr(
        page, "find_layout", lambda flat: replace(find_layout(flat).upside_down(), upright_confidence=0.6)
    )
    assert values(read_card(FRONT)).items() >= TRUTH[FRONT.name]["fields"].items()


def test_corners_may_come_in_any_order():
    first, second, third, fourth = TRUTH[FRONT.name]["quad"]
    reading = read_card(FRONT.read_bytes(), corners=[third, first, second, fourth])
    assert reading.page.card.quad.tolist() == [first, second, third, fourth]


@pytest.mark.parametrize("corners", [[(0, 0)] * 4, [(0, 0), (9, 9)], [(0, 0), (900, 0), (0, 600), (float("nan"), 1)]])
def test_corners_that_hold_no_card_are_refused(corners):
    with pytest.raises(KioskError, match="corners"):
        read_card(FRONT, corners=corners)


def test_the_fin_is_withheld_from_text_and_picture_unless_the_setting_says_otherwise(monkeypatch):
    specimen = draw_card(5, "fayda_back")
    fin = specimen.withheld[0].replace(" ", "")
    withheld = read_card(specimen.image)
    monkeypatch.setenv("IDKIOSK_PRIVACY_WITHHOLD", "nothing")

    def shows_fin(reading):
        return fin[-6:] in json.dumps(reading.to_json()).replace(" ", "")

    assert shows_fin(read_card(specimen.image))
    assert not shows_fin(withheld)
    assert not shows_fin(read_card(withheld.page.card.image))
    assert not shows_fin(read_card(withheld.masked(specimen.image)))


def test_drawings_are_written_without_replacing_each_other(tmp_path):
    result, _ = run(BACK, BACK, "--annotate", tmp_path / "drawn", "--steps", tmp_path / "steps")
    drawn = sorted(tmp_path.glob("drawn/*"))
    assert (result.exit_code, len(drawn), len(list(tmp_path.glob("steps/*")))) == (0, 2, 14)
    assert 0 < cv2.absdiff(cv2.imread(str(drawn[0])), cv2.imread(str(BACK))).mean() < 20


def test_a_terminal_gets_a_progress_bar_and_the_output_stays_clean():
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "LC_ALL": "C", "PYTHONIOENCODING": "ascii"}
    command = [sys.executable, "-m", "appliance", "read", FRONT]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment) as process:
        os.close(terminal)
        shown = b""
        while chunk := _read_until_closed(screen):
            shown += chunk
        line = json.load(process.stdout)
    os.close(screen)
    assert b"1/1" in shown
    assert line["fields"]["full_name_ethiopic"]["value"] == TRUTH[FRONT.name]["fields"]["full_name_ethiopic"]


def _read_until_closed(screen):
    try:
        return os.read(screen, 4096)
    except OSError:
        return b""
