"""Where a card's corners fall in the frame."""

import numpy as np
from numpy.random import Generator

from appliance.vision.types import Box, Quad
from tools.specimens.scenes.paint import Size, rotation


def seen_from(shape: Size, turn: float, tilt: float, tilt_axis: float, distance: float) -> Quad:
    """The corners through a pinhole `distance` card lengths away, about the origin, in card lengths."""
    corners = (Box(0, 0, *shape).corners() - np.array(shape) / 2) / max(shape) @ rotation(turn - tilt_axis)
    depth = 1 + corners[:, 1:] * np.sin(np.radians(tilt)) / distance
    quad: Quad = corners * (1, np.cos(np.radians(tilt))) / depth @ rotation(tilt_axis)
    return quad


def placed(rng: Generator, quad: Quad, size: Size, length: float) -> Quad:
    """Somewhere wholly inside the frame, `length` pixels long or as near as fits."""
    frame = np.array(size)
    quad = (quad - quad.min(0)) * min(length, *(0.96 * frame / np.ptp(quad, axis=0)))
    return np.asarray(quad + 0.01 * frame + rng.uniform(0, 1, 2) * (0.98 * frame - quad.max(0)), np.float32)


def pushed_out(rng: Generator, quad: Quad, size: Size) -> Quad:
    """Slid over one edge of the frame."""
    axis = rng.integers(2)
    beyond = np.ptp(quad[:, axis]) * rng.uniform(0.04, 0.3)
    shift = np.zeros(2, np.float32)
    shift[axis] = -quad[:, axis].min() - beyond if rng.random() < 0.5 else size[axis] - quad[:, axis].max() + beyond
    return np.asarray(quad + shift, np.float32)
