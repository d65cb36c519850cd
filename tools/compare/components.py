"""Connected components, and what the forest is told about each: its own shape and ink, and its neighbours'."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from appliance.vision.types import Image

Array = NDArray[Any]

# Anything smaller is noise; the dot of an i in the smallest print is about this large.
LEAST_AREA = 8
NEIGHBOURS = 10
# Neighbours along a line tell more than those above and below it, so distance down counts this many times.
ALONG_THE_LINE = 4.0
# The ink around a component is measured in windows of these widths and heights.
SURROUNDINGS = ((41, 41), (121, 121), (161, 9), (9, 121), (401, 25))


@dataclass(eq=False)
class Components:
    labels: Image  # 0 for paper; component n is row n - 1 of the tables
    boxes: Array  # left, top, width, height
    areas: Array
    centres: Array

    @cached_property
    def _pixels(self) -> tuple[Array, Array]:
        where = np.flatnonzero(self.labels)
        return where, self.labels.ravel()[where] - 1

    def mean_of(self, plane: Image) -> Array:
        where, owners = self._pixels
        return np.asarray(np.bincount(owners, plane.ravel()[where], len(self.areas)) / self.areas)

    def ink(self, chosen: Array) -> Image:
        return np.asarray(np.append(np.uint8(0), chosen.astype(np.uint8) * 255)[self.labels], np.uint8)

    @cached_property
    def neighbours(self) -> tuple[tuple[Array, Array], ...]:
        """The nearest ones all round, and along the line, each as indices and distances, nearest first."""
        centres = self.centres.astype(np.float32)
        across, down = ((axis[:, None] - axis) ** 2 for axis in centres.T)
        np.fill_diagonal(across, 1e8)
        found = []
        for squares in (across + down, across + ALONG_THE_LINE**2 * down):
            count = min(NEIGHBOURS, len(squares))
            nearest = np.argpartition(squares, count - 1, axis=1)[:, :count]
            nearest = np.take_along_axis(nearest, np.take_along_axis(squares, nearest, 1).argsort(axis=1), 1)
            found.append((nearest, np.sqrt(np.take_along_axis(squares, nearest, 1))))
        return tuple(found)


def components_of(ink: Image) -> Components:
    _, labels, stats, centres = cv2.connectedComponentsWithStats(ink)
    kept = stats[:, cv2.CC_STAT_AREA] >= LEAST_AREA
    kept[0] = False
    numbers = (np.cumsum(kept) * kept).astype(np.int32)
    return Components(numbers[labels], stats[kept, :4], stats[kept, 4], centres[kept])


def _hu_moments(parts: Components) -> Array:
    shapes = (parts.labels[y : y + h, x : x + w] == at for at, (x, y, w, h) in enumerate(parts.boxes.tolist(), 1))
    return np.array([cv2.HuMoments(cv2.moments(shape.astype(np.uint8)))[:4, 0] for shape in shapes])


def features_of(parts: Components, image: Image) -> Array:
    """A row for each component: the paper's features first, then those of colour and context that a card needs."""
    left, top, width, height = parts.boxes.T
    size = np.array(image.shape[1::-1])
    ink = (parts.labels > 0).astype(np.uint8)
    stroke = 1 / np.maximum(1 - parts.mean_of(cv2.erode(ink, np.ones((2, 2), np.uint8))), 0.01)
    shape = [width, height, np.minimum(width, height) / np.maximum(width, height), width / height]
    shape += [parts.areas / (width * height), parts.areas, stroke, *(parts.centres / size).T, *_hu_moments(parts).T]

    x, y = parts.centres.astype(int).T
    small = cv2.resize(image, None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA)
    paper = cv2.medianBlur(small, 13)
    papers = np.log(paper[np.minimum(y // 4, len(paper) - 1), np.minimum(x // 4, paper.shape[1] - 1)] + 16.0)
    blue, green, red = (np.log(np.array([parts.mean_of(plane) for plane in cv2.split(image)]).T + 16) - papers).T
    tint = papers - np.log(np.median(paper[::4, ::4], axis=(0, 1)) + 16)
    depth = np.abs(green)
    colour = [green, red - green, blue - green, depth / max(np.percentile(depth, 85), 0.01)]
    colour += [tint[:, 1], tint[:, 2] - tint[:, 1], tint[:, 0] - tint[:, 1]]

    large = parts.ink((height > 70) | ((width > 120) & (height > 50))) // 255
    context = [cv2.boxFilter(ink, cv2.CV_16U, window, normalize=False)[y, x] for window in SURROUNDINGS]
    context.append(cv2.distanceTransform(1 - large, cv2.DIST_L1, 3, dstType=cv2.CV_8U)[y, x])
    for nearest, distances in parts.neighbours:
        context += [distances[:, 0], distances[:, :4].mean(axis=1), distances.mean(axis=1)]
        for own in (width, height, stroke, depth + 0.01):
            context += [own / own[nearest].mean(axis=1), np.median(own[nearest], axis=1)]
        context += [np.std(height[nearest], axis=1), (red - green)[nearest].mean(axis=1)]
        context.append((blue - green)[nearest].mean(axis=1))
        for edge in (top, top + height, left):
            offsets = np.abs(edge[nearest] - edge[:, None])
            context += [(offsets <= 2).mean(axis=1), offsets[:, :4].mean(axis=1) / height]
    return np.column_stack([*shape, *colour, *context]).astype(np.float32)


def with_votes(parts: Components, features: Array, chances: Array) -> Array:
    """The features for a second forest: also what the first one made of each component and of its neighbours."""
    votes = [chances]
    for nearest, distances in parts.neighbours:
        for weights in (np.ones_like(distances), parts.areas[nearest] / (distances + 5) ** 2):
            votes.append((chances[nearest] * weights).sum(axis=1) / weights.sum(axis=1))
        votes += [chances[nearest[:, 0]], chances[nearest[:, :3]].max(axis=1)]
    # A dot or an accent is text if it lies within the height of a line of letters.
    letters = cv2.resize(parts.ink((chances > 0.5) & (parts.boxes[:, 3] > 9)), None, fx=0.5, fy=0.5)
    x, y = np.minimum(parts.centres.astype(int) // 2, np.array(letters.shape[::-1]) - 1).T
    for window, rise in (((31, 3), 0), ((9, 7), -5), ((9, 7), 5), ((61, 61), 0)):
        votes.append(cv2.blur(letters, window)[np.clip(y + rise, 0, len(letters) - 1), x])
    return np.column_stack([features, *votes]).astype(np.float32)
