"""Invented emblems, signatures, stamps and fingerprints. None imitates an official design."""

import cv2
import numpy as np
from numpy.random import Generator

from appliance.vision.types import Box, Image, Quad
from tools.specimens.fonts import Typeface, typeset
from tools.specimens.scenes import paint
from tools.specimens.scenes.paint import Colour, Size


def _sheet(size: Size) -> Image:
    return np.zeros((size[1], size[0]), np.uint8)


def _ring(size: Size, radius: float, corners: int = 60, step: int = 1) -> Quad:
    """A closed polygon about the centre; a `step` above 1 makes a star."""
    angle = np.arange(corners + 1) * step * 2 * np.pi / corners
    return np.asarray((1 + radius * np.stack([np.sin(angle), -np.cos(angle)], 1)) * size / 2)


def _bright(rng: Generator) -> Colour:
    return paint.from_hsv(rng.uniform(0, 360), rng.uniform(0.4, 1), rng.uniform(0.25, 0.9))


def _mirrored_doodle(rng: Generator, size: Size, strokes: int) -> Image:
    sheet = _sheet(size)
    for _ in range(strokes):
        knots = paint.curve(rng.uniform(0, 1, (5, 2)) * size)
        paint.polygon(sheet, knots, (float(rng.choice([0, 255, 255])),))
        paint.stroke(sheet, knots, (255,), 2)
    return np.asarray(np.maximum(sheet, sheet[:, ::-1]))


def emblem(rng: Generator, size: Size) -> tuple[Image, Image]:
    """A badge, flag or crest, and its mask."""
    image, cover = paint.filled(size, _bright(rng)), _sheet(size)
    detail = paint.from_hsv(rng.uniform(30, 70), rng.uniform(0, 0.9), 0.95) if rng.random() < 0.7 else _bright(rng)
    form = rng.choice(["disc", "disc", "disc", "shield", "crest"]) if size[0] < 1.2 * size[1] else "flag"
    if form == "crest":
        cover = _mirrored_doodle(rng, size, 9)
    elif form == "shield":
        paint.polygon(cover, np.array([(0, 0), (1, 0), (1, 0.6), (0.5, 1), (0, 0.6)]) * size, (255,))
    else:
        paint.polygon(cover, _ring(size, 0.99 if form == "disc" else 2), (255,))
    if form == "flag" and rng.random() < 0.5:
        image[: size[1] // 3], image[-size[1] // 3 :] = _bright(rng), _bright(rng)
    if rng.random() < 0.65:
        corners = int(rng.integers(3, 14))
        star = _ring(size, rng.uniform(0.6, 0.92), corners, int(rng.integers(1, (corners + 1) // 2)))
        paint.stroke(image, star, detail, rng.uniform(2, 5))
        if rng.random() < 0.3:
            paint.polygon(image, star, detail)
    else:
        paint.lay(image, paint.filled(size, detail), _mirrored_doodle(rng, size, 3))
    if rng.random() < 0.3:
        paint.stroke(image, _ring(size, 0.85), detail, 3)
    return image, cover


def ornament(rng: Generator, size: Size) -> tuple[Image, Image]:
    """A hologram or a chip, and its mask."""
    cover = paint.rounded_mask(size, min(size) * rng.uniform(0.1, 0.5))
    if rng.random() < 0.35:
        image = paint.filled(size, paint.from_hsv(45, rng.uniform(0.1, 0.6), 0.8))
        for corner in rng.uniform(0, 1, (5, 2)) * size:
            paint.stroke(image, np.array([(0, corner[1]), corner, (corner[0], size[1])]), (60, 70, 80), 1)
        return image, cover
    image = cv2.resize(rng.integers(110, 256, (4, 4, 3), np.uint8), size, interpolation=cv2.INTER_CUBIC)
    paint.lay(image, paint.filled(size, _bright(rng)), _mirrored_doodle(rng, size, 4) // 2)
    return image, cv2.convertScaleAbs(cover, alpha=rng.uniform(0.5, 1))


def signature(rng: Generator, size: Size) -> Image:
    count, sheet = int(rng.integers(9, 36)), _sheet(size)
    along = np.linspace(0, 1, count) + rng.normal(0, rng.uniform(0.02, 0.13), count)
    # Some hands loop at full height; others write small letters with a few tall ones.
    reach = np.where(rng.random(count) < rng.choice([0.2, 1]), rng.uniform(0.5, 1, count), rng.uniform(0.1, 0.3, count))
    height = reach * (-1) ** np.arange(count)
    path = paint.curve(np.stack([along - rng.uniform(0, 0.15) * height, height - rng.normal(0, 0.4) * along], 1))
    path = (path - path.min(0)) / np.ptp(path, axis=0) * (np.array(size) - 6) + 3
    pen = rng.choice([1, 2, 2, 3])
    for part in np.split(path, np.sort(rng.integers(10, len(path) - 10, rng.integers(3)))):
        if len(part) > 8:
            paint.stroke(sheet, part[3:-3], (255,), pen)
    return sheet


def stamp(rng: Generator, size: Size, face: Typeface) -> Image:
    sheet, inner = _sheet(size), rng.uniform(0.55, 0.72)
    for radius in (0.97, inner, 0.91)[: rng.integers(2, 4)]:
        paint.stroke(sheet, _ring(size, radius), (255,), rng.uniform(2, 4))
    spots, lettered = _ring(size, (inner + 0.93) / 2, int(rng.integers(18, 32)))[:-1], rng.random() < 0.5
    for place, spot in enumerate(spots):
        turn = paint.rotation(360 * place / len(spots))
        if lettered:
            letter, _ = typeset("SPECIMEN*"[place % 9], face, size[0] // 10)
            move = np.c_[turn.T, spot - np.array(letter.shape[::-1]) / 2 @ turn]
            cv2.warpAffine(letter, move, size, sheet, borderMode=cv2.BORDER_TRANSPARENT)
        else:
            paint.polygon(sheet, spot + (_ring((2, 2), 1, 3 + len(spots) % 3) - 1) @ turn * size[0] / 36, (255,))
    if rng.random() < 0.4:
        paint.stroke(sheet, _ring(size, inner * 0.7, 5, 2), (255,), 2)
    pressure = np.clip(0.8 + 0.2 * paint.clouds(rng, size, 5), 0.2, 1)
    return np.asarray(sheet * pressure, np.uint8)


def fingerprint(rng: Generator, size: Size) -> Image:
    x, y = np.meshgrid(*(np.linspace(-1, 1, side, dtype=np.float32) for side in size))
    warp = rng.choice([0, 0.04, 0.09])
    core = np.hypot(x - rng.normal(0, 2 * warp), y - rng.normal(0, 3 * warp)) + warp * paint.clouds(rng, size, 3)
    ridges = np.sin(core * size[0] * rng.uniform(0.28, 0.5)) - 2 * (paint.clouds(rng, size, 18) > 1.4)
    inked = np.clip((1 - np.hypot(x, y)) * rng.uniform(5, 40), 0, 1)
    return np.asarray(np.clip(ridges * 1.5 + 0.4, 0, 1) * inked * 255, np.uint8)


def size_of(box: Box) -> Size:
    return round(box.width), round(box.height)
