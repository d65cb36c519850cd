"""Reads one line of a flat card."""

from dataclasses import replace

from appliance.vision.bidi import is_joined, reorder
from appliance.vision.engines import OWN, own_steps, stock_letters
from appliance.vision.lattice import Letter, decode
from appliance.vision.pen import pen_by_letter, without_marks
from appliance.vision.strips import JOINED_STRETCH, WAYS, Strip, cut_strip
from appliance.vision.types import Glyph, Image, Region

__all__ = ["OWN", "read_line"]


def read_line(card: Image, region: Region, *, way: int = 0, language: str = OWN, allowed: str = "") -> Region:
    """The region with its text in reading order. Its confidence is the mean of its letters' chances.

    `way` picks another cut for a second opinion, `language` a stock pack, and `allowed` the characters to prefer.
    A region that has already been read as Arabic script is widened.
    """
    cut = WAYS[way % len(WAYS)]
    if language == OWN and is_joined(region.text):
        cut = cut._replace(stretch=cut.stretch * JOINED_STRETCH)
    strip = cut_strip(card, region, cut)
    if language == OWN:
        steps, marks = without_marks(own_steps(strip.grey))
        letters = decode(steps, allowed)
        standing = _glyphs(letters, strip, pen_by_letter(letters, marks))
        glyphs = [standing[at] for at in reorder("".join(glyph.text for glyph in standing))]
    else:
        letters = stock_letters(strip.grey, language, allowed)
        glyphs = _glyphs(letters, strip, [region.pen] * len(letters))
    confidence = sum(glyph.confidence for glyph in glyphs) / max(len(glyphs), 1)
    text, pen = "".join(glyph.text for glyph in glyphs), max((glyph.pen for glyph in glyphs), default=0.0)
    return replace(region, text=text, confidence=confidence, glyphs=tuple(glyphs), pen=pen)


def _glyphs(letters: list[Letter], strip: Strip, pen: list[float]) -> list[Glyph]:
    """The model tells only where each letter's middle is, so a letter reaches halfway to its neighbours."""
    if not letters:
        return []
    order = sorted(range(len(letters)), key=lambda at: letters[at].place)
    middles = [letters[at].place * strip.grey.shape[1] for at in order]
    reach = 0.5 * strip.ink.height
    edges = [max(min(strip.ink.left, middles[0] - 2), middles[0] - reach)]
    for first, second, left, right in zip(order, order[1:], middles, middles[1:], strict=False):
        edge = (left + right) / 2
        # A wide gap belongs to the space in it.
        if letters[second].text == " ":
            edge = min(edge, left + reach)
        elif letters[first].text == " ":
            edge = max(edge, right - reach)
        edges.append(edge)
    edges.append(min(max(strip.ink.right, middles[-1] + 2), middles[-1] + reach))
    boxes = dict(zip(order, strip.boxes_on_card(edges), strict=True))
    return [Glyph(letter.text, letter.chance, boxes[at], letter.rivals, pen[at]) for at, letter in enumerate(letters)]
