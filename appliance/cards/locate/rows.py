"""Lines of print as runs of words, seen so that they run from left to right whatever their turn and script."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

from appliance.cards.spans import Span, levelled, mirrored
from appliance.values.scripts import letter_script, script_of
from appliance.vision.types import Box, Page, Region

# Words further apart than this many heights of their line are not one value.
WIDE_GAP = 1.5
# Words no further apart than this many heights are parted by a plain space, and move with each other.
WORD_SPACE = 0.75


@dataclass(frozen=True)
class Lane:
    turn: int = 0
    right_to_left: bool = False

    def along(self, box: Box) -> Box:
        level = levelled(box, self.turn)
        return mirrored(level) if self.right_to_left else level

    def on_card(self, box: Box) -> Box:
        return levelled(mirrored(box) if self.right_to_left else box, -self.turn)


def lines_of(page: Page) -> list[Region]:
    return [region for region in page.regions if region.kind == "text" and region.glyphs and region.text.strip()]


def reads_right_to_left(lines: Iterable[Region]) -> bool:
    return script_of("".join(line.text for line in lines)) == "arabic"


def words_of(span: Span) -> list[Span]:
    """What stands between spaces and holds a letter or a digit."""
    found = re.finditer(r"[^\s፡]+", span.text)
    return [span.part(*word.span()) for word in found if any(map(str.isalnum, word.group()))]


def atoms_of(span: Span) -> Iterator[Span]:
    """The smallest pieces that a value can begin or end with: a label is often printed hard against its value."""
    for match in re.finditer(r"\d+|[^\W\d_]+", span.text):
        text = match.group()
        cuts = [
            at
            for at, (one, other) in enumerate(pairwise(text), 1)
            if letter_script(one) != letter_script(other) or (one.islower() and other.isupper())
        ]
        for start, end in pairwise([0, *cuts, len(text)]):
            yield span.part(match.start() + start, match.start() + end)


def joined(pieces: Iterable[Span]) -> list[Span]:
    """One span for each line that the pieces come from, from its first piece to its last."""
    spans: dict[int, Span] = {}
    for piece in pieces:
        known = spans.get(id(piece.region), piece)
        spans[id(piece.region)] = Span(piece.region, min(known.start, piece.start), max(known.end, piece.end))
    return list(spans.values())


def share_of(box: Box, other: Box) -> float:
    """How much of the first box the second covers."""
    return box.meet(other).area / max(box.area, 1)
