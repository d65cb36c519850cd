"""Brushes that the scenes share. Lengths are pixels, colours BGR."""

import string

import cv2
import numpy as np
from numpy.random import Generator

from appliance.vision.types import Image, Quad

Size = tuple[int, int]  # width, height
Colour = tuple[float, ...]
SUBPIXEL_BITS = 3


def from_hsv(hue: float, saturation: float, value: float) -> Colour:
    """Hue in degrees, the others from 0 to 1."""
    pixel = cv2.cvtColor(np.array([[[hue % 360, saturation, value]]], np.float32), cv2.COLOR_HSV2BGR)
    return tuple((pixel[0, 0] * 255).tolist())


def any_colour(rng: Generator) -> Colour:
    """Greys, near-blacks and near-whites are as common on a desk as bright colours."""
    low, high, most_saturated = [(0.02, 0.25, 0.4), (0.7, 1, 0.2), (0.2, 1, 1), (0.3, 1, 1)][rng.integers(4)]
    return from_hsv(rng.uniform(0, 360), rng.uniform(0, most_saturated), rng.uniform(low, high))


def shade(colour: Colour, gain: float, lift: float = 0) -> Colour:
    return tuple(min(max(channel * gain + lift, 0), 255) for channel in colour)


def filled(size: Size, colour: Colour) -> Image:
    return cv2.rectangle(np.empty((size[1], size[0], 3), np.uint8), (0, 0), size, colour, -1)


def clouds(rng: Generator, size: Size, across: float, down: float | None = None) -> Image:
    """Smooth noise of about unit spread, with that many swells across and down."""
    down = down or across * size[1] / size[0]
    cells = rng.standard_normal((int(down) + 2, int(across) + 2), np.float32)
    return cv2.resize(cells, size, interpolation=cv2.INTER_CUBIC)


def lit(image: Image, gain: Image) -> Image:
    """The picture times a one-channel gain (0 to 2) of any resolution."""
    steps = cv2.resize(cv2.convertScaleAbs(np.maximum(gain, 0), alpha=128), (image.shape[1], image.shape[0]))
    return cv2.multiply(image, cv2.cvtColor(steps, cv2.COLOR_GRAY2BGR), scale=1 / 128)


def lay(ground: Image, top: Image, alpha: Image) -> None:
    """Lays one picture over another in place, through an 8-bit mask."""
    x, y, width, height = cv2.boundingRect(alpha)
    if width:
        part = np.s_[y : y + height, x : x + width]
        weight = alpha[part].astype(np.float32) / 255
        ground[part] = cv2.blendLinear(top[part], ground[part], weight, 1 - weight)


def cast_shadow(ground: Image, alpha: Image, offset: Quad, softness: float, depth: float) -> Image:
    shift = np.array([[1, 0, offset[0]], [0, 1, offset[1]]], np.float32)
    shadow = cv2.warpAffine(alpha, shift, (alpha.shape[1], alpha.shape[0]))
    width = 2 * round(softness) + 1
    light = 255 - cv2.convertScaleAbs(cv2.blur(shadow, (width, width)), alpha=depth)
    return cv2.multiply(ground, cv2.cvtColor(light, cv2.COLOR_GRAY2BGR), scale=1 / 255)


def rotation(degrees: float) -> Quad:
    """Turns row vectors clockwise on the screen."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([[cos, sin], [-sin, cos]])


def _fixed(points: Quad) -> Quad:
    return np.asarray(np.round(np.asarray(points) * (1 << SUBPIXEL_BITS)), np.int32)


def polygon(image: Image, points: Quad, colour: Colour) -> None:
    cv2.fillPoly(image, [_fixed(points)], colour, cv2.LINE_AA, SUBPIXEL_BITS)


def stroke(image: Image, points: Quad, colour: Colour, width: float) -> None:
    cv2.polylines(image, [_fixed(points)], False, colour, max(round(width), 1), cv2.LINE_AA, SUBPIXEL_BITS)


def curve(knots: Quad) -> Quad:
    """A smooth path near the knots, by Chaikin's corner cutting."""
    for _ in range(3):
        cuts = np.stack([0.75 * knots[:-1] + 0.25 * knots[1:], 0.25 * knots[:-1] + 0.75 * knots[1:]], 1)
        knots = np.vstack([knots[:1], cuts.reshape(-1, 2), knots[-1:]])
    return knots


def rounded_mask(size: Size, radius: float) -> Image:
    mask = np.full((size[1], size[0]), 255, np.uint8)
    reach = min(int(radius + 1), min(size) // 2)
    away = np.maximum(radius - np.arange(reach) - 0.5, 0)
    corner = np.clip(radius + 0.5 - np.hypot(away[:, None], away), 0, 1) * 255
    if radius >= 1:
        for view in (mask, mask[::-1], mask[:, ::-1], mask[::-1, ::-1]):
            view[:reach, :reach] = corner
    return mask


def gibberish(rng: Generator, length: int) -> str:
    letters = [string.ascii_lowercase, string.ascii_uppercase, string.ascii_uppercase + string.digits][rng.integers(3)]
    letters += " " * 5
    return "".join(letters[index] for index in rng.integers(len(letters), size=length))


def write(image: Image, text: str, at: tuple[float, float], height: float, colour: Colour, font: int = 0) -> None:
    """One line with its baseline starting `at`, in one of OpenCV's stroke fonts."""
    weight = max(round(height / 8), 1)
    cv2.putText(image, text, (round(at[0]), round(at[1])), font, height / 22, colour, weight, cv2.LINE_AA)
