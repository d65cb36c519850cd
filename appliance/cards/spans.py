"""A stretch of one line of print, and where it stands."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from appliance.values.scripts import Script, letter_script, script_of
from appliance.vision.types import Box, Glyph, Region

# What parts a label from its value, or one value from the next, and belongs to neither.
PARTING = " :;|/\\_=*\"'.,-፡።፣፤፥፦،"


class Reread(Protocol):
    """Reads a line of the card again. Each `way` cuts it differently; `language` names a stock pack."""

    def __call__(self, region: Region, *, way: int = ..., language: str = ..., allowed: str = ...) -> Region: ...


@dataclass(frozen=True, eq=False)
class Span:
    region: Region
    start: int
    end: int

    @classmethod
    def whole(cls, region: Region) -> "Span":
        return cls(region, 0, len(region.glyphs))

    @cached_property
    def text(self) -> str:
        return self.region.text[self.start : self.end]

    @property
    def glyphs(self) -> tuple[Glyph, ...]:
        return self.region.glyphs[self.start : self.end]

    @cached_property
    def script(self) -> Script | None:
        return script_of(self.text)

    @cached_property
    def confidence(self) -> float:
        return sum(glyph.confidence for glyph in self.glyphs) / max(len(self.glyphs), 1)

    @cached_property
    def box(self) -> Box:
        if self.end - self.start == len(self.region.glyphs):
            return self.region.box
        return Box.around(glyph.box for glyph in self.glyphs)

    @cached_property
    def level(self) -> Box:
        """Its box once the card is turned so that this print is upright."""
        return levelled(self.box, self.region.turn)

    def part(self, start: int, end: int) -> "Span":
        return Span(self.region, self.start + start, self.start + end)

    def trimmed(self) -> "Span":
        """Without the marks at its ends. A closing minus stays, for a blood group."""
        start = len(self.text) - len(self.text.lstrip(PARTING))
        return self.part(start, max(start, len(self.text.rstrip(PARTING.replace("-", "")))))

    def closed(self) -> "Span":
        """With the bracket or the sign that belongs to its end, as in "(Kebele 08)" and "AB+"."""
        following = self.region.text[self.end : self.end + 2].ljust(2)
        belongs = (following[0] == ")" and "(" in self.text) or following in ("+ ", "- ")
        return self.part(0, len(self.text) + belongs)

    def by_script(self) -> list["Span"]:
        """ "ጉለሌ/Gulele" as two spans. A stray letter of another script makes no span of its own."""
        runs: list[list[int]] = []
        for at, character in enumerate(self.text):
            if script := letter_script(character):
                if not runs or letter_script(self.text[runs[-1][0]]) != script:
                    runs.append([])
                runs[-1].append(at)
        runs = [run for run in runs if len(run) > 1]
        cuts = [
            second[0]
            for first, second in itertools.pairwise(runs)
            if letter_script(self.text[first[0]]) != letter_script(self.text[second[0]])
        ]
        return [self.part(a, b).trimmed() for a, b in zip([0, *cuts], [*cuts, len(self.text)], strict=True)]


def levelled(box: Box, turn: int) -> Box:
    for _ in range(turn % 4):
        box = Box(-box.bottom, box.left, -box.top, box.right)
    return box


def around(spans: Iterable[Span]) -> Box:
    return Box.around(span.box for span in spans)


def text_of(spans: Iterable[Span]) -> str:
    return " ".join(span.text for span in spans)


def mirrored(box: Box) -> Box:
    """Right-to-left print is laid out like the mirror image of left-to-right print."""
    return Box(-box.right, box.top, -box.left, box.bottom)


def on_one_row(one: Box, other: Box) -> bool:
    return abs(one.centre[1] - other.centre[1]) < 0.5 * max(one.height, other.height)
