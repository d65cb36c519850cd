"""Puts back the sides of a card that lie outside the picture, from the shapes that cards have."""

import cv2
import numpy as np

from appliance.vision.perspective import ID1, ID3, side_lengths, true_shape
from appliance.vision.rectify import warp
from appliance.vision.types import Image, Quad

# What is seen may be this much longer than a standard shape and still be it.
SLACK = 0.03
# How far the lost side may be slid at either end, as a share of the sides that lead to it.
SLIDES = np.linspace(-0.12, 0.12, 17)
# Corners are examined on a flat card this long, where ID-1's radius is 15 pixels.
CORNER_SCALE = 400


def _has_square_corner(image: Image, quad: Quad, corners: list[int]) -> bool:
    """Plastic cards are rounded all round; passport pages and paper cards are not."""
    for corner in corners:
        tip = quad[corner]
        axes = quad[[(corner + 1) % 4, corner - 1]] - tip
        axes *= side_lengths(quad).max() / CORNER_SCALE / np.linalg.norm(axes, axis=1, keepdims=True)
        window = tip + np.array([[-8, -8], [24, -8], [24, 24], [-8, 24]]) @ axes
        if (tip < 2).any() or (tip > np.array(image.shape[1::-1]) - 2).any():
            continue
        patch = cv2.blur(warp(image, window, (32, 32), cv2.INTER_LINEAR), (2, 2)).astype(np.float32)
        point, card, desk = patch[10, 10], patch[15, 15], (patch[5, 10] + patch[10, 5]) / 2
        if np.linalg.norm(card - desk) > 25 and np.linalg.norm(point - card) < 0.7 * np.linalg.norm(point - desk):
            return True
    return False


def _likely_aspect(seen_aspect: float, square: bool) -> float:
    """The least lengthening that gives a card's shape. The aspect is of the sides that are cut to the whole ones."""
    usual, other = (ID3, ID1) if square else (ID1, ID3)
    fitting = (aspect for aspect in (1 / usual, 1 / other, usual, other) if aspect > seen_aspect * (1 - SLACK))
    return max(next(fitting, seen_aspect), seen_aspect)


def _lengthened(image: Image, quad: Quad, both_ends: bool) -> Quad:
    """Side 1 is lost, and side 3 too if `both_ends`."""
    size = image.shape[1], image.shape[0]
    rails = quad[[1, 2]] - quad[[0, 3]]

    def stretched(gains: Quad) -> Quad:
        growth = rails * (gains[..., None] - 1) / (2 if both_ends else 1)
        shifts = np.concatenate([-growth * both_ends, growth], -2)[..., [0, 2, 3, 1], :]
        return np.asarray(quad + shifts)

    def best(gain: float, aspect: float | None) -> Quad:
        level, slant = (grid.ravel() for grid in np.meshgrid(SLIDES if aspect else [0], SLIDES))
        quads = stretched(gain * (1 + np.stack([level + slant / 2, level - slant / 2], -1)))
        aspects, skews = true_shape(quads, size)
        lengths = side_lengths(quads)
        cost = (skews / 0.01) ** 2 + (np.log(lengths[:, 0] / lengths[:, 2]) / 0.05) ** 2
        cost += (np.log(aspects / aspect) / 0.005) ** 2 if aspect else 0
        return np.asarray(quads[cost.argmin()])

    seen_aspect = float(true_shape(best(1, None), size)[0])
    aspect = _likely_aspect(seen_aspect, not both_ends and _has_square_corner(image, quad, [0, 3]))
    return best(aspect / seen_aspect, aspect)


def completed(image: Image, quad: Quad, seen: Image) -> Quad:
    """The quad with its unseen sides moved out to where the card probably ends."""
    lost = np.flatnonzero(~seen)
    if len(lost) not in (1, 2):
        return quad
    side, opposite = int(lost[0]), len(lost) == 2 and lost[1] - lost[0] == 2
    if len(lost) == 2 and not opposite:
        # Only a corner is seen, and nothing tells the card's size: the way that needs lengthening less is lengthened.
        lengths = side_lengths(quad)
        too_stout = lengths.max() / lengths.min() < ID1
        side = int(lost[lengths[lost].argmin() if too_stout else lengths[lost].argmax()])
    return np.roll(_lengthened(image, np.roll(quad, 1 - side, axis=0), bool(opposite)), side - 1, axis=0)
