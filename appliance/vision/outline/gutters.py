"""Cards that are printed close together. The network's cells are wider than the gaps, so it sees one patch."""

import math
from itertools import pairwise, product
from typing import NamedTuple

import cv2
import numpy as np

from appliance.vision.outline.masks import MASK_SIZE, Masks, cores_in, patches
from appliance.vision.outline.search import LEAST_LENGTH, LEAST_ODDS
from appliance.vision.types import Box, Image, Quad

# The proportions of an ID-1 card, roughly outlined. Half of one has 1.26, and half of an A4 page 1.41.
CARD_SHAPE = 1.46, 1.76
# A patch is studied this many pixels long, with so many cells of the ground round it.
LENGTH = 400
SURROUNDINGS = 4
# Ground is plain if this share of it is within so much of its usual colour.
PLAIN_SHARE, PLAIN_WITHIN = 0.4, 0.15
# A page that is laid under the camera covers more of the picture than this.
PAGE_SHARE = 0.2
# A card or its print differs from the ground by this share.
LEAST_DIFFERENCE = 0.06
# A gutter is a band with less than this share marked, within so much of a cell from where the grid wants it.
MOST_MARKED = 0.05
GUTTER_REACH = 0.18
NARROWEST_GUTTER = 0.015
# A card whose edge shows fills this share of the rectangle round it.
LEAST_SOLID = 0.85
# The last row of a grid may have empty cells.
LEAST_MARKED = 0.03
# The patch's own direction is true to a few degrees.
TURNS = np.radians(np.arange(-4, 4.1, 0.5))
SAMPLE = 5000


class Marks(NamedTuple):
    """A view of a patch and its surroundings."""

    differs: Image  # from the ground
    inside: Image  # the patch
    start: Quad  # the view's corner, in the picture's pixels
    step: float  # the picture's pixels to one of the view's

    def in_picture(self, quad: Quad) -> Quad:
        return np.asarray(quad * self.step + self.start, np.float32)


def _square(reach: int) -> Image:
    return np.ones((2 * reach + 1,) * 2, np.uint8)


def _marks(image: Image, patch: Image, ground_cells: Image) -> Marks | None:
    """None unless the ground is plain."""
    left, top, width, height = cv2.boundingRect(cv2.dilate(patch, _square(SURROUNDINGS)))
    cells, cell = Box(left, top, left + width, top + height), np.array(image.shape[1::-1]) / MASK_SIZE
    step = (cell * (width, height)).max() / LENGTH
    size = np.maximum(cell * (width, height) / step, 1).round().astype(int).tolist()
    view = cv2.blur(cv2.resize(Box(*(np.tile(cell, 2) * cells)).cut(image), size), (2, 2))
    coarse, sampled = cv2.resize(view, (width, height), interpolation=cv2.INTER_AREA), cells.cut(ground_cells) > 0
    if not sampled.any():
        return None
    # A page is lighter than the desk beside it.
    usual = np.percentile(coarse[sampled], 75, axis=0) + 1
    plain = (sampled & (np.abs(coarse / usual - 1).max(2) < PLAIN_WITHIN)).astype(np.float32)
    if plain.sum() < PLAIN_SHARE * sampled.sum():
        return None
    # The ground goes on under the cards as it is beside them, shadows and all.
    sums = (
        cv2.GaussianBlur(np.dstack([coarse * plain[..., None], plain]), (0, 0), SURROUNDINGS) + 1e-4 * np.r_[usual, 1]
    )
    ground = cv2.resize((sums[..., :3] / sums[..., 3:]).astype(np.uint8), size)
    differs = cv2.cvtColor(cv2.absdiff(view, ground), cv2.COLOR_BGR2GRAY) > LEAST_DIFFERENCE * usual.mean()
    inside = cv2.resize(cells.cut(patch) * 255, size) > 64
    return Marks(differs, inside, cell * (left, top), float(step))


def is_card_shaped(width: float, height: float) -> bool:
    return bool(CARD_SHAPE[0] * min(width, height) < max(width, height) < CARD_SHAPE[1] * min(width, height))


def _axes(turn: float) -> Quad:
    return np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])


def _bare(level: Quad) -> list[Image]:
    """For each axis, which bands across the points are nearly without any."""
    counts = [np.bincount(along.astype(int)) for along in level]
    return [along < MOST_MARKED * len(across) for along, across in (counts, counts[::-1])]


