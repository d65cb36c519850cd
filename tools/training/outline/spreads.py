"""Arranges one card or several in a plane: loose on a desk, on a page, or on a screen."""

import cv2
import numpy as np
from numpy.random import Generator

from appliance.vision.types import Box, Quad
from tools.specimens.scenes import paint


def in_rows(rng: Generator, count: int, loose: bool) -> list[Quad]:
    """Cards one unit long, side by side or one above another. Printed ones may touch; loose ones lie askew."""
    columns = int(rng.integers(1, min(count, 3) + 1)) if count < 5 else int(rng.integers(2, 4))
    size = np.array([1, 1 / (1.586 if rng.random() < 0.7 else rng.uniform(1.36, 1.6))])
    gap = rng.choice([0.004, 0.04, 0.15, 0.5], p=[0.1, 0.35, 0.35, 0.2]) * rng.uniform(0.4, 1.4, 2)
    askew = rng.random() < (0.85 if loose else 0.35)
    quads: list[Quad] = []
    for index in range(count):
        place = np.array([index % columns, index // columns]) * (size + gap)
        shape = (Box(0, 0, *size).corners() - size / 2) * (
            rng.uniform(0.9, 1.45) if loose and rng.random() < 0.1 else 1
        )
        if askew:
            turn = rng.normal(0, 2 + 30 * gap.min() * loose) + 90 * rng.choice(4, p=[0.8, 0.05, 0.1, 0.05])
            shape, place = shape @ paint.rotation(turn), place + rng.normal(0, 0.03 + gap.min() / 3, 2)
        while any(cv2.intersectConvexConvex((shape + place).astype("f"), other)[0] > 0.003 for other in quads):
            place = place * 1.03 + 0.005
        quads.append((shape + place).astype(np.float32))
    return quads


def fitted(rng: Generator, quads: list[Quad], room: Box, length: float) -> list[Quad]:
    """The cards somewhere in the room, often at its edge, each that long or as long as fits."""
    points = np.array(quads) @ paint.rotation(90 * rng.choice(4, p=[0.7, 0.1, 0.1, 0.1]) + rng.normal(0, 1))
    points -= points.min((0, 1))
    space = np.array([room.width, room.height])
    points *= min(length, *(space * rng.uniform(0.85, 1) / points.max((0, 1))))
    share = rng.beta(0.7, 0.7, 2) if rng.random() < 0.6 else rng.normal(0.5, 0.1, 2).clip(0, 1)
    return list((points + room[:2] + share * (space - points.max((0, 1)))).astype(np.float32))
