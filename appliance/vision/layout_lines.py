"""Lines of text, from the cores that the layout network marks."""

from collections.abc import Iterator
from dataclasses import replace

import cv2
import numpy as np

from appliance.vision.layout_ink import fitted_to_ink
from appliance.vision.layout_maps import CORE_INSET, Map, Maps
from appliance.vision.levels import quantiles
from appliance.vision.types import Box, Image, Region

Cell = tuple[float, float]  # a map cell's width and height on the card

CORE = 0.4
# Specks in a pattern rarely reach this anywhere; print nearly always does.
LEAST_PEAK = 0.55
# Below this peak, a line with less than this share of the darkest print's darkness is part of the background.
SURE_PEAK, PATTERN_DARKNESS = 0.85, 0.25
# A slope is believed only on a line this many heights long, and only if it moves the ends by this share of a height.
SLOPING_LENGTH = 4.0
LEAST_DROP = 0.2
# Pieces in one row are one line if they all but touch; or if they are alike in height and ink, and either a word's
# space apart or linked by a trace of core. Gaps are in heights.
TOUCHING = 0.2
SAME_HEIGHT = 1.2
SAME_DARKNESS = 1.15
WORD_SPACE = 0.6
WIDEST_GAP = 1.5
TRACE = 0.1
# The desk that shows at a rounded corner can look like a letter. Nothing is printed this near to one.
CORNER = 32


def _pieces(core: Map, heights: Map, cell: Cell) -> Iterator[Region]:
    _, labels, stats, _ = cv2.connectedComponentsWithStats((core > CORE).astype(np.uint8), connectivity=4)
    for label, (x, y, width, rows, area) in enumerate(stats.tolist()[1:], 1):
        left, top = max(x - 1, 0), max(y - 1, 0)
        near = np.s_[top : y + rows + 1, left : x + width + 1]
        own = labels[near] == label
        if area < 3:
            continue
        weights, chances = core[near] * (own | (labels[near] == 0)), core[near][own]
        height = float(np.exp(heights[near][own] @ chances / chances.sum())) * cell[1]
        moments = cv2.moments(weights)
        slope = moments["mu11"] / max(moments["mu20"], 1e-6) * cell[1] / cell[0]
        along = weights.max(0).tolist()
        usual = sum(along) / len(along)
        before, after = (sum(min(cover / usual, 1) for cover in end) for end in (along[:2], along[-2:]))
        start = (left + 2 - before) * cell[0] - CORE_INSET * height
        end = (left + len(along) - 2 + after) * cell[0] + CORE_INSET * height
        if end - start < SLOPING_LENGTH * height or abs(slope) * (end - start) < LEAST_DROP * height:
            slope = 0.0
        middle = (top + moments["m01"] / moments["m00"] + 0.5) * cell[1]
        middle += slope * ((start + end) / 2 - (left + moments["m10"] / moments["m00"] + 0.5) * cell[0])
        box = Box(start, middle - height / 2, end, middle + height / 2)
        yield Region("text", box, confidence=float(chances.max()), slope=slope)


def _level_at(line: Region, x: float) -> float:
    return (line.box.top + line.box.bottom) / 2 + line.slope * (x - (line.box.left + line.box.right) / 2)


def _in_one_row(one: Region, other: Region) -> bool:
    x = (max(one.box.left, other.box.left) + min(one.box.right, other.box.right)) / 2
    return abs(_level_at(one, x) - _level_at(other, x)) < 0.3 * max(one.box.height, other.box.height)


def _darkness(grey: Image, box: Box) -> float:
    """How far the print stands from its paper. A label is nearly always paler or thinner than its value."""
    if not (part := box.cut(grey)).size:
        return 0
    ink, paper = quantiles(part, 1 / 16, 7 / 8)
    return 1 - ink / (paper + 1)


def _continues(line: Region, piece: Region, core: Map, grey: Image) -> bool:
    one, other = line.box, piece.box
    low, high = (one.height, other.height) if one.height < other.height else (other.height, one.height)
    gap = (other.left - one.right) / high
    if gap > WIDEST_GAP or high > 2 * low or not _in_one_row(line, piece):
        return False
    if gap < TOUCHING:
        return True
    ends = one.meet(other.grown(5 * high, high)), other.meet(one.grown(5 * high, high))
    paler, darker = sorted(_darkness(grey, end) for end in ends)
    if high > SAME_HEIGHT * low or darker > SAME_DARKNESS * paler:
        return False
    x, y = core.shape[1] / grey.shape[1], core.shape[0] / grey.shape[0] * _level_at(line, one.right)
    between = Box(one.right * x, y, other.left * x, y).grown(1, 1.5).cut(core)
    return gap < WORD_SPACE or (between.size > 0 and between.max(axis=0).min() > TRACE)


