"""Fingers over a card and a palm under it."""

import cv2
import numpy as np
from numpy.random import Generator

from appliance.vision.types import Image, Quad
from tools.specimens.scenes import paint
from tools.specimens.scenes.paint import Colour


def skin_colour(rng: Generator) -> Colour:
    value = rng.uniform(0.3, 0.92)
    return paint.from_hsv(rng.uniform(8, 28), rng.uniform(0.65, 0.9) - 0.48 * value, value)


def _flesh(rng: Generator, frame: Image, alpha: Image, skin: Colour, width: float) -> None:
    """Fills the mask with skin, darker towards its rim as a round finger is."""
    size = frame.shape[1], frame.shape[0]
    grid = (min(max(size) // 2, 160),) * 2
    small = cv2.resize(alpha, grid, interpolation=cv2.INTER_AREA).astype(np.float32) / 255
    roundness = cv2.GaussianBlur(small, (0, 0), grid[0] / 4 * width / max(size)) - 1
    gain = 1 + (rng.random() < 0.65) * (rng.uniform(0.3, 0.9) * roundness + 0.06 * paint.clouds(rng, grid, 14))
    paint.lay(frame, paint.lit(paint.filled(size, skin), gain), alpha)


def add_thumb(rng: Generator, frame: Image, quad: Quad, skin: Colour, reach: float = 0.6) -> Image:
    """Puts a thumb on a corner or a side, at most `reach` of its widths in, and returns its mask."""
    side, centre = rng.integers(4), quad.mean(0)
    length = float(np.linalg.norm(quad[0] - quad[2]))
    along = 0 if rng.random() < 0.6 else rng.uniform(0.1, 0.9)
    entry = quad[side] + along * (quad[side - 1] - quad[side])
    outward = (entry - centre) / np.linalg.norm(entry - centre) @ paint.rotation(rng.normal(0, 18))
    width = length * rng.uniform(0.07, 0.19)
    tip = entry - outward * width * rng.uniform(-0.3, reach)
    alpha = np.zeros(frame.shape[:2], np.uint8)
    paint.stroke(alpha, np.array([tip, tip + outward * length * rng.uniform(0.6, 1.5)]), (255,), width)
    _flesh(rng, frame, alpha, skin, width)
    if rng.random() < 0.4:
        paint.stroke(frame, np.array([tip, tip + outward * width * 0.3]), paint.shade(skin, 1, 30), 0.6 * width)
    return alpha


def add_palm(rng: Generator, frame: Image, quad: Quad, skin: Colour) -> None:
    length = float(np.linalg.norm(quad[0] - quad[2]))
    along, across = paint.rotation(rng.uniform(0, 360)) * length
    wrist = quad.mean(0) - along * rng.uniform(0.2, 0.6) + across * rng.normal(0, 0.15)
    alpha = np.zeros(frame.shape[:2], np.uint8)
    paint.stroke(alpha, np.array([wrist, wrist - along]), (255,), 0.55 * length)
    for offset in (-0.27, -0.09, 0.09, 0.27):
        tip = wrist + along * rng.uniform(0.5, 1.05) + across * offset * rng.uniform(1, 1.8)
        paint.stroke(alpha, np.array([wrist + across * offset * 0.8, tip]), (255,), 0.16 * length)
    _flesh(rng, frame, alpha, skin, 0.16 * length)
