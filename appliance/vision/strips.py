"""A line of text as the recogniser wants it: grey, dark on light, evenly lit and of one height."""

import cv2
import numpy as np

from appliance.vision.types import Image

STRIP_HEIGHT = 36
# Paper and ink are taken over a few letters: enough to hold both, short enough to follow a shadow's edge.
PAPER_SPAN = 41
INK_SPAN = 61
# Bare paper would be stretched into noise, so no stretch of a line gets more gain than these allow.
LEAST_SHARE_OF_CONTRAST = 0.35
LEAST_CONTRAST = 14.0
INK_LEVEL, PAPER_LEVEL = 24.0, 236.0


def even_contrast(grey: Image) -> Image:
    """Bring ink and paper to the same two levels all along a strip."""
    smooth = cv2.blur(grey, (3, 3))
    paper = cv2.blur(smooth.max(axis=0, keepdims=True).astype(np.float32), (PAPER_SPAN, 1))
    depth = paper - smooth.min(axis=0, keepdims=True)
    contrast = cv2.blur(cv2.dilate(depth, np.ones((1, INK_SPAN), np.uint8)), (PAPER_SPAN, 1))
    contrast = np.maximum(contrast, max(LEAST_SHARE_OF_CONTRAST * float(contrast.max()), LEAST_CONTRAST))
    levelled = (grey - paper) * ((PAPER_LEVEL - INK_LEVEL) / contrast) + PAPER_LEVEL
    strip: Image = np.clip(levelled, 0, 255).astype(np.uint8)
    return strip
