"""Lines of text, from the cores that the layout network marks."""

from collections.abc import Iterator

import cv2
import numpy as np

from appliance.vision.layout_maps import COARSE, CORE_INSET, FINE, Map, Maps
from appliance.vision.types import Box, Image, Region

CORE = 0.4
# Specks in a pattern rarely reach this anywhere; print nearly always does.
LEAST_PEAK = 0.65
# A slope is believed only on a line this many heights long, and only if it moves the ends by this share of a height.
SLOPING_LENGTH = 4.0
LEAST_DROP = 0.2


def _cores(core: Map, heights: Map, cell: tuple[float, float]) -> Iterator[Region]:
    """Level lines. `cell` is a map cell's width and height on the card."""
    count, labels, stats, _ = cv2.connectedComponentsWithStats((core > CORE).astype(np.uint8), connectivity=4)
    for label, (x, y, width, rows, area) in enumerate(stats.tolist()[1:count], 1):
        left, top = max(x - 1, 0), max(y - 1, 0)
        near = np.s_[top : y + rows + 1, left : x + width + 1]
        own = labels[near] == label
        if area < 3 or core[near][own].max() < LEAST_PEAK:
            continue
        weights = core[near] * (own | (labels[near] == 0))
        height = float(np.exp(np.average(heights[near][own], weights=weights[own]))) * cell[1]
        moments = cv2.moments(weights)
        slope = moments["mu11"] / max(moments["mu20"], 1e-6) * cell[1] / cell[0]
        along = weights.max(0)
        along = np.minimum(along / np.median(along), 1)
        start = (left + 2 - float(along[:2].sum())) * cell[0] - CORE_INSET * height
        end = (left + len(along) - 2 + float(along[-2:].sum())) * cell[0] + CORE_INSET * height
        if end - start < SLOPING_LENGTH * height or abs(slope) * (end - start) < LEAST_DROP * height:
            slope = 0.0
        middle = (top + moments["m01"] / moments["m00"] + 0.5) * cell[1]
        middle += slope * ((start + end) / 2 - (left + moments["m10"] / moments["m00"] + 0.5) * cell[0])
        box = Box(start, middle - height / 2, end, middle + height / 2)
        yield Region("text", box, confidence=float(core[near][own].mean()), slope=slope)


def _sideways(maps: Maps, cell: tuple[float, float]) -> Iterator[Region]:
    for line in _cores(np.ascontiguousarray(maps.down.T), maps.height.T, cell[::-1]):
        top, left, bottom, right = line.box
        x, y = (side * COARSE / FINE for side in cell)
        votes = Box(left / x, top / y, right / x, bottom / y).grown(0.5, 0).cut(maps.turns[1] - maps.turns[3])
        yield Region(
            "text", Box(left, top, right, bottom), confidence=line.confidence, turn=1 if votes.sum() > 0 else 3
        )


def _within(line: Region, others: list[Region]) -> bool:
    return any(line.box.meet(other.box).area > 0.6 * line.box.area for other in others)


def find_lines(maps: Maps, image: Image, pictures: list[Region]) -> list[Region]:
    cell = image.shape[1] / maps.across.shape[1], image.shape[0] / maps.across.shape[0]
    level = list(_cores(maps.across, maps.height, cell))
    lines = level + [line for line in _sideways(maps, cell) if not _within(line, level)]
    wordless = [picture for picture in pictures if picture.kind in ("barcode", "fingerprint")]
    return [line for line in lines if not _within(line, wordless)]
