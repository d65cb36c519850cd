"""Finds a card's four corners. A small network says roughly where it is, and the picture's edges say exactly."""

from collections.abc import Iterator

import cv2
import numpy as np

from appliance.vision.outline import sheets
from appliance.vision.outline.beyond import completed
from appliance.vision.outline.edges import on_edges, polished
from appliance.vision.outline.masks import Masks, beliefs, close_view, patches, whole_view
from appliance.vision.outline.ranking import USUAL_ASPECTS, best_shape
from appliance.vision.outline.shapes import Shape, is_convex, traced
from appliance.vision.outline.survey import survey
from appliance.vision.perspective import side_lengths
from appliance.vision.types import Box, Image, Quad

__all__ = ["find_outline", "outline_stages", "track_outline"]

# The search works on the picture halved until it is shorter than this.
WORKING_LENGTH = 1300
# A patch is followed up even if the network thinks it a little less likely a card than not.
LEAST_ODDS = -0.5
MOST_PATCHES = 2
MOST_LOOKS = 3
# A close look agrees with a quad if its belief is this much higher inside than outside.
AGREED = 0.95
# A choice has settled if no corner moved by this share of the card's length.
SETTLED = 0.03
LEAST_BELIEF = 0.7
# A side with less support may be a line of print or a printed frame.
PLAIN_EDGE = 0.5
# A picture of a card's shape is cropped to it, if a quad without plain edges covers this share.
CROPPED_SHARE = 0.6
# Paper in which the network sees no card at all is a document only if it has few lines, as a zone scanned alone does.
LEAST_SHEET_BELIEF = 0.2
MOST_SHEET_LINES = 10


def _halved(image: Image) -> tuple[Image, int]:
    scale = 1
    while max(image.shape) > WORKING_LENGTH and min(image.shape[:2]) > 1:
        even = image[: len(image) // 2 * 2, : image.shape[1] // 2 * 2]
        image, scale = cv2.resize(even, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA), scale * 2
    return image, scale


def _frame(image: Image) -> Quad:
    return Box(0, 0, image.shape[1], image.shape[0]).corners()


def _card_at(image: Image, whole: Masks, patch: Image) -> tuple[Shape, Masks] | None:
    """The best quad round the patch, chosen again for as long as a close look at it disagrees; and that look."""
    size, lines = (image.shape[1], image.shape[0]), survey(image, whole, patch)
    shape = best_shape(lines, [whole], None, size)
    for _ in range(MOST_LOOKS):
        if shape is None:
            return None
        close, before = close_view(image, shape.quad), shape.quad
        inside, outside = beliefs(close, before)
        if inside - outside > AGREED:
            return shape, close
        shape = best_shape(lines, [whole, close], traced(close), size)
        if shape and np.abs(shape.quad - before).max() < SETTLED * side_lengths(before).max():
            break
    return (shape, close) if shape and beliefs(close, shape.quad)[0] >= LEAST_BELIEF else None


def _without_outline(image: Image, whole: Masks, shape: Shape | None) -> Quad | None:
    """The document's bounds, if the picture is cropped to it or is a scan in which its edges do not show."""
    frame = _frame(image)
    if shape and sorted(shape.support)[1] >= PLAIN_EDGE:
        return None
    card_shaped = USUAL_ASPECTS[0] < frame[2].max() / frame[2].min() < USUAL_ASPECTS[1]
    share = cv2.contourArea(shape.quad.astype(np.float32)) / frame[2].prod() if shape else 0
    if shape and (not shape.seen.any() or (card_shaped and share > CROPPED_SHARE)):
        return frame
    if (marks := sheets.print_on_sheet(image)) is None:
        return None
    if shape:
        return sheets.round_print(marks, frame) if sheets.is_spilt(marks, shape.quad) else None
    believed = beliefs(whole, frame)[0] > LEAST_SHEET_BELIEF
    return sheets.round_print(marks, frame) if believed or sheets.line_count(marks) <= MOST_SHEET_LINES else None


def outline_stages(image: Image) -> Iterator[tuple[str, Quad]]:
    """The outline as each stage leaves it, by the stage's name. There are none if there is no card."""
    small, scale = _halved(image)
    whole = whole_view(small)
    cards = (_card_at(small, whole, patch) for patch in patches(whole, LEAST_ODDS)[:MOST_PATCHES])
    found = next(filter(None, cards), None)
    if (bounds := _without_outline(small, whole, found[0] if found else None)) is not None:
        yield "ranked lines", bounds / _frame(small)[2] * _frame(image)[2]
    elif found:
        shape, close = found
        yield "ranked lines", shape.quad * scale
        yield "nearest edges", (quad := on_edges(small, shape, close) * scale)
        yield "full resolution", (quad := polished(image, quad, shape.seen))
        yield "lost sides", completed(image, quad, shape.seen)


def find_outline(image: Image) -> Quad | None:
    """The card's corners, clockwise from any of them, or None if there is no card. They may lie outside the picture."""
    quads = [quad for _, quad in outline_stages(image) if is_convex(quad)]
    return quads[-1].astype(np.float32) if quads else None


def track_outline(frame: Image, near: Quad | None = None) -> Quad | None:
    """As `find_outline`, for a preview: by the network alone, which is quicker and rougher.

    With `near`, the outline in the frame before, the card is looked for only there, at half the cost.
    """
    if near is None:
        if not (guess := traced(whole_view(frame))):
            return None
        near = guess.quad
    close = close_view(frame, near)
    shape = traced(close)
    if shape is None or beliefs(close, shape.quad)[0] < LEAST_BELIEF:
        return None
    return completed(frame, shape.quad, shape.seen).astype(np.float32)
