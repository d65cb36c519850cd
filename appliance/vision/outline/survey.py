"""Surveys the straight edges round the place where the network sees a card."""

from dataclasses import dataclass

import cv2
import numpy as np

from appliance.vision.outline.masks import MASK_SIZE
from appliance.vision.outline.shapes import median
from appliance.vision.types import Box, Image, Quad

# The surroundings are turned so that the card lies about level, and shrunk until they are this long.
SURVEY_LENGTH = 320
# They reach this share of the patch's length beyond it, since the network may have missed a band of the card.
SURROUNDINGS = 0.28
# With more of the picture's pixels than this to each of the survey's, halving the picture loses nothing.
LONG_STEP = 2.5
# Edges are averaged along pieces this long: a straight one survives that, and noise and print fade.
PIECE = 8
# A step of this many grey levels a pixel is half as convincing as the strongest. A faint edge is still an edge.
HALF_CONTRAST = 1.4
# What is taken off a step for each grey level of change along it.
ROUGHNESS_WEIGHT = 1.1
# Directions are counted on a picture this long, pooled over a few degrees, and no slope counts for more than this.
TURN_LENGTH = 192
TURN_SPREAD = 5
STEEPEST = 300
# Brightness, and two axes of colour that count for more: a shadow has only the first.
COLOUR_AXES = np.array([[0.2, 0.5, 0.3], [0, -1, 1], [0.8, -0.4, -0.4]], np.float32)


@dataclass(frozen=True, eq=False)
class Survey:
    """Maps are (row, piece). Those for upright edges are transposed, so that they too run along the rows."""

    to_picture: Quad  # the homography from the survey's pixels to the picture's
    size: tuple[int, int]
    patch: Box  # where the network sees the card
    edges: tuple[Image, Image]  # how surely a level edge, and an upright one, passes through each piece
    seen: tuple[Image, Image]


def edge_strength(contrast: Image) -> Image:
    """From 0 to 1. Only what stands out from the rows round it is an edge: grain and dense print are all contrast."""
    peaks = np.maximum(contrast - 0.7 * cv2.blur(contrast, (1, 9)), 0)
    strength: Image = peaks / (peaks + HALF_CONTRAST)
    return strength


def contrast_across(band: Image, pieces: int) -> Image:
    """How fast the colour changes from row to row, in each of that many pieces of the rows."""
    size = pieces, len(band)
    means = cv2.transform(cv2.resize(band.astype(np.float32), size, interpolation=cv2.INTER_AREA), COLOUR_AXES)
    slopes = cv2.Sobel(means, cv2.CV_32F, 0, 1, ksize=1, scale=0.5)
    contrast = cv2.sqrt(cv2.transform(slopes * slopes, np.ones((1, 3))))
    # The top of a line of print is an edge too, but it changes as fast along the row as across it.
    along = cv2.Sobel(cv2.cvtColor(band, cv2.COLOR_BGR2GRAY), cv2.CV_32F, 1, 0, ksize=1)
    rough = cv2.blur(cv2.resize(np.abs(along), size, interpolation=cv2.INTER_AREA), (1, 3))
    steps: Image = np.maximum(contrast - ROUGHNESS_WEIGHT * np.maximum(rough - median(rough[::3, ::2]), 0), 0)
    return steps


def turns_of(image: Image, patch: Image) -> list[float]:
    """The commonest direction of the print and the edges in the patch, but for quarter turns; and any clear rival."""
    scale = TURN_LENGTH / max(image.shape)
    size = max(round(image.shape[1] * scale), 2), max(round(image.shape[0] * scale), 2)
    grey = cv2.pyrDown(cv2.cvtColor(cv2.resize(image, (2 * size[0], 2 * size[1])), cv2.COLOR_BGR2GRAY))
    weight = cv2.resize(cv2.blur(patch * 255, (5, 5)), size)
    inside = weight > 0
    slopes = cv2.Scharr(grey, cv2.CV_32F, 1, 0)[inside] + 1j * cv2.Scharr(grey, cv2.CV_32F, 0, 1)[inside]
    votes = np.minimum(np.abs(slopes), STEEPEST) * weight[inside]
    degrees = np.bincount(np.round(np.angle(slopes, deg=True)).astype(int) % 90, votes, 90)
    apart = (np.arange(90)[:, None] - np.arange(90) + 45) % 90 - 45
    degrees = np.exp(-0.5 * (apart / TURN_SPREAD) ** 2) @ degrees
    peaks = np.flatnonzero((degrees >= np.roll(degrees, 1)) & (degrees >= np.roll(degrees, -1)))
    return [float(np.radians(peak)) for peak in peaks[np.argsort(-degrees[peaks])][:2]]


def _sampled(image: Image, axes: Quad, start: Quad, step: float, size: tuple[int, int]) -> Image:
    """Averages four samples to a pixel: before the warp if the steps are long, which is a quarter of the work."""
    before, after = (2, 1) if step > LONG_STEP and min(image.shape[:2]) > 1 else (1, 2)
    image = cv2.resize(image, None, fx=1 / before, fy=1 / before, interpolation=cv2.INTER_AREA)
    move = np.c_[axes * step / 2, axes @ (start / before + step / 4) - 0.5]
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    view = cv2.warpAffine(image, move, (after * size[0], after * size[1]), flags=flags, borderMode=cv2.BORDER_REPLICATE)
    return cv2.resize(view, size, interpolation=cv2.INTER_AREA)


def survey(image: Image, patch: Image, turn: float) -> Survey:
    """`patch` marks the card's cells in the masks of the whole picture, and `turn` is its direction."""
    axes = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
    frame = Box(0, 0, image.shape[1], image.shape[0]).corners()
    cells = (np.argwhere(patch)[:, ::-1] + 0.5) * frame[2] / MASK_SIZE @ axes
    low, high = np.percentile(cells, [2, 98], axis=0)
    reach = SURROUNDINGS * max((high - low).max(), 8)
    start = np.maximum(low - reach, (frame @ axes).min(0) - reach / 8)
    extent = np.minimum(high + reach, (frame @ axes).max(0) + reach / 8) - start
    step = extent.max() / SURVEY_LENGTH
    width, height = (max(PIECE * int(np.ceil(side / step / PIECE)), 4 * PIECE) for side in extent)
    to_picture = np.vstack([np.c_[axes * step, axes @ start], [0, 0, 1]])
    view = _sampled(image, axes, start, step, (width, height))
    # With the print wiped away a change of surface stands out; with it left, so does the hairline of a card's shadow.
    wiped = cv2.morphologyEx(view, cv2.MORPH_CLOSE, np.ones((5, 5), np.uint8))
    inside: Image = np.zeros((height, width), np.uint8)
    cv2.fillConvexPoly(inside, np.round((frame @ axes - start) / step - 0.5).astype(np.int32), (1,))
    inside = cv2.erode(inside, np.ones((3, 3), np.uint8))

    def along_rows(inside: Image, *views: Image) -> tuple[Image, Image]:
        seen = inside[:, PIECE // 2 :: PIECE].astype(np.float32)
        return seen * np.mean([edge_strength(contrast_across(view, seen.shape[1])) for view in views], axis=0), seen

    level, upright = along_rows(inside, view, wiped), along_rows(*map(cv2.transpose, (inside, view, wiped)))
    patch_box = Box(*(low - start) / step, *(high - start) / step)
    return Survey(to_picture, (width, height), patch_box, (level[0], upright[0]), (level[1], upright[1]))
