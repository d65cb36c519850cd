"""Finds each document's corners. A small network says roughly where they are, and the picture's edges say exactly."""

from dataclasses import dataclass
from itertools import combinations

import cv2
import numpy as np

from appliance.vision.limits import MOST_DOCUMENTS, check_documents
from appliance.vision.outline import sheets
from appliance.vision.outline.beyond import completed
from appliance.vision.outline.booklets import data_page
from appliance.vision.outline.copies import round_copy
from appliance.vision.outline.edges import on_edges, polished
from appliance.vision.outline.gutters import cards_in_rows, is_card_shaped
from appliance.vision.outline.masks import (
    Masks,
    beliefs,
    by_card,
    by_quad,
    cards_beside,
    close_view,
    cores_in,
    outside,
    together,
    whole_view,
)
from appliance.vision.outline.ranking import USUAL_ASPECTS
from appliance.vision.outline.search import PLAIN_EDGE, believed_shape, best_proposal
from appliance.vision.outline.shapes import Shape, is_convex, traced
from appliance.vision.perspective import ID1, ID3, side_lengths
from appliance.vision.types import Box, Image, Quad

__all__ = ["Outline", "find_outline", "find_outlines", "given_outline", "track_outline"]

# The search works on the picture halved until it is shorter than this.
WORKING_LENGTH = 1300
# A picture of a card's shape is cropped to it, if a quad without plain edges covers this share.
CROPPED_SHARE = 0.6
# It is also if the network believes that much in all of it, whatever was found inside: a portrait, or a QR code.
CROPPED_BELIEF = 0.7
# And if it believes this much in what lies round a quad of that share, whose sides are then lines of print.
CROPPED_BELIEF_OUTSIDE = 0.35
# No camera or paper has a card's shape this nearly (A4 is 0.004 from ID-3). A picture that has it is a card, unless it
# is blank or something larger than a portrait was found in it.
EXACT_ID1 = 0.007
EXACT_ID3 = 0.002
PORTRAIT_SHARE = 0.22
BLANK_SPREAD = 6
# Paper in which the network sees no card at all is a document only if it has few lines, as a zone scanned alone does.
LEAST_SHEET_BELIEF = 0.2
MOST_SHEET_LINES = 10
# Outlines that share this much of the smaller one are of one document.
SAME_DOCUMENT = 0.5
# An outline is of the card that gutters set apart if it covers this share of it, and is not that many cards large.
SAME_CELL, MOST_CELLS = 0.8, 1.6
# Gutters run along a copy's print, so the card reaches this many times further.
CELL_MARGIN = 1.04
# Two outlines adjoin if they meet when both are this many times larger.
ADJOINING = 1.1


@dataclass(frozen=True, eq=False)
class Outline:
    quad: Quad  # clockwise from any corner; corners may lie outside the picture
    close: Masks  # the network's close look at the document
    whole: Masks  # and its look at all the picture


