"""A simulated pen: the middle lines of a font's letters, each bent anew and traced with a round nib."""

from dataclasses import dataclass
from functools import cache
from random import Random

import cv2
import numpy as np

from appliance.vision.types import Image
from tools.specimens import fonts
from tools.specimens.scenes.paint import Colour

EM = 64
INKS: list[Colour] = [(140, 50, 30), (110, 40, 35), (165, 75, 45), (120, 45, 60), (35, 30, 30), (55, 50, 50)]
_RING = [(-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1)]


@dataclass(frozen=True)
class Hand:
    """One writer. Lengths are in ems."""

    seed: int
    slant: float
    width: float
    nib: float
    unrest: float  # 1 is an ordinary hand
    spacing: float


def any_hand(random: Random) -> Hand:
    between = random.uniform
    slant = between(0.05, 0.35) if random.random() < 0.65 else between(-0.15, 0.1)
    spacing = between(-0.03, 0.16)
    return Hand(random.getrandbits(32), slant, between(0.8, 1.2), between(0.04, 0.1), between(0.45, 1.5), spacing)


def _thinned(ink: Image) -> Image:
    """Zhang and Suen's thinning."""
    ink, before = np.pad(ink, 1), -1
    while ink.sum() != before:
        before = ink.sum()
        for first, second in (((0, 2, 4), (2, 4, 6)), ((0, 2, 6), (0, 4, 6))):
            ring = np.stack([np.roll(ink, (-down, -across), (0, 1)) for down, across in _RING])
            count, runs = ring.sum(0), (~ring & np.roll(ring, -1, 0)).sum(0)
            open_side = ~ring[list(first)].all(0) & ~ring[list(second)].all(0)
            ink &= ~((count >= 2) & (count <= 6) & (runs == 1) & open_side)
    return ink[1:-1, 1:-1]


@cache
def _strokes(letter: str, face: fonts.Typeface) -> Image:
    """Points along the letter's strokes, in ems from the left end of its baseline."""
    ink, rise = fonts.typeset(letter, face, EM)
    points = np.argwhere(_thinned(ink > 100))[:, ::-1] if ink.size else np.zeros((0, 2))
    # Thinning can wear a dot away altogether.
    points = points if len(points) else np.array([ink.shape[::-1]]) / 2
    return np.asarray((points - (points[:, 0].min(), rise)) / EM)


def written(text: str, face: fonts.Typeface, size: int, hand: Hand) -> tuple[Image, int]:
    """As `fonts.typeset`: the line's ink, and how far its top stands above the baseline."""
    rng = np.random.default_rng([hand.seed, *text.encode()])
    letters, pen, level = [], 0.0, 0.0
    for letter in text:
        if letter == " ":
            pen += rng.uniform(0.25, 0.55)
            continue
        points = _strokes(letter, face)
        waves = np.sin(points @ rng.normal(0, 5, (2, 4)) + rng.uniform(0, 7, 4)) @ rng.normal(0, 0.013, (4, 2))
        shape = np.diag([hand.width, 1]) * rng.normal(1, 0.05 * hand.unrest) + rng.normal(0, 0.04 * hand.unrest, (2, 2))
        points = (points + waves * hand.unrest) @ shape
        level = 0.75 * level + rng.normal(0, 0.03 * hand.unrest)
        letters.append(points + np.array([pen - points[:, 0].min(), level]))
        pen += np.ptp(points[:, 0]) + hand.nib + 0.08 + hand.spacing + rng.normal(0, 0.03 * hand.unrest)
    points = np.vstack(letters) @ [[1, rng.normal(0, 0.08 / max(pen, 3))], [-hand.slant, 1]] * 2 * size
    nib = max(round(2 * size * hand.nib), 3)
    origin = points.min(0) - nib / 2 - 1
    across, down = (points - origin).round().astype(int).T
    fine: Image = np.zeros(((down.max() + nib // 2 + 3) // 2 * 2, (across.max() + nib // 2 + 3) // 2 * 2), np.uint8)
    # A ballpoint is pressed unevenly.
    pressure = 1 - rng.uniform(0, 0.4) * np.sin(points @ rng.normal(0, 2 / size, 2)) ** 2
    fine[down, across] = 255 * pressure
    fine = cv2.dilate(fine, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (nib, nib)))
    return cv2.resize(fine, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA), round(-origin[1] / 2)
