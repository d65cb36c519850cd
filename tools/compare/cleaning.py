"""The thesis's two uses of Hough's transform: to level a card, and to rub out ruled and dotted lines."""

import cv2
import numpy as np

from appliance.vision.types import Image

MOST_SKEW = 6.0
ANGLE_STEP = 0.1
STRONGEST_LINES = 15
# A rule is thinner than this, at least this long, and its dots are no further apart than this.
RULE_THICKNESS, RULE_LENGTH, RULE_GAP = 5, 140, 12


def hough_skew(ink: Image) -> float:
    """Degrees by which the print is turned clockwise, from the lower edges of its letters and rules."""
    half = cv2.resize(ink, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_NEAREST)
    lower_edges = cv2.subtract(half[:-1], half[1:])
    least, most = np.radians([90 - MOST_SKEW, 90 + MOST_SKEW])
    lines = cv2.HoughLines(lower_edges, 1, np.radians(ANGLE_STEP), 30, min_theta=least, max_theta=most)
    return 0.0 if lines is None else float(np.degrees(np.median(lines[:STRONGEST_LINES, 0, 1])) - 90)


def turned(image: Image, degrees: float) -> Image:
    """Clockwise about its centre."""
    height, width = image.shape[:2]
    turn = cv2.getRotationMatrix2D((width / 2, height / 2), -degrees, 1)
    return cv2.warpAffine(image, turn, (width, height), flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)


def rule_ink(ink: Image) -> Image:
    """The ink of level rules, but for where a letter crosses them."""
    strokes = cv2.morphologyEx(ink, cv2.MORPH_OPEN, np.ones((RULE_THICKNESS + 1, 1), np.uint8))
    thin = ink & ~cv2.dilate(strokes, np.ones((3, 3), np.uint8))
    lines = cv2.HoughLinesP(thin, 1, np.pi / 180, 40, minLineLength=RULE_LENGTH, maxLineGap=RULE_GAP)
    rules = np.zeros_like(ink)
    for x0, y0, x1, y1 in [] if lines is None else lines[:, 0].tolist():
        if abs(y1 - y0) < 0.03 * abs(x1 - x0):
            # A rule goes on under the value that is written on it, where the transform loses it.
            cv2.line(rules, (min(x0, x1) - 3 * RULE_LENGTH, y0), (max(x0, x1) + RULE_GAP, y1), [255], RULE_THICKNESS)
    return cv2.bitwise_and(rules, thin)


def without_rules(image: Image, ink: Image) -> Image:
    """With the paper above and below each rule in its place."""
    paper = cv2.morphologyEx(image, cv2.MORPH_CLOSE, np.ones((2 * RULE_THICKNESS + 1, 1), np.uint8))
    return cv2.copyTo(paper, cv2.dilate(rule_ink(ink), np.ones((3, 3), np.uint8)), image.copy())
