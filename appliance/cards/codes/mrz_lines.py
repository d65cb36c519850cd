"""Finds the lines of a machine-readable zone, and lays their glyphs on the positions of ICAO Doc 9303."""

import re
import string
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from appliance.cards.spans import levelled, on_one_row
from appliance.values.scripts import squash
from appliance.vision.types import Box, Glyph, Region

ALPHABET = string.ascii_uppercase + string.digits + "<"
# What a position may hold: 9 a digit, A a letter, X either, S the sex, and any of them the filler.
_HOLDS = {"9": string.digits + "<", "A": string.ascii_uppercase + "<", "X": ALPHABET, "S": "MFX<"}
_AS_DIGIT = dict(zip("OQDUILZSBGT", "00001125867", strict=True))
_AS_LETTER = dict(zip("0125864", "OIZSBGA", strict=True))
_DATES_AND_SEX = "9999999S9999999"


@dataclass(frozen=True)
class Format:
    name: str
    templates: tuple[str, ...]
    name_row: int


TD1 = Format("TD1", ("AAAAA" + "X" * 9 + "9" + "X" * 15, _DATES_AND_SEX + "AAA" + "X" * 11 + "9", "A" * 30), 2)
TD2 = Format("TD2", ("A" * 36, "X" * 9 + "9AAA" + _DATES_AND_SEX + "X" * 8), 0)
TD3 = Format("TD3", ("A" * 44, "X" * 9 + "9AAA" + _DATES_AND_SEX + "X" * 16), 0)
# France's identity card until 2021: the surname above, and the given names between the number and the birth date.
FRENCH = Format("French", ("A" * 30 + "X" * 6, "9999X" + "X" * 7 + "9" + "A" * 14 + "9" * 7 + "S9"), 0)

Row = list[Region]


def find_zone(regions: Sequence[Region]) -> tuple[Format, list[Row]] | None:
    """The format and the regions of each of its rows. A row that is out of the picture has none."""
    rows = [row for row in _rows(regions) if _is_zone_like(row_text(row))]
    for above, below in pairwise(rows):
        if row_text(above).startswith("IDFRA") and re.match(r"[\dO]{4}\w{7,10}[A-Z<]{10}", row_text(below)):
            return FRENCH, [above, below]
    anchors = [_anchor(row_text(row)) for row in rows]
    if not rows or max(anchors)[0] < len(_DATES_AND_SEX) - (3 if len(rows) > 1 else 2):
        first_rows = [row for row in rows if re.fullmatch("P[A-Z<]{38,45}", row_text(row))]
        return (TD3, [first_rows[0], []]) if first_rows else None
    at = max(range(len(rows)), key=lambda index: (anchors[index][0], index))
    above, below = (rows[at - 1] if at else []), (rows[at + 1] if at + 1 < len(rows) else [])
    longest = max(len(row_text(row)) for row in (above, rows[at]))
    if "<" not in row_text(above) + row_text(rows[at]) + row_text(below) and len(row_text(rows[at])) < 36:
        return None
    if anchors[at][1] <= 2 and longest <= 33 and not row_text(above).startswith("P"):
        return TD1, [above, rows[at], below]
    after = len(row_text(rows[at])) - anchors[at][1] - len(_DATES_AND_SEX)
    return (TD3 if after > 11 or longest > 39 or row_text(above).startswith("P") else TD2), [above, rows[at]]


def row_glyphs(row: Row) -> list[Glyph]:
    """From left to right, even if a speck was read as an Arabic letter and turned the line round."""
    glyphs: list[Glyph] = []
    for at, region in enumerate(row):
        own = [glyph for glyph in region.glyphs if glyph.text != " "]
        if at:
            # The type is of fixed pitch, so a gap tells how many characters were not seen.
            pitch = sum(_level(part).width for part in row) / sum(len(part.text.replace(" ", "")) for part in row)
            glyphs += [Glyph("?", 0.0, region.box)] * round(
                (_level(region).left - _level(row[at - 1]).right) / pitch - 0.3
            )
        glyphs += sorted(own, key=lambda glyph: levelled(glyph.box, region.turn).centre[0])
    return glyphs


def row_text(row: Row) -> str:
    return "".join(_plain(glyph.text) or "?" for glyph in row_glyphs(row))


def _plain(sign: str) -> str:
    return sign if sign in ALPHABET else squash(sign).upper()[:1]


def _rows(regions: Sequence[Region]) -> list[Row]:
    rows: list[Row] = []
    capitals = [r for r in regions if sum(map(ALPHABET.__contains__, r.text)) > 0.7 * len(r.text)]
    for region in sorted(capitals, key=lambda region: _level(region).left):
        row = next((row for row in rows if _continues(row[-1], region)), None)
        if row is None:
            rows.append([region])
        else:
            row.append(region)
    return sorted(rows, key=lambda row: (row[0].turn, _level(row[0]).centre[1]))


