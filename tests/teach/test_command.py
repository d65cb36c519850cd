import json
import os
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest
from click.testing import CliRunner

from appliance.cli import main
from appliance.settings import load_settings
from tools.specimens import draw_card
from tools.specimens.scenes import photograph


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def photographed(folder, seed, layout, turn):
    card, path = draw_card(seed, "unseen", "tune", layout), folder / f"{seed}.jpg"
    cv2.imwrite(str(path), photograph(card.image, np.random.default_rng(seed), turn=turn)[0])
    return path, {key: card.fields[key].values[0] for key in ("id_number", "birth_date", "sex")}


def test_a_photographed_card_is_taught_read_listed_and_removed(tmp_path):
    example, values = photographed(tmp_path, 1, layout=3, turn=5)
    later, expected = photographed(tmp_path, 2, layout=3, turn=200)
    stranger, _ = photographed(tmp_path, 3, layout=4, turn=90)
    fields = [f"--field={key.replace('id_number', 'member')}={value}" for key, value in values.items()]

    refused = run("teach", "የክለብ ካርድ", example, *fields, "--field", "mother_name=Nobody Atall")
    assert refused.exit_code == 1
    assert "Nobody Atall" in refused.stderr
    assert run("types").stdout == ""

    assert run("teach", "የክለብ ካርድ", example, *fields).exit_code == 0
    assert run("types").stdout == "የክለብ ካርድ\tfront\tmember, birth_date, sex\n"
    known, other = map(json.loads, run("read", later, stranger).stdout.splitlines())
    assert (known["card_type"], other["card_type"]) == ("የክለብ ካርድ", "unknown")
    assert [known["fields"][key]["value"] for key in ("member", "birth_date", "sex")] == list(expected.values())

    # Under a locale that is not UTF-8, the type installs on another kiosk, is listed, and reads.
    plain = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "IDKIOSK_DATA": str(tmp_path / "another")}
    for arguments in (["types", "--add", *load_settings().taught_types.iterdir()], ["types"], ["read", later]):
        result = subprocess.run([Path(sys.executable).with_name("idkiosk"), *arguments], env=plain, capture_output=True)
        assert (result.returncode, "የክለብ ካርድ" in (result.stdout + result.stderr).decode()) == (0, True)

    assert run("types", "--remove", "የክለብ ካርድ").exit_code == 0
    assert json.loads(run("read", later).stdout)["card_type"] == "unknown"


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["teach", "club", "card.jpg"], 2, "--field"),
        (["teach", "club", "card.jpg", "--field", "sex"], 2, "KEY=VALUE"),
        (["teach", "club", "card.jpg", "--field", "sex=M", "--field", "sex=F"], 2, "twice"),
        (["teach", "club", "absent.jpg", "--field", "sex=M"], 1, "absent.jpg"),
        (["types", "--remove", "club"], 1, "No card type called 'club'"),
        (["types", "--add", __file__], 1, "not a card type"),
    ],
)
def test_mistakes_are_named(arguments, status, cause):
    result = run(*arguments)
    assert result.exit_code == status
    assert cause in result.stderr
