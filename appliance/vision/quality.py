"""Judges whether a picture of a card is fit to read, and finds where its print may be hidden."""

from dataclasses import dataclass

import cv2
import numpy as np

from appliance.vision.outline.masks import CLOSE_MARGIN, MASK_SIZE, close_view
from appliance.vision.perspective import side_lengths
from appliance.vision.rectify import beyond_frame, warp
from appliance.vision.types import Fault, FlatCard, Image, Quad

STUDY_LENGTH = 320
LEAST_SHARPNESS = 0.3
LEAST_BRIGHTNESS = 0.25
MOST_GLARE = 0.004
FEWEST_PIXELS = 600
LEAST_SIZE = 0.3
MOST_OUTSIDE = 0.01


@dataclass(frozen=True)
class Glance:
    """Cheap measures of a card in a preview, each from 0 to 1."""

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
    soft = cv2.GaussianBlur(grey, (0, 0), 1.5)
    ratios = []
    for dx, dy in ((1, 0), (0, 1)):
        fine, coarse = (np.abs(cv2.Sobel(picture, cv2.CV_16S, dx, dy))[8:-8:2, 8:-8:2] for picture in (grey, soft))
        ratios.append(1 - np.percentile(coarse, 98) / max(np.percentile(fine, 98), 1))
    return float(np.clip(min(ratios), 0, 1))


def _glare(small: Image) -> Image:
    whiteness = np.minimum(np.minimum(small[..., 0], small[..., 1]), small[..., 2])
    paper = np.median(cv2.dilate(whiteness, np.ones((5, 5), np.uint8))[::4, ::4])
    washed = (whiteness > max(240, paper + 25)).astype(np.uint8) * 255
    return cv2.dilate(cv2.morphologyEx(washed, cv2.MORPH_OPEN, np.ones((9, 9), np.uint8)), np.ones((5, 5), np.uint8))


def _measured(frame: Image, quad: Quad, flat: Image) -> tuple[Glance, Image]:
    small = cv2.resize(flat, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    grey, glare = cv2.cvtColor(flat, cv2.COLOR_BGR2GRAY), _glare(small)
    length = float(side_lengths(quad).max())
    outside = np.maximum(-quad, quad - frame.shape[1::-1]).max()
    seen = Glance(
        sharpness=_sharpness(grey),
        glare=cv2.countNonZero(glare) / glare.size,
        brightness=float(np.percentile(grey[::8, ::8], 75)) / 255,
        size=min(length / max(frame.shape), 1),
        cut_off=bool(outside > MOST_OUTSIDE * length),
    )
    return seen, glare


def glance(frame: Image, quad: Quad) -> Glance:
    lengths = side_lengths(quad)
    width, height = (max(round(2 * STUDY_LENGTH * side / lengths[:2].max()), 32) for side in lengths[:2])
    return _measured(frame, quad, warp(frame, quad, (width, height), cv2.INTER_LINEAR))[0]


def assess(image: Image, card: FlatCard) -> tuple[tuple[Fault, ...], Image]:
    """The picture's faults, and a flat-sized mask that is 255 where glare, a finger or the picture's end hides the card."""
    seen, hidden = _measured(
        image, card.quad, cv2.resize(card.image, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    )
    size, margin = (hidden.shape[1], hidden.shape[0]), round(CLOSE_MARGIN * MASK_SIZE)
    hidden[cv2.resize(close_view(image, card.quad).fingers[margin:-margin, margin:-margin], size) > 0] = 255
    hidden |= beyond_frame(card.quad, (image.shape[1], image.shape[0]), size)
    faults = _faults(seen, too_small=side_lengths(card.quad).max() < FEWEST_PIXELS)
    return faults, cv2.resize(hidden, card.image.shape[1::-1], interpolation=cv2.INTER_NEAREST)
