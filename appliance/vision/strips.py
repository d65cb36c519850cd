"""A line of text as the recogniser wants it: grey, dark on light, evenly lit and of one height."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from appliance.vision.levels import quantiles
from appliance.vision.types import Box, Image, Region

STRIP_HEIGHT = 36
# Arabic script is tall and its letters are narrow or stacked. At its own width they outnumber the model's steps.
JOINED_STRETCH = 1.9
# Paper and ink are taken over a few letters: enough to hold both, short enough to follow a shadow's edge.
PAPER_SPAN = 41
INK_SPAN = 61
# Bare paper would be stretched into noise, so no stretch of a line gets more gain than these allow.
LEAST_SHARE_OF_CONTRAST = 0.35
LEAST_CONTRAST = 14.0
INK_LEVEL, PAPER_LEVEL = 24.0, 236.0
# Print is taken as light on dark when it stands this many times further above the paper's level than below it.
LIGHT_PRINT_RATIO = 1.25
# How far the colour mix may lean away from plain grey; sensor noise grows as it leans.
COLOUR_CAUTION = 0.15


class Way(NamedTuple):
    """One way to cut a strip. Margins are in heights of the line."""

    margin: float
    side_margin: float
    stretch: float
    unmix_colours: bool


# The first is the usual one, narrowed because time goes by width. The others err differently: second opinions.
WAYS = (Way(0.19, 0.28, 0.83, False), Way(0.13, 0.3, 1.05, True), Way(0.26, 0.55, 1.1, False), Way(0.2, 0.4, 1.0, True))


@dataclass(frozen=True, eq=False)
class Strip:
    grey: Image
    to_card: Image  # the affine map from the strip's pixels to the flat card's
    ink: Box  # the line's own box, in the strip

    def boxes_on_card(self, edges: list[float]) -> list[Box]:
        """The boxes between neighbouring edges along the strip."""
        spans = []
        for along, down, origin in self.to_card.tolist():
            low, high = sorted((origin + down * self.ink.top, origin + down * self.ink.bottom))
            ends = pairwise(along * edge for edge in edges)
            spans.append(
                [(low + one, high + other) if one < other else (low + other, high + one) for one, other in ends]
            )
        return [Box(left, top, right, bottom) for (left, right), (top, bottom) in zip(*spans, strict=True)]


def cut_strip(card: Image, region: Region, way: Way) -> Strip:
    box = region.box
    length, height = (
        max(side, 2) for side in ((box.height, box.width) if region.turn % 2 else (box.width, box.height))
    )
    scale = STRIP_HEIGHT / (height * (1 + 2 * way.margin))
    width = max(round((length + 2 * way.side_margin * height) * scale * way.stretch), 16)
    angle = math.atan(region.slope) - region.turn * math.pi / 2
    cos, sin = math.cos(angle) / scale, math.sin(angle) / scale
    axes = zip((cos / way.stretch, sin / way.stretch), (-sin, cos), box.centre, strict=True)
    to_card = np.array([(x, y, centre - (x * width + y * STRIP_HEIGHT) / 2) for x, y, centre in axes])
    cut = _sample(card, to_card, width, min(max(round(0.9 / scale), 1), 4), way.unmix_colours)
    grey = cv2.cvtColor(cut, cv2.COLOR_BGR2GRAY) if way.unmix_colours else cut
    if _is_light_on_dark(grey):
        cut, grey = ~cut, ~grey
    across, down = length * scale * way.stretch / 2, height * scale / 2
    ink = Box(width / 2 - across, STRIP_HEIGHT / 2 - down, width / 2 + across, STRIP_HEIGHT / 2 + down)
    return Strip(even_contrast(_unmixed(cut, grey) if way.unmix_colours else grey), to_card, ink)


def _sample(card: Image, to_card: Image, width: int, oversampling: int, in_colour: bool) -> Image:
    """Large print is cut at its own size and then averaged down, or thin strokes would be skipped."""
    rows, windows = [], []
    for (x, y, origin), side in zip(to_card.tolist(), card.shape[1::-1], strict=True):
        reach = origin, origin + x * width, origin + y * STRIP_HEIGHT, origin + x * width + y * STRIP_HEIGHT
        start = min(max(int(min(reach)) - 3, 0), side - 1)
        windows.append(slice(start, max(int(max(reach)) + 4, start + 1)))
        # OpenCV counts from the middle of the first pixel; boxes count from its corner.
        rows.append((x / oversampling, y / oversampling, origin - start + (x + y) / oversampling / 2 - 0.5))
    part = card[windows[1], windows[0]]
    part = part if in_colour else cv2.cvtColor(part, cv2.COLOR_BGR2GRAY)
    size, flags = (width * oversampling, STRIP_HEIGHT * oversampling), cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
    cut = cv2.warpAffine(part, np.array(rows), size, flags=flags, borderMode=cv2.BORDER_REPLICATE)
    return cut if oversampling == 1 else cv2.resize(cut, (width, STRIP_HEIGHT), interpolation=cv2.INTER_AREA)


def _is_light_on_dark(grey: Image) -> bool:
    """Ink is the lesser part of a strip, so the side to which it strays from the median is the ink's."""
    level = cv2.blur(cv2.reduce(grey, 0, cv2.REDUCE_AVG), (INK_SPAN, 1))
    relief = cv2.addWeighted(grey, 0.5, cv2.repeat(level, len(grey), 1), -0.5, 128)
    (paper,), (dark, light) = quantiles(relief, 0.5), quantiles(relief[6:-6], 1 / 16, 15 / 16)
    return light - paper > LIGHT_PRINT_RATIO * (paper - dark)


def _unmixed(colour: Image, grey: Image) -> Image:
    """The mix of colours that keeps the ink and best cancels whatever has another hue: a stamp, a pattern."""
    pixels = colour[::2, ::2].reshape(-1, 3).astype(np.float32)
    order = np.argsort(grey[::2, ::2], axis=None)
    paper = pixels[order[len(order) // 2 :]].mean(axis=0)
    ink = paper - pixels[order[: len(order) // 12]].mean(axis=0)
    strength = float(np.linalg.norm(ink))
    if strength < LEAST_CONTRAST:
        return grey
    ink /= strength
    depth = paper - pixels
    along = depth @ ink
    hue = depth - np.outer(along, ink)
    spread = hue.T @ hue / len(hue) + np.eye(3) * (COLOUR_CAUTION * strength / 4) ** 2
    faint = along < 0.6 * strength
    weights = ink - np.linalg.solve(spread, hue[faint].T @ along[faint] / len(hue))
    weights *= min(200 / strength, 1)
    return cv2.transform(colour, np.append(weights, 225 - weights @ paper)[None])


def even_contrast(grey: Image) -> Image:
    """Bring ink and paper to the same two levels all along a strip."""
    smooth = cv2.blur(grey, (3, 3))
    paper = cv2.blur(cv2.reduce(smooth, 0, cv2.REDUCE_MAX).astype(np.float32), (PAPER_SPAN, 1))
    depth = paper - cv2.reduce(smooth, 0, cv2.REDUCE_MIN)
    contrast = cv2.blur(cv2.dilate(depth, np.ones((1, INK_SPAN), np.uint8)), (PAPER_SPAN, 1))
    contrast = np.maximum(contrast, max(LEAST_SHARE_OF_CONTRAST * float(contrast.max()), LEAST_CONTRAST))
    return cv2.add((grey - paper) * ((PAPER_LEVEL - INK_LEVEL) / contrast), np.array(PAPER_LEVEL), dtype=cv2.CV_8U)
