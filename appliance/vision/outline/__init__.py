"""Finds a card's four corners. A small network says roughly where it is, and the picture's edges say exactly."""

import cv2
import numpy as np

from appliance.vision.outline.beyond import completed
from appliance.vision.outline.edges import on_edges, polished
from appliance.vision.outline.masks import Masks, close_view, whole_view
from appliance.vision.outline.shapes import Shape, is_convex, shapes_in
from appliance.vision.perspective import side_lengths
from appliance.vision.types import Box, Image, Quad

__all__ = ["find_outline", "track_outline"]

# The search works on a picture halved until the card is less than this long.
WORKING_LENGTH = 900
# The close view is taken again while it moves a corner by more than this share of the card's length.
SETTLED = 0.04
LEAST_SURENESS = 0.8


def _close_look(image: Image, shape: Shape, looks: int) -> tuple[Shape, Masks] | None:
    for _ in range(looks):
        masks = close_view(image, shape.quad)
        if not (found := shapes_in(masks, 1)):
            return None
        moved = np.linalg.norm(found[0].quad[:, None] - shape.quad, axis=-1).min(1).max()
        shape = found[0]
        if moved < SETTLED * side_lengths(shape.quad).max():
            break
    return (shape, masks) if shape.sureness >= LEAST_SURENESS else None


def _halved(image: Image, length: float) -> tuple[Image, int]:
    scale = 1
    while length / scale > WORKING_LENGTH and min(image.shape[:2]) > 1:
        even = image[: len(image) // 2 * 2, : image.shape[1] // 2 * 2]
        image, scale = cv2.resize(even, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA), scale * 2
    return image, scale


def _find(image: Image, thorough: bool) -> Quad | None:
    for guess in shapes_in(whole_view(image), 2 if thorough else 1):
        if not guess.seen.any():
            return Box(0, 0, image.shape[1], image.shape[0]).corners()
        small, scale = _halved(image, float(side_lengths(guess.quad).max()))
        look = _close_look(small, Shape(guess.quad / scale, guess.seen, guess.sureness), 3 if thorough else 1)
        if look is None:
            continue
        shape, masks = look
        quad = polished(image, on_edges(small, shape, masks) * scale, shape.seen) if thorough else shape.quad * scale
        quad = completed(image, quad, shape.seen)
        if is_convex(quad):
            return quad.astype(np.float32)
    return None


def find_outline(image: Image) -> Quad | None:
    """The card's corners, clockwise from any of them, or None if there is no card. They may lie outside the picture."""
    return _find(image, thorough=True)


def track_outline(frame: Image) -> Quad | None:
    """As `find_outline`, for a preview: quicker, and good to about a hundredth of the card's length."""
    return _find(frame, thorough=False)
