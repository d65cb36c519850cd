"""Copies of a card: on paper, by fax, in one bit, and on a phone's screen."""

import numpy as np
from PIL import Image as Pillow

from appliance.vision.types import Image

_BAYER = np.array([[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]]) * 16 + 8


def dithered(grey: Image, ordered: bool) -> Image:
    """Greys as a grid of dots, or as dots scattered by Floyd and Steinberg's method."""
    if not ordered:
        return np.asarray(Pillow.fromarray(grey).convert("1").convert("L"))
    height, width = grey.shape
    return np.where(
        grey > np.tile(_BAYER, (height // 4 + 1, width // 4 + 1))[:height, :width], np.uint8(255), np.uint8(0)
    )
