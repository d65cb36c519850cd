"""Bare surfaces that a card may lie on."""

import cv2
import numpy as np
from numpy.random import Generator

from appliance.vision.types import Image
from tools.specimens.scenes.paint import Size, any_colour, clouds, filled, from_hsv, gibberish, lit, write


def _grained(rng: Generator, image: Image, strength: float) -> Image:
    size = min(image.shape[1], 512), min(image.shape[0], 512)
    return lit(image, 1 + strength * clouds(rng, size, rng.uniform(60, 300)))


def mat(rng: Generator, size: Size) -> Image:
    colour = from_hsv(rng.uniform(0, 360), rng.uniform(0, 0.35), rng.uniform(0.06, 0.22))
    return _grained(rng, filled(size, colour), rng.uniform(0.02, 0.1))


def pale(rng: Generator, size: Size) -> Image:
    colour = from_hsv(rng.uniform(0, 360), rng.uniform(0, 0.12), rng.uniform(0.75, 0.95))
    return _grained(rng, filled(size, colour), rng.uniform(0.003, 0.02))


def lid(rng: Generator, size: Size) -> Image:
    return filled(size, from_hsv(rng.uniform(0, 360), rng.uniform(0, 0.04), rng.uniform(0.9, 1)))


def wood(rng: Generator, size: Size) -> Image:
    colour = from_hsv(rng.uniform(15, 40), rng.uniform(0.35, 0.8), rng.uniform(0.3, 0.85))
    side = min(max(size), 640)
    grain = sum(clouds(rng, (side, side), along, across) for along, across in ((2, 12), (5, 70), (14, 220)))
    turn = cv2.getRotationMatrix2D((side / 2, side / 2), rng.choice([0, 90, rng.uniform(0, 180)]), 1)
    gain = np.asarray(1 + rng.uniform(0.02, 0.08) * grain, np.float32)
    return lit(filled(size, colour), cv2.warpAffine(gain, turn, (side, side), borderMode=cv2.BORDER_REFLECT))


def cloth(rng: Generator, size: Size) -> Image:
    """Checks, stripes or a patchwork in a few colours."""
    palette = rng.uniform(20, 235, (rng.integers(2, 7), 3)).astype(np.uint8)
    rows, columns = np.indices((rng.integers(5, 36), rng.integers(5, 48)))
    weave = [
        rows * rng.integers(1, 4) + columns,
        rows % 2 * 2 + columns % 2,
        rng.integers(len(palette), size=rows.shape),
        columns,
    ][rng.integers(4)]
    image = cv2.resize(palette[weave % len(palette)], size, interpolation=cv2.INTER_NEAREST)
    if rng.random() < 0.4:
        turn = cv2.getRotationMatrix2D((size[0] / 2, size[1] / 2), rng.uniform(0, 90), 1)
        image = cv2.warpAffine(image, turn, size, borderMode=cv2.BORDER_REFLECT)
    return _grained(rng, image, 0.03)


def forms(rng: Generator, size: Size) -> Image:
    """Printed paper from edge to edge."""
    # Print is drawn at a size where the strokes can be thinner than the letters.
    enlarge = max(1, 800 / max(size))
    width, height = round(size[0] * enlarge), round(size[1] * enlarge)
    paper = filled((width, height), from_hsv(rng.uniform(0, 360), rng.uniform(0, 0.08), rng.uniform(0.8, 1)))
    letter, ink = max(width, height) * rng.uniform(0.008, 0.02), (rng.uniform(10, 90),) * 3
    pitch, font, ruled = letter * rng.uniform(1.7, 3.5), int(rng.choice([0, 2, 3])), rng.random() < 0.3
    repeated = rng.random() < 0.5
    line = ""
    for baseline in np.arange(pitch * rng.random(), height + pitch, pitch):
        if not (line and repeated):
            blanks = (gibberish(rng, int(rng.integers(4, 24))) + "_" * int(rng.integers(9)) for _ in range(14))
            line = " ".join(blanks)[: int(1.4 * width / letter)]
        write(paper, line, (letter, baseline), letter, ink, font)
        if ruled:
            cv2.line(paper, (0, int(baseline + letter / 2)), (width, int(baseline + letter / 2)), ink)
    return cv2.resize(paper, size, interpolation=cv2.INTER_AREA)


def marbled(rng: Generator, size: Size) -> Image:
    """Stone, carpet or folded cloth: two colours mixed at several scales."""
    small = min(size[0], 400), min(size[1], 400)
    mix = sum(clouds(rng, small, swells) * rng.random() for swells in (2, 6, 20, 70))
    weight = cv2.resize(np.clip(0.5 + mix * rng.uniform(0.1, 1.5), 0, 1).astype(np.float32), size)
    return cv2.blendLinear(filled(size, any_colour(rng)), filled(size, any_colour(rng)), weight, 1 - weight)
