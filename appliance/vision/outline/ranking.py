"""Chooses four of the surveyed lines: by their edges, the network's masks, and the shapes that cards have."""

from dataclasses import dataclass

import cv2
import numpy as np

from appliance.vision.outline.masks import Masks
from appliance.vision.outline.shapes import Shape, is_convex
from appliance.vision.outline.survey import PIECE, Survey
from appliance.vision.perspective import ID1, ID3, side_lengths, true_shape
from appliance.vision.types import Box, Image, Quad

# Perspective turns a side this far from the card's general direction, as a slope.
SLOPES = np.linspace(-0.27, 0.27, 55)
LINES_PER_SIDE = 7
SHORTLIST = 100
# A perfect edge along a whole side scores 1, and the rest is weighed against that.
# What a side loses by lying a whole card's width from where the network is sure that it is.
# The second figure holds once there has been a close look.
MASK_WEIGHTS = (3.0, 7.0)
# A close look counts this many times as much as the whole view.
CLOSE_LOOK = 2
# What a stretch of a side scores where it is outside the picture.
UNSEEN_EDGE = 0.3
# A card's edge stops at its corners. A line that runs on is the desk's, or the corner is not the card's.
OVERRUN_WEIGHT = 0.4
OVERRUN = (0.5, 3.5)  # in pieces beyond the corner
# What a true rectangle gains, and one of standard proportions; and how near each must be.
RECTANGLE_WEIGHT = 0.3
SKEW_SPREAD = 0.04
STANDARD_WEIGHT = 0.3
ASPECT_SPREAD = 0.025
# What is lost for each unit of logarithm by which a shape is stouter or thinner than any card.
ODD_SHAPE_WEIGHT = 5.0
MOST_ODD = 0.2
USUAL_ASPECTS = (1.36, 1.66)
LEAST_SEEN = 0.25
# For the top, right, bottom and left: which of the survey's maps serves, and which way along its rows is out.
SIDES = ((0, -1), (1, 1), (0, 1), (1, -1))


def shape_scores(quads: Quad, seen: Image, frame_size: tuple[int, int]) -> Quad:
    """How like a card each quad is."""
    aspect, skew = true_shape(quads, frame_size)
    length = np.abs(np.log(aspect))
    error = np.abs(length[:, None] - np.log([ID1, ID3])).min(1)
    rectangle = 1 / (1 + (skew / SKEW_SPREAD) ** 2)
    # The camera's model is misled by a bent card, so the plain ratio of the sides may speak for a shape too.
    sides = side_lengths(quads)
    both = np.stack([length, np.abs(np.log(sides[:, ::2].sum(1) / sides[:, 1::2].sum(1)))])
    odd = np.abs(both - np.clip(both, *np.log(USUAL_ASPECTS))).min(0)
    scores = rectangle * (RECTANGLE_WEIGHT + STANDARD_WEIGHT / (1 + (error / ASPECT_SPREAD) ** 2))
    scores -= ODD_SHAPE_WEIGHT * np.minimum(odd, MOST_ODD)
    # A card that runs out of the picture can have any shape in it.
    return np.where(seen.all(1), scores, np.maximum(scores, RECTANGLE_WEIGHT / 2))