def _spans(bare: Image, count: int) -> list[tuple[int, int]] | None:
    """That many like parts of an axis, if there is a gutter between each two."""
    filled = np.flatnonzero(~bare)
    first, pitch = filled[0], (filled[-1] + 1 - filled[0]) / count
    gaps = [
        (left + 1, right) for left, right in pairwise(filled.tolist()) if right - left > 1 + NARROWEST_GUTTER * pitch
    ]
    ends = [first]
    for due in first + pitch * np.arange(1, count):
        near = [gap for gap in gaps if gap[0] - GUTTER_REACH * pitch < due < gap[1] + GUTTER_REACH * pitch]
        if not near:
            return None
        ends += max(near, key=lambda gap: gap[1] - gap[0])
    spans = list(zip(ends[::2], [*ends[1::2], filled[-1] + 1], strict=True))
    return spans if all(end - start > pitch / 2 for start, end in spans) else None


def _grid(bare: list[Image], shortest: float) -> list[Box]:
    """The finest grid of two cards or more that the gutters allow."""
    if any(bands.all() for bands in bare):
        return []
    size = np.array([np.ptp(np.flatnonzero(~bands)) + 1 for bands in bare])
    for counts in sorted(product(range(1, 7), repeat=2), key=math.prod, reverse=True)[:-1]:
        cell = size / counts
        if cell.max() > shortest and (columns := _spans(bare[0], counts[0])) and (rows := _spans(bare[1], counts[1])):
            boxes = [Box(left, top, right, bottom) for top, bottom in rows for left, right in columns]
            # The patch may lack the end of a card, and a copy with no edge is only as large as its print.
            largest = max(boxes, key=lambda box: box.area)
            if is_card_shaped(largest.width, largest.height) or is_card_shaped(*cell):
                return boxes
    return []


def _in_grid(marks: Marks, degrees: float, shortest: float) -> list[Quad]:
    """Cards of which only the print may show. `degrees` is about the direction of their rows or columns."""
    points = np.argwhere(marks.differs & marks.inside)[:, ::-1] + 0.5
    if len(points) < LENGTH:
        return []
    sample = points[:: 1 + len(points) // SAMPLE].T.copy()

    def sharpness(turn: float) -> float:
        """Most where the edges and the print fall most sharply into rows and columns."""
        level = (_axes(turn).T @ sample + 2 * LENGTH).astype(int)
        return sum(float(np.square(np.bincount(along)).sum()) for along in level)

    axes = _axes(max(np.radians(degrees) + TURNS, key=sharpness))
    level: Quad = axes.T @ points.T
    level = level - (start := level.min(1))[:, None]
    boxes = _grid(_bare(level), shortest / marks.step)
    counts = [((box[:2] < level.T) & (box[2:] > level.T)).all(1).sum() for box in boxes]
    filled = [box for box, count in zip(boxes, counts, strict=True) if count > LEAST_MARKED * box.area]
    return [marks.in_picture((box.corners() + start) @ axes.T) for box in filled]


def _solid(marks: Marks, shortest: float) -> list[Quad]:
    """Cards that are tinted or ruled all round, however they lie."""
    cards = []
    for contour in cv2.findContours(marks.differs.view(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]:
        # The contour of a hole runs the other way.
        if (area := -cv2.contourArea(contour, oriented=True)) > (shortest / marks.step / 2) ** 2:
            (x, y), sides, _ = rectangle = cv2.minAreaRect(contour)
            if is_card_shaped(*sides) and area > LEAST_SOLID * sides[0] * sides[1] and marks.inside[int(y), int(x)]:
                cards.append(marks.in_picture(cv2.boxPoints(rectangle) + 0.5))
    return cards


def _cards_in(image: Image, whole: Masks, patch: Image) -> list[Quad]:
    cells = (np.argwhere(patch)[:, ::-1] + 0.5) * image.shape[1::-1] / MASK_SIZE
    _, sides, degrees = cv2.minAreaRect(cells.astype(np.float32))
    if is_card_shaped(*sides) and len(cores_in(whole, patch > 0)) < 2:
        return []
    cards, shortest = [], LEAST_LENGTH * max(image.shape)
    if marks := _marks(image, patch, cv2.dilate(patch, _square(SURROUNDINGS)) - cv2.dilate(patch, _square(1))):
        cards = max(_solid(marks, shortest), _in_grid(marks, degrees, shortest), key=len)
    # The network may have taken the whole page for a card.
    if len(cards) < 2 and patch.mean() > PAGE_SHARE and (marks := _marks(image, patch, patch)):
        cards = _solid(marks, shortest)
    return cards


def cards_in_rows(image: Image, whole: Masks) -> list[list[Quad]]:
    """For each patch that gutters of plain ground part into cards, roughly where those are."""
    if min(image.shape[:2]) < MASK_SIZE:
        return []
    return [cards for patch in patches(whole, LEAST_ODDS) if len(cards := _cards_in(image, whole, patch)) > 1]
