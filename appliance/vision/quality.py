"""Judges whether a picture of a card is fit to read, and marks where its print may be hidden."""

from dataclasses import dataclass

import cv2
import numpy as np

from appliance.vision.fingers import finger_mask
from appliance.vision.glare import GLARE_LENGTH, glare_mask
from appliance.vision.levels import quantiles
from appliance.vision.outline.masks import Masks
from appliance.vision.perspective import side_lengths
from appliance.vision.rectify import beyond_frame, warp
from appliance.vision.types import Fault, FlatCard, Image, Quad

# Sharpness is judged on a card this long, or at the picture's own scale if that is smaller.
FOCUS_LENGTH = 2 * GLARE_LENGTH
# Below this, strokes of small print run together.
LEAST_SHARPNESS = 0.2
# Paper darker than this leaves print only a few dozen grey levels, among a dim sensor's noise.
LEAST_BRIGHTNESS = 0.25
# About three letters' worth of the card.
MOST_GLARE = 0.004
# On a shorter card, the smallest print is under 7 pixels high.
FEWEST_PIXELS = 560
# What `FEWEST_PIXELS` comes to in a still 1920 pixels wide, whatever the size of the preview.
LEAST_SIZE = 0.3
# A corner may be this share of the card's length outside the picture: it is rounded, and nothing is printed there.
MOST_OUTSIDE = 0.015


@dataclass(frozen=True)
class Glance:
    """Cheap measures of a card in a picture, each from 0 to 1."""

    sharpness: float
    glare: float  # the share of the card that is washed out
    brightness: float  # of the card's paper
    size: float  # the card's length over the frame's
    cut_off: bool

    @property
    def faults(self) -> tuple[Fault, ...]:
        return _faults(self, too_small=self.size < LEAST_SIZE)


def _faults(seen: Glance, too_small: bool) -> tuple[Fault, ...]:
    found: dict[Fault, bool] = {
        "blur": seen.sharpness < LEAST_SHARPNESS,
        "glare": seen.glare > MOST_GLARE,
        "dark": seen.brightness < LEAST_BRIGHTNESS,
        "too_small": too_small,
        "cut_off": seen.cut_off,
    }
    return tuple(fault for fault, present in found.items() if present)


def _sharpness(grey: Image) -> float:
    """How much of their steepness the strongest edges lose to a further blur, in the direction where that is least.

    A ratio does not depend on the light or on how much is printed, and a shaken hand blurs one direction only.
    """
    margin = min(grey.shape) // 25 + 1
    grey = grey[margin:-margin, margin:-margin]
    soft = cv2.blur(grey, (5, 5))

    def steepest(picture: Image, dx: int, dy: int) -> float:
        slopes = cv2.convertScaleAbs(cv2.Sobel(picture, cv2.CV_16S, dx, dy), alpha=0.25)
        counts = cv2.calcHist([slopes[::2]], [0], None, [256], [0, 256]).ravel().cumsum()
        return float(np.interp(0.985 * counts[-1], counts, np.arange(256))) + 1

    return max(min(1 - steepest(soft, dx, dy) / steepest(grey, dx, dy) for dx, dy in ((1, 0), (0, 1))), 0.0)


def _scaled(shape: Quad, length: float) -> tuple[int, int]:
    width, height = (max(round(length * side / max(shape.max(), 1)), 16) for side in shape)
    return width, height


def _measured(frame: Image, quad: Quad, flat: Image) -> tuple[Glance, Image]:
    """The measures and the glare's mask, from a flat card of any size."""
    length, shape = float(side_lengths(quad).max()), np.array(flat.shape[1::-1])
    flat = cv2.resize(flat, _scaled(shape, min(length, FOCUS_LENGTH)))
    grey, glare = cv2.cvtColor(flat, cv2.COLOR_BGR2GRAY), glare_mask(cv2.resize(flat, _scaled(shape, GLARE_LENGTH)))
    seen = Glance(
        sharpness=_sharpness(grey),
        glare=cv2.countNonZero(glare) / glare.size,
        brightness=quantiles(grey[::8, ::8], 0.75)[0] / 255,
        size=min(length / max(frame.shape), 1),
        cut_off=bool(np.maximum(-quad, quad - frame.shape[1::-1]).max() > MOST_OUTSIDE * length),
    )
    return seen, glare


def glance(frame: Image, quad: Quad) -> Glance:
    """The measures of a preview. Blur finer than the preview's pixels is not seen."""
    sides = side_lengths(quad)
    size = _scaled(sides[:2], min(sides.max(), FOCUS_LENGTH))
    return _measured(frame, quad, warp(frame, quad, size, cv2.INTER_LINEAR))[0]


def assess(image: Image, card: FlatCard, close: Masks) -> tuple[tuple[Fault, ...], Image]:
    """The picture's faults, and a flat-sized mask: 255 where glare, a finger or the picture's end hides the card."""
    seen, hidden = _measured(image, card.quad, card.image)
    size = hidden.shape[1], hidden.shape[0]
    hidden |= finger_mask(image, card.quad, close, size)
    hidden |= beyond_frame(card.quad, (image.shape[1], image.shape[0]), size)
    faults = _faults(seen, too_small=side_lengths(card.quad).max() < FEWEST_PIXELS)
    return faults, cv2.resize(hidden, card.image.shape[1::-1], interpolation=cv2.INTER_NEAREST)
