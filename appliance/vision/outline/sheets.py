"""Documents that show no outline: cropped to the card, or scanned on white."""

import cv2
import numpy as np

from appliance.vision.perspective import cross
from appliance.vision.types import Box, Image, Quad

STUDY_LENGTH = 512
# Print is this share darker than the paper round it.
INK_SHARE = 0.25
# A name and a number make more marks than this; a pen or a crumb on a desk makes fewer.
FEWEST_MARKS = 25
# A card has a bare margin, but a desk of forms is printed up to the picture's edge.
MARGIN_SHARE = 0.012
MOST_MARKS_IN_MARGIN = 0.02
# At least this share of the picture is paper about as light as the lightest, and that is no darker than this.
LEAST_PAPER = 0.6
DARKEST_PAPER = 150
# Print that spans this share of the picture both ways is a cropped card. Less is boxed, with a margin of its own.
CROPPED_SPAN = 0.55
BOX_MARGIN = 0.05
# Print is spilt if more than this share of its marks lie outside an outline.
MOST_SPILT = 0.03


def _paper(grey: Image) -> Image:
    return cv2.morphologyEx(grey, cv2.MORPH_CLOSE, np.ones((9, 9), np.uint8))


def _ink(grey: Image, paper: Image) -> Image:
    return np.asarray(grey < (1 - INK_SHARE) * paper, np.uint8)


def print_on_sheet(image: Image) -> Quad | None:
    """The corners of every mark, (mark, 4, 2), if the picture is pale paper with print clear of its edges."""
    scale = STUDY_LENGTH / max(image.shape)
    size = max(round(image.shape[1] * scale), 1), max(round(image.shape[0] * scale), 1)
    grey = cv2.resize(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), size, interpolation=cv2.INTER_AREA)
    paper = _paper(grey)
    lightest = np.percentile(paper[::4, ::4], 90)
    if lightest < DARKEST_PAPER or (paper[::4, ::4] > 0.8 * lightest).mean() < LEAST_PAPER:
        return None
    marks = cv2.connectedComponentsWithStats(_ink(grey, paper))[2][1:]
    marks = marks[marks[:, cv2.CC_STAT_AREA] >= 4]
    margin = MARGIN_SHARE * np.array(size)
    in_margin = ((marks[:, :2] < margin) | (marks[:, :2] + marks[:, 2:4] > size - margin)).any(1)
    if len(marks) < FEWEST_MARKS or in_margin.mean() > MOST_MARKS_IN_MARGIN:
        return None
    return np.asarray((marks[:, None, :2] + marks[:, None, 2:4] * Box(0, 0, 1, 1).corners()) / scale, np.float32)


def is_spilt(marks: Quad, quad: Quad) -> bool:
    inward = cross(np.roll(quad, -1, axis=0) - quad, marks[:, :, None] - quad)
    return bool((inward < 0).any((1, 2)).mean() > MOST_SPILT)


def line_count(marks: Quad) -> int:
    """About how many lines of print there are, whether they run across or down."""
    letter = np.median(np.ptp(marks, axis=1).min(1))
    return min(len(np.unique(marks[:, :, axis].mean(1) // (1.5 * letter))) for axis in (0, 1))


def round_print(marks: Quad, frame: Quad) -> Quad:
    """The outline of a document that shows none."""
    points = marks.reshape(-1, 2)
    if (np.ptp(points, axis=0) > CROPPED_SPAN * frame[2]).all():
        return frame
    centre, (width, height), degrees = cv2.minAreaRect(points)
    margin = 2 * BOX_MARGIN * max(width, height)
    return np.clip(cv2.boxPoints((centre, (width + margin, height + margin), degrees)), 0, frame[2])
