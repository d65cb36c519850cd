"""Asks the network where the card is: in the whole picture, or in a close view of a guess."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from appliance.vision.network import run_network
from appliance.vision.types import Box, Image, Quad

VIEW_SIZE = 128
MASK_SIZE = 64
# The share of a close view that lies on each side of the guess.
CLOSE_MARGIN = 0.13
# Added to a view's contrast before dividing by it, so that the noise of a bare desk is not blown up.
CONTRAST_FLOOR = 8.0
# Views are sampled this many times too finely and then averaged, so that fine patterns do not alias.
OVERSAMPLING = 2
# A patch of fewer cells is noise. A card a seventh of the frame long has 60.
FEWEST_CELLS = 24


@dataclass(frozen=True, eq=False)
class Masks:
    """The network's log-odds over a view, `MASK_SIZE` cells a side."""

    card: Image
    fingers: Image
    seen: Image  # true where the picture reaches
    to_picture: Quad  # the homography from cells to the picture's pixels, both counted from the outer corner


def beliefs(masks: Masks, quad: Quad) -> tuple[float, float]:
    """The network's mean belief, from 0 to 1, that it sees a card inside the quad, and outside it."""
    cells = cv2.perspectiveTransform(quad[None], np.linalg.inv(masks.to_picture))[0] - 0.5
    inside = cv2.fillConvexPoly(np.zeros(masks.card.shape, np.uint8), cells.round().astype(np.int32), (1,))
    belief, seen = 0.5 + np.tanh(masks.card / 2) / 2, masks.seen.astype(np.uint8)
    # The cells that the sides run through are neither.
    square = np.ones((3, 3), np.uint8)
    within, without = (cv2.bitwise_and(cv2.erode(part, square), seen) for part in (inside, 1 - inside))
    return cv2.mean(belief, within)[0], cv2.mean(belief, without)[0]


def patches(masks: Masks, least_odds: float) -> list[Image]:
    """The mask's connected parts, each as a map of cells, the most believed first."""
    solid = cv2.morphologyEx((masks.card > least_odds).astype(np.uint8), cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
    _, labels = cv2.connectedComponents(solid, connectivity=4)
    weights = np.bincount(labels.ravel(), (1 + np.tanh(masks.card / 2)).ravel() / 2)[1:]
    return [(labels == index + 1).astype(np.uint8) for index in np.argsort(-weights) if weights[index] >= FEWEST_CELLS]


def network_input(view: Image, seen: Image) -> Image:
    """Three colour planes of even brightness and contrast, and a fourth that marks what is beyond the picture."""
    means, spreads = cv2.meanStdDev(view, mask=seen)
    planes = np.empty((4, VIEW_SIZE, VIEW_SIZE), np.float32)
    planes[:3] = view.transpose(2, 0, 1)
    planes[3] = seen == 0
    planes[:3] -= float(means.mean())
    planes[:3] *= (1 - planes[3]) / float(spreads.mean() + means.std() / 2 + CONTRAST_FLOOR)
    return planes


def _masks(fine: Image, seen: Image, to_picture: Quad) -> Masks:
    view = fine
    while len(view) > VIEW_SIZE:
        view = cv2.resize(view, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    quarters = run_network("outline", network_input(view, seen)[None]).reshape(2, 2, 2, MASK_SIZE // 2, -1)
    card, fingers = quarters.transpose(0, 3, 1, 4, 2).reshape(2, MASK_SIZE, MASK_SIZE)
    return Masks(card, fingers, (seen[::2, ::2] & seen[1::2, 1::2]) > 0, to_picture)


def whole_view(image: Image) -> Masks:
    fine = cv2.resize(image, (4 * VIEW_SIZE, 4 * VIEW_SIZE))
    to_picture = np.diag([image.shape[1] / MASK_SIZE, image.shape[0] / MASK_SIZE, 1])
    return _masks(fine, np.full((VIEW_SIZE, VIEW_SIZE), 255, np.uint8), to_picture)


def with_second_opinion(image: Image, whole: Masks) -> Masks:
    """The mean of the masks and those of the picture mirrored on its diagonal, where the network errs otherwise."""
    return replace(whole, card=(whole.card + whole_view(cv2.transpose(image)).card.T) / 2)


def close_view(image: Image, quad: Quad) -> Masks:
    """The masks of a view in which the quad is a square with a margin."""
    margin = CLOSE_MARGIN * MASK_SIZE
    square = Box(0, 0, MASK_SIZE, MASK_SIZE).grown(-margin, -margin).corners()
    to_picture = cv2.getPerspectiveTransform(square, quad.astype(np.float32))

    def sampled(source: Image, side: int, method: int, border: int) -> Image:
        step = MASK_SIZE / side
        centres = np.array([[step, 0, step / 2], [0, step, step / 2], [0, 0, 1]])
        move = np.array([[1, 0, -0.5], [0, 1, -0.5], [0, 0, 1]]) @ to_picture @ centres
        return cv2.warpPerspective(source, move, (side, side), flags=method | cv2.WARP_INVERSE_MAP, borderMode=border)

    fine = sampled(image, OVERSAMPLING * VIEW_SIZE, cv2.INTER_LINEAR, cv2.BORDER_REPLICATE)
    seen = sampled(np.full(image.shape[:2], 255, np.uint8), VIEW_SIZE, cv2.INTER_NEAREST, cv2.BORDER_CONSTANT)
    return _masks(fine, seen, to_picture)
