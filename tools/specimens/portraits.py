"""Faces of nobody, varied in the ways that real portraits vary: hair, dress, light, framing and tone."""

import cv2
import numpy as np
from numpy.random import Generator

from appliance.vision.types import Image, Quad
from tools.specimens.scenes import paint
from tools.specimens.scenes.paint import Colour, Size

SKETCH = (150, 190)
_CIRCLE = np.stack([np.cos(np.arange(28) * np.pi / 14), np.sin(np.arange(28) * np.pi / 14)], 1)


class _Sketch:
    """Draws in units of the face's half-width, about its centre."""

    def __init__(self, rng: Generator) -> None:
        self.rng, self.unit = rng, rng.uniform(30, 50)
        self.centre, self.turn = rng.normal((75, 86), (3, 6)), paint.rotation(rng.normal(0, 3))
        self.image, self.cover = paint.filled(SKETCH, (0, 0, 0)), np.zeros(SKETCH[::-1], np.uint8)

    def placed(self, points: Quad) -> Quad:
        return np.asarray(points @ self.turn * self.unit + self.centre)

    def shape(self, points: Quad, colour: Colour) -> None:
        paint.polygon(self.image, self.placed(points), colour)
        paint.polygon(self.cover, self.placed(points), (255,))

    def oval(self, x: float, y: float, across: float, down: float, colour: Colour, rough: float = 0) -> None:
        self.shape(_CIRCLE * (across, down) * self.rng.normal(1, rough, (len(_CIRCLE), 1)) + (x, y), colour)

    def line(self, points: list[tuple[float, float]], colour: Colour, width: float) -> None:
        paint.stroke(self.image, self.placed(paint.curve(np.array(points))), colour, width * self.unit)


def _body_and_hair(sketch: _Sketch, rng: Generator, skin: Colour, hair: Colour, length: float) -> None:
    sketch.oval(0, 3, rng.uniform(1.8, 2.7), rng.uniform(1.2, 1.6), paint.any_colour(rng))
    width = rng.uniform(1.08, 1.5)
    sketch.oval(0, -0.45 + length / 2, width, rng.uniform(1.1, 1.3) + length / 2, hair, rng.uniform(0, 0.04))
    for side in rng.choice([-1, 1], 40 if length else 0) * rng.uniform(0.7, 1, 40 if length else 0):
        strand = [(0.1 * side, -1.5), (side * width, -1), (side * width, 0.3), (side * rng.uniform(0.6, 1.3), length)]
        sketch.line(strand, paint.shade(hair, rng.uniform(0.5, 1.4), rng.uniform(0, 20)), 0.04)
    if rng.random() < 0.4:
        sketch.shape(np.array([(-0.75, 1.45), (0.75, 1.45), (0, rng.uniform(2.3, 3.4))]), (235, 235, 235))
    sketch.oval(0, 1.3, rng.uniform(0.38, 0.62), rng.uniform(0.5, 0.95), paint.shade(skin, rng.uniform(0.7, 0.95)))


def _face(sketch: _Sketch, rng: Generator, skin: Colour, hair: Colour) -> None:
    jaw = 1 - rng.uniform(0, 0.25) * np.maximum(_CIRCLE[:, 1:], 0) * (1, 0)
    sketch.shape(_CIRCLE * jaw * (1, rng.uniform(1.22, 1.4)), skin)
    sketch.oval(rng.normal(0, 0.2), -1.2, 0.85, rng.uniform(0.15, 0.5), hair, 0.06)
    dark, (apart, level, eye) = paint.shade(skin, 0.25), rng.uniform((0.36, -0.22, 0.05), (0.46, 0, 0.11))
    for x in (-apart, apart):
        sketch.oval(x, level - 0.02, 0.27, 0.16, paint.shade(skin, 0.82))
        sketch.oval(x, level, 0.18, eye, paint.shade(skin, 0.5, 110))
        sketch.oval(x, level, 0.09, eye, dark)
        sketch.line([(x - 0.22, level - 0.22), (x, level - 0.33), (x + 0.22, level - 0.22)], dark, 0.05)
    sketch.line([(0.08, level), (0.24, 0.45), (0, 0.48), (-0.18, 0.42)], paint.shade(skin, 0.68), 0.05)
    if rng.random() < 0.15:
        sketch.oval(0, 0.95, 0.6, 0.42, hair, 0.05)
    lips = (skin[0] * 0.6, skin[1] * 0.5, skin[2] * 0.85)
    sketch.oval(0, 0.78, rng.uniform(0.26, 0.42), rng.uniform(0.06, 0.14), lips)


