"""A training picture: part of a card, turned, stretched and badly photographed, with the maps that it should give."""

import math

import cv2
import numpy as np
from numpy.random import Generator

from appliance.vision import layout_maps
from appliance.vision.layout_maps import COARSE, CORE_INSET, CORE_SHARE, FINE, PICTURE_KINDS, USUAL_HEIGHT, Map
from appliance.vision.types import Image
from tools.specimens.scenes import paint
from tools.specimens.scenes.paint import Size
from tools.training.layout.pool import TEXT, Card

# A card that lies on its side is only turned and looked at again, so few such pictures are needed.
TURN_CHANCES = (0.44, 0.06, 0.44, 0.06)
NO_TURN = -100


def _view(rng: Generator, card: Card, quarters: int, size: Size) -> Map:
    """From the picture's pixels to the card's."""
    stretch = np.exp(rng.normal(0, 0.12) + rng.normal(0, 0.06, 2))
    linear = np.diag(stretch) @ paint.rotation(90 * quarters + rng.normal(0, rng.choice([0.3, 0.8, 2.5])))
    reach, shape = np.abs(linear.T) @ size / 2, np.array(card.image.shape[1::-1])
    box = card.boxes[rng.integers(len(card.boxes))]
    centre = (box[:2] + box[2:]) / 2 + rng.normal(0, 70, 2)
    reach = np.minimum(reach, shape / 2)
    centre = np.clip(centre, reach - rng.choice([0, 0, 14]), shape - reach + rng.choice([0, 0, 14]))
    return np.asarray(np.c_[linear.T, centre - linear.T @ size / 2], np.float32)


def _blemished(image: Image, rng: Generator) -> None:
    size = image.shape[1], image.shape[0]
    if rng.random() < 0.25:
        scratches = np.zeros(image.shape[:2], np.uint8)
        for _ in range(rng.integers(1, 6)):
            paint.stroke(scratches, paint.curve(rng.uniform(0, 1, (3, 2)) * size), (rng.uniform(30, 170),), 1)
        paint.lay(image, paint.filled(size, (rng.choice([90.0, 230.0, 230.0]),) * 3), scratches)
    if rng.random() < 0.12:  # a thumb or the desk, at a corner
        corner, axes = rng.integers(2, size=2) * size, rng.integers(8, 45, 2)
        cv2.ellipse(image, corner.tolist(), axes.tolist(), 0, 0, 360, paint.from_hsv(20, 0.5, rng.random()), -1)


def _photographed(image: Image, rng: Generator) -> Image:
    _blemished(image, rng)
    hardship, grid = rng.random(), (18, 14)
    if rng.random() < 0.7:
        sigmas = 0.3 + hardship * rng.uniform(0, 1.15, 2)
        image = cv2.GaussianBlur(image, (7, 7), sigmas[0], sigmaY=sigmas[1])
    if rng.random() < 0.25:  # phones sharpen
        amount = rng.uniform(0.3, 1.2)
        image = cv2.addWeighted(image, 1 + amount, cv2.blur(image, (5, 5)), -amount, 0)
    veil = hardship * rng.uniform(0, 0.62) + (rng.random() < 0.3) * 0.4 * np.maximum(paint.clouds(rng, grid, 2), 0)
    image = cv2.bitwise_not(paint.lit(cv2.bitwise_not(image), 1 - np.minimum(veil, 0.82)))
    shadow = 1 / (1 + np.exp(-paint.clouds(rng, grid, 1) * rng.uniform(1, 8)))
    image = paint.lit(image, rng.uniform(1 - 0.55 * hardship, 1.1) * (1 - rng.uniform(0, 0.55) * hardship * shadow))
    saturation = 0 if rng.random() < 0.06 else rng.uniform(0.5, 1.4)
    mixing = (saturation * np.eye(3) + (1 - saturation) / 3) * rng.uniform(0.85, 1.05, (3, 1))
    image = cv2.transform(image, mixing[rng.permutation(3)] if rng.random() < 0.15 else mixing)
    noise = rng.integers(-128, 128, image.shape, np.int8)
    image = cv2.addWeighted(image, 1, noise, rng.uniform(0, 0.015 + 0.07 * hardship), 0, dtype=cv2.CV_8U)
    if rng.random() < 0.3:
        jpeg = cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(55, 95))])[1]
        image = cv2.imdecode(jpeg, cv2.IMREAD_COLOR)
    return image


