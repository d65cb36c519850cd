"""The card types that ship with the kiosk, from the files in data/types."""

import re
import tomllib
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from rapidfuzz import fuzz

from appliance.schema import Side
from appliance.values.languages import DATA, entries
from appliance.values.scripts import spell_out

# How like a mark the print must be, out of 100. Marks under 8 letters must be read exactly.
LIKENESS = 84


@dataclass(frozen=True)
class CardSide:
    """One side of a card type: how it is recognised, and what is known of its fields."""

    name: str = "unknown"
    side: Side = "front"
    language: str = ""
    titles: str = ""  # worth 2 points each
    marks: str = ""  # worth 1
    patterns: list[str] = field(default_factory=list)  # regular expressions on a line, worth 2
    points: int = 3
    portrait: bool | None = None  # False if this side never has one
    number_pattern: str = ""
    verhoeff: bool = False
    numbered: dict[str, str] = field(default_factory=dict)
    address_rows: list[str] = field(default_factory=list)
    unlabelled: list[str] = field(default_factory=list)  # fields that their kind of value is enough to find
    sideways: str = ""  # the date that is printed along an edge
    never: list[str] = field(default_factory=list)
    withheld_above: str = ""  # all values above this heading are withheld


@cache
def card_sides() -> tuple[CardSide, ...]:
    sides = []
    for file in sorted((DATA / "types").glob("*.toml")):
        document: dict[str, Any] = tomllib.loads(file.read_text(encoding="utf-8-sig"))
        shared = {key: value for key, value in document.items() if key not in ("front", "back")}
        both: tuple[Side, ...] = ("front", "back")
        sides += [CardSide(file.stem, side, **shared, **document[side]) for side in both if side in document]
    return tuple(sides)


def card_side(name: str, side: Side) -> CardSide:
    return next(known for known in card_sides() if (known.name, known.side) == (name, side))


def recognise(lines: list[str], has_portrait: bool) -> CardSide:
    """The side whose fixed print is most in evidence, or that of an unknown card."""
    spelled, text = "".join(map(spell_out, lines)), "\n".join(lines)

    def found(listing: str) -> int:
        marks = map(spell_out, entries(listing))
        return sum(mark in spelled or (len(spelled) > len(mark) >= 8 and _is_like(mark, spelled)) for mark in marks)

    best, most = CardSide(), -1
    for side in card_sides():
        if side.portrait is False and has_portrait:
            continue
        patterns = sum(bool(re.search(pattern, text, re.MULTILINE)) for pattern in side.patterns)
        spare = 2 * (found(side.titles) + patterns) + found(side.marks) - side.points
        if spare > most:
            best, most = side, spare
    return best


def _is_like(mark: str, text: str) -> bool:
    return bool(fuzz.partial_ratio(mark, text, score_cutoff=LIKENESS))
