"""Finds a card's four corners. A small network says roughly where it is, and the picture's edges say exactly."""

from collections.abc import Iterator

import cv2
import numpy as np

from appliance.vision.outline import sheets
from appliance.vision.outline.beyond import completed
from appliance.vision.outline.booklets import data_page
from appliance.vision.outline.edges import on_edges, polished
from appliance.vision.outline.masks import Masks, beliefs, close_view, whole_view
from appliance.vision.outline.ranking import USUAL_ASPECTS
from appliance.vision.outline.search import LEAST_BELIEF, PLAIN_EDGE, best_proposal
from appliance.vision.outline.shapes import Shape, is_convex, traced
from appliance.vision.perspective import ID1, ID3
from appliance.vision.types import Box, Image, Quad

__all__ = ["find_outline", "outline_stages", "track_outline"]

# The search works on the picture halved until it is shorter than this.
WORKING_LENGTH = 1300
# A picture of a card's shape is cropped to it, if a quad without plain edges covers this share.
CROPPED_SHARE = 0.6
# It is also if the network believes that much in all of it, whatever was found inside: a portrait, or a QR code.
CROPPED_BELIEF = 0.7
# No camera or paper has a card's shape this nearly (A4 is 0.004 from ID-3). A picture that has it is a card, unless it
# is blank or something larger than a portrait was found in it.
EXACT_ID1 = 0.007
EXACT_ID3 = 0.002
PORTRAIT_SHARE = 0.22
BLANK_SPREAD = 6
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


def _is_cropped(image: Image, belief: float, shape: Shape | None) -> bool:
    """Whether the picture is all card. `belief` is the network's in that, and `shape` the best quad found."""
    width, height = _frame(image)[2]
    aspect = max(width / height, height / width)
    if shape and not shape.seen.any():
        return True
    if not USUAL_ASPECTS[0] < aspect < USUAL_ASPECTS[1]:
        return False
    share = cv2.contourArea(shape.quad.astype(np.float32)) / (width * height) if shape else 0
    if shape and share > CROPPED_SHARE:
        return not _has_plain_edges(shape)
    exact = abs(aspect / ID1 - 1) < EXACT_ID1 or (shape is None and abs(aspect / ID3 - 1) < EXACT_ID3)
    if exact and share < PORTRAIT_SHARE:
        return bool(cv2.meanStdDev(image)[1].max() > BLANK_SPREAD)
    return belief > CROPPED_BELIEF


def _has_plain_edges(shape: Shape) -> bool:
    return sum(support >= PLAIN_EDGE for support in shape.support) >= 3


def _without_outline(image: Image, whole: Masks, shape: Shape | None) -> Quad | None:
    """The document's bounds, if the picture is cropped to it or is a scan in which its edges do not show."""
    frame = _frame(image)
    belief = beliefs(whole, frame)[0]
    if _is_cropped(image, belief, shape):
        return frame
    if (shape and _has_plain_edges(shape)) or (marks := sheets.print_on_sheet(image)) is None:
        return None
    if shape:
        wanted = sheets.is_spilt(marks, shape.quad)
    else:
        wanted = belief > LEAST_SHEET_BELIEF or sheets.line_count(marks) <= MOST_SHEET_LINES
    return sheets.round_print(marks, frame) if wanted else None


def outline_stages(image: Image) -> Iterator[tuple[str, Quad]]:
    """The outline as each stage leaves it, by the stage's name. There are none if there is no card."""
    small, scale = _halved(image)
    whole = whole_view(small)
    found = best_proposal(small, whole)
    if (bounds := _without_outline(small, whole, found.shape if found else None)) is not None:
        quad, seen = bounds / _frame(small)[2] * _frame(image)[2], np.ones(4, bool)
        yield "ranked lines", quad
    elif found:
        quad, seen = on_edges(small, found.shape, found.close) * scale, found.shape.seen
        yield "ranked lines", found.shape.quad * scale
        yield "nearest edges", quad
        yield "full resolution", (quad := polished(image, quad, seen))
    else:
        return
    page = data_page(small, quad / scale)
    yield "whole card", completed(image, quad, seen) if page is None else page * scale


def find_outline(image: Image) -> Quad | None:
    """The card's corners, clockwise from any of them, or None if there is no card. They may lie outside the picture."""
    quads = [quad for _, quad in outline_stages(image) if is_convex(quad)]
    return quads[-1].astype(np.float32) if quads else None


def track_outline(frame: Image, near: Quad | None = None) -> Quad | None:
    """As `find_outline`, for a preview: by the network alone, which is quicker and rougher.

    With `near`, the outline in the frame before, the card is looked for only there, at half the cost.
    """
    looks = []
    if near is None:
        looks.append(whole_view(frame))
        if not (guess := traced(looks[0])):
            return None
        near = guess.quad
    looks.append(close_view(frame, near))
    shape = traced(looks[-1])
    if shape is None or any(beliefs(look, shape.quad)[0] < LEAST_BELIEF for look in looks):
        return None
    return completed(frame, shape.quad, shape.seen).astype(np.float32)
