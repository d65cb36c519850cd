"""Proposes quads until one is convincing, and keeps the best. Most pictures need one proposal."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from appliance.vision.outline.masks import Masks, beliefs, close_view, patches, with_second_opinion
from appliance.vision.outline.ranking import best_shape, shape_scores
from appliance.vision.outline.shapes import Shape, traced
from appliance.vision.outline.survey import Survey, survey, turns_of
from appliance.vision.perspective import side_lengths
from appliance.vision.types import Image, Quad

# A patch is followed up even if the network thinks it a little less likely a card than not; on a second try, a lot.
LEAST_ODDS = -0.5
SECOND_ODDS = -1.5
MOST_SURVEYS = 3
# The search ends at a quad with plain edges and a card's shape, if a close look believes in it this much more inside
# than outside, and the whole view has little belief left over. A side with less support may be a line of print.
AGREED = 0.93
MOST_LEFT_OVER = 0.15
PLAIN_EDGE = 0.5
LEAST_FORM = 0.1
# A choice has settled if no corner moved by this share of the card's length.
SETTLED = 0.02
LEAST_BELIEF = 0.7
# A close look at a page of forms sees a paper card. The whole view must half agree, unless all else is convincing.
# Less will do if the close look is sure of four sides, since a pale card on forms is faint from afar.
LEAST_FAR_BELIEF, FAINT_FAR_BELIEF = 0.6, 0.4
# A card shorter than this share of the frame could not be read, and much on a desk looks like one.
LEAST_LENGTH = 0.12
# The support that a side outside the picture is credited with.
UNSEEN_SUPPORT = 0.5
# Merit runs to about 3.5. Below this there is no card.
LEAST_MERIT = 2.0


@dataclass(frozen=True, eq=False)
class Proposal:
    shape: Shape
    close: Masks  # the network's close look at it


def _merit(proposal: Proposal, whole: Masks, frame_size: tuple[int, int]) -> tuple[float, bool]:
    """A figure to compare proposals by, and whether this one is convincing."""
    shape = proposal.shape
    (inside, outside), (far_inside, far_outside) = beliefs(proposal.close, shape.quad), beliefs(whole, shape.quad)
    if inside < LEAST_BELIEF or side_lengths(shape.quad).max() < LEAST_LENGTH * max(frame_size):
        return 0.0, False
    support = np.where(shape.seen, shape.support, UNSEEN_SUPPORT)
    form = float(shape_scores(shape.quad[None], shape.seen[None], frame_size)[0])
    merit = support.mean() + support.min() / 2 + inside - outside + far_inside / 2 - far_outside + form
    believed = inside - outside > AGREED and far_outside < MOST_LEFT_OVER
    convincing = bool(believed and support.min() >= PLAIN_EDGE and form > LEAST_FORM)
    seen_from_afar = far_inside > (FAINT_FAR_BELIEF if believed and shape.seen.all() else LEAST_FAR_BELIEF)
    return float(merit) if convincing or seen_from_afar else 0.0, convincing


def _surveys(image: Image, whole: Masks) -> Iterator[tuple[Survey, Masks]]:
    """The likeliest place and direction first. Then the network is asked again, and other ones are tried."""
    if not (first := patches(whole, LEAST_ODDS)):
        return
    yield survey(image, first[0], turns_of(image, first[0])[0]), whole
    whole = with_second_opinion(image, whole)
    for patch in patches(whole, SECOND_ODDS)[:2]:
        for turn in turns_of(image, patch):
            yield survey(image, patch, turn), whole


def _proposals(image: Image, lines: Survey, whole: Masks) -> Iterator[Proposal]:
    """The best quad among the lines, and then the best in the light of a close look at that."""
    size = image.shape[1], image.shape[0]
    if (shape := best_shape(lines, [whole], None, size)) is None:
        return
    close = close_view(image, shape.quad)
    yield Proposal(shape, close)
    other = best_shape(lines, [whole, close], traced(close), size)
    if other is not None:
        moved = np.abs(other.quad - shape.quad).max() > SETTLED * side_lengths(shape.quad).max()
        yield Proposal(other, close_view(image, other.quad) if moved else close)


def believed_shape(image: Image, whole: Masks | None, near: Quad | None = None) -> Proposal | None:
    """By the network alone: what it sees in a close view of the whole view's card, or of `near`."""
    if whole and (guess := traced(whole)):
        near = guess.quad
    if near is None:
        return None
    close = close_view(image, near)
    shape = traced(close)
    if shape is None or any(look and beliefs(look, shape.quad)[0] < LEAST_BELIEF for look in (whole, close)):
        return None
    return Proposal(shape, close)


def best_proposal(image: Image, whole: Masks) -> Proposal | None:
    best, most = None, LEAST_MERIT
    for lines, opinion in islice(_surveys(image, whole), MOST_SURVEYS):
        for proposal in _proposals(image, lines, opinion):
            merit, convincing = _merit(proposal, whole, (image.shape[1], image.shape[0]))
            if merit > most:
                best, most = proposal, merit
            if convincing:
                return best
    return best
