"""Asks the network where the card is: in the whole picture, or in a close view of a guess."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from appliance.vision.network import run_network
from appliance.vision.rectify import beyond_frame, warp
from appliance.vision.types import Box, Image, Quad

VIEW_SIZE = 128
MASK_SIZE = 64
CELLS = Box(0, 0, MASK_SIZE, MASK_SIZE).corners()
MASKS = ("card", "fingers", "core", "copy", "screen")
# The share of a close view that lies on each side of the guess.
CLOSE_MARGIN = 0.13
# Added to a view's contrast before dividing by it, so that the noise of a bare desk is not blown up.
CONTRAST_FLOOR = 8.0
# Views are sampled this many times too finely and then averaged, so that fine patterns do not alias.
OVERSAMPLING = 2
# A patch of fewer cells is noise. A card a seventh of the frame long has 60.
FEWEST_CELLS = 24
# A card is counted if its core has this many cells, and these log-odds somewhere.
FEWEST_CORE_CELLS = 6
SURE_CORE = 0.7
# A core is 0.4 of its card. Half of that, left over beside a card, is another's.
LEAST_LEFT_OVER = 0.2
NEVER = -6.0


@dataclass(frozen=True, eq=False)
class Masks:
    """The network's log-odds over a view, `MASK_SIZE` cells a side."""

    card: Image
    fingers: Image
    core: Image  # the middle of each card, which touches no other's even where the cards touch
    copy: Image  # that the card there is a photocopy
    screen: Image  # that it is shown on a screen
    seen: Image  # true where the picture reaches
    to_picture: Quad  # the homography from cells to the picture's pixels, both counted from the outer corner
    own: Image | None = None  # in a picture of several cards, true in the cells that are nearest to the one sought

    def enlarged(self, scale: float) -> "Masks":
        """The same masks for a picture that many times as long."""
        return replace(self, to_picture=np.diag([scale, scale, 1]) @ self.to_picture)


def _inside(masks: Masks, quad: Quad) -> Image:
    cells = cv2.perspectiveTransform(quad[None], np.linalg.inv(masks.to_picture))[0] - 0.5
    return cv2.fillConvexPoly(np.zeros(masks.card.shape, np.uint8), cells.round().astype(np.int32), (1,))


def medium_odds(masks: Masks, quad: Quad) -> tuple[float, float]:
    """The log-odds that the card in the quad is a photocopy, and that it is on a screen."""
    cells = cv2.bitwise_and(_inside(masks, quad), (masks.card > 0).astype(np.uint8))
    return (cv2.mean(masks.copy, cells)[0], cv2.mean(masks.screen, cells)[0]) if cells.any() else (NEVER, NEVER)


def beliefs(masks: Masks, quad: Quad) -> tuple[float, float]:
    """The network's mean belief, from 0 to 1, that it sees a card inside the quad, and outside it."""
    cells = _inside(masks, quad)
    belief, seen = 0.5 + np.tanh(masks.card / 2) / 2, masks.seen.astype(np.uint8)
    # The cells that the sides run through are neither.
    square = np.ones((3, 3), np.uint8)
    within, without = (cv2.bitwise_and(cv2.erode(part, square), seen) for part in (cells, 1 - cells))
    return cv2.mean(belief, within)[0], cv2.mean(belief, without)[0]