def _belief(survey: Survey, looks: list[Masks]) -> tuple[Image, Image]:
    """The masks' belief in the card, summed down each map from the patch's middle."""
    width, height = survey.size
    total, weights = np.zeros((height // 2, width // 2), np.float32), np.float32(1e-3)
    for index, masks in enumerate(looks):
        to_cells = np.linalg.inv(masks.to_picture) @ survey.to_picture @ [[2, 0, 1], [0, 2, 1], [0, 0, 1]]
        move = np.array([[1, 0, -0.5], [0, 1, -0.5], [0, 0, 1]]) @ to_cells
        weight = masks.seen.astype(np.float32) * CLOSE_LOOK**index
        both = cv2.merge([np.tanh(masks.card / 2) * weight, weight])
        both = cv2.warpPerspective(both, move, (width // 2, height // 2), flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
        total, weights = total + both[..., 0], weights + both[..., 1]
    belief = total / weights * MASK_WEIGHTS[len(looks) - 1] / max(np.sqrt(survey.patch.area), 1)
    level, upright = (
        cv2.resize(plane, edges.shape[::-1]).cumsum(0)
        for plane, edges in zip((belief, belief.T), survey.edges, strict=True)
    )
    column, row = (int(min(max(at, 0), side - 1)) for at, side in zip(survey.patch.centre, survey.size, strict=True))
    return level - level[row], upright - upright[column]


def _along(plane: Image, lines: Quad) -> Image:
    """A map's values along lines, each its first row and its slope."""
    rows = lines[..., :1] + lines[..., 1:] * (np.arange(plane.shape[1]) + 0.5) * PIECE
    values: Image = plane[np.clip(rows.astype(np.int32), 0, len(plane) - 1), np.arange(plane.shape[1])]
    return values


def _span(survey: Survey, family: int) -> Image:
    """The pieces that lie along the patch."""
    first, last = survey.patch[family::2]
    return np.arange(max(int(first / PIECE), 0), min(int(last / PIECE) + 1, survey.edges[family].shape[1]))


def _strongest(survey: Survey, belief: tuple[Image, Image]) -> list[Quad]:
    """For each side, the lines with most edge along the patch."""
    found = {}
    for family, edges in enumerate(survey.edges):
        span = _span(survey, family)
        middle, centre = (span.mean() + 0.5) * PIECE, survey.patch.centre[1 - family]
        outward = np.sign(np.arange(len(edges)) - centre)[:, None]
        evidence = edges + 0.5 * outward * belief[family]
        shifts = np.round(SLOPES[:, None] * ((span + 0.5) * PIECE - middle)).astype(int)
        pad = int(np.abs(shifts).max())
        padded = cv2.copyMakeBorder(evidence.T.astype(np.float32), 0, 0, pad, pad, cv2.BORDER_CONSTANT)
        scores = np.lib.stride_tricks.sliding_window_view(padded, len(edges), 1)[span, shifts + pad].mean(1)
        slopes, rows = np.nonzero(scores >= cv2.dilate(scores, np.ones((9, 5), np.uint8)))
        order = np.argsort(-scores[slopes, rows], kind="stable")
        lines = np.stack([rows + 0.5 - SLOPES[slopes] * middle, SLOPES[slopes]], 1)[order]
        for way in (-1, 1):
            found[family, way] = lines[(rows[order] - centre) * way > PIECE][:LINES_PER_SIDE]
    return [found[side] for side in SIDES]


def _sides_of(quad: Quad, survey: Survey) -> list[tuple[int, Quad]]:
    """Those sides of a quad in the picture that could be a side here, each with which it would be."""
    corners = cv2.perspectiveTransform(quad[None].astype(np.float64), np.linalg.inv(survey.to_picture))[0]
    sides = []
    for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        side = round(np.arctan2(*(end - start)[::-1]) / (np.pi / 2)) % 4
        (x, y), (run, rise) = (point[:: -1 if side % 2 else 1] for point in (start, end - start))
        if abs(rise) < 2 * SLOPES[-1] * abs(run):
            sides.append((side, np.array([y - rise / run * x, rise / run])))
    return sides


def _crossings(lines: Quad, others: Quad) -> Quad:
    """How far along each line each line of the other family crosses it."""
    along: Quad = (others[:, 0] + others[:, 1] * lines[:, :1]) / (1 - others[:, 1] * lines[:, 1:])
    return along


def _sums_to(values: Image, places: Quad) -> Quad:
    """Each line's values summed from its start to each of its `places`, (line, ...), which are counted in pieces."""
    places = np.minimum(np.maximum(places, 0), values.shape[1] - 1e-6)
    index = np.arange(len(values)).reshape(-1, *[1] * (places.ndim - 1)), places.astype(np.intp)
    return np.asarray(values.cumsum(1)[index] - values[index] * (index[1] + 1 - places))


@dataclass(frozen=True, eq=False)
class _Table:
    """A side's measures for each of its lines, between each line before it and each after it."""

    score: Quad
    support: Quad
    seen: Quad


def _table(survey: Survey, belief: tuple[Image, Image], lines: list[Quad], side: int) -> _Table:
    (family, way), mine = SIDES[side], lines[side]
    before, after = (lines[3], lines[1]) if family == 0 else (lines[0], lines[2])
    start, end = _crossings(mine, before) / PIECE, _crossings(mine, after) / PIECE
    places, length = np.hstack([start, end]), np.maximum(end[:, None] - start[..., None], 1)

    def mean_between(values: Image) -> Quad:
        sums = _sums_to(values, places)
        return np.asarray((sums[:, None, len(before) :] - sums[:, : len(before), None]) / length)

    edges, seen = _along(survey.edges[family], mine), _along(survey.seen[family], mine)
    beyond = _sums_to(edges, np.hstack([start[..., None] - OVERRUN, end[..., None] + OVERRUN]))
    overrun = np.abs(beyond[..., 1] - beyond[..., 0]) / (OVERRUN[1] - OVERRUN[0])
    support, seen = mean_between(edges), mean_between(seen)
    score: Quad = support + UNSEEN_EDGE * (1 - seen)
    score -= OVERRUN_WEIGHT * (overrun[:, : len(before), None] + overrun[:, None, len(before) :])
    score += way * _along(belief[family], mine)[:, _span(survey, family)].mean(1)[:, None, None]
    return _Table(np.where(length > 2, score, -np.inf), support, seen)


def best_shape(survey: Survey, looks: list[Masks], guess: Shape | None, frame_size: tuple[int, int]) -> Shape | None:
    """The sides of the guess and of the frame compete with the surveyed lines."""
    belief = _belief(survey, looks)
    lines = _strongest(survey, belief)
    for quad in [Box(0, 0, *frame_size).corners(), *([guess.quad] if guess else [])]:
        for side, line in _sides_of(quad, survey):
            lines[side] = np.vstack([lines[side], line])
    if not all(map(len, lines)):
        return None
    tables = [_table(survey, belief, lines, side) for side in range(4)]

    def spread(measures: list[Quad], top: Quad, right: Quad, bottom: Quad, left: Quad) -> list[Quad]:
        ends = (top, left, right), (right, top, bottom), (bottom, left, right), (left, top, bottom)
        return [measure[index] for measure, index in zip(measures, ends, strict=True)]

    totals = np.asarray(sum(spread([table.score for table in tables], *np.ix_(*(range(len(side)) for side in lines)))))
    shortlist = np.argpartition(-totals.ravel(), min(SHORTLIST, totals.size - 1))[:SHORTLIST]
    chosen = np.unravel_index(shortlist, totals.shape)
    level, upright = (
        np.stack([lines[side][chosen[side]] for side in sides], 1) for sides in ((0, 0, 2, 2), (3, 1, 1, 3))
    )
    x = (upright[..., 0] + upright[..., 1] * level[..., 0]) / (1 - upright[..., 1] * level[..., 1])
    quads = cv2.perspectiveTransform(np.stack([x, level[..., 0] + level[..., 1] * x], -1), survey.to_picture)
    seen = np.stack(spread([table.seen for table in tables], *chosen), 1) > LEAST_SEEN
    best = (totals[chosen] + shape_scores(quads, seen, frame_size)).argmax()
    support = tuple(side[best] for side in spread([table.support for table in tables], *chosen))
    return Shape(quads[best], seen[best], support) if is_convex(quads[best]) else None