def _joined(one: Region, other: Region) -> Region:
    start, end = one.box.left, max(one.box.right, other.box.right)
    share = other.box.width / (one.box.width + other.box.width)
    slope = one.slope + share * (other.slope - one.slope)
    first, second = (y + slope * ((start + end) / 2 - x) for x, y in (one.box.centre, other.box.centre))
    middle, height = first + share * (second - first), one.box.height + share * (other.box.height - one.box.height)
    box = Box(start, middle - height / 2, end, middle + height / 2)
    return Region("text", box, confidence=max(one.confidence, other.confidence), slope=slope)


def _chained(pieces: list[Region], core: Map, grey: Image) -> list[Region]:
    lines: list[Region] = []
    for piece in sorted(pieces, key=lambda piece: piece.box.left):
        for place, line in enumerate(lines):
            level = line.box.bottom > piece.box.top and line.box.top < piece.box.bottom
            if level and _continues(line, piece, core, grey):
                lines[place] = _joined(line, piece)
                break
        else:
            lines.append(piece)
    return lines


def _room(line: Region, lines: list[Region], width: int) -> tuple[float, float]:
    """A line may grow up to its neighbours, and no nearer than would make them touch."""
    box, apart = line.box, 1.5 * TOUCHING * line.box.height
    beside = [other.box for other in lines if other.box.top < box.bottom and other.box.bottom > box.top]
    left = max((other.right + apart for other in beside if other.right <= box.left), default=0)
    right = min((other.left - apart for other in beside if other.left >= box.right), default=width)
    return min(left, box.left), max(right, box.right)


def _level_lines(core: Map, heights: Map, grey: Image) -> list[Region]:
    cell = grey.shape[1] / core.shape[1], grey.shape[0] / core.shape[0]
    lines = _chained(list(_pieces(core, heights, cell)), core, grey)
    lines = [line for line in lines if line.confidence >= LEAST_PEAK]
    fitted = (fitted_to_ink(grey, line, _room(line, lines, grey.shape[1])) for line in lines)
    return _chained([line for line in fitted if line], core, grey)


def _sideways_lines(maps: Maps, grey: Image) -> list[Region]:
    """Taken to run upwards, as most do: the network cannot tell on so little print, and reading tries both ways."""
    if maps.down.max() < LEAST_PEAK:
        return []
    lines = _level_lines(cv2.transpose(maps.down), maps.height.T, cv2.transpose(grey))
    boxes = (Box(line.box.top, line.box.left, line.box.bottom, line.box.right) for line in lines)
    return [replace(line, box=box, turn=1, slope=-line.slope) for line, box in zip(lines, boxes, strict=True)]


def _without_patterns(lines: list[Region], grey: Image) -> list[Region]:
    if all(line.confidence > SURE_PEAK for line in lines):
        return lines
    darkness = [_darkness(grey, line.box) for line in lines]
    least = PATTERN_DARKNESS * max(darkness)
    return [line for line, dark in zip(lines, darkness, strict=True) if line.confidence > SURE_PEAK or dark >= least]


def _within(line: Region, boxes: list[Box]) -> bool:
    return any(line.box.meet(box).area > 0.6 * line.box.area for box in boxes)


def find_lines(maps: Maps, image: Image, pictures: list[Region]) -> list[Region]:
    grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
    level = _without_patterns(_level_lines(maps.across, maps.height, grey), grey)
    taken = [line.box for line in level]
    lines = level + [line for line in _sideways_lines(maps, grey) if not _within(line, taken)]
    wordless = [picture.box.grown(16, 4) for picture in pictures if picture.kind in ("barcode", "fingerprint")]
    # Print may run over a portrait's edge, but not over the face, whose eyes can look like letters.
    wordless += [p.box.grown(-0.15 * p.box.width, -0.15 * p.box.height) for p in pictures if p.kind == "portrait"]
    wordless += [Box(x, y, x, y).grown(CORNER, CORNER) for x in (0, grey.shape[1]) for y in (0, grey.shape[0])]
    return [line for line in lines if not _within(line, wordless)]
