"""Further readings of a line, each made once and only when it is asked for."""

from collections.abc import Iterator, Sequence

from appliance.cards.spans import PARTING, Reread, Span, levelled
from appliance.errors import MissingModelError
from appliance.schema import Reason
from appliance.vision.types import Box, Glyph, Region

WAYS = (0, 1, 2)
STOCK_WAYS = (0, 2)
# So that a blurred page of small print cannot keep the clerk waiting.
MOST_REREADS = 30
_MISSING_PACK = {"vie": Reason.MISSING_VIETNAMESE, "ara": Reason.MISSING_ARABIC, "urd": Reason.MISSING_URDU}


class Rereads:
    def __init__(self, reread: Reread | None) -> None:
        self._reread = reread
        self._lines: dict[tuple[Box, int], Region] = {}
        self.missing_packs: set[str] = set()
        self.ways = WAYS if reread else WAYS[:1]

    @property
    def notes(self) -> list[str]:
        return [
            _MISSING_PACK.get(pack, f"The language pack tesseract-ocr-{pack} is not installed.")
            for pack in sorted(self.missing_packs)
        ]

    def line(self, region: Region, way: int) -> Region:
        key = region.box, way
        if way and self._reread and key not in self._lines:
            self._lines[key] = self._reread(region, way=way)
        return self._lines.get(key, region)

    def stock_readings(self, spans: Sequence[Span], pack: str) -> list[str]:
        """What a stock pack reads there, in two ways; nothing if it is not installed."""
        if self._reread is None or pack in self.missing_packs:
            return []
        try:
            lines = [[self._reread(span.region, way=way, language=pack) for span in spans] for way in STOCK_WAYS]
        except MissingModelError:
            self.missing_packs.add(pack)
            return []
        return [
            " ".join("".join(g.text for g in _within(*pair)).strip(PARTING) for pair in zip(row, spans, strict=True))
            for row in lines
        ]

    def readings(self, spans: Sequence[Span]) -> Iterator[list[Glyph]]:
        """The glyphs of a value in each way, with a space between its spans."""
        for way in self.ways:
            if way and len(self._lines) >= MOST_REREADS:
                return
            glyphs: list[Glyph] = []
            for span in spans:
                glyphs += [Glyph(" ", 1.0, span.box)] if glyphs else []
                glyphs += _within(self.line(span.region, way), span) if way else span.glyphs
            yield glyphs


def _within(line: Region, span: Span) -> list[Glyph]:
    """The glyphs of another reading that stand where the span does, and not where the rest of its line does."""
    rest = span.region.glyphs[: span.start] + span.region.glyphs[span.end :]
    others = [_place(glyph, line) for glyph in rest if glyph.text.isalnum()]
    own = span.level
    before = max((place for place in others if place < own.left), default=None)
    after = min((place for place in others if place > own.right), default=None)
    left = -1e9 if before is None else (before + own.left) / 2 + 0.1 * own.height
    right = 1e9 if after is None else (after + own.right) / 2 - 0.1 * own.height
    return [glyph for glyph in line.glyphs if left <= _place(glyph, line) <= right]


def _place(glyph: Glyph, line: Region) -> float:
    return levelled(glyph.box, line.turn).centre[0]