def _halved(image: Image) -> tuple[Image, int]:
    scale = 1
    while max(image.shape) > WORKING_LENGTH and min(image.shape[:2]) > 1:
        even = image[: len(image) // 2 * 2, : image.shape[1] // 2 * 2]
        image, scale = cv2.resize(even, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA), scale * 2
    return image, scale


def _frame(image: Image) -> Quad:
    return Box(0, 0, image.shape[1], image.shape[0]).corners()


def _is_cropped(image: Image, whole: Masks, belief: float, shape: Shape | None) -> bool:
    """Whether the picture is all card. `belief` is the network's in that, and `shape` the best quad found."""
    width, height = _frame(image)[2]
    aspect = max(width / height, height / width)
    if shape and not shape.seen.any():
        return True
    if not USUAL_ASPECTS[0] < aspect < USUAL_ASPECTS[1]:
        return False
    share = cv2.contourArea(shape.quad.astype(np.float32)) / (width * height) if shape else 0
    if shape and share > CROPPED_SHARE:
        return not _has_plain_edges(shape) or beliefs(whole, shape.quad)[1] > CROPPED_BELIEF_OUTSIDE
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
    if _is_cropped(image, whole, belief, shape):
        return frame
    if (shape and _has_plain_edges(shape)) or (marks := sheets.print_on_sheet(image)) is None:
        return None
    if shape:
        wanted = sheets.is_spilt(marks, shape.quad)
    else:
        wanted = belief > LEAST_SHEET_BELIEF or sheets.line_count(marks) <= MOST_SHEET_LINES
    return sheets.round_print(marks, frame) if wanted else None


def _outline(image: Image, small: Image, scale: int, whole: Masks) -> Outline | None:
    found = best_proposal(small, whole)
    guess = found.shape if found else traced(whole)
    seen, close = np.ones(4, bool), None
    copy = round_copy(image, guess.quad * scale, whole.enlarged(scale)) if guess and guess.seen.sum() > 2 else None
    if copy is not None:
        quad = copy
    elif whole.own is None and (bounds := _without_outline(small, whole, found.shape if found else None)) is not None:
        quad = bounds / _frame(small)[2] * _frame(image)[2]
    elif found:
        seen, close = found.shape.seen, found.close
        quad = polished(image, on_edges(small, found.shape, close) * scale, seen)
    else:
        return None
    page = data_page(small, quad / scale) if is_convex(quad) else None
    whole_card = completed(image, quad, seen) if page is None else page * scale
    guesses = [whole_card, quad, *([found.shape.quad * scale] if found else [])]
    if (best := next(filter(is_convex, guesses), None)) is None:
        return None
    close = close if close and page is None else close_view(small, best / scale)
    return Outline(best.astype(np.float32), close.enlarged(scale), whole.enlarged(scale))


def _overlap(one: Quad, other: Quad) -> float:
    """As a share of the smaller."""
    return float(cv2.intersectConvexConvex(one, other)[0] / min(map(cv2.contourArea, (one, other))))


def _distinct(outlines: list[Outline]) -> list[Outline]:
    kept: list[Outline] = []
    for outline in sorted(outlines, key=lambda outline: -cv2.contourArea(outline.quad)):
        if all(_overlap(outline.quad, other.quad) < SAME_DOCUMENT for other in kept):
            kept.append(outline)
    return kept


def _grown(quad: Quad, times: float) -> Quad:
    return np.asarray((quad - quad.mean(0)) * times + quad.mean(0))


def _may_be_halves(one: Quad, other: Quad) -> bool:
    """A fold or a large QR code parts a document's core. The parts adjoin, and are not both of a card's shape."""
    shaped = all(is_card_shaped(*side_lengths(quad).reshape(2, 2).sum(0)) for quad in (one, other))
    return not shaped and _overlap(_grown(one, ADJOINING), _grown(other, ADJOINING)) > 0


def _is_of_cell(quad: Quad, cell: Quad, cells: list[Quad]) -> bool:
    covered = cv2.intersectConvexConvex(quad, cell)[0] > SAME_CELL * cv2.contourArea(cell)
    return covered and cv2.contourArea(quad) < MOST_CELLS * max(map(cv2.contourArea, cells))


def _in_rows(image: Image, small: Image, scale: int, whole: Masks, cells: list[Quad]) -> list[Outline]:
    """An outline for each cell of a grid, or none unless the search itself finds a card in one of them."""
    outlines, confirmed = [], False
    for cell, masks in zip(cells, by_quad(whole, cells), strict=True):
        quad, outline = cell * scale, _outline(image, small, scale, masks)
        if outline and _is_of_cell(outline.quad / scale, cell, cells):
            check_documents(len(cells))
            confirmed = True
        else:
            outline = given_outline(image, _grown(quad, CELL_MARGIN))
        outlines.append(outline)
    return outlines if confirmed else []


def find_outlines(image: Image) -> list[Outline]:
    """Every document in the picture, the largest first. More than the limit are refused."""
    small, scale = _halved(image)
    whole = whole_view(small)
    rows = [outline for cells in cards_in_rows(small, whole) for outline in _in_rows(image, small, scale, whole, cells)]
    rest = outside(whole, [outline.quad / scale for outline in rows]) if rows else whole
    apart = _apart(image, small, scale, rest) if not rows or cores_in(rest, rest.seen) else []
    # What was found in rows outweighs any outline round several of them.
    apart = [one for one in apart if all(_overlap(one.quad, other.quad) < SAME_DOCUMENT for other in rows)]
    check_documents(len(rows + apart))
    return _distinct(rows + apart)


def _apart(image: Image, small: Image, scale: int, whole: Masks) -> list[Outline]:
    """The documents that the network tells apart."""
    cards = by_card(whole)
    if len(cards) > MOST_DOCUMENTS:
        cards = [card for card in cards if believed_shape(small, card)]
        check_documents(len(cards))

    def outlines_of(cards: list[Masks]) -> list[Outline]:
        return [outline for card in cards if (outline := _outline(image, small, scale, card))]

    found = _distinct(outlines_of(cards))
    if len(found) < 2 <= len(cards):
        # The cores may all be of one document.
        found = _distinct(found + outlines_of([whole]))
    count = 0
    while len(found) > count:
        check_documents(count := len(found))
        found = _distinct(found + outlines_of(cards_beside(whole, [outline.quad / scale for outline in found])))
    halves = [(one, other) for one, other in combinations(found, 2) if _may_be_halves(one.quad, other.quad)]
    return _distinct(found + outlines_of([together(whole, one.whole, other.whole) for one, other in halves]))


def given_outline(image: Image, corners: Quad) -> Outline:
    return Outline(corners, close_view(image, corners), whole_view(image))


def find_outline(image: Image) -> Quad | None:
    """The largest document's corners, or None if there is no document."""
    return next((outline.quad for outline in find_outlines(image)), None)


def track_outline(frame: Image, near: Quad | None = None) -> Quad | None:
    """As `find_outline`, for a preview: by the network alone, which is quicker and rougher.

    With `near`, the outline in the frame before, the card is looked for only there, at half the cost.
    """
    found = believed_shape(frame, by_card(whole_view(frame))[0] if near is None else None, near)
    return None if found is None else completed(frame, found.shape.quad, found.shape.seen).astype(np.float32)
