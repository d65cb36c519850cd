"""Copies of a card: on paper, by fax, in one bit, and on a phone's screen."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.random import Generator
from PIL import Image as Pillow

from appliance.vision.types import Box, Image, Quad
from tools.specimens.scenes import paint
from tools.specimens.scenes.camera import A4_GLASS, ID1_CORNER, SCANNED_CARD

_BAYER = np.array([[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]]) * 16 + 8
PAPER = (250.0, 250.0, 250.0)


def dithered(grey: Image, ordered: bool) -> Image:
    """Greys as a grid of dots, or as dots scattered by Floyd and Steinberg's method."""
    if not ordered:
        return np.asarray(Pillow.fromarray(grey).convert("1").convert("L"))
    height, width = grey.shape
    levels = np.tile(_BAYER, (height // 4 + 1, width // 4 + 1))[:height, :width]
    return np.where(grey > levels, np.uint8(255), np.uint8(0))


def photocopied(face: Image, white: float, contrast: float = 1, rim: float = 0) -> Image:
    """A copier's greys, where all above `white` times the card's own tone is bare paper and the edge may vanish."""
    grey = cv2.cvtColor(face, cv2.COLOR_BGR2GRAY)
    top = min(white * float(np.percentile(grey[::6, ::6], 70)), 255) + 1
    tones = np.clip(255 - (1 - np.arange(256) / top) * 255 * contrast, 15, 255).astype(np.uint8)
    grey = cv2.LUT(grey, tones)
    if rim:
        cv2.rectangle(grey, (0, 0), (grey.shape[1] - 1, len(grey) - 1), (255 * (1 - rim),), 2)
    return cv2.cvtColor(grey, cv2.COLOR_GRAY2BGR)


def _pasted(ground: Image, face: Image, left: float, top: float, length: float) -> Quad:
    scale = length / max(face.shape)
    face = cv2.resize(face, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    box = Box(int(left), int(top), int(left) + face.shape[1], int(top) + len(face))
    paint.lay(box.cut(ground), face, paint.rounded_mask((face.shape[1], len(face)), ID1_CORNER * length))
    return box.corners()


def on_page(
    faces: Sequence[Image], rng: Generator, *, columns: int = 2, scale: float = 1, heading: str = ""
) -> tuple[Image, list[Quad]]:
    """An A4 page at 300 dpi with the cards printed on it in rows, `scale` times their own size, and where they are."""
    page, length = paint.filled(A4_GLASS, (255, 255, 255)), SCANNED_CARD * scale
    tallest = max(len(face) / max(face.shape) for face in faces)
    pitch = (np.array([1, tallest]) + rng.uniform(0.04, 0.12, 2)) * length
    room = np.array(A4_GLASS) - pitch * (min(columns, len(faces)), -(-len(faces) // columns)) - (80, 400)
    start = (60, 360) + room * rng.uniform(0, (1, 0.6))
    paint.write(page, heading, (200, 220), 55, (40, 40, 40), 2)
    places = (start + pitch * divmod(index, columns)[::-1] for index in range(len(faces)))
    quads = [_pasted(page, face, left, top, length) for face, (left, top) in zip(faces, places, strict=True)]
    return cv2.transform(page, np.diag(PAPER) / 255), quads


def on_phone(face: Image, rng: Generator) -> tuple[Image, list[Quad]]:
    """A phone held sideways that shows the card in its gallery, with the moiré that a camera sees there."""
    width, height = size = 1900, 920
    phone = paint.filled(size, (14, 14, 14))
    screen = Box(50, 25, width - 50, height - 25).cut(phone)
    screen[:] = rng.choice([30, 240])
    paint.write(phone, "10:42   Photos", (90, 75), 24, (128, 128, 128), 2)
    length = 740 * face.shape[1] / len(face)
    quad = _pasted(phone, face, (width - length) / 2, 110, length)
    rows, columns = np.ogrid[: len(screen), : screen.shape[1]]
    along = (rows * rng.uniform(0.1, 0.25) + columns * rng.uniform(-0.2, 0.2)).astype(np.float32)
    screen[:] = screen * (0.94 + 0.06 * np.sin(along[..., None] + np.arange(3, dtype=np.float32) * 2))
    return phone, [quad]
