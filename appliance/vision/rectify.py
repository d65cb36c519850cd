"""Turns the card in a picture into the card seen from straight above."""

import cv2
import numpy as np

from appliance.vision.perspective import ID1, ID3, side_lengths, true_shape
from appliance.vision.types import FLAT_SIZE, Box, FlatCard, Image, Quad

# A measured shape this near a standard one is taken to be it. ID-2 and ID-3 differ by less than a pixel in 800.
SNAP = 0.025
# No document is thinner; the limit keeps a wild quad from asking for a picture with no rows.
THINNEST = 8.0
# Bicubic sampling shrinks this much without aliasing, since no lens is sharp to the pixel.
MOST_SHRINK = 1.3


def flat_size(quad: Quad, frame_size: tuple[int, int]) -> tuple[int, int]:
    """The width and height of the flat card, in the card's true proportions."""
    aspect = float(true_shape(quad, frame_size)[0])
    long = min(max(aspect, 1 / max(aspect, 1e-6)), THINNEST)
    long = next((standard for standard in (ID1, ID3) if abs(long / standard - 1) < SNAP), long)
    short = round(FLAT_SIZE / long)
    return (FLAT_SIZE, short) if aspect >= 1 else (short, FLAT_SIZE)


def warp(image: Image, quad: Quad, size: tuple[int, int], method: int, border: int = cv2.BORDER_REPLICATE) -> Image:
    """The quad's pixels as a rectangle of that width and height."""
    # Corners lie between pixels, and OpenCV counts from pixels' centres.
    move = cv2.getPerspectiveTransform(Box(0, 0, *size).corners() - 0.5, quad.astype(np.float32) - 0.5)
    return cv2.warpPerspective(image, move, size, flags=method | cv2.WARP_INVERSE_MAP, borderMode=border)


def beyond_frame(quad: Quad, frame_size: tuple[int, int], size: tuple[int, int]) -> Image:
    """A mask of that size over the flat card: 255 where the picture does not reach."""
    grid = np.array([256, 256])
    seen = warp(np.ones(grid, np.uint8), quad * grid / frame_size, size, cv2.INTER_NEAREST, cv2.BORDER_CONSTANT)
    return np.where(seen, np.uint8(0), np.uint8(255))


def _shrunk(image: Image, quad: Quad, size: tuple[int, int]) -> tuple[Image, Quad]:
    """The card's part of the picture, averaged down if it has far more pixels than the flat card."""
    lengths = side_lengths(quad)
    shrink = min(lengths[::2].mean() / size[0], lengths[1::2].mean() / size[1])
    start = np.maximum(np.floor(quad.min(0)) - 4, 0)
    part = Box(*start, *quad.max(0) + 4).cut(image)
    if shrink <= MOST_SHRINK or min(part.shape[:2]) < shrink:
        return image, quad
    # Stopping short of the flat size leaves the warp something to interpolate between.
    scale = 1.15 / shrink
    return cv2.resize(part, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA), (quad - start) * scale


def flatten(image: Image, quad: Quad) -> FlatCard:
    """The card with its first corner at the top left and its long side `FLAT_SIZE` pixels."""
    quad = np.asarray(quad, np.float32)
    frame_size = image.shape[1], image.shape[0]
    size = flat_size(quad, frame_size)
    flat = warp(*_shrunk(image, quad, size), size, cv2.INTER_CUBIC)
    if (quad < -2).any() or (quad > np.array(frame_size) + 2).any():
        # The frame's last pixels would be drawn out into streaks, which look like print.
        beyond = beyond_frame(quad, frame_size, size)
        seen = flat[::8, ::8][beyond[::8, ::8] == 0]
        if len(seen):
            paper = cv2.rectangle(np.empty_like(flat), (0, 0), size, np.median(seen, axis=0).tolist(), -1)
            cv2.copyTo(paper, beyond, flat)
    return FlatCard(flat, quad)
