"""Ways to gather the ink of text into lines. Each takes 255 for ink and gives the lines' boxes."""

from collections.abc import Callable, Iterator

import cv2
import numpy as np

from appliance.vision.types import Box, Image
from tools.compare.components import Array, components_of

# In flat pixels: the widest space between the words of a line, and the gap between a letter and its accent.
WORD_GAP, ACCENT_GAP = 25, 5
# No line of print is lower than this.
LEAST_HEIGHT = 9
# The ridge filters' spreads, along and across a line, at half size; and the least smoothed ink of a ridge.
FILTER_BANK = ((14.0, 3.0), (14.0, 5.0))
LEAST_RIDGE = 0.04
# A dot further than this from every ridge is a speck.
FURTHEST_DOT = 34


def _boxes_by_group(ink: Image, group_of: Callable[[Array, Array], Array]) -> list[Box]:
    """Each component goes whole to the group that its centre is in; group 0 is none."""
    parts = components_of(ink)
    groups = group_of(*parts.centres.astype(int).T)
    corners = np.hstack([parts.boxes[:, :2], parts.boxes[:, :2] + parts.boxes[:, 2:]])
    members = (corners[groups == group] for group in np.unique(groups[groups > 0]))
    return _tidied([Box(*each[:, :2].min(axis=0).tolist(), *each[:, 2:].max(axis=0).tolist()) for each in members])


def _tidied(boxes: list[Box]) -> list[Box]:
    """A box that all but touches a taller one, within its height, is part of it. Specks are dropped."""
    kept: list[Box] = []
    for box in sorted(boxes, key=lambda box: -box.height):
        while owner := next((k for k in kept if k.meet(box).width > -ACCENT_GAP and _share_height(k, box)), None):
            kept.remove(owner)
            box = Box.around([owner, box])
        kept.append(box)
    return [box for box in kept if box.height >= LEAST_HEIGHT]


def _share_height(one: Box, other: Box) -> bool:
    return one.meet(other).height > 0.5 * min(one.height, other.height)


def _blobs(ink: Image, smeared: Image) -> list[Box]:
    stats = cv2.connectedComponentsWithStats(cv2.bitwise_or(smeared, ink))[2][1:, :4].tolist()
    found = [(x, y, cv2.boundingRect(ink[y : y + h, x : x + w])) for x, y, w, h in stats]
    return _tidied([Box(x + left, y + top, x + left + w, y + top + h) for x, y, (left, top, w, h) in found])


def by_dilation(ink: Image) -> list[Box]:
    return _blobs(ink, cv2.dilate(ink, np.ones((ACCENT_GAP, WORD_GAP), np.uint8)))


def by_run_lengths(ink: Image) -> list[Box]:
    """Wong, Casey and Wahl's RLSA: short runs of paper are filled across and down, and the two are met."""

    def filled(image: Image, across: int, down: int) -> Image:
        return cv2.morphologyEx(image, cv2.MORPH_CLOSE, np.ones((down, across), np.uint8))

    return _blobs(ink, filled(filled(ink, 4 * WORD_GAP + 1, 1) & filled(ink, 1, 101), WORD_GAP, 1))


def by_watershed(ink: Image) -> list[Box]:
    """The smoothed ink is a landscape, flooded from its densest parts and from bare paper."""
    density = cv2.GaussianBlur(ink, (0, 0), sigmaX=WORD_GAP / 2, sigmaY=3)
    peaks = (density > 0.45 * cv2.dilate(density, np.ones((31, 61), np.uint8))) & (density > 20)
    # Without this, each word would have a basin of its own.
    springs = cv2.morphologyEx(peaks.astype(np.uint8), cv2.MORPH_CLOSE, np.ones((1, WORD_GAP), np.uint8))
    count, markers = cv2.connectedComponents(springs)
    markers[density < 2] = count
    basins = cv2.watershed(cv2.cvtColor(~density, cv2.COLOR_GRAY2BGR), markers)
    basins[(basins == count) | (basins < 0)] = 0
    # Ink on a divide goes to the basin beside it.
    basins = cv2.dilate(basins.astype(np.uint16), np.ones((3, 3), np.uint8))
    return _boxes_by_group(ink, lambda x, y: basins[y, x])


