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
# The network places a portrait's side within this many pixels of its frame.
FRAME_REACH = 44
# A frame is a step of at least this many grey levels along most of a side.
FRAME_STEP = 6


def _extent(profile: Map) -> tuple[float, float]:
    """Where a plateau starts and ends, to a fraction of a cell."""
    levels = np.sort(profile[profile > 0])
    filled = np.minimum(profile / levels[round(0.6 * (len(levels) - 1))], 1)
    middle = int(np.arange(len(filled)) @ filled / filled.sum())
    return middle - float(filled[:middle].sum()), middle + float(filled[middle:].sum())


def _blobs(kind: RegionKind, chances: Map, cell: tuple[float, float]) -> list[Region]:
    if chances.max() < SURE:
        return []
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


def _frame_side(image: Image, x: float, top: float, bottom: float) -> float:
    """The straight upright edge nearest to `x`, or `x` itself if the portrait has no frame there."""
    near = Box(x - FRAME_REACH, top + FRAME_REACH, x + FRAME_REACH, bottom - FRAME_REACH)
    band = np.ascontiguousarray(near.cut(image)[::4])
    if len(band) < 8 or band.shape[1] < 8:
        return x
    steps = np.sort(np.max(cv2.split(cv2.absdiff(band[:, 4:], band[:, :-4])), 0), 0, "stable")[len(band) // 4]
    places = max(round(near.left), 0) + 2.5 + np.arange(len(steps))
    best = (steps * (1.5 - np.abs(places - x) / FRAME_REACH)).argmax()
    return float(places[best]) if steps[best] >= FRAME_STEP else x


def _framed(portrait: Region, image: Image) -> Region:
    left, top, right, bottom = portrait.box
    left, right = (_frame_side(image, x, top, bottom) for x in (left, right))
    top, bottom = (_frame_side(image.transpose(1, 0, 2), y, left, right) for y in (top, bottom))
    return replace(portrait, box=Box(left, top, right, bottom))


def find_pictures(maps: Maps, image: Image) -> list[Region]:
    cell = image.shape[1] / maps.pictures.shape[2], image.shape[0] / maps.pictures.shape[1]
    maps_by_kind = zip(PICTURE_KINDS, chance(maps.pictures), strict=True)
    found = [region for kind, chances in maps_by_kind for region in _blobs(kind, chances, cell)]
    # A card has one portrait; any other face is its ghost image.
    holder = max((r for r in found if r.kind == "portrait"), key=lambda r: r.box.area * r.confidence, default=None)
    others = [replace(r, kind="graphic") if r.kind == "portrait" else r for r in found if r is not holder]
    if holder is None:
        return others
    holder = _framed(holder, image)
    # Stamps and signatures do cross a portrait; anything else found in it is the holder's dress.
    apart = [r for r in others if r.kind in ("stamp", "signature") or r.box.meet(holder.box).area < 0.7 * r.box.area]
    return [holder, *apart]
