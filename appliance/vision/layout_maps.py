"""What the layout network takes and gives. Training shares these definitions."""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from appliance.vision.network import run_network
from appliance.vision.types import FLAT_SIZE, Image, RegionKind

Map = NDArray[Any]

# The card's long side as the network sees it: the smallest print is still 7 pixels high.
NETWORK_SIZE = 640
SIDE_MULTIPLE = 32
# Network pixels to a cell of the line maps, and of the picture and direction maps.
FINE, COARSE = 2, 8
PICTURE_KINDS: tuple[RegionKind, ...] = ("portrait", "logo", "signature", "barcode", "stamp", "fingerprint", "graphic")
# A line is marked by its core, this share of its height, so that lines that touch stay apart.
CORE_SHARE = 0.5
# The core stops this many heights short of each end, which widens the gap between a label and its value.
CORE_INSET = 0.12
USUAL_HEIGHT = 12.0  # network pixels; heights are given as logarithms of a ratio to it
LINE_MAPS = 3

# In logarithms a shadow only adds a constant, which the first layer can ignore.
_LOGARITHM = (2.5 * np.log(np.arange(256) + 24)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Maps:
    """Each covers the whole card."""

    across: Map  # the chance that a cell is in the core of a level line
    down: Map  # the same for a sideways line
    height: Map  # of that line, in cells, as a logarithm
    pictures: Map  # a logit for each of PICTURE_KINDS
    turns: Map  # a logit for each number of quarter turns clockwise that would bring the print there upright

    def upside_down(self) -> "Maps":
        across, down, height = (cv2.flip(fine, -1) for fine in (self.across, self.down, self.height))
        return Maps(across, down, height, self.pictures[:, ::-1, ::-1], np.roll(self.turns, 2, axis=0)[:, ::-1, ::-1])


def network_input(small: Image) -> Map:
    planes = np.empty((3, *small.shape[:2]), np.float32)
    for colour, plane in zip(cv2.split(small), planes, strict=True):
        cv2.LUT(colour, _LOGARITHM - _LOGARITHM[colour[::4, ::4]].mean(), plane)
    return planes


def chance(logits: Map) -> Map:
    odds = cv2.exp(np.minimum(-logits, 30).reshape(len(logits), -1))
    return np.asarray(1 / (1 + odds.reshape(logits.shape)))


def predict(image: Image) -> Maps:
    # A flat page that is longer than a card has small print, and is only halved.
    scale = NETWORK_SIZE / min(max(image.shape[:2]), FLAT_SIZE)
    height, width = (max(round(side * scale / SIDE_MULTIPLE), 1) * SIDE_MULTIPLE for side in image.shape[:2])
    # Halving is OpenCV's fast case; what is left after it is too slight to alias.
    half = cv2.resize(image, None, fx=scale, fy=max(scale, 1 / len(image)), interpolation=cv2.INTER_AREA)
    output = run_network("layout", network_input(cv2.resize(half, (width, height)))[None])[0]
    # The network works on a grid of 4 pixels: four channels make one fine map, and coarse cells come doubled.
    fine = output[: 4 * LINE_MAPS].reshape(LINE_MAPS, 2, 2, *output.shape[1:]).transpose(0, 3, 1, 4, 2)
    across, down, heights = fine.reshape(LINE_MAPS, height // FINE, width // FINE)
    coarse = output[4 * LINE_MAPS :, ::2, ::2]
    return Maps(chance(across), chance(down), heights + np.log(USUAL_HEIGHT / FINE), coarse[:-4], coarse[-4:])
