"""The card before anything is printed on it: tints, guilloche and faint artwork."""

from functools import lru_cache

import cv2
import numpy as np
from numpy.random import Generator

from appliance.vision.types import FLAT_SIZE, Image
from tools.specimens.scenes import paint
from tools.specimens.scenes.paint import Colour, Size

PATTERNS = 48


def _waves(sheet: Image, rng: Generator) -> None:
    x = np.arange(-200, FLAT_SIZE + 200, 10.0)
    pitch, swell, length, drift = rng.uniform((7, 3, 15, 0), (24, 30, 110, 0.04))
    turn = paint.rotation(rng.normal(0, 12))
    for y in np.arange(-200, FLAT_SIZE + 200, pitch):
        paint.stroke(sheet, np.stack([x, y + swell * np.sin(x / length + y * drift)], 1) @ turn, (255,), 1)


def _rosettes(sheet: Image, rng: Generator) -> None:
    angle = np.linspace(0, 2 * np.pi, 240)
    for _ in range(rng.integers(2, 6)):
        centre, radius, petals = rng.uniform(0, FLAT_SIZE, 2), rng.uniform(90, 420), rng.integers(5, 18)
        for phase in np.linspace(0, 2 * np.pi, rng.integers(5, 14), endpoint=False):
            reach = radius * (0.7 + 0.3 * np.sin(petals * angle + phase))
            paint.stroke(sheet, centre + np.stack([np.cos(angle), np.sin(angle)], 1) * reach[:, None], (255,), 1)


def _tiles(sheet: Image, rng: Generator) -> None:
    side = int(rng.integers(10, 70))
    tile = np.zeros((side, side), np.uint8)
    paint.stroke(tile, paint.curve(rng.uniform(0, side, (6, 2))), (200,), rng.uniform(1, 3))
    sheet[:] = np.tile(np.maximum(tile, tile[:, ::-1]), (FLAT_SIZE // side + 1,) * 2)[:FLAT_SIZE, :FLAT_SIZE]


def _contours(sheet: Image, rng: Generator) -> None:
    ground = paint.clouds(rng, (FLAT_SIZE, FLAT_SIZE), rng.uniform(2, 7))
    sheet[:] = cv2.convertScaleAbs(np.maximum(np.sin(ground * np.float32(rng.uniform(15, 45))), 0) ** 2, alpha=200)


@lru_cache(maxsize=PATTERNS)
def _pattern(number: int) -> Image:
    rng, sheet = np.random.default_rng(number), np.zeros((FLAT_SIZE, FLAT_SIZE), np.uint8)
    layers = [[_waves], [_waves], [_waves, _waves], [_waves, _rosettes], [_rosettes], [_tiles, _rosettes], [_contours]]
    for layer in layers[number % len(layers)]:
        layer(sheet, rng)
    return sheet


def overprint(image: Image, mask: Image, colour: Colour, strength: float = 1) -> None:
    """Transparent ink, in place: it can only darken."""
    absorbed = cv2.merge([cv2.convertScaleAbs(mask, alpha=strength * (1 - channel / 255)) for channel in colour])
    image[:] = cv2.multiply(image, cv2.bitwise_not(absorbed), scale=1 / 255)


def _faint_artwork(rng: Generator, size: Size) -> Image:
    """Stands for the buildings, birds and maps behind the print of real cards."""
    sheet = np.zeros((size[1], size[0]), np.uint8)
    for _ in range(rng.integers(1, 4)):
        centre, spread = rng.uniform(0, 1, 2) * size, rng.uniform(40, 170)
        paint.polygon(sheet, paint.curve(centre + rng.normal(0, spread, (9, 2))), (rng.uniform(40, 150),))
        for _ in range(rng.integers(0, 70)):
            path = centre + rng.normal(0, spread, 2) + rng.normal(0, rng.choice([8, 25]), (3, 2))
            paint.stroke(sheet, path, (rng.uniform(0, 255),), rng.uniform(1, 6))
    return sheet


def blank(rng: Generator, size: Size, busy: float) -> Image:
    """`busy` runs from 0, plain paper, to 1, the security print of a passport."""
    hue, range_of_hue, saturation = rng.uniform(0, 360), rng.uniform(10, 110), rng.uniform(0.06, 0.25 + 0.2 * busy)
    tints = [
        paint.from_hsv(hue + rng.normal(0, range_of_hue), rng.uniform(0, saturation), rng.uniform(0.86, 1))
        for _ in range(12)
    ]
    image = cv2.resize(np.array(tints, np.uint8).reshape(3, 4, 3), (64, 40), interpolation=cv2.INTER_CUBIC)
    image = cv2.resize(image, size)
    if busy:
        pattern = _pattern(int(rng.integers(PATTERNS)))[: size[1], : size[0]]
        ink = paint.from_hsv(hue + rng.normal(0, 50), rng.uniform(0.1, 0.9), rng.uniform(0.3, 0.7))
        overprint(image, cv2.flip(pattern, int(rng.integers(-1, 2))), ink, rng.uniform(0.1, 0.3 + 0.3 * busy))
    if rng.random() < 2 * busy - 1:
        ink = paint.from_hsv(rng.uniform(0, 360), rng.uniform(0.2, 1), rng.uniform(0.5, 1))
        overprint(image, _faint_artwork(rng, size), ink, rng.uniform(0.2, 0.6))
    return image