def _level(region: Region) -> Box:
    return levelled(region.box, region.turn)


def _continues(last: Region, region: Region) -> bool:
    before, box = _level(last), _level(region)
    near = -box.height < box.left - before.right < 8 * box.height
    return near and last.turn == region.turn and on_one_row(before, box)


def _is_zone_like(text: str) -> bool:
    return len(text) >= 18 and ("<<" in text or (len(re.findall(r"\d", text)) >= 14 and text.count("?") <= 8))


def _anchor(text: str) -> tuple[int, int]:
    """How well the two dates with the sex between them fit anywhere in a row, and where."""
    digits = [sign.isdecimal() or sign == "O" for sign in text]
    # Fillers stand for an unknown day or month of birth, and for the expiry of a document that has none.
    for blank in re.finditer(r"(?<=\d\d)(?:<<){1,2}(?=\d[MFX<][\d<]{7})|(?<=\d[MFX])<{6}[<0O]", text):
        digits[blank.start() : blank.end()] = [True] * len(blank[0])
    fits = [
        (sum(digits[at : at + 7]) + sum(digits[at + 8 : at + 15]) + (1 if text[at + 7] in "MFX<" else -2), -at)
        for at in range(len(text) - 14)
    ]
    fit, at = max(fits, default=(0, 0))
    return fit, -at


def laid_on(glyphs: Sequence[Glyph], template: str) -> list[Glyph]:
    """One glyph for each position, holding only what that position may. One that was not seen has no confidence."""
    nowhere = glyphs[0].box if glyphs else Box(0, 0, 0, 0)
    return [
        Glyph("<", 0.0, nowhere) if at is None else restricted(glyphs[at], holds)
        for at, holds in zip(_alignment(glyphs, template), template, strict=True)
    ]


def restricted(glyph: Glyph, holds: str) -> Glyph:
    allowed, twins = _HOLDS[holds], _AS_DIGIT if holds == "9" else _AS_LETTER
    chances: dict[str, float] = defaultdict(float)
    excluded = 0.0
    for text, chance in ((glyph.text, glyph.confidence), *glyph.alternatives):
        sign = _plain(text.strip()[:1]) if text.strip() else "?"
        sign = sign if sign in allowed else twins.get(sign, "?")
        if sign and sign in allowed:
            chances[sign] += chance
        else:
            excluded += chance
    if not chances:
        return Glyph("<", 0.0, glyph.box)
    gain = 1 / max(1 - 0.9 * excluded, sum(chances.values()))
    (best, chance), *rivals = sorted(((s, c * gain) for s, c in chances.items()), key=lambda entry: -entry[1])
    return Glyph(best, chance, glyph.box, tuple(rivals))


def _alignment(glyphs: Sequence[Glyph], template: str) -> list[int | None]:
    """The glyph at each position, at the least cost. Runs of fillers are often miscounted, so they give way first."""
    text = "".join(_plain(glyph.text) or "?" for glyph in glyphs)
    misfits = {
        holds: [0.0 if s in allowed and (s != "<" or holds != "9") else 0.3 if s in "O0<?" else 1.0 for s in text]
        for holds, allowed in _HOLDS.items()
    }
    if len(text) == len(template) and sum(misfits[holds][at] for at, holds in enumerate(template)) < 2:
        return list(range(len(text)))
    drops = [0.4 if sign == "<" else 0.5 + glyph.confidence for sign, glyph in zip(text, glyphs, strict=True)]
    # A position left empty costs little at either end of the row, where the picture may be cut off.
    skips = [0.6, *(0.4 if sign == "<" else 1.4 for sign in text[:-1]), 0.5][: len(text) + 1]
    Path = tuple[float, tuple[int | None, ...]]
    paths: list[Path] = [(sum(drops[:used]), ()) for used in range(len(text) + 1)]
    for position, holds in enumerate(template):
        before, paths = paths, [(paths[0][0] + skips[0], (*paths[0][1], None))]
        for used in range(1, len(text) + 1):
            # Of equal costs, the one that puts the gap latest in the row wins.
            skip = before[used][0] + skips[used] - 1e-4 * position
            match, drop = before[used - 1][0] + misfits[holds][used - 1], paths[-1][0] + drops[used - 1] - 1e-4 * used
            if match <= min(skip, drop):
                paths.append((match, (*before[used - 1][1], used - 1)))
            else:
                paths.append((skip, (*before[used][1], None)) if skip <= drop else (drop, paths[-1][1]))
    return list(paths[-1][1])
