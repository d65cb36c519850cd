"""What age, light and a cheap camera do to a picture."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

from appliance.vision.types import Box, Image, Quad
from tools.specimens.scenes import paint

Span = tuple[float, float]
LIGHT_GRID = (128, 96)


@dataclass(frozen=True)
class Level:
    """How bad a picture is. Blur is a Gaussian's sigma on a card 1100 pixels long; noise is in grey levels."""

    blur: Span
    noise: Span
    shadow: Span
    wear: Span
    jpeg: Span
    glare_chance: float
    thumb_chance: float
    tilt: float  # the most, in degrees


LEVEL = {
    "clean": Level((0.3, 0.5), (0, 1), (0, 0.03), (0, 0), (93, 96), 0, 0, 4),
    "low": Level((0.4, 0.8), (1, 3), (0, 0.15), (0, 0.1), (85, 93), 0, 0, 10),
    "medium": Level((0.7, 1.2), (2, 5), (0.1, 0.35), (0.1, 0.4), (70, 86), 0.35, 0.1, 20),
    "high": Level((1.0, 1.7), (4, 8), (0.3, 0.55), (0.3, 0.8), (55, 75), 0.6, 0.45, 30),
}
LEVELS = tuple(LEVEL)


def worn(face: Image, rng: Generator, level: Level) -> Image:
    """Fades the print unevenly and scratches it."""
    wear, size = rng.uniform(*level.wear), (face.shape[1], face.shape[0])
    stock = tuple(np.percentile(face[::8, ::8], 70, axis=(0, 1)).tolist())
    fading = cv2.convertScaleAbs(np.clip(wear * (0.3 + 0.15 * paint.clouds(rng, LIGHT_GRID, 7)), 0, 1), alpha=255)
    fading = cv2.resize(fading, size)
    for _ in range(int(wear * 10)):
        path = rng.uniform(0, 1, 2) * size + np.cumsum(rng.normal(0, 0.06 * size[0], (3, 2)), 0)
        paint.stroke(fading, paint.curve(path), (rng.uniform(90, 180),), size[0] / 900)
    face = face.copy()
    paint.lay(face, paint.filled(size, stock), fading)
    return face


def shaded(image: Image, rng: Generator, level: Level) -> Image:
    """Uneven light, soft shadows and a colour cast."""
    depth = rng.uniform(*level.shadow)
    shadow = 1 / (1 + np.exp(-paint.clouds(rng, LIGHT_GRID, rng.uniform(1, 3)) * rng.uniform(1.5, 7)))
    image = paint.lit(image, (1 - depth * shadow) * (1 + 0.12 * depth * paint.clouds(rng, LIGHT_GRID, 1)))
    return cv2.transform(image, np.diag(1 - rng.uniform(0, 0.04 + 0.2 * depth, 3)))


def add_glare(image: Image, rng: Generator, quad: Quad, strength: float) -> Image:
    """A lamp's reflection on the card. Returns how much of the print it veils, 255 being all."""
    height, width = image.shape[:2]
    step = max(max(width, height) // 256, 1)
    centre = rng.dirichlet(np.ones(4)) @ quad
    radii = np.linalg.norm(quad[0] - quad[2]) * rng.uniform((0.05, 0.03), (0.22, 0.1))
    grid = np.stack(np.meshgrid(np.arange(0, width, step), np.arange(0, height, step)), -1) - centre
    away = ((grid @ paint.rotation(rng.uniform(0, 180)) / radii) ** 2).sum(-1)
    veil = cv2.resize(cv2.convertScaleAbs(strength * np.exp(-(away ** rng.uniform(1, 2))), alpha=255), (width, height))
    paint.lay(image, np.full_like(image, 255), veil)
    return np.asarray(veil)


def captured(image: Image, rng: Generator, level: Level, card_length: float) -> Image:
    """Lens blur or a shaken hand, then sensor noise and JPEG."""
    sigma = max(rng.uniform(*level.blur) * card_length / 1100, 0.3)
    if sigma > 1 and rng.random() < 0.3:
        streak = np.zeros((13, 13), np.uint8)
        along = paint.rotation(rng.uniform(0, 180))[0] * 1.4 * sigma
        paint.stroke(streak, np.array([6 - along, 6 + along]), (255,), 1)
        image = cv2.filter2D(image, -1, streak / streak.sum())
    else:
        image = cv2.GaussianBlur(image, (0, 0), sigma)
    height, width = image.shape[:2]
    # One tile of noise, repeated, costs a twentieth of a frame of it.
    tile = rng.standard_normal((min(height, 397), min(width, 397), 3), np.float32) * rng.uniform(*level.noise)
    noise = np.tile(tile.round().astype(np.int8), (height // 397 + 1, width // 397 + 1, 1))[:height, :width]
    image = cv2.add(image, noise, dtype=cv2.CV_8U)
    _, jpeg = cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, round(rng.uniform(*level.jpeg))])
    return cv2.imdecode(jpeg, cv2.IMREAD_COLOR)


def degrade(image: Image, rng: Generator, level: str) -> Image:
    """A flat card as it would look after being photographed and flattened again. Nothing moves."""
    faults, (height, width) = LEVEL[level], image.shape[:2]
    image = shaded(worn(image, rng, faults), rng, faults)
    if rng.random() < faults.glare_chance:
        add_glare(image, rng, Box(0, 0, width, height).corners(), rng.uniform(0.25, 0.8))
    return captured(image, rng, faults, max(width, height))
