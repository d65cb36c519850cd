"""Fits four straight sides to a patch of the network's mask."""

from dataclasses import dataclass

import cv2
import numpy as np

from appliance.vision.outline.masks import FEWEST_CELLS, Masks
from appliance.vision.perspective import NEXT, cross, side_lengths
from appliance.vision.types import Image, Quad

# The mask is enlarged this many times before it is traced, so that the border lies between cells.
TRACING = 4
# A side is seen if the border runs along at least this share of it, clear of the picture's edge.
LEAST_SEEN = 0.2
# The border's direction at a point is taken from this many points before it to as many after.
TANGENT_REACH = 5


@dataclass(frozen=True, eq=False)
class Shape:
    quad: Quad
    seen: Image  # for each side, whether it is in the picture; one that is not lies where the picture ends
    support: tuple[float, ...] = ()  # for each side, how plain an edge runs along it, from 0 to 1


def median(values: Quad) -> float:
    """A tenth of the cost of NumPy's, on a few hundred values."""
    return float(np.partition(values, values.size // 2, axis=None)[values.size // 2])


def meeting_points(sides: Quad) -> Quad:
    """The corners of four lines, each given by two points. Corner `i` is where side `i` begins."""
    start, along = sides[..., 0, :], sides[..., 1, :] - sides[..., 0, :]
    before_start, before = np.roll(start, 1, axis=-2), np.roll(along, 1, axis=-2)
    corners: Quad = start + along * (cross(before_start - start, before) / (cross(along, before) + 1e-9))[..., None]
    return corners


def is_convex(quad: Quad) -> bool:
    """True if every corner turns clockwise, by between 30 and 150 degrees."""
    along = (quad[NEXT] - quad) / (side_lengths(quad)[:, None] + 1e-9)
    return bool((cross(along, along[NEXT]) > 0.5).all())


def straight_line(points: Quad, along: Quad, tolerance: float) -> Quad:
    """Two points of the line that most of the points are within `tolerance` of, running about the way of `along`."""
    across, centre = np.array([-along[1], along[0]]), points.mean(0)
    x, y = (points - centre) @ along, (points - centre) @ across
    half = len(x) // 2
    order = np.argsort(x)
    early, late = order[:half], order[-half:]
    slope = median((y[late] - y[early]) / (x[late] - x[early] + 1e-6))
    offset = median(y - slope * x)
    for _ in range(2):
        weight = 1 / (1 + ((y - offset - slope * x) / tolerance) ** 2) ** 2
        mean_x, mean_y = weight @ x / weight.sum(), weight @ y / weight.sum()
        slope = (weight * (x - mean_x)) @ (y - mean_y) / (weight @ (x - mean_x) ** 2 + 1e-9)
        offset = mean_y - slope * mean_x
    return np.array([centre + offset * across, centre + 100 * along + (offset + 100 * slope) * across])


def _shape(border: Quad, masks: Masks) -> Shape | None:
    """`border` runs clockwise round a patch, in cells."""
    clear = cv2.erode(masks.seen.astype(np.uint8), np.ones((3, 3), np.uint8), borderValue=(0,))
    is_free = clear[border[:, 1].astype(int), border[:, 0].astype(int)] > 0
    points = cv2.perspectiveTransform(border[None], masks.to_picture)[0]
    steps = (np.roll(points, -TANGENT_REACH, 0) - np.roll(points, TANGENT_REACH, 0)) @ (1, 1j) / (2 * TANGENT_REACH)
    lengths = np.abs(steps) + 1e-9
    # Four times the angle is the same on all four sides of a rectangle.
    turn = np.angle((np.where(is_free, 1, 0.01) * steps**4 / lengths**3).sum()) / 4
    sides, seen = np.empty((4, 2, 2)), np.zeros(4, bool)
    for side in range(4):
        heading = np.exp(1j * (turn + side * np.pi / 2))
        along, outward = np.array([heading.real, heading.imag]), np.array([heading.imag, -heading.real])
        reach = points @ outward
        mine = is_free & (np.abs(np.angle(steps / heading)) < 0.5) & (reach > reach.mean())
        seen[side] = mine.sum() > 5 and lengths[mine].sum() > LEAST_SEEN * np.ptp(points @ along)
        if seen[side]:
            sides[side] = straight_line(points[mine], along, 2 * float(lengths.mean()))
        else:
            sides[side] = points[reach.argmax()] + [0 * along, along]
    quad = meeting_points(sides)
    return Shape(quad, seen) if is_convex(quad) else None


def traced(masks: Masks) -> Shape | None:
    """The mask's largest patch as a quad in the picture."""
    odds = cv2.resize(np.clip(masks.card, -6, 6), None, fx=TRACING, fy=TRACING)
    inside = (odds > 0) & np.repeat(np.repeat(masks.seen, TRACING, 0), TRACING, 1)
    borders, _ = cv2.findContours(inside.astype(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)
    border = max(borders, key=cv2.contourArea, default=None)
    if border is None or cv2.contourArea(border) < FEWEST_CELLS * TRACING**2:
        return None
    return _shape((border[::-1, 0] + 0.5) / TRACING, masks)
