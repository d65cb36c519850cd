"""What a card may be printed or shown on, and things that only look like a card."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

from appliance.vision.types import Box, Image, Quad
from tools.specimens.scenes import desks, paint
from tools.specimens.scenes.paint import Colour, any_colour, from_hsv

LENGTH = 448


@dataclass(frozen=True, eq=False)
class Carrier:
    picture: Image
    ground: Colour  # of the bare paper, or behind an app's pictures
    room: Box  # where cards may be


def _words(rng: Generator, picture: Image, box: Box, letter: float, ink: Colour) -> None:
    for baseline in np.arange(box.top + letter, box.bottom, letter * rng.uniform(1.6, 2.6)):
        text = paint.gibberish(rng, max(int(box.width * rng.uniform(0.5, 1) / letter), 2))
        paint.write(picture, text, (box.left, baseline), letter, ink, int(rng.choice([0, 2, 3])))


def _sign(rng: Generator, paper: Image, x: float, y: float, height: float) -> None:
    knots = np.stack([np.linspace(x, x + rng.uniform(1.2, 3.2) * height, 14), rng.uniform(y, y + height, 14)], 1)
    knots += rng.normal(0, 0.18 * height, (14, 2))
    paint.stroke(paper, paint.curve(knots), (150, 60, 40), rng.uniform(0.02, 0.05) * height)


def countersign(rng: Generator, paper: Image, card: Quad) -> None:
    """A copy is often signed just beside the card, and the signature is no part of it."""
    x, y = card.mean(0) + (card[rng.integers(4)] - card.mean(0)) * rng.uniform(1.3, 1.9) * rng.permutation([1, 0.5])
    _sign(rng, paper, x - 20, y - 10, 20)


def sheet(rng: Generator) -> Carrier:
    """A page: bare, or with a letterhead, notes, rules, a stamp, a signature and a copier's dirt."""
    size = np.array([round(2 * LENGTH / rng.uniform(1.29, 1.45)), 2 * LENGTH])[:: 1 if rng.random() < 0.75 else -1]
    width, height = size.tolist()
    ground = from_hsv(rng.uniform(0, 360), 0.07 * rng.random() ** 2, min(rng.uniform(0.86, 1.05), 1))
    paper = paint.filled((width, height), ground)
    for kind in rng.integers(8, size=rng.choice([0, 1, 2, 4, 8])):
        ink = any_colour(rng) if rng.random() < 0.3 else (rng.uniform(10, 110),) * 3
        x, y = rng.uniform(0.03, 0.85, 2) * size
        if kind == 0:
            cv2.circle(paper, (int(0.1 * width), int(0.05 * height)), int(rng.uniform(15, 35)), any_colour(rng), -1)
            _words(rng, paper, Box(0.18 * width, 0.02 * height, 0.9 * width, 0.08 * height), rng.uniform(9, 18), ink)
        elif kind <= 2:
            box = Box(0.07 * width, y, rng.uniform(0.35, 0.95) * width, y + rng.uniform(0.02, 0.3) * height)
            _words(rng, paper, box, rng.uniform(6, 11), ink)
        elif kind == 3:
            _sign(rng, paper, x, y, 50)
        elif kind == 4:
            for share in np.array([1, 0.7]) * rng.uniform(35, 70):
                cv2.circle(paper, (int(x), int(y)), int(share), ink, 2, cv2.LINE_AA)
        elif kind == 5:
            ends = [[0, y], [width, y]] if rng.random() < 0.5 else [[x, 0], [x, height]]
            paint.stroke(paper, np.array(ends), paint.shade(ground, rng.uniform(0.4, 0.95)), rng.uniform(1, 4))
        elif kind == 6:
            _words(rng, paper, Box(x, y, x + rng.uniform(60, 250), y + 16), rng.uniform(7, 14), ink)
        else:
            for speck in rng.uniform(0, 1, (rng.integers(200), 2)) * size:
                cv2.circle(paper, speck.astype(int).tolist(), int(rng.integers(2)), (60, 60, 60), -1)
    paper = cv2.resize(paper, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    return Carrier(paper, ground, Box(0, 0, paper.shape[1], len(paper)).grown(-2, -2))


def screen(rng: Generator) -> Carrier:
    """A phone or a tablet, showing an app or a gallery."""
    short = round(LENGTH / (rng.uniform(1.8, 2.2) if rng.random() < 0.85 else rng.uniform(1.3, 1.7)))
    width, height = size = (short, LENGTH) if rng.random() < 0.6 else (LENGTH, short)
    phone = paint.filled(size, (rng.uniform(3, 35),) * 3 if rng.random() < 0.85 else any_colour(rng))
    bezel = np.array([rng.uniform(4, 12), rng.uniform(5, 45 if rng.random() < 0.4 else 14)])
    room = Box(0, 0, *size).grown(*-bezel[:: 1 if width < height else -1])
    light = rng.random() < 0.55
    ground = from_hsv(rng.uniform(0, 360), 0.15 * rng.random(), rng.uniform(*(0.8, 1) if light else (0.04, 0.22)))
    house, ink = any_colour(rng), (40.0 if light else 225.0,) * 3
    paint.polygon(phone, room.corners(), ground)
    for top in (room.top, room.bottom - 26):
        if rng.random() < 0.45:
            paint.polygon(phone, Box(room.left, top, room.right, top + rng.uniform(20, 26)).corners(), house)
        for left in np.linspace(room.left + 8, room.right - 50, rng.integers(5)):
            paint.write(phone, paint.gibberish(rng, int(rng.integers(3, 8))), (left, top + 16), 7, ink)
    for top in np.arange(room.top + 40, room.bottom - 60, rng.uniform(35, 70)) if rng.random() < 0.65 else ():
        row = Box(room.left + 14, top, room.right - 14, top + 26)
        if (kind := rng.integers(3)) == 0:
            paint.polygon(phone, row.corners(), house)
        if kind < 2:
            paint.write(phone, paint.gibberish(rng, 12), (row.left + 30, top + 17), 8, ink if kind else (240,) * 3)
    return Carrier(phone, ground, room.grown(-3, -3))


def lookalike(rng: Generator, photograph: Image) -> Image:
    """A packet, a wallet, a calculator or a note: of about a card's size, but no document."""
    width, height = size = 192, round(192 / rng.uniform(1, 2.2))
    kind = rng.integers(4)
    thing = cv2.resize(photograph, size) if kind < 2 else paint.filled(size, any_colour(rng))
    if kind == 1:
        paint.write(thing, paint.gibberish(rng, 5), (20, 0.6 * height), rng.uniform(18, 34), any_colour(rng), 2)
    elif kind == 2:
        keys, pitch = any_colour(rng), height / rng.uniform(4.2, 6)
        paint.polygon(thing, Box(10, 10, 42, height - 10).corners(), (140, 165, 150))
        for left in np.arange(52, width - pitch, pitch):
            for top in np.arange(8, height - pitch, pitch):
                paint.polygon(thing, Box(left, top, left + 0.75 * pitch, top + 0.75 * pitch).corners(), keys)
    elif kind == 3 and rng.random() < 0.4:
        thing = desks.pale(rng, size)
    return thing
