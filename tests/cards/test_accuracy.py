"""Floors on accuracy, on invented documents of the split that nothing is trained or tuned on."""

import json

import pytest

from appliance import Settings, read_card
from appliance.settle import confidence
from tools.layouts import drawn
from tools.layouts.measure import measure
from tools.score import Score
from tools.specimens import sets

SIMULATED = range(300)


def shortfalls(score, exact, wrong_and_sure, flagged):
    limits = {
        "exact": score.exact >= exact,
        "wrong_and_sure": score.wrong_and_sure <= wrong_and_sure,
        "flagged": score.flagged <= flagged,
    }
    return [name for name, is_met in limits.items() if not is_met]


def test_new_layouts_with_simulated_reading_errors(monkeypatch):
    floors = {"exact": 0.9, "wrong_and_sure": 0.024, "flagged": 0.18}
    assert shortfalls(score := measure(SIMULATED), **floors) == [], score
    # The floors are tight enough to notice a looser threshold.
    monkeypatch.setattr(confidence, "SURE", 0.8)
    assert shortfalls(score := measure(SIMULATED), **floors) == ["wrong_and_sure"], score


@pytest.mark.parametrize(
    ("write", "floors"),
    [
        (lambda folder: sets.write_set(folder, range(0, 62, 3), "held-out", sets.MIX), (0.95, 0.01, 0.15)),
        (lambda folder: drawn.write_set(folder, range(12), "held-out"), (0.84, 0.05, 0.22)),
    ],
    ids=["specimens", "layouts"],
)
def test_photographs_read_by_the_real_models(tmp_path, write, floors):
    write(tmp_path)
    truths = [json.loads(line) for line in (tmp_path / "truth.jsonl").read_text().splitlines()]
    cards = [
        (truth, read_card(tmp_path / truth["image"], settings=Settings(trust=tmp_path)).to_json()) for truth in truths
    ]
    assert shortfalls(score := Score.of(cards), *floors) == [], score
