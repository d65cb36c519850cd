"""Finds fingers that lie on a card: by the outline network, and as skin that runs in over the card's edge."""

import cv2
import numpy as np

from appliance.vision.outline.masks import Masks
from appliance.vision.rectify import warp
from appliance.vision.types import Box, Image, Quad

# Lengths here are pixels of a flat card this long, on which a finger is about 25 wide.
LENGTH = 160
# The two sides of the card's edge are compared this far from it.
RIM = 2
# Every skin, from the darkest to the palest, in OpenCV's hue, saturation and value with red and blue swapped.
SKIN = np.array([96, 55, 25]), np.array([124, 235, 255])
# A finger differs from the paper by this many levels in some colour, and ends more sharply than a shadow.
UNLIKE_PAPER = 45
LEAST_STEP = 16
# Where it crosses the card's edge, the two sides differ by less than this, along at least so many pixels.
SAME_SKIN = 22
LEAST_CROSSING = 5
# What is bigger, or lies along more of the edge, is a band printed on the card.
MOST_AREA = 0.25
MOST_CONTACT = 0.45 * LENGTH
# Log-odds at which the network is sure of a finger.
SURE = 1.0
SQUARE = np.ones((3, 3), np.uint8)


def _odds(close: Masks, quad: Quad, size: tuple[int, int]) -> Image:
    """The network's log-odds of a finger, on the flat card."""
    cells = cv2.perspectiveTransform(quad[None].astype(np.float32), np.linalg.inv(close.to_picture))[0]
    return warp(close.fingers, cells, size, cv2.INTER_LINEAR)


def _round_edge(picture: Image, inset: int) -> Image:
    """The pixels of a ring that far inside the card's edge, in a picture with a margin of `RIM`."""
    near, far, along = RIM + inset, -RIM - inset - 1, slice(RIM, -RIM)
    return np.concatenate([picture[near, along], picture[far, along], picture[along, near], picture[along, far]])


def finger_mask(image: Image, quad: Quad, close: Masks, size: tuple[int, int]) -> Image:
    """A flat mask of that width and height: 255 where a finger lies on the card."""
    width, height = (max(round(LENGTH * side / max(size)), 4 * RIM) for side in size)
    card = Box(0, 0, width, height)
    to_picture = cv2.getPerspectiveTransform(card.corners(), quad.astype(np.float32))
    around = cv2.perspectiveTransform(card.grown(RIM, RIM).corners()[None], to_picture)[0]
    fine = warp(image, around, (2 * (width + 2 * RIM), 2 * (height + 2 * RIM)), cv2.INTER_LINEAR)
    view = cv2.medianBlur(cv2.resize(fine, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA), 3)
    face, odds = view[RIM:-RIM, RIM:-RIM], _odds(close, quad, (width, height))
    unlike = cv2.absdiff(face, np.array([*np.median(face[::6, ::6], (0, 1)), 0]))
    skin = cv2.inRange(cv2.cvtColor(face, cv2.COLOR_RGB2HSV), *SKIN)
    skin = cv2.subtract(skin, cv2.inRange(unlike, np.zeros(3), np.full(3, float(UNLIKE_PAPER))))
    skin = cv2.morphologyEx(skin, cv2.MORPH_OPEN, np.ones((4, 4), np.uint8))
    count, labels = cv2.connectedComponents(skin | (odds > 0).astype(np.uint8))
    touching = _round_edge(np.pad(labels, RIM), RIM - 1)
    places = np.stack(np.meshgrid(np.arange(-RIM, width + RIM), np.arange(-RIM, height + RIM)), -1) + 0.5
    rings = cv2.perspectiveTransform(np.stack([_round_edge(places, inset) for inset in (RIM - 1, -RIM)]), to_picture)
    inside_seen, outside_seen = ((rings > 0) & (rings < image.shape[1::-1])).all(-1)
    same = cv2.absdiff(_round_edge(view, RIM - 1), _round_edge(view, -RIM)).max(1) < SAME_SKIN
    # Where the picture ends before the card does, skin that reaches its end is taken to go on.
    crossing = (same & outside_seen) | ~inside_seen
    steps, fingers = cv2.morphologyEx(face, cv2.MORPH_GRADIENT, SQUARE), np.zeros((height, width), np.uint8)
    # Skin that lies wholly on the card is the portrait.
    for label in np.flatnonzero(np.bincount(touching, minlength=count)[1:]) + 1:
        patch, contact = (labels == label).astype(np.uint8), touching == label
        if patch.mean() > MOST_AREA:
            continue
        sharp = max(cv2.mean(steps, cv2.morphologyEx(patch, cv2.MORPH_GRADIENT, SQUARE))) > LEAST_STEP
        crosses = contact.sum() < MOST_CONTACT and crossing[contact].sum() >= max(LEAST_CROSSING, contact.sum() / 2)
        if (sharp and crosses) or odds[patch > 0].max() > SURE:
            fingers[patch > 0] = 255
    return cv2.dilate(cv2.threshold(cv2.resize(fingers, size), 100, 255, cv2.THRESH_BINARY)[1], SQUARE)
