"""What a photographed rectangle's corners tell about its real shape."""

import numpy as np

from appliance.vision.types import Quad

# Long side over short side of ISO/IEC 7810's formats.
ID1 = 85.6 / 53.98
ID2 = 105 / 74
ID3 = 125 / 88
# A lens's focal length as a share of the frame's diagonal. Phones and the Pi's cameras lie between 0.6 and 1.
USUAL_FOCAL = 0.8
FOCALS = USUAL_FOCAL * np.geomspace(0.5, 3, 25)
# How much the cosine of a corner's angle is expected to err, and the logarithm of the focal length to vary.
SKEW_SPREAD = 0.01
FOCAL_SPREAD = 0.4
# Indexes each corner's clockwise neighbour.
NEXT = np.array([1, 2, 3, 0])


def side_lengths(quads: Quad) -> Quad:
    """Side `i` runs from corner `i` to the next."""
    lengths: Quad = np.sqrt(((quads[..., NEXT, :] - quads) ** 2).sum(-1))
    return lengths


def cross(a: Quad, b: Quad) -> Quad:
    product: Quad = a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
    return product


def true_shape(quads: Quad, size: tuple[int, int]) -> tuple[Quad, Quad]:
    """For each quad in a frame of that width and height: its first side over its second, as they are on the desk,
    and the cosine of the angle between them, which is near 0 for anything that is really a rectangle.

    The method is Zhang and He's for whiteboards. They solve for the focal length, which fails when two sides are
    parallel in the picture, so here the likeliest of a range is taken.
    """
    points = (np.asarray(quads, np.float64) - np.array(size) / 2) / np.hypot(*size)
    a, b, c, d = np.moveaxis(points, -2, 0)
    # The depths of b and d, with a at depth 1, at which the four corners make a parallelogram in space.
    spread = cross(b - c, d - c) + 1e-12
    depth_b, depth_d = cross(a - c, d - c) / spread, cross(b - c, a - c) / spread
    along, down = depth_b[..., None] * b - a, depth_d[..., None] * d - a
    rise, fall = (depth_b - 1)[..., None] * FOCALS, (depth_d - 1)[..., None] * FOCALS
    width = np.sqrt((along**2).sum(-1, keepdims=True) + rise**2) + 1e-12
    height = np.sqrt((down**2).sum(-1, keepdims=True) + fall**2) + 1e-12
    skew = ((along * down).sum(-1, keepdims=True) + rise * fall) / (width * height)
    likeliest = ((skew / SKEW_SPREAD) ** 2 + (np.log(FOCALS / USUAL_FOCAL) / FOCAL_SPREAD) ** 2).argmin(-1)[..., None]
    return np.take_along_axis(width / height, likeliest, -1)[..., 0], np.take_along_axis(skew, likeliest, -1)[..., 0]
