"""What lies about on a real desk: papers, keyboards, cables, pens and odds and ends."""

import cv2
import numpy as np
from numpy.random import Generator

from appliance.vision.types import Box, Image, Quad
from tools.specimens.scenes import desks, paint
from tools.specimens.scenes.paint import Size, any_colour, shade


def _somewhere(rng: Generator, image: Image) -> Quad:
    return rng.uniform(0, 1, 2) * image.shape[1::-1]


def _drop(rng: Generator, desk: Image, thing: Image, centre: Quad) -> None:
    """Lays a rectangular thing at any angle, a little askew, with its shadow."""
    height, width = thing.shape[:2]
    corners = Box(0, 0, width, height).corners()
    askew = corners - (width / 2, height / 2) + rng.normal(0, 0.04 * min(width, height), (4, 2))
    degrees = rng.uniform(0, 360) if rng.random() < 0.6 else 90 * rng.integers(4) + rng.normal(0, 8)
    move = cv2.getPerspectiveTransform(corners, (askew @ paint.rotation(degrees) + centre).astype(np.float32))
    size = desk.shape[1], desk.shape[0]
    alpha = cv2.warpPerspective(paint.rounded_mask((width, height), rng.choice([0, 0.1]) * height), move, size)
    reach = 0.008 * max(size)
    desk[:] = paint.cast_shadow(desk, alpha, rng.normal(0, reach, 2), reach, rng.uniform(0.1, 0.6))
    paint.lay(desk, cv2.warpPerspective(thing, move, size, borderMode=cv2.BORDER_REPLICATE), alpha)


def add_keyboard(rng: Generator, desk: Image) -> None:
    key = max(round(max(desk.shape) * rng.uniform(0.05, 0.12)), 6)
    white = rng.random() < 0.35
    body = (rng.uniform(150, 235) if white else rng.uniform(3, 40),) * 3
    cap, legend = shade(body, 1, rng.uniform(5, 30)), (90.0 if white else rng.uniform(90, 240),) * 3
    board = paint.filled((15 * key, 7 * key), body)
    for row in range(6):
        left = 0.4 * key
        while left < 13.5 * key:
            right = min(left + key * rng.choice([1, 1.5, 5], p=[0.88, 0.1, 0.02]), 14.7 * key)
            box = Box(left, (row + 0.5) * key, right, (row + 1.5) * key).grown(-0.08 * key, -0.08 * key)
            paint.polygon(board, box.corners() + 0.05 * key, shade(body, 0.5))
            paint.polygon(board, box.corners(), cap)
            paint.stroke(board, box.corners()[:2], shade(cap, 1, rng.uniform(0, 50)), 0.04 * key)
            paint.write(board, paint.gibberish(rng, 1), (left + 0.25 * key, box.top + 0.45 * key), key / 4, legend)
            left = right
    _drop(rng, desk, board, (_somewhere(rng, desk) + desk.shape[1::-1]) / 3)


def add_paper(rng: Generator, desk: Image) -> None:
    """A letter, a leaflet or a carton: bigger than a card, and printed otherwise."""
    width = round(max(desk.shape) * rng.uniform(0.55, 1.1))
    height = round(width * rng.uniform(1, 1.5))
    sheet = desks.lid(rng, (width, height)) if rng.random() < 0.75 else paint.filled((width, height), any_colour(rng))
    ink = any_colour(rng) if rng.random() < 0.4 else (40.0, 40.0, 40.0)
    for _ in range(rng.integers(4)):
        (left, top), (right, bottom) = _somewhere(rng, sheet), _somewhere(rng, sheet)
        corners = Box(left, top, right, bottom).corners()
        if rng.random() < 0.5:
            paint.polygon(sheet, corners, any_colour(rng))
        else:
            paint.stroke(sheet, corners[[0, 1, 2, 3, 0]], any_colour(rng), width * rng.uniform(0.002, 0.02))
    baseline, density = 0.08 * height, rng.random()
    while baseline < 0.93 * height:
        letter = width * (rng.uniform(0.03, 0.09) if rng.random() < 0.15 else 0.016)
        baseline += 1.8 * letter
        if rng.random() < density:
            text = paint.gibberish(rng, int(rng.uniform(0.4, 1) * width / letter))
            paint.write(sheet, text, (0.08 * width, baseline), letter, ink, int(rng.choice([0, 2, 3])))
    _drop(rng, desk, sheet, _somewhere(rng, desk))