def patches(masks: Masks, least_odds: float) -> list[Image]:
    """The mask's connected parts, each as a map of cells, the most believed first."""
    solid = cv2.morphologyEx((masks.card > least_odds).astype(np.uint8), cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
    _, labels = cv2.connectedComponents(solid, connectivity=4)
    weights = np.bincount(labels.ravel(), (1 + np.tanh(masks.card / 2)).ravel() / 2)[1:]
    return [(labels == index + 1).astype(np.uint8) for index in np.argsort(-weights) if weights[index] >= FEWEST_CELLS]


def outside(whole: Masks, quads: list[Quad]) -> Masks:
    """The masks without what lies in or next to the quads."""
    taken = cv2.dilate(np.max([_inside(whole, quad) for quad in quads], axis=0), np.ones((5, 5), np.uint8)) > 0
    return replace(_only(whole, ~taken), core=np.where(taken, np.float32(NEVER), whole.core))


def _only(masks: Masks, own: Image) -> Masks:
    return replace(masks, card=np.where(own, masks.card, np.float32(NEVER)), own=own)


def cores_in(whole: Masks, where: Image) -> list[Image]:
    """The largest first."""
    marked = ((whole.core > 0) & where).astype(np.uint8)
    count, labels, stats, _ = cv2.connectedComponentsWithStats(marked, connectivity=4)
    cores = [labels == label for label in range(1, count) if stats[label, cv2.CC_STAT_AREA] >= FEWEST_CORE_CELLS]
    return sorted((core for core in cores if whole.core[core].max() > SURE_CORE), key=np.count_nonzero, reverse=True)


def _parted(whole: Masks, cores: list[Image], where: Image) -> list[Masks]:
    # A card reaches beyond its core by a share of its size.
    away = [cv2.distanceTransform((~core).astype(np.uint8), cv2.DIST_L2, 3) / np.sqrt(core.sum()) for core in cores]
    return [_only(whole, (np.argmin(away, axis=0) == index) & where) for index in range(len(cores))]


def together(whole: Masks, one: Masks, other: Masks) -> Masks:
    """The masks of two of the cards, as if they were one."""
    if one.own is None or other.own is None or (one.own | other.own).all():
        return whole
    return _only(whole, one.own | other.own)


def by_quad(whole: Masks, quads: list[Quad]) -> list[Masks]:
    """As `by_card`, for cards whose places are known."""
    return _parted(whole, [_inside(whole, quad) > 0 for quad in quads], whole.seen)


def by_card(whole: Masks) -> list[Masks]:
    """For each card in the whole view, the masks as if it lay there alone. With fewer than two, the masks given."""
    cores = cores_in(whole, whole.seen)
    return _parted(whole, cores, whole.seen) if len(cores) > 1 else [whole]


def cards_beside(whole: Masks, quads: list[Quad]) -> list[Masks]:
    """As `by_card`, for what is left of the cores that run into the quads: the cores of close cards may be one."""
    taken = [_inside(whole, quad) > 0 for quad in quads]
    free = ~np.any(taken, axis=0)
    entered = np.any(
        [np.zeros_like(free), *(core for core in cores_in(whole, whole.seen) if (core & ~free).any())], axis=0
    )
    least = LEAST_LEFT_OVER * min(cells.sum() for cells in taken)
    return _parted(whole, [core for core in cores_in(whole, entered & free) if core.sum() > least], free)


def network_input(view: Image, seen: Image | None) -> Image:
    """Three colour planes of even brightness and contrast, and a fourth that says what is asked.

    In a close view, which has a `seen`, it marks what is beyond the picture, and only the framed card is wanted.
    In the whole view it is -1, and every card is.
    """
    means, spreads = cv2.meanStdDev(view, mask=seen)
    planes = np.empty((4, VIEW_SIZE, VIEW_SIZE), np.float32)
    planes[:3] = view.transpose(2, 0, 1)
    planes[3] = -1 if seen is None else seen == 0
    planes[:3] -= float(means.mean())
    planes[:3] *= (planes[3] < 1) / np.float32(spreads.mean() + means.std() / 2 + CONTRAST_FLOOR)
    return planes


def _masks(fine: Image, seen: Image | None, to_picture: Quad) -> Masks:
    view = fine
    while len(view) > VIEW_SIZE:
        view = cv2.resize(view, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    quarters = run_network("outline", network_input(view, seen)[None]).reshape(len(MASKS), 2, 2, MASK_SIZE // 2, -1)
    card, fingers, core, copy, screen = quarters.transpose(0, 3, 1, 4, 2).reshape(-1, MASK_SIZE, MASK_SIZE)
    reached = np.ones(card.shape, bool) if seen is None else (seen[::2, ::2] & seen[1::2, 1::2]) > 0
    return Masks(card, fingers, core, copy, screen, reached, to_picture)


def whole_view(image: Image) -> Masks:
    fine = cv2.resize(image, (4 * VIEW_SIZE, 4 * VIEW_SIZE))
    to_picture = np.diag([image.shape[1] / MASK_SIZE, image.shape[0] / MASK_SIZE, 1])
    return _masks(fine, None, to_picture)


def with_second_opinion(image: Image, whole: Masks) -> Masks:
    """The mean of the masks and those of the picture mirrored on its diagonal, where the network errs otherwise."""
    both = replace(whole, card=(whole.card + whole_view(cv2.transpose(image)).card.T) / 2)
    return both if whole.own is None else _only(both, whole.own)


def close_view(image: Image, quad: Quad) -> Masks:
    """The masks of a view in which the quad is a square with a margin."""
    margin = CLOSE_MARGIN * MASK_SIZE
    square = Box(0, 0, MASK_SIZE, MASK_SIZE).grown(-margin, -margin).corners()
    to_picture = cv2.getPerspectiveTransform(square, quad.astype(np.float32))

    view = cv2.perspectiveTransform(CELLS[None], to_picture)[0]
    fine = warp(image, view, (OVERSAMPLING * VIEW_SIZE, OVERSAMPLING * VIEW_SIZE), cv2.INTER_LINEAR)
    return _masks(fine, ~beyond_frame(view, (image.shape[1], image.shape[0]), (VIEW_SIZE, VIEW_SIZE)), to_picture)
