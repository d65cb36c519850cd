"""Moves each side of a guess onto the straight edge in the picture that most likely is the card's."""

from dataclasses import dataclass
from itertools import product

import cv2
import numpy as np

from appliance.vision.outline.masks import Masks
from appliance.vision.outline.shapes import Shape, meeting_points, straight_line
from appliance.vision.perspective import ID1, ID3, side_lengths, true_shape
from appliance.vision.types import Image, Quad

# A strip along a side is averaged in this many pieces: a straight edge survives that, and noise and print fade.
PIECES = 24
SAMPLES_PER_PIECE = 10
# The ends of a side are left out, because corners are rounded.
END_SHARE = 0.05
# The search's rows are this share of the card's length apart, and it looks that many rows either way.
ROW_SHARE = 1 / 500
REACH = 36
MOST_SLANT = 14
# A step of this many grey levels a row is half as convincing as the strongest. A faint edge is still an edge.
HALF_CONTRAST = 3.0
# What a row of the network's log-odds counts for against a perfect edge, and the most that it is believed.
MASK_WEIGHT = 0.03
MOST_ODDS = 4.0
RIVALS = 3
# What a rectangle of standard proportions gains, and how near it must be.
SHAPE_WEIGHT = 0.15
ASPECT_SPREAD = 0.02
SKEW_SPREAD = 0.015
# In weighing a step of colour against one of brightness: shadows have only the second.
COLOUR_AXES = np.array([[0.2, 0.5, 0.3], [0, -1, 1], [0.8, -0.4, -0.4]], np.float32)


@dataclass(frozen=True, eq=False)
class _Strip:
    """A band along one side. Its rows run from inside the card to outside."""

    points: Quad  # (row, piece, 2): where in the picture each cell is
    contrast: Image  # (row, piece): how fast the colour changes across the side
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
    pieces = cv2.resize(band.astype(np.float32), (PIECES, rows), interpolation=cv2.INTER_AREA) @ COLOUR_AXES.T
    points = origin + np.arange(rows)[:, None, None] * outward + (np.arange(PIECES)[:, None] + 0.5) / PIECES * along
    seen = ((points > 1) & (points < np.array(image.shape[1::-1]) - 1)).all(-1)
    return _Strip(points, np.linalg.norm(np.gradient(pieces, axis=0), axis=-1) * seen, seen)


def _rival_lines(strip: _Strip, masks: Masks) -> list[tuple[float, Quad]]:
    """The best few lines through the strip, with their scores."""
    cells = cv2.perspectiveTransform(strip.points, np.linalg.inv(masks.to_picture)).astype(np.float32) - 0.5
    odds = cv2.remap(masks.card, cells[..., 0], cells[..., 1], cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    odds = np.clip(odds, -MOST_ODDS, MOST_ODDS) * strip.seen
    # Only what stands out from the rows round it is an edge; grain and dense print are all contrast.
    contrast = np.maximum(strip.contrast - 0.7 * cv2.blur(strip.contrast, (1, 9)), 0)
    evidence = contrast / (contrast + HALF_CONTRAST) + MASK_WEIGHT * (np.cumsum(odds, 0) - odds / 2)
    slants = np.arange(-MOST_SLANT, MOST_SLANT + 1)[:, None] * np.linspace(-1, 1, PIECES)
    rows = np.clip(np.arange(len(odds))[:, None, None] + slants.round().astype(int), 0, len(odds) - 1)
    scores = evidence[rows, np.arange(PIECES)].mean(-1)
    rivals = []
    for _ in range(RIVALS):
        row, slant = np.unravel_index(scores.argmax(), scores.shape)
        rivals.append((float(scores[row, slant]), strip.points[rows[row, slant, [0, -1]], [0, -1]]))
        scores[max(row - 3, 0) : row + 4] = -np.inf
    return rivals


def _sides(quad: Quad) -> Quad:
    return np.stack([quad, np.roll(quad, -1, axis=0)], 1)


def on_edges(image: Image, shape: Shape, masks: Masks) -> Quad:
    """The quad that best agrees with the picture's edges, the mask, and the shapes that cards have."""
    step = float(side_lengths(shape.quad).max()) * ROW_SHARE
    rivals = [
        _rival_lines(_strip(image, side[0], side[1], step, REACH), masks) if seen else [(0.0, side)]
        for side, seen in zip(_sides(shape.quad), shape.seen, strict=True)
    ]
    choices = list(product(*rivals))
    quads = meeting_points(np.array([[line for _, line in choice] for choice in choices]))
    scores = np.array([sum(score for score, _ in choice) for choice in choices])
    if shape.seen.all():
        aspect, skew = true_shape(quads, (image.shape[1], image.shape[0]))
        error = np.abs(np.abs(np.log(aspect))[:, None] - np.log([ID1, ID3])).min(1)
        scores += SHAPE_WEIGHT / (1 + (error / ASPECT_SPREAD) ** 2 + (skew / SKEW_SPREAD) ** 2)
    best: Quad = quads[scores.argmax()]
    return best


def polished(image: Image, quad: Quad, seen: Image) -> Quad:
    """Each seen side fitted, to a fraction of a pixel, to the steepest change within a few pixels of it."""
    step, reach = max(float(side_lengths(quad).max()) * ROW_SHARE / 2, 0.5), 6
    sides = _sides(quad)
    for side in np.flatnonzero(seen):
        start, end = sides[side]
        strip = _strip(image, start, end, step, reach)
        nearness = np.exp(-0.5 * (np.arange(-reach, reach + 1)[:, None] / 3) ** 2)
        weights = (strip.contrast * nearness) ** 4 + 1e-9
        points = (strip.points * weights[..., None]).sum(0) / weights.sum(0)[:, None]
        if (usable := strip.seen.all(0)).sum() >= PIECES // 4:
            sides[side] = straight_line(points[usable], (end - start) / np.linalg.norm(end - start), 2 * step)
    return meeting_points(sides)
