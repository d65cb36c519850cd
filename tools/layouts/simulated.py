"""Reads an invented document as the kiosk would, errors and all, without drawing it."""

from dataclasses import dataclass
from random import Random

import numpy as np

from appliance.vision.layout_order import in_reading_order
from appliance.vision.types import Box, FlatCard, Glyph, Page, Region
from tools.layouts.document import Document, Print, sign_width

_ALIKE = (
    "aoe",
    "ecso",
    "il1t",
    "Il1",
    "rnm",
    "ftl",
    "bh",
    "uvy",
    "O0DQ",
    "S5",
    "B8E",
    "NMH",
    "38",
    "17",
    "56",
    "94",
    ".,:",
)
_RIVALS = {sign: group.replace(sign, "") for group in reversed(_ALIKE) for sign in group} | {"/": "l1I"}


@dataclass
class Line:
    box: Box
    glyphs: list[Glyph]
    sources: list[Print | None]  # where each glyph came from
    turn: int = 0


def _rival(sign: str, random: Random) -> str:
    if "ሀ" <= sign <= "ፚ":
        return chr((ord(sign) & ~7) + random.randrange(7)) if random.random() < 0.7 else random.choice("ሰለበከአደጸተቀ")
    if "ء" <= sign <= "ي":
        return random.choice("بتنيحجدر")
    return random.choice(_RIVALS.get(sign) or _RIVALS.get(sign.swapcase(), sign + "ae").swapcase())


def _read(one: Print, wear: float, backwards: bool, random: Random) -> Line:
    """Small print is misread more, and a misread letter is usually a doubtful one."""
    size, text = one.size, one.text
    errors = wear * (30 / size) ** 2 * (2 if one.is_label or not one.role else 0.6) * random.choice([0.3, 1, 1, 1, 3])
    errors = min(errors + 0.35 * (random.random() < 0.02 * one.is_label), 0.45)
    doubt = 0.5 if one.faint and random.random() < 0.8 else 0.15 if "ß" in text or one.entry < -1 else 0.0
    rise = 0.76 if any(sign.isupper() or sign.isdecimal() or sign > "z" or sign in "bdfhklt" for sign in text) else 0.55
    fall = 0.2 if any(sign in "gjpqy,/|(" or "ء" <= sign <= "ي" for sign in text) else 0.03
    top = one.baseline - size * (rise + random.uniform(0, 0.08)) - 1
    bottom = one.baseline + size * (fall + random.uniform(0, 0.08)) + 1
    glyphs, along, stretch = [], 0.0, random.uniform(0.93, 1.02)
    for sign in text:
        start, along = along, along + sign_width(sign) * size * stretch
        if one.turn:
            box = Box(one.left - 0.8 * size, one.baseline - along, one.left + 0.1 * size, one.baseline - start)
        elif backwards:
            box = Box(one.left + one.width - along, top, one.left + one.width - start, bottom)
        else:
            box = Box(one.left + start, top, one.left + along, bottom)
        luck = random.random()
        if luck > 3 * errors + doubt:
            glyphs.append(Glyph(sign, 0.999, box))
        elif luck > errors * (0.25 if sign.isalnum() else 1):
            rival, chance = _rival(sign, random), random.uniform(0.3 if doubt else 0.5, 0.99)
            best, second = (rival, sign) if luck < errors else (sign, rival)
            glyphs.append(Glyph(best, chance * (1 - doubt), box, ((second, 0.8 * (1 - chance)),)))
    glyphs = glyphs or [Glyph(".", 0.4, Box(one.left, top, one.left + 8, bottom))]
    return Line(Box.around(glyph.box for glyph in glyphs), glyphs, [one] * len(glyphs), one.turn)


def _joined(lines: list[Line], reach: float, backwards: bool, random: Random) -> list[Line]:
    """Neighbours on a row come as one line."""
    joined: list[Line] = []
    for line in sorted(lines, key=lambda line: -line.box.bottom if line.turn else line.box.left * (1 - 2 * backwards)):
        box = line.box
        for last in joined:
            near, height = last.box, min(last.box.height, box.height)
            gap = near.left - box.right if backwards else box.left - near.right
            level = abs(near.centre[1] - box.centre[1]) < 0.45 * height
            if line.turn:
                gap, level, height = near.top - box.bottom, True, box.width
            if last.turn == line.turn and level and -5 < gap < reach * height * random.uniform(0.7, 1.3):
                edge = near.left if backwards else near.right
                space = Box(edge - gap * backwards, box.top, edge + gap * (not backwards), box.bottom)
                space = Box(box.left, box.bottom, box.right, near.top) if line.turn else space
                last.glyphs += [Glyph(" ", 0.99, space), *line.glyphs]
                last.sources += [None, *line.sources]
                last.box = Box.around([near, box])
                break
        else:
            joined.append(line)
    return joined


def _broken(line: Line, share: float, random: Random) -> list[Line]:
    cuts = [at for at, glyph in enumerate(line.glyphs[1:-1], 1) if glyph.text == " " and random.random() < share]
    parts = [slice(start + 1, end) for start, end in zip([-1, *cuts], [*cuts, len(line.glyphs)], strict=True)]
    return [
        Line(Box.around(glyph.box for glyph in line.glyphs[part]), line.glyphs[part], line.sources[part], line.turn)
        for part in parts
        if line.glyphs[part]
    ]


def page_of(document: Document, random: Random) -> tuple[Page, dict[Box, list[Print | None]]]:
    """The page, and for each line's box the print that each of its glyphs came from."""
    wear, backwards = random.choice([0.001, 0.003, 0.01, 0.02, 0.04]), document.content.right_to_left
    # Glare, a stamp or faint ink takes some print away.
    lost = random.choice([0, 0, 0, 0.02, 0.08])
    kept = [one for one in document.prints if random.random() > lost * (1 if one.is_label else 0.5)]
    by_pen = document.content.manner == "ruled" and random.random() < 0.3
    read = [_read(one, wear + 0.08 * (by_pen and one.label >= 0), backwards, random) for one in kept]
    lines = _joined(read, random.uniform(0.5, 1.5), backwards, random)
    share = random.choice([0, 0.01, 0.01, 0.08])
    lines = [part for line in lines for part in _broken(line, share, random)]
    regions = [Region("portrait", document.portrait)] if document.portrait and random.random() < 0.97 else []
    for line in lines:
        text, chances = "".join(glyph.text for glyph in line.glyphs), [glyph.confidence for glyph in line.glyphs]
        regions.append(Region("text", line.box, text, sum(chances) / len(chances), tuple(line.glyphs), line.turn))
    paper = np.broadcast_to(np.uint8(230), (document.height, document.width, 3))
    card = FlatCard(paper, Box(0, 0, document.width, document.height).corners())
    return Page(card, in_reading_order(regions, backwards)), {line.box: line.sources for line in lines}
