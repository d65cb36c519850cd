"""Portraits, logos and the like, from the layout network's maps."""

from dataclasses import replace

import cv2
import numpy as np

from appliance.vision.layout_maps import PICTURE_KINDS, Map, Maps, chance
from appliance.vision.types import Box, Image, Region, RegionKind

# The least area of each kind, as a share of the card: about half of the smallest that a card would print.
LEAST_AREA: dict[RegionKind, float] = {
    "portrait": 0.015,
    "logo": 0.0025,
    "signature": 0.004,
    "barcode": 0.005,
    "stamp": 0.01,
    "fingerprint": 0.01,
    "graphic": 0.005,
}
FOUND = 0.35
SURE = 0.6


def _extent(profile: Map) -> tuple[float, float]:
    """Where a plateau starts and ends, to a fraction of a cell."""
    filled = np.clip(profile / np.percentile(profile[profile > 0], 60), 0, 1)
    middle = int(np.average(np.arange(len(filled)), weights=filled))
    return middle - float(filled[:middle].sum()), middle + float(filled[middle:].sum())


def _blobs(kind: RegionKind, chances: Map, cell: tuple[float, float]) -> list[Region]:
    count, labels, stats, _ = cv2.connectedComponentsWithStats((chances > FOUND).astype(np.uint8), connectivity=4)
    regions = []
    for label in range(1, count):
        if stats[label, cv2.CC_STAT_AREA] < LEAST_AREA[kind] * chances.size or chances[labels == label].max() < SURE:
            continue
        own = chances * cv2.dilate((labels == label).astype(np.uint8), np.ones((3, 3), np.uint8))
        (left, right), (top, bottom) = _extent(own.sum(0)), _extent(own.sum(1))
        box = Box(left * cell[0], top * cell[1], right * cell[0], bottom * cell[1])
        regions.append(Region(kind, box, confidence=float(chances[labels == label].mean())))
    return regions


def find_pictures(maps: Maps, image: Image) -> list[Region]:
    cell = image.shape[1] / maps.pictures.shape[2], image.shape[0] / maps.pictures.shape[1]
    maps_by_kind = zip(PICTURE_KINDS, chance(maps.pictures), strict=True)
    found = [region for kind, chances in maps_by_kind for region in _blobs(kind, chances, cell)]
    # A card has one portrait; any other face is its ghost image.
    holder = max((r for r in found if r.kind == "portrait"), key=lambda r: r.box.area * r.confidence, default=None)
    return [replace(r, kind="graphic") if r.kind == "portrait" and r is not holder else r for r in found]
