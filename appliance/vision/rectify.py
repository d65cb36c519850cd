"""Turns the card in a picture into the card seen from straight above."""

import cv2
import numpy as np

from appliance.vision.perspective import ID1, ID3, side_lengths, true_shape
from appliance.vision.types import FLAT_SIZE, Box, FlatCard, Image, Quad

# A measured shape this near a standard one is taken to be it. ID-2 and ID-3 differ by less than a pixel in 800.
SNAP = 0.025
# The cosine of a corner's angle, beyond which the camera's model does not fit the picture.
MOST_SKEW = 0.015
# No document is thinner; the limit keeps a wild quad from asking for a picture with no rows.
THINNEST = 8.0
# Sampling shrinks this much without aliasing, since no lens is sharp to the pixel.
MOST_SHRINK = 1.3
# Undoes beforehand the blur of bilinear sampling: within 3 dB of bicubic, at a third of its cost.
CRISPER = np.array([-0.1, 1.2, -0.1], np.float32)


def _standard_near(aspect: float, tolerance: float) -> float | None:
    error, standard = min((abs(np.log(aspect / standard)), standard) for standard in (ID1, ID3, 1 / ID1, 1 / ID3))
    return standard if error < tolerance else None


def flat_size(quad: Quad, frame_size: tuple[int, int], length: int = FLAT_SIZE) -> tuple[int, int]:
    """The width and height of the flat card, in the card's true proportions."""
    lengths = side_lengths(quad) + 1e-6
    aspect, skew = map(float, true_shape(quad, frame_size))
    standard = _standard_near(aspect, SNAP) if abs(skew) < MOST_SKEW else None
    if standard is None:
        # A bent card or a cropped photograph misleads the camera's model, so the plain ratio of the sides has a say.
        plain = lengths[::2].sum() / lengths[1::2].sum()
        doubt = abs(np.log(aspect / plain)) / 2 + abs(skew)
        between = float(np.sqrt(aspect * plain))
        standard = _standard_near(between, SNAP + doubt)
        aspect = aspect if abs(skew) < MOST_SKEW / 4 else between
    aspect = min(max(standard or aspect, 1 / THINNEST), THINNEST)
    return (length, round(length / aspect)) if aspect >= 1 else (round(length * aspect), length)


def warp(image: Image, quad: Quad, size: tuple[int, int], method: int, border: int = cv2.BORDER_REPLICATE) -> Image:
    """The quad's pixels as a rectangle of that width and height."""
    # Corners lie between pixels, and OpenCV counts from pixels' centres.
    move = cv2.getPerspectiveTransform(Box(0, 0, *size).corners() - 0.5, quad.astype(np.float32) - 0.5)
    return cv2.warpPerspective(image, move, size, flags=method | cv2.WARP_INVERSE_MAP, borderMode=border)


def beyond_frame(quad: Quad, frame_size: tuple[int, int], size: tuple[int, int]) -> Image:
    """A mask of that size over the flat card: 255 where the picture does not reach."""
    if ((quad >= 0) & (quad <= frame_size)).all():
        return np.zeros(size[::-1], np.uint8)
    grid = np.array([256, 256])
    seen = warp(np.ones(grid, np.uint8), quad * grid / frame_size, size, cv2.INTER_NEAREST, cv2.BORDER_CONSTANT)
    return np.where(seen, np.uint8(0), np.uint8(255))


def _prepared(image: Image, quad: Quad, size: tuple[int, int]) -> tuple[Image, Quad]:
    """The card's part of the picture, ready for sampling: averaged down if it has pixels to spare, and made crisper."""
    lengths = side_lengths(quad)
    shrink = min(lengths[::2].mean() / size[0], lengths[1::2].mean() / size[1])
    start = np.maximum(np.floor(quad.min(0)) - 4, 0)
    part = Box(*start, *quad.max(0) + 4).cut(image)
    if min(part.shape[:2]) <= shrink:
        return image, quad
    quad = quad - start
    if shrink > MOST_SHRINK:
        # Stopping short of the flat size leaves the warp something to interpolate between.
        scale = 1.15 / shrink
        part, quad = cv2.resize(part, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA), quad * scale
    return cv2.sepFilter2D(part, -1, CRISPER, CRISPER), quad


def flatten(image: Image, quad: Quad, length: int = FLAT_SIZE) -> FlatCard:
    """The card with its first corner at the top left and its long side `length` pixels."""
    quad = np.asarray(quad, np.float32)
    frame_size = image.shape[1], image.shape[0]
    size = flat_size(quad, frame_size, length)
    flat = warp(*_prepared(image, quad, size), size, cv2.INTER_LINEAR)
    if (quad < -2).any() or (quad > np.array(frame_size) + 2).any():
        # The frame's last pixels would be drawn out into streaks, which look like print.
        beyond = beyond_frame(quad, frame_size, size)
        seen = flat[::8, ::8][beyond[::8, ::8] == 0]
        if len(seen):
            paper = cv2.rectangle(np.empty_like(flat), (0, 0), size, np.median(seen, axis=0).tolist(), -1)
            cv2.copyTo(paper, beyond, flat)
    return FlatCard(flat, quad)