def portrait(rng: Generator, size: Size) -> tuple[Image, Image]:
    """The picture, and a mask of the person without the backdrop."""
    sketch = _Sketch(rng)
    tone = rng.uniform(0.3, 1)
    skin = paint.from_hsv(rng.uniform(10, 32), rng.uniform(0.75, 1.1) * (0.85 - 0.5 * tone), tone)
    hair = paint.from_hsv(rng.uniform(15, 45), rng.uniform(0.2, 0.7), rng.choice([0.07, 0.1, 0.15, 0.3, 0.5, 0.8]))
    length = rng.uniform(0.8, 2.2) if rng.random() < 0.45 else 0
    hair = paint.any_colour(rng) if length and rng.random() < 0.2 else hair  # a headscarf
    _body_and_hair(sketch, rng, skin, hair, length)
    _face(sketch, rng, skin, hair)
    relief = rng.choice([0.15, 1, 1.5])
    light = 1 + relief * (0.12 * paint.clouds(rng, SKETCH, 3) + 0.06 * paint.clouds(rng, SKETCH, 14))
    backdrop = paint.from_hsv(rng.choice([210, rng.uniform(0, 360)]), rng.random() ** 2 * 0.6, rng.uniform(0.55, 1))
    image = paint.filled(SKETCH, backdrop)
    paint.lay(image, paint.lit(sketch.image, light), sketch.cover)
    if rng.random() < 0.3:
        grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
        image = cv2.merge([cv2.convertScaleAbs(grey, alpha=gain) for gain in np.sort(rng.uniform(0.85, 1.2, 3))])
    return cv2.resize(cv2.GaussianBlur(image, (0, 0), rng.uniform(0.5, 1.3)), size), cv2.resize(sketch.cover, size)


def likeness(size: Size, sex: str) -> Image:
    """A calm illustration, for pictures that people will look at."""
    sketch, skin, hair = _Sketch(np.random.default_rng(0)), (92.0, 128.0, 178.0), (36.0, 34.0, 42.0)
    sketch.unit, sketch.centre, sketch.turn = 34, np.array([75, 84]), np.eye(2)
    sketch.image[:] = (232, 222, 210)
    sketch.oval(0, -0.35, *((1.45, 1.5) if sex == "F" else (1.1, 1.22)), hair)
    sketch.oval(0, 3.1, 2.15, 1.5, (105, 120, 40) if sex == "F" else (110, 70, 50))
    sketch.oval(0, 1.4, 0.45, 0.7, paint.shade(skin, 0.88))
    sketch.oval(0, 0.1, 0.96, 1.22, skin)
    for x in (-0.38, 0.38):
        sketch.oval(x, -0.02, 0.1, 0.08, hair)
        sketch.line([(x - 0.18, -0.24), (x, -0.32), (x + 0.18, -0.24)], hair, 0.03)
    sketch.line([(-0.14, 0.38), (0, 0.47), (0.14, 0.38)], paint.shade(skin, 0.75), 0.03)
    sketch.line([(-0.3, 0.7), (0, 0.86), (0.3, 0.7)], paint.shade(skin, 0.55), 0.04)
    return cv2.resize(sketch.image, size, interpolation=cv2.INTER_CUBIC)
