"""What a camera over a counter sees: a mat, a specimen laid on it, a hand."""

import json
from functools import cache

import cv2
import numpy as np

from appliance.paths import SPECIMENS
from appliance.vision.rectify import flatten
from appliance.vision.types import Box, Image, Quad
from tools.specimens.scenes import empty_desk

_SKIN = (70, 105, 160)


@cache
def face(name: str) -> Image:
    quad = json.loads((SPECIMENS / "truth.json").read_bytes())[name]["quad"]
    return flatten(cv2.imread(str(SPECIMENS / name)), np.array(quad, np.float32)).image


@cache
def mat(width: int = 640) -> Image:
    return cv2.resize(empty_desk(np.random.default_rng(3), "mat", size=(640, 480)), (width, width * 3 // 4))


def laid(
    card: Image, *, at: tuple[float, float] = (0.5, 0.5), size: float = 0.6, turn: float = 4, width: int = 640
) -> Image:
    """`at` and `size` are shares of the frame, and `turn` is in degrees."""
    frame = mat(width).copy()
    card = cv2.resize(
        card, None, fx=size * width / card.shape[1], fy=size * width / card.shape[1], interpolation=cv2.INTER_AREA
    )
    corners = Box(0, 0, card.shape[1], card.shape[0]).corners()
    cosine, sine = np.cos(np.radians(turn)), np.sin(np.radians(turn))
    quad: Quad = (corners - corners.mean(axis=0)) @ [[cosine, sine], [-sine, cosine]] + np.multiply(
        at, frame.shape[1::-1]
    )
    move = cv2.getPerspectiveTransform(corners, quad.astype(np.float32))
    return cv2.warpPerspective(card, move, frame.shape[1::-1], frame, cv2.INTER_LINEAR, cv2.BORDER_TRANSPARENT)


def under_a_hand(frame: Image) -> Image:
    """A hand and a sleeve hide all of a card in the middle."""
    height, width = frame.shape[:2]
    covered = cv2.ellipse(
        frame.copy(), (width // 2, height * 6 // 10), (width * 42 // 100, height // 2), 0, 0, 360, _SKIN, -1
    )
    return cv2.GaussianBlur(covered, (0, 0), width / 300)
