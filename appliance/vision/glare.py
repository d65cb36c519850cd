"""Finds where a lamp's reflection has washed out a card's print."""

from collections.abc import Iterator

import cv2
import numpy as np

from appliance.vision.levels import quantiles
from appliance.vision.types import Box, Image

# Lengths here are pixels of a flat card this long, on which a letter is about 8 high.
GLARE_LENGTH = 320
# Glare has come this share of the way from the paper's tone to white, in every colour. Where that takes in
# white paper too, the part that the sensor has clipped is tried alone.
WASHED_SHARE = 0.8
CLIPPED = 252
# A smaller patch could not hide a letter, and only the largest few are looked at.
FEWEST_PIXELS = 100
MOST_PATCHES = 4
# White paper shades slowly into its tints. Ten pixels from glare, the paper is this many grey levels darker; or, if
# the print beside it has plainly faded, that many.
STEEP_FALL = 19
GENTLE_FALL = 13
# A white panel ends at once. Two pixels outside glare, this share of its rise is left.
LEAST_HALO = 0.4
# How far the darkest print beside a patch has gone from the card's ink to white: hardly, and plainly.
WHOLE_INK = 0.15
FADED_INK = 0.45
# A stroke is this much darker than the paper round it, and a letter has about that many pixels of them.
LEAST_STROKE = 20
FEWEST_STROKES = 15


def _square(side: int) -> Image:
    return np.ones((side, side), np.uint8)


def _quantile(values: Image, share: float) -> float:
    return quantiles(values, share)[0]


def _is_glare(patch: Image, grey: Image, paper: Image, ink: float, tone: float) -> bool:
    """Tells a reflection from white paper and from a white panel, by what lies round the patch."""
    within = {reach: cv2.dilate(patch, _square(2 * reach + 1)) > 0 for reach in (0, 1, 3, 8, 12)}
    near, far = paper[within[3] & ~within[1]], paper[within[12] & ~within[8]]
    if not far.size:
        return False
    strokes = grey[within[3] & (paper - grey > LEAST_STROKE)]
    fade = (_quantile(strokes, 0.2) - ink) / (256 - ink) if strokes.size >= FEWEST_STROKES else WHOLE_INK
    # A portrait or a dark band beside the patch is no fall in the light.
    white, round_about = _quantile(grey[within[0]], 0.5), max(_quantile(far, 0.25), tone)
    fall = white - round_about
    steep = fall > (GENTLE_FALL if fade > FADED_INK else STEEP_FALL)
    return steep and fade >= WHOLE_INK and _quantile(near, 0.4) > round_about + LEAST_HALO * fall


def _white_patches(whiteness: Image, level: float) -> Iterator[tuple[Box, Image]]:
    """The largest patches at least that white, each as a window on the card and a mask in it."""
    washed = cv2.morphologyEx(cv2.inRange(whiteness, np.array(level), np.array(255.0)), cv2.MORPH_OPEN, _square(5))
    if cv2.countNonZero(washed):
        _, labels, boxes, _ = cv2.connectedComponentsWithStats(washed)
        for label in 1 + np.argsort(-boxes[1:, cv2.CC_STAT_AREA])[:MOST_PATCHES]:
            left, top, width, height, area = boxes[label].tolist()
            if area >= FEWEST_PIXELS:
                window = Box(left, top, left + width, top + height).grown(12, 12)
                yield window, (window.cut(labels) == label).astype(np.uint8)


def glare_mask(card: Image) -> Image:
    """255 where a reflection has washed out whatever was printed on a flat card, `GLARE_LENGTH` long."""
    blue, green, red = cv2.split(card)
    whiteness, grey = cv2.min(cv2.min(blue, green), red), cv2.cvtColor(card, cv2.COLOR_BGR2GRAY)
    paper, glare = cv2.morphologyEx(grey, cv2.MORPH_CLOSE, _square(5)), np.zeros_like(grey)
    ink, tone = _quantile(grey[::2, ::2], 0.01), _quantile(paper[::4, ::4], 0.35)
    tint = _quantile(cv2.dilate(whiteness, _square(3))[::4, ::4], 0.5)
    for level in {min(tint + WASHED_SHARE * (255 - tint), CLIPPED), CLIPPED}:
        for window, patch in _white_patches(whiteness, float(level)):
            if _is_glare(patch, window.cut(grey), window.cut(paper), ink, tone):
                window.cut(glare)[patch > 0] = 255
    # The mask is widened to meet the last letters that can still be read.
    return cv2.dilate(glare, _square(7))
