"""Copies whose edges the copier lost. The network says roughly where one is, and its print says how far it reaches."""

import cv2
import numpy as np

from appliance.vision.hues import hues_of, is_colourless
from appliance.vision.outline.masks import MASK_SIZE, Masks, medium_odds
from appliance.vision.rectify import flatten, warp
from appliance.vision.types import Box, Image, Quad

# Below these log-odds of a copy, a card is not studied.
POSSIBLE_COPY = -2.5
# Lengths here are pixels of a card this long.
LENGTH = 400
# Print is sought this far round the guess, and belongs to the card while its gaps are no wider than that.
SURROUNDINGS = 160
WIDEST_GAP = 30
MARGIN = 12
# An edge is lost if the paper, this far to each side of it, differs by less than that share.
BESIDE = 10
LEAST_STEP = 0.03
# Print is this share darker than the paper. A word has that many pixels of it, and a speck of toner has fewer.
INK_SHARE = 0.2
FEWEST_PIXELS = 14


def _lost_sides(image: Image, quad: Quad) -> int:
    square = Box(0, 0, LENGTH, LENGTH)
    move = cv2.getPerspectiveTransform(square.corners(), quad)
    around = cv2.perspectiveTransform(square.grown(BESIDE, BESIDE).corners()[None], move)[0]
    grey = cv2.cvtColor(warp(image, around, (LENGTH + 2 * BESIDE,) * 2, cv2.INTER_LINEAR), cv2.COLOR_BGR2GRAY)
    paper = cv2.morphologyEx(cv2.blur(grey, (3, 3)), cv2.MORPH_CLOSE, np.ones((9, 9), np.uint8)) + np.float32(1)
    steps = (np.abs(np.log(side[0] / side[2 * BESIDE])) for side in (np.rot90(paper, turn) for turn in range(4)))
    return sum(bool(np.median(step) < LEAST_STEP) for step in steps)


def _ink(image: Image, quad: Quad, size: Quad) -> Image:
    width, height = np.maximum(size.round().astype(int), 1)
    grey = cv2.pyrDown(cv2.cvtColor(warp(image, quad, (2 * width, 2 * height), cv2.INTER_LINEAR), cv2.COLOR_BGR2GRAY))
    paper = cv2.blur(cv2.dilate(cv2.blur(grey, (3, 3)), np.ones((21, 21), np.uint8)), (21, 21))
    return np.asarray(grey < (1 - INK_SHARE) * paper)


def _direction(image: Image, guess: Quad) -> float:
    """The turn, but for quarter turns, at which the print falls most sharply into rows."""
    size = np.ptp(guess, axis=0)
    ink = _ink(image, Box(*guess.min(0), *guess.max(0)).corners(), size * LENGTH / size.max())
    # Only thin strokes count, or a dark portrait would outvote the words.
    points = np.argwhere(cv2.morphologyEx(ink.view(np.uint8), cv2.MORPH_TOPHAT, np.ones((4, 4), np.uint8))).astype("f")
    # They are moved off the grid of pixels, which would make rows of its own.
    points += np.random.default_rng(0).random(points.shape)

    def sharpness(turn: float) -> float:
        levels = points @ np.array([np.cos(turn), -np.sin(turn)], np.float32)
        rows = np.bincount((levels + 2 * LENGTH).astype(int), minlength=4)
        return float(np.square(np.convolve(rows, (1, 1, -1, -1))).sum())

    return float(max(np.radians(np.arange(0, 180, 0.5)), key=sharpness))


def _marks(ink: Image) -> list[Box]:
    """Words and pictures. What runs out of the view is the page's edge, a streak or another document."""
    joined = cv2.dilate(ink.view(np.uint8), np.ones((5, 5), np.uint8))
    count, labels, stats, _ = cv2.connectedComponentsWithStats(joined)
    within, weights = Box(1, 1, ink.shape[1] - 1, len(ink) - 1), np.bincount(labels[ink], minlength=count)
    boxes = (Box(x, y, x + width, y + height) for x, y, width, height, _ in stats[weights >= FEWEST_PIXELS].tolist())
    return [box for box in boxes if within.meet(box) == box]


def _gathered(marks: list[Box], guess: Box) -> Box | None:
    reach, count = guess, 0
    while len(near := [mark for mark in marks if mark.meet(reach).area > 0]) > count:
        reach, count = Box.around([reach, Box.around(near).grown(WIDEST_GAP, WIDEST_GAP)]), len(near)
    return Box.around(near).grown(MARGIN, MARGIN) if near else None


def round_copy(image: Image, guess: Quad, whole: Masks) -> Quad | None:
    """A rectangle round the print in and beside the guess, if that is a colourless copy with two edges lost or more."""
    guess = guess.astype(np.float32)
    if medium_odds(whole, guess)[0] < POSSIBLE_COPY or _lost_sides(image, guess) < 2:
        return None
    if not is_colourless(hues_of(flatten(image, guess, LENGTH).image)):
        return None
    turn = _direction(image, guess)
    axes = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
    axes *= np.ptp(guess @ axes, axis=0).max() / LENGTH
    level = guess @ np.linalg.inv(axes.T)
    start, size = level.min(0) - SURROUNDINGS, np.ptp(level, axis=0) + 2 * SURROUNDINGS

    def in_picture(points: Quad) -> Quad:
        return np.asarray((points + start) @ axes.T)

    def is_own(mark: Box) -> bool:
        cell = np.clip(in_picture(np.array(mark.centre)) * MASK_SIZE / image.shape[1::-1], 0, MASK_SIZE - 1).astype(int)
        return whole.own is None or bool(whole.own[cell[1], cell[0]])

    bounds = Box(0, 0, *size)
    marks = _marks(_ink(image, in_picture(bounds.corners()), size))
    box = _gathered(list(filter(is_own, marks)), bounds.grown(-SURROUNDINGS, -SURROUNDINGS))
    return in_picture(box.corners()) if box else None
