"""Takes the data page out of an open passport, which as a whole has a card's proportions too."""

import cv2
import numpy as np

from appliance.vision.outline.survey import contrast_across, edge_strength
from appliance.vision.perspective import ID3, side_lengths
from appliance.vision.rectify import warp
from appliance.vision.types import Box, Image, Quad

# Lengths here are pixels of a page this wide.
WIDTH = 320
PIECES = 16
WINDOW = np.hanning(WIDTH).astype(np.float32)
# ICAO 9303 keeps the lowest 23.2 mm of a page 125 mm wide for the machine-readable zone. Its two lines are 6.35 mm
# apart and have a letter every 2.54 mm: about 49 to the page's width, a beat that no other print keeps.
ZONE_DEPTH = round(WIDTH * 23.2 / 125)
LINE_PITCHES = range(11, 21)
BEATS = slice(43, 56)
OTHER_BEATS = slice(20, 90)
# In both lines the beat has at least this share of all the detail, and this many grey levels of swing.
LEAST_BEAT = 0.35
LEAST_SWING = 3.0
# A security pattern may keep the beat too, but is pale. Along a line of the zone, tone varies by this share of itself.
LEAST_INK = 0.11
# The fold lies within this share of where a standard page ends. With less of an edge than that, it is not seen.
FOLD_RANGE = 0.1
LEAST_FOLD = 0.3
FOLD_SLANTS = np.arange(-4, 5)[:, None] * np.linspace(-1, 1, PIECES)


def _has_zone(strip: Image) -> bool:
    grey = cv2.cvtColor(strip, cv2.COLOR_BGR2GRAY).astype(np.float32)
    detail = (grey - cv2.blur(grey, (15, 1))) * WINDOW
    spectrum = cv2.dft(detail, flags=cv2.DFT_ROWS | cv2.DFT_COMPLEX_OUTPUT)[:, : OTHER_BEATS.stop] * (4 / WIDTH)
    power = cv2.blur(spectrum[..., 0] ** 2 + spectrum[..., 1] ** 2, (1, 5))
    beat = (power[:, :-2] + power[:, 1:-1] + power[:, 2:])[:, BEATS]
    share = beat / power[:, OTHER_BEATS].sum(1, keepdims=True).clip(LEAST_SWING**2 / LEAST_BEAT)
    inked = cv2.blur(detail**2, (1, 5)).mean(1) / np.mean(WINDOW**2) > (LEAST_INK * grey.mean()) ** 2
    share *= inked[:, None]
    for pitch in LINE_PITCHES if share.max() > LEAST_BEAT else ():
        # Between the two lines there is bare paper.
        apart = beat[pitch // 2 : pitch // 2 - pitch] < np.minimum(beat[:-pitch], beat[pitch:]) / 3
        if (apart & (np.minimum(share[:-pitch], share[pitch:]) > LEAST_BEAT)).any():
            return True
    return False


def _fold(band: Image) -> Quad:
    """How far below the band's middle the fold lies, at the left and at the right."""
    edges = edge_strength(contrast_across(band, PIECES))
    lines = np.clip(np.arange(len(edges))[:, None, None] + FOLD_SLANTS.round().astype(int), 0, len(edges) - 1)
    scores = edges[lines, np.arange(PIECES)].mean(-1)
    if scores.max() < LEAST_FOLD:
        return np.zeros(2)
    return np.asarray(lines[np.unravel_index(scores.argmax(), scores.shape)][[0, -1]] + 0.5 - len(band) / 2)


def _band(image: Image, to_picture: Quad, top: float, bottom: float) -> Image:
    corners = cv2.perspectiveTransform(Box(0, top, WIDTH, bottom).corners()[None], to_picture)[0]
    return cv2.pyrDown(warp(image, corners, (2 * WIDTH, 2 * round(bottom - top)), cv2.INTER_LINEAR))


def data_page(image: Image, quad: Quad) -> Quad | None:
    """The page above a machine-readable zone, if the quad goes on well beyond it."""
    for turn in range(4):
        spread = np.roll(quad, turn, axis=0).astype(np.float32)
        lengths = side_lengths(spread)
        height, page = WIDTH * lengths[1::2].sum() / lengths[::2].sum(), WIDTH / ID3
        if height < page * (1 + 2 * FOLD_RANGE):
            continue
        # Row 0 is the foot of the page.
        to_picture = cv2.getPerspectiveTransform(Box(0, -height, WIDTH, 0).corners(), spread)
        if _has_zone(_band(image, to_picture, -ZONE_DEPTH, 0)):
            left, right = _fold(_band(image, to_picture, -page * (1 + FOLD_RANGE), -page * (1 - FOLD_RANGE))) - page
            corners = np.array([[0, left], [WIDTH, right], [WIDTH, 0], [0, 0]], np.float32)
            return np.asarray(cv2.perspectiveTransform(corners[None], to_picture)[0])
    return None
