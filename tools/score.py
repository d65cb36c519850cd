"""Scores the fields in `idkiosk read`'s output against the truth of a rendered set.

idkiosk read SET/*.jpg > out.jsonl
python -m tools.score SET out.jsonl --by group --misses --thresholds
"""

import json
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
import cv2
import numpy as np
from rapidfuzz.distance import Levenshtein

from appliance.schema import Reason

Json = dict[str, Any]
THRESHOLDS = (0.5, 0.7, 0.8, 0.9, 0.95, 0.97, 0.98, 0.99)
_BY_CHANCE = (Reason.UNCLEAR, Reason.NO_LABEL, Reason.INCOMPLETE)


@dataclass(frozen=True)
class Outcome:
    """What became of one true field."""

    image: str
    key: str
    wanted: list[str]
    found: Json

    @property
    def errors(self) -> int:
        return min(Levenshtein.distance(plain(self.found.get("value", "")), plain(value)) for value in self.wanted)

    @property
    def flagged(self) -> bool:
        return self.found.get("status") == "check"


@dataclass(frozen=True)
class Score:
    fields: int
    exact: float
    flagged: float  # of the values given
    wrong_and_sure: float  # of the values that are not flagged, a field that the card lacks included

    @classmethod
    def of(cls, cards: list[tuple[Json, Json]]) -> "Score":
        true = [outcome for card in cards for outcome in outcomes(*card)]
        invented = [
            Outcome(truth["image"], key, [""], found)
            for truth, reading in cards
            for key, found in reading.get("fields", {}).items()
            if key in truth.get("absent", [])
        ]
        given = [outcome for outcome in true + invented if outcome.found]
        sure = [outcome for outcome in given if not outcome.flagged]
        exact, wrong = sum(not outcome.errors for outcome in true), sum(outcome.errors > 0 for outcome in sure)
        return cls(
            len(true),
            *(
                round(part / max(whole, 1), 4)
                for part, whole in ((exact, len(true)), (len(given) - len(sure), len(given)), (wrong, len(sure)))
            ),
        )


def plain(text: str) -> str:
    """Case, commas and the width of spaces do not count."""
    return " ".join(unicodedata.normalize("NFC", text).replace(",", " ").casefold().split())


def outcomes(truth: Json, reading: Json) -> list[Outcome]:
    found = reading.get("fields", {})
    fields = truth.get("fields", {})
    return [Outcome(truth["image"], key, field["values"], found.get(key, {})) for key, field in fields.items()]


def marks(truth: Json, reading: Json) -> Iterator[tuple[str, float, int]]:
    """For one card: each figure's name, what the card earns, and out of how much."""
    if truth.get("card_type"):
        yield "type_and_side", all(reading.get(key) == truth[key] for key in ("card_type", "side")), 1
    for outcome in outcomes(truth, reading):
        length = len(outcome.wanted[0])
        yield "field_exact", not outcome.errors, 1
        yield "field_characters", max(length - outcome.errors, 0), length
        if outcome.key == "full_name_ethiopic":
            yield "ethiopic_name_exact", not outcome.errors, 1
        if outcome.found:
            yield "flagged", outcome.flagged, 1
            if not outcome.flagged:
                yield "wrong_unflagged", outcome.errors > 0, 1
        if quad := truth["fields"][outcome.key].get("quad"):
            yield "field_located", _same_place(quad, outcome.found.get("quad")), 1
    text = plain("".join(region.get("text", "") for region in reading.get("regions", []))).replace(" ", "")
    for key in truth.get("absent", []):
        yield "absent_kept_out", key not in reading.get("fields", {}), 1
    for secret in truth.get("withheld", []):
        yield "absent_kept_out", plain(secret).replace(" ", "") not in text, 1


def _same_place(true: list[list[float]], found: list[list[float]] | None) -> bool:
    """Whether they share a third of the larger. Drawn as masks, since OpenCV's clipping fails on shared edges."""
    if not found:
        return False
    quads = np.round(np.array([true, found]) - np.min([true, found], axis=(0, 1))).astype(np.int32)
    width, height = quads.max(axis=(0, 1)) + 1
    one, other = (cv2.fillConvexPoly(np.zeros((height, width), np.uint8), quad, (1,)) for quad in quads)
    return bool(3 * np.count_nonzero(np.logical_and(one, other)) >= max(np.count_nonzero(one), np.count_nonzero(other)))


def figures(cards: Iterable[tuple[Json, Json]], by: str | None) -> Iterator[str]:
    totals: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(lambda: [0.0, 0.0]))
    for truth, reading in cards:
        for name, earned, possible in marks(truth, reading):
            for group in ("all", truth[by]) if by else ("all",):
                totals[name][group][0] += earned
                totals[name][group][1] += possible
    groups = list(dict.fromkeys(group for row in totals.values() for group in row))
    yield f"{'':20}{'of':>7}" + "".join(f"{group[:11]:>12}" for group in groups)
    for name, row in totals.items():
        shares = (f"{row[group][0] / row[group][1]:12.4f}" if group in row else " " * 12 for group in groups)
        yield f"{name:20}{row['all'][1]:7.0f}" + "".join(shares)


def by_threshold(found: list[Outcome]) -> Iterator[str]:
    """What `settle.confidence.SURE` would give at other values."""
    yield "threshold  flagged  wrong_unflagged"
    clear = [one for one in found if one.found and one.found.get("reason", Reason.UNCLEAR) in _BY_CHANCE]
    returned = max(sum(bool(one.found) for one in found), 1)
    for threshold in THRESHOLDS:
        passed = [one for one in clear if one.found["confidence"] >= threshold]
        wrong = sum(one.errors > 0 for one in passed) / max(len(passed), 1)
        yield f"{threshold:9}{1 - len(passed) / returned:9.4f}{wrong:17.4f}"


def _lines(path: Path) -> list[Json]:
    try:
        return [json.loads(line) for line in path.read_text(encoding="utf-8-sig").splitlines() if line.strip()]
    except (OSError, ValueError) as error:
        raise click.ClickException(f"Cannot read {path} as JSON lines: {error}") from error


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("output", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--by", type=click.Choice(["group", "level", "scene"]), help="Add a column for each.")
@click.option("--misses", is_flag=True, help="List each wrong field.")
@click.option("--thresholds", is_flag=True, help="Show what other flagging thresholds would give.")
def main(folder: Path, output: Path, by: str | None, misses: bool, thresholds: bool) -> None:
    readings = {Path(reading["source"]).name: reading for reading in _lines(output)}
    cards = [(truth, readings.get(truth["image"], {})) for truth in _lines(folder / "truth.jsonl")]
    found = [outcome for card in cards for outcome in outcomes(*card)]
    for one in found:
        if misses and one.errors:
            click.echo(
                f"{one.image} {one.key}: {one.found.get('value')!r} ({one.found.get('status')}), not {one.wanted}"
            )
    for line in (*figures(cards, by), *(by_threshold(found) if thresholds else ())):
        click.echo(line)


if __name__ == "__main__":
    main()
