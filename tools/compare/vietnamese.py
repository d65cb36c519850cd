"""Nguyen Thi Thanh and Nguyen Trong's steps for the CMND: the red number, and the table on the back."""

import cv2
import numpy as np

from appliance.vision.types import Box, Image

# The heading is the widest red print, but never the whole card's width; a line is no taller than this.
TALLEST_LINE = 90
# A line of the table crosses this share of the card. Dotted lines and a signature's underline are less solid.
TABLE_LINE, SOLID = 0.25, 0.75


def red_number(image: Image) -> Box | None:
    """The red line under the red heading."""
    redness = cv2.subtract(image[..., 2], image[..., 1])
    # Taking off the paper's own redness is not in the paper, whose cards are all pale blue and evenly lit.
    redness = cv2.morphologyEx(cv2.blur(redness, (3, 3)), cv2.MORPH_TOPHAT, np.ones((25, 25), np.uint8))
    closed = cv2.morphologyEx(redness, cv2.MORPH_CLOSE, np.ones((7, 31), np.uint8))
    stats = cv2.connectedComponentsWithStats(cv2.threshold(closed, 0, 255, cv2.THRESH_OTSU)[1])[2][1:, :4]
    lines = [Box(x, y, x + w, y + h) for x, y, w, h in stats.tolist() if 20 < h < TALLEST_LINE and w > 2 * h]
    if not lines:
        return None
    title = max(lines, key=lambda box: box.width)
    under = [box for box in lines if title.bottom - 10 < box.top < title.bottom + TALLEST_LINE]
    return max((box for box in under if box.right > title.left), key=lambda box: box.width, default=None)


def table_lines(ink: Image) -> tuple[list[float], list[float]]:
    """The heights of the level lines, and the places of the upright ones."""
    return _level_lines(ink), _level_lines(cv2.transpose(ink))


def _level_lines(ink: Image) -> list[float]:
    strokes = cv2.dilate(cv2.erode(ink, np.ones((1, 15), np.uint8)), np.ones((3, 1), np.uint8))
    closed = cv2.morphologyEx(strokes, cv2.MORPH_CLOSE, np.ones((1, 51), np.uint8))
    # Fingerprints and the stamp touch the lines, so only what is long and straight is kept.
    length = round(TABLE_LINE * ink.shape[1])
    straight = cv2.morphologyEx(closed, cv2.MORPH_OPEN, np.ones((1, length), np.uint8))
    stats = cv2.connectedComponentsWithStats(straight)[2][1:, :4].tolist()
    return [y + h / 2 for x, y, w, h in stats if h < 12 and strokes[y : y + h, x : x + w].any(axis=0).mean() > SOLID]