def by_projection(ink: Image) -> list[Box]:
    """The X-Y cut: at blank rows, then at wide blank columns, until nothing parts."""

    def runs(profile: Array, gap: int) -> list[tuple[int, int]]:
        inked = np.flatnonzero(profile)
        groups = np.split(inked, np.flatnonzero(np.diff(inked) > gap) + 1) if len(inked) else []
        return [(int(group[0]), int(group[-1]) + 1) for group in groups]

    def cut(left: int, top: int, right: int, bottom: int) -> Iterator[Box]:
        part = ink[top:bottom, left:right]
        rows, columns = runs(part.any(axis=1), ACCENT_GAP - 1), runs(part.any(axis=0), WORD_GAP)
        if len(rows) > 1:
            yield from (box for start, end in rows for box in cut(left, top + start, right, top + end))
        elif len(columns) > 1:
            yield from (box for start, end in columns for box in cut(left + start, top, left + end, bottom))
        elif rows:
            yield Box(left + columns[0][0], top + rows[0][0], left + columns[0][1], top + rows[0][1])

    return _tidied(list(cut(0, 0, ink.shape[1], ink.shape[0])))


def by_ridges(ink: Image) -> list[Box]:
    """Bukhari's: the crests of a bank of long Gaussians, cut at white space. Each dot goes to the nearest crest."""
    half = cv2.resize(ink, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    bank = [cv2.GaussianBlur(half / np.float32(255), (0, 0), sigmaX=x, sigmaY=y) for x, y in FILTER_BANK]
    smooth = np.maximum.reduce(bank)
    crests = (smooth >= cv2.dilate(smooth, np.ones((11, 1), np.uint8))) & (smooth > LEAST_RIDGE)
    printed = cv2.dilate(half, np.ones((13, WORD_GAP // 2 + 3), np.uint8)) > 0
    # A crest may step by a few rows where tall letters give way to low ones.
    ridges = cv2.dilate((crests & printed).astype(np.uint8), np.ones((7, 1), np.uint8))
    _, labels, stats, _ = cv2.connectedComponentsWithStats(ridges)
    seeds = crests & printed & (stats[labels, cv2.CC_STAT_WIDTH] >= LEAST_HEIGHT)
    distances, nearest = cv2.distanceTransformWithLabels(
        (~seeds).astype(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    owners = np.append(0, labels[seeds])

    def ridge_of(x: Array, y: Array) -> Array:
        at = np.minimum(y // 2, half.shape[0] - 1), np.minimum(x // 2, half.shape[1] - 1)
        return np.where(distances[at] < FURTHEST_DOT / 2, owners[nearest[at]], 0)

    return _boxes_by_group(ink, ridge_of) if seeds.any() else []


def by_rows(ink: Image) -> list[Box]:
    """The Vietnamese paper's: letters join rows from left to right, and accents and tones are put back last."""
    boxes = sorted(Box(x, y, x + w, y + h) for x, y, w, h in components_of(ink).boxes.tolist())
    rows: list[list[Box]] = []
    for letter in (box for box in boxes if box.height >= LEAST_HEIGHT + 2):
        open_rows = [row for row in rows if letter.left - max(box.right for box in row[-3:]) < WORD_GAP]
        row = max(open_rows, key=lambda row: Box.around(row[-3:]).meet(letter).height, default=None)
        if row and _share_height(Box.around(row[-3:]), letter):
            row.append(letter)
        else:
            rows.append([letter])
    bodies = [Box.around(row) for row in rows]
    for mark in (box for box in boxes if box.height < LEAST_HEIGHT + 2):
        near = [at for at, body in enumerate(bodies) if body.grown(WORD_GAP / 2, 2 * ACCENT_GAP).meet(mark).area]
        if near:
            rows[max(near, key=lambda at: bodies[at].meet(mark).height)].append(mark)
    return _tidied([Box.around(row) for row in rows])


def in_topological_order(boxes: list[Box]) -> list[Box]:
    """Breuel's order for right-to-left print, but row by row: on a card a label and its value are not two columns."""

    def precedes(one: Box, other: Box) -> bool:
        return one.left > other.left if _share_height(one, other) else one.centre[1] < other.centre[1]

    waiting, ordered = sorted(boxes, key=lambda box: box.top), []
    while waiting:
        free = (box for box in waiting if not any(other is not box and precedes(other, box) for other in waiting))
        ordered.append(next(free, waiting[0]))
        waiting.remove(ordered[-1])
    return ordered


FINDERS: dict[str, Callable[[Image], list[Box]]] = {
    "Dilation with components": by_dilation,
    "RLSA": by_run_lengths,
    "Watershed": by_watershed,
    "Projection": by_projection,
    "Ridges": by_ridges,
    "Rows of components": by_rows,
}
