"""Tells handwriting from print."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from appliance.vision.lattice import Letter, Step
from appliance.vision.types import Box, Glyph, Image, Region

# The text model puts this before each handwritten word.
PEN_MARK = "✎"
# Above this chance a word counts as handwritten.
BY_PEN = 0.5
# A card is filled in by pen if so many lines of so many letters surely are. One alone may be a signature.
SURELY_PEN, FEWEST_LINES, FEWEST_LETTERS = 0.8, 3, 3
# On such a card, a word is this many times likelier to be handwritten than a word of the model's training.
FILLED_IN_ODDS = 6
LEAST_CHANCE = 0.02
# Words in one ink and size still vary this much in each of their looks.
LEAST_SPREAD = 0.06
# Looks may speak only this much against handwriting, in log-odds, since a second pen may have been used.
MOST_AGAINST = 2.0

Mark = tuple[float, float]  # its place, as a share of the line's length, and its chance


def without_marks(steps: list[Step]) -> tuple[list[Step], list[Mark]]:
    """The steps with a gap for each mark, and the marks."""
    plain, marks = list(steps), []
    for at, step in enumerate(steps):
        if PEN_MARK in step:
            marks.append(((at + 0.5) / len(steps), step[PEN_MARK]))
            plain[at] = {text: chance for text, chance in step.items() if text != PEN_MARK}
            plain[at][""] = step.get("", 0) + step[PEN_MARK]
    return plain, marks


def pen_by_letter(letters: list[Letter], marks: list[Mark]) -> list[float]:
    """For each letter from left to right, the chance that its word is handwritten."""
    pen = [0.0] * len(letters)
    starts = [at for at in range(len(letters)) if marks and (not at or letters[at - 1].text == " ")]
    for place, chance in marks if starts else ():
        start = min(starts, key=lambda at: abs(letters[at].place - place))
        for at in range(start, len(letters)):
            if letters[at].text == " ":
                break
            pen[at] = min(pen[at] + chance, 1.0)
    return pen


def _words(line: Region) -> list[list[Glyph]]:
    return [list(word) for space, word in groupby(line.glyphs, lambda glyph: glyph.text == " ") if not space]


def _looks(card: Image, word: list[Glyph]) -> list[float]:
    """The ink's two hues and its darkness, none of which a shadow changes, and the size of the letters."""
    box = Box.around(glyph.box for glyph in word)
    pixels = box.cut(card).reshape(-1, 3)
    if len(pixels) < 16:
        pixels = np.zeros((16, 3), np.uint8)
    ranked = pixels[np.argsort(pixels[:, 1], kind="stable")]
    density = np.log((ranked[len(ranked) // 2 :].mean(0) + 8) / (ranked[: len(ranked) // 10].mean(0) + 8))
    darkness = max(float(density.mean()), 0.1)
    return [*(density[::2] - density[1]) / darkness, np.log(darkness), np.log(max(box.height, 1))]


def with_pen_settled(card: Image, regions: Sequence[Region]) -> list[Region]:
    """On a card that was plainly filled in by pen, a word is also judged by its likeness to the sure ones.

    The text model sees a grey line alone, in which a short or tidy word may pass for print.
    """
    if sum(line.pen > SURELY_PEN and len(line.text) >= FEWEST_LETTERS for line in regions) < FEWEST_LINES:
        return list(regions)
    words = [word for line in regions for word in _words(line)]
    looks = np.array([_looks(card, word) for word in words])
    chances = np.clip([word[0].pen for word in words], LEAST_CHANCE, 1 - LEAST_CHANCE)
    by_pen, printed = looks[chances > SURELY_PEN], looks[chances <= LEAST_CHANCE]
    odds = np.log(FILLED_IN_ODDS * chances / (1 - chances))
    if len(printed):
        pen_looks, print_looks = np.median(by_pen, axis=0), np.median(printed, axis=0)
        spread = np.maximum(np.abs(np.vstack([by_pen - pen_looks, printed - print_looks])).mean(0), LEAST_SPREAD)
        nearer = ((np.abs(looks - print_looks) - np.abs(looks - pen_looks)) / spread).sum(1)
        odds += np.clip(nearer, -MOST_AGAINST, None)
    settled = {
        glyph: float(0.5 + np.tanh(odd / 2) / 2) for word, odd in zip(words, odds, strict=True) for glyph in word
    }
    lines = [tuple(replace(glyph, pen=settled.get(glyph, 0.0)) for glyph in line.glyphs) for line in regions]
    return [
        replace(region, glyphs=glyphs, pen=max((glyph.pen for glyph in glyphs), default=0.0))
        for region, glyphs in zip(regions, lines, strict=True)
    ]
