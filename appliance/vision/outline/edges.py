"""Moves each side of a guess onto the straight edge in the picture that most likely is the card's."""

from dataclasses import dataclass

import cv2
import numpy as np

from appliance.vision.outline.masks import Masks
from appliance.vision.outline.shapes import Shape, meeting_points, straight_line
from appliance.vision.outline.survey import contrast_across, edge_strength
from appliance.vision.perspective import side_lengths
from appliance.vision.types import Image, Quad

# A strip along a side is averaged in this many pieces: a straight edge survives that, and noise and print fade.
PIECES = 24
SAMPLES_PER_PIECE = 10
# The ends of a side are left out, because corners are rounded.
END_SHARE = 0.05
# The search's rows are this share of the card's length apart, and it looks that many rows either way.
ROW_SHARE = 1 / 500
REACH = 14
MOST_SLANT = 8
# What a row of the network's log-odds counts for against a perfect edge, and the most that it is believed.
MASK_WEIGHT = 0.025
MOST_ODDS = 3.0
# Dark lines thinner than this are wiped out for a second measure of the edge.
WIPED_ROWS = 7


@dataclass(frozen=True, eq=False)
class _Strip:
    """A band along one side. Its rows run from inside the card to outside."""

    points: Quad  # (row, piece, 2): where in the picture each cell is
    band: Image  # its pixels, `SAMPLES_PER_PIECE` to a piece
    seen: Image  # (row, piece)


def _strip(image: Image, start: Quad, end: Quad, step: float, reach: int) -> _Strip:
    along = (end - start) * (1 - 2 * END_SHARE)
    outward = np.array([along[1], -along[0]]) / np.linalg.norm(along) * step
    origin, rows, columns = (
        start + END_SHARE * (end - start) - reach * outward,
        2 * reach + 1,
        PIECES * SAMPLES_PER_PIECE,
    )
    move = np.c_[along / columns, outward, origin + along / columns / 2 - 0.5]
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    band = cv2.warpAffine(image, move, (columns, rows), flags=flags, borderMode=cv2.BORDER_REPLICATE)
    points = origin + np.arange(rows)[:, None, None] * outward + (np.arange(PIECES)[:, None] + 0.5) / PIECES * along
    seen = ((points > 1) & (points < np.array(image.shape[1::-1]) - 1)).all(-1)
    return _Strip(points, band, seen)


def _best_line(strip: _Strip, masks: Masks) -> Quad:
    cells = cv2.perspectiveTransform(strip.points, np.linalg.inv(masks.to_picture)).astype(np.float32) - 0.5
    odds = cv2.remap(masks.card, cells[..., 0], cells[..., 1], cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    odds = np.clip(odds, -MOST_ODDS, MOST_ODDS) * strip.seen
    # Wiping out thin dark lines leaves the card's edge, and takes away a frame printed just inside it.
    wiped = cv2.morphologyEx(strip.band, cv2.MORPH_CLOSE, np.ones((WIPED_ROWS, 1), np.uint8))
    sharp, broad = (edge_strength(contrast_across(band, PIECES)) * strip.seen for band in (strip.band, wiped))
    evidence = (sharp + broad) / 2 + MASK_WEIGHT * (np.cumsum(odds, 0) - odds / 2)
    slants = np.arange(-MOST_SLANT, MOST_SLANT + 1)[:, None] * np.linspace(-1, 1, PIECES)
    rows = np.clip(np.arange(len(odds))[:, None, None] + slants.round().astype(int), 0, len(odds) - 1)
    scores = evidence[rows, np.arange(PIECES)].mean(-1)
    row, slant = np.unravel_index(scores.argmax(), scores.shape)
    line: Quad = strip.points[rows[row, slant, [0, -1]], [0, -1]]
    return line


def _sides(quad: Quad) -> Quad:
    return np.stack([quad, np.roll(quad, -1, axis=0)], 1)


def on_edges(image: Image, shape: Shape, masks: Masks) -> Quad:
    """Each seen side on the line nearby that best agrees with the picture's edges and the mask."""
    step, sides = float(side_lengths(shape.quad).max()) * ROW_SHARE, _sides(shape.quad)
    for side in np.flatnonzero(shape.seen):
        sides[side] = _best_line(_strip(image, sides[side, 0], sides[side, 1], step, REACH), masks)
    return meeting_points(sides)


def polished(image: Image, quad: Quad, seen: Image) -> Quad:
    """Each seen side fitted, to a fraction of a pixel, to the steepest change within a few pixels of it."""
    step, reach = max(float(side_lengths(quad).max()) * ROW_SHARE / 2, 0.5), 6
    sides = _sides(quad)
    for side in np.flatnonzero(seen):
        start, end = sides[side]
        strip = _strip(image, start, end, step, reach)
        nearness = np.exp(-0.5 * (np.arange(-reach, reach + 1)[:, None] / 3) ** 2)
        weights = (contrast_across(strip.band, PIECES) * nearness) ** 4 + 1e-9
        points = (strip.points * weights[..., None]).sum(0) / weights.sum(0)[:, None]
        if (usable := strip.seen.all(0)).sum() >= PIECES // 4:
            sides[side] = straight_line(points[usable], (end - start) / np.linalg.norm(end - start), 2 * step)
    return meeting_points(sides)
