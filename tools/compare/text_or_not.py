"""Ways to tell which components are text. Each gives one truth value to a component."""

from collections.abc import Callable, Iterable

import cv2
import numpy as np

from appliance.vision.layout import find_layout
from appliance.vision.types import Box, Image, Region
from tools.compare.components import Array, Components, features_of
from tools.compare.forest import load_forests, text_chances
from tools.compare.pictures import Picture

# The thesis's rules, in flat pixels: no letter is taller than this, nor a joined word longer, nor a mark smaller.
TALLEST_LETTER, LONGEST_WORD, LEAST_MARK = 70, 300, 20
# Bloomberg's seed is what survives an opening this large, at a sixteenth of the size.
SEED = 5


def truly_text(parts: Components, picture: Picture) -> Array:
    """Blur swells letters by a pixel or two. A component is text if most of it is theirs."""
    return parts.mean_of(cv2.dilate(picture.text_ink, np.ones((5, 5), np.uint8))) > 127


def by_rules(parts: Components, _: Picture) -> Array:
    """By size and shape, and by lying outside the box of any large component."""
    width, height = parts.boxes[:, 2:].T
    large = (height > TALLEST_LETTER) | (width > LONGEST_WORD)
    x, y = parts.centres.T
    inside = np.zeros(len(x), bool)
    for left, top, across, down in parts.boxes[large & (np.maximum(width, height) < 500) & (width > 40)]:
        inside |= (left <= x) & (x <= left + across) & (top <= y) & (y <= top + down)
    return np.asarray(~large & ~inside & (parts.areas >= LEAST_MARK) & (height > 4) & (width < 12 * height))


def _reduced(ink: Image, least: int) -> Image:
    """Half the size: a pixel is ink if at least so many of its four were."""
    even = np.pad(ink > 0, [(0, side % 2) for side in ink.shape]).astype(np.uint8)
    return np.asarray(even[::2, ::2] + even[1::2, ::2] + even[::2, 1::2] + even[1::2, 1::2] >= least, np.uint8)


def by_morphology(parts: Components, _: Picture) -> Array:
    """Bloomberg's multiresolution mask, with the filling of holes that Bukhari added for drawings."""
    quarter = _reduced(_reduced((parts.labels > 0).astype(np.uint8), 1), 1)
    for outline in cv2.findContours(quarter, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]:
        # A frame around the print is no drawing.
        if cv2.contourArea(outline) < 0.15 * quarter.size:
            cv2.drawContours(quarter, [outline], -1, [1], cv2.FILLED)
    seed = _reduced(_reduced(quarter, 4), 3)
    seed = cv2.morphologyEx(seed, cv2.MORPH_OPEN, np.ones((SEED, SEED), np.uint8), borderValue=[0])
    blobs = cv2.connectedComponents(quarter)[1]
    seeded = blobs[np.kron(seed, np.ones((4, 4), bool))[: blobs.shape[0], : blobs.shape[1]] > 0]
    mask = cv2.dilate(np.isin(blobs, seeded[seeded > 0]).astype(np.uint8), np.ones((3, 3), np.uint8))
    return parts.mean_of(cv2.resize(mask, parts.labels.shape[::-1], interpolation=cv2.INTER_NEAREST)) < 0.5


def by_forest(parts: Components, picture: Picture) -> Array:
    if not len(parts.areas):
        return np.zeros(0, bool)
    return text_chances(parts, features_of(parts, picture.image), load_forests()) > 0.5


def upright_regions(picture: Picture) -> tuple[Region, ...]:
    """What the kiosk's layout stage finds. The other methods are given the card upright, so it is too."""
    layout = find_layout(picture.flat)
    if layout.card.image.shape != picture.image.shape:
        return ()
    return (layout.upside_down() if layout.card.quad[0].any() else layout).regions


def within(parts: Components, boxes: Iterable[Box]) -> Array:
    inside = np.zeros(parts.labels.shape, np.uint8)
    for box in boxes:
        box.grown(2, 2).cut(inside)[:] = 1
    return parts.mean_of(inside) > 0.5


def by_network(parts: Components, picture: Picture) -> Array:
    return within(parts, (region.box for region in upright_regions(picture) if region.kind == "text"))


SORTERS: dict[str, Callable[[Components, Picture], Array]] = {
    "Rules": by_rules,
    "Multiresolution morphology": by_morphology,
    "Random forest": by_forest,
    "**Layout network**": by_network,
}
