"""Runs the manual's commands as they are printed, one page after another, as a newcomer would."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from PIL import Image

from appliance.paths import SPECIMENS

ROOT = Path(__file__).parents[2]
# These run until they are stopped, need a server or a link, or are this test suite. Other tests cover them.
NOT_RUN = re.compile(r"\b(serve|demo|curl|sudo)\b|^idkiosk sync *(#|$)|tools/test|tools\.(benchmarks|faults)")


def commands(page):
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    return [line for block in blocks for line in block.splitlines() if not NOT_RUN.search(line)]


def follow(folder, *pages):
    """What the commands print. The stick is a folder."""
    shutil.copytree(SPECIMENS, folder / "appliance/specimens")
    for name, specimen in (("card", "04-passport-front"), ("front", "01-fayda-front"), ("back", "01-fayda-back")):
        shutil.copy(SPECIMENS / f"{specimen}.jpg", folder / f"{name}.jpg")
    Image.open(folder / "card.jpg").save(folder / "scans.pdf")
    (folder / "usb").mkdir()
    variables = os.environ | {
        "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
        "PYTHONPATH": str(ROOT),
        "PYTHONSAFEPATH": "1",
    }
    printed = {}
    for line in (line for page in pages for line in commands(page)):
        command = line.replace("tools/run", "idkiosk").replace(".venv/bin/", "").replace("/media/usb", "usb")
        options = {"cwd": folder, "env": variables, "capture_output": True, "text": True}
        result = subprocess.run(["bash", "-c", command], input="a password of some length\n", **options)
        assert result.returncode == 0, f"{line}\n{result.stderr}"
        printed[line.partition("#")[0].strip()] = result.stdout
    return printed


def test_reading_and_teaching(tmp_path):
    printed = follow(tmp_path, "README.md", "docs/reading.md", "docs/card-types.md")
    assert json.loads(printed["tools/run read card.jpg"])["document_kind"] == "passport"
    assert len((tmp_path / "readings.jsonl").read_text().splitlines()) == 2
    assert "Kebele card" in printed["tools/run types"]


def test_a_headquarters_with_one_kiosk(tmp_path):
    follow(tmp_path, "docs/headquarters.md", "docs/records.md")
    exported = subprocess.run([Path(sys.executable).with_name("idkiosk"), "hq", "export"], capture_output=True)
    assert b"+251911234567" in exported.stdout


def test_scoring_a_change(tmp_path):
    assert "field_exact" in "".join(follow(tmp_path, "docs/architecture.md").values())
