"""Tells a copy or a screen from the card itself. It is a hint for the clerk, and no proof against forgery."""

import cv2
import numpy as np

from appliance.vision.hues import has_moire, hues_of, is_colourless
from appliance.vision.outline import Outline
from appliance.vision.outline.masks import medium_odds
from appliance.vision.types import Fault, FlatCard, Image

# In a one-bit picture nearly every pixel is within this many levels of black or white. A white lid alone is not one.
ONE_BIT_REACH = 16
MOST_GREYS = 0.1
# The blur, in pixels, that turns dithered dots back into greys and leaves strokes of two pixels.
DESCREEN = 0.8
# The mean of the network's log-odds in its two looks, above which it is believed. A copy must also lack colour.
SURE_COPY, SURE_SCREEN = -1.5, 0.5


def is_one_bit(image: Image) -> bool:
    """Whether the picture has only black and white, as a fax or a scan in that mode has."""
    sample = image[::13, ::13, 1]
    marked = sample[sample < 255 - ONE_BIT_REACH]
    return bool(marked.size and np.mean(marked > ONE_BIT_REACH) < MOST_GREYS and marked.size < sample.size / 2)


def descreened(image: Image) -> Image:
    return cv2.GaussianBlur(image, (0, 0), DESCREEN)


def medium_of(card: FlatCard, outline: Outline, one_bit: bool) -> tuple[Fault, ...]:
    copy, screen = np.mean([medium_odds(look, outline.quad) for look in (outline.close, outline.whole)], axis=0)
    hues = hues_of(card.image)
    if one_bit or (copy > SURE_COPY and is_colourless(hues)):
        return ("photocopy",)
    return ("screen",) if screen > SURE_SCREEN or has_moire(hues) else ()