def add_gadget(rng: Generator, desk: Image) -> None:
    """A ruler, a phone, a circuit board or a pad of notes."""
    width = round(max(desk.shape) * rng.uniform(0.12, 0.6))
    height = max(round(width * rng.uniform(0.1, 0.7 if width < 0.3 * max(desk.shape) else 0.3)), 4)
    thing, marks, kind = paint.filled((width, height), any_colour(rng)), any_colour(rng), rng.integers(4)
    pitch = width / rng.uniform(4, 30)
    for left in np.arange(pitch / 2, width, pitch) if kind < 2 else ():
        box = Box(left, 0.2 * height * kind, left + pitch * (0.2 + 0.6 * kind), height * (0.3 + 0.5 * kind))
        paint.polygon(thing, box.corners(), marks)
    if kind == 2:
        paint.write(thing, paint.gibberish(rng, 7), (0.1 * width, 0.7 * height), 0.4 * height, marks)
    _drop(rng, desk, thing, _somewhere(rng, desk))


def add_cable(rng: Generator, desk: Image) -> None:
    reach = max(desk.shape)
    path = paint.curve(_somewhere(rng, desk) + np.cumsum(rng.normal(0, 0.3 * reach, (5, 2)), 0))
    colour = (rng.uniform(5, 50),) * 3 if rng.random() < 0.6 else any_colour(rng)
    paint.stroke(desk, path, colour, reach * rng.uniform(0.004, 0.018))


def add_pen(rng: Generator, desk: Image) -> None:
    reach, start, colour = max(desk.shape), _somewhere(rng, desk), any_colour(rng)
    along, width = (
        paint.rotation(rng.uniform(0, 360))[0] * reach * rng.uniform(0.1, 0.5),
        reach * rng.uniform(0.01, 0.08),
    )
    ends = np.array([start, start + along])
    paint.stroke(desk, ends + width / 5, shade(colour, 0.25), width)
    paint.stroke(desk, ends, colour, width)
    paint.stroke(desk, np.array([start, start + along / 3]), any_colour(rng), width)
    paint.stroke(desk, ends - width / 6, shade(colour, 1, 70), width / 6)


def add_leaves(rng: Generator, desk: Image) -> None:
    """Overlapping scraps, many small and few large, which have the statistics of a natural picture."""
    centre, spread = _somewhere(rng, desk), max(desk.shape) * rng.uniform(0.08, 0.5)
    palette = [any_colour(rng) for _ in range(rng.integers(2, 9))]
    for _ in range(rng.integers(10, 90)):
        radius = max(desk.shape) * min(0.012 / rng.uniform(0.01, 1) ** 0.7, 0.2)
        angles = np.sort(rng.uniform(0, 2 * np.pi, rng.choice([3, 4, 5, 16])))
        points = np.stack([np.cos(angles), np.sin(angles)], 1) * radius + rng.normal(centre, spread)
        paint.polygon(desk, points, shade(palette[rng.integers(len(palette))], rng.uniform(0.7, 1.2)))


def _surface(rng: Generator, size: Size) -> Image:
    return [desks.wood, desks.wood, desks.wood, desks.pale, desks.mat, desks.marbled][rng.integers(6)](rng, size)


def clutter(rng: Generator, size: Size) -> Image:
    return littered(rng, _surface(rng, size))


def littered(rng: Generator, desk: Image) -> Image:
    for add, most in ((add_paper, 2), (add_leaves, 2), (add_gadget, 4), (add_cable, 4), (add_pen, 5)):
        for _ in range(rng.integers(most + 1) if rng.random() < 0.75 else 0):
            add(rng, desk)
    return desk


def keyboard(rng: Generator, size: Size) -> Image:
    desk = _surface(rng, size)
    add_keyboard(rng, desk)
    if rng.random() < 0.3:
        add_cable(rng, desk)
    return desk


def room(rng: Generator, size: Size) -> Image:
    """The floor far behind a card that is held up: dim and out of focus."""
    small = size[0] // 4, size[1] // 4
    floor = cv2.GaussianBlur(clutter(rng, small), (0, 0), max(small) * rng.uniform(0.002, 0.012))
    return cv2.resize(cv2.convertScaleAbs(floor, alpha=rng.uniform(0.35, 1)), size)