def _cells(view: Map, step: int, size: Size) -> tuple[Map, Map]:
    """Where the centres of a map's cells lie on the card."""
    x, y = ((np.arange(side // step, dtype=np.float32) + 0.5) * step for side in size)
    on_x, on_y = (row[0] * x + (row[1] * y + row[2])[:, None] for row in view)
    return on_x, on_y


def _line_maps(card: Card, view: Map, quarters: int, size: Size) -> Map:
    """Level cores, sideways cores, heights, and weights that make a short line count nearly as much as a long one."""
    maps, (x, y) = np.zeros((4, size[1] // FINE, size[0] // FINE), np.float32), _cells(view, FINE, size)
    maps[3], back = 1, cv2.invertAffineTransform(view)
    centres, sizes = (card.boxes[:, :2] + card.boxes[:, 2:]) / 2, card.boxes[:, 2:] - card.boxes[:, :2]
    seen, reach = centres @ back[:, :2].T + back[:, 2], (sizes / 2 + (4, 2)) @ np.abs(back[:, :2].T)
    starts, ends = (np.clip(seen + sign * reach, 0, size).astype(int) // FINE for sign in (-1, 1))
    for line in np.flatnonzero((card.kinds == TEXT) & (ends > starts).all(1)):
        near = np.s_[starts[line, 1] : ends[line, 1], starts[line, 0] : ends[line, 0]]
        order, sideways = -1 if card.turns[line] % 2 else 1, (card.turns[line] + quarters) % 2
        along, off = [np.abs(x[near] - centres[line, 0]), np.abs(y[near] - centres[line, 1])][::order]
        length, height = sizes[line].tolist()[::order]
        within = [max(length / 2 - CORE_INSET * height, FINE) - along, CORE_SHARE * height / 2 - off]
        core = (np.stack(within) / FINE + 0.5).clip(0, 1).prod(0)
        np.maximum(maps[sideways][near], core, out=maps[sideways][near])
        maps[2][near][core > 0] = math.log(height / math.hypot(*view[:, 1 - sideways]) / USUAL_HEIGHT)
        # The ends decide whether neighbours run together.
        maps[3][near][along > length / 2 - height / 2] = 3 if length > 2.5 * height else 5
    return maps


def _picture_maps(card: Card, view: Map, quarters: int, size: Size) -> tuple[Map, Map]:
    x, y = _cells(view, COARSE, size)
    left, top, right, bottom = card.boxes.T[:, :, None, None]
    inside = np.clip(np.minimum(np.minimum(x - left, right - x), np.minimum(y - top, bottom - y)) / COARSE + 0.5, 0, 1)
    pictures = np.stack([inside[card.kinds == kind].max(0, initial=0) for kind in range(len(PICTURE_KINDS))])
    telling = np.isin(card.kinds, (TEXT, PICTURE_KINDS.index("portrait")))
    inside = inside * telling[:, None, None]
    return pictures, np.where(inside.max(0) > 0.5, (card.turns[inside.argmax(0)] - quarters) % 4, NO_TURN)


def example(rng: Generator, card: Card, size: Size) -> tuple[Map, Map, Map, Map]:
    """The network's input, the line maps, the picture maps and the turns."""
    quarters = int(rng.choice(4, p=TURN_CHANCES))
    view = _view(rng, card, -quarters, size)
    # OpenCV counts from pixels' centres, the boxes from their corners.
    centred = view + np.c_[np.zeros((2, 2)), view[:, :2].sum(1) / 2 - 0.5]
    flags = cv2.WARP_INVERSE_MAP | (cv2.INTER_CUBIC if rng.random() < 0.15 else cv2.INTER_LINEAR)
    image = cv2.warpAffine(card.image, centred, size, flags=flags, borderValue=paint.any_colour(rng))
    picture = layout_maps.network_input(_photographed(image, rng))
    return picture, _line_maps(card, view, quarters, size), *_picture_maps(card, view, quarters, size)
