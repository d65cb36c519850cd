"""Card-like faces of no real kind. The network sees a card 100 pixels long, so variety matters and legibility not."""

import cv2
import numpy as np
from numpy.random import Generator

from appliance.vision.types import Box, Image
from tools.specimens.scenes import hands, paint
from tools.specimens.scenes.paint import Colour, Size, any_colour, from_hsv

LENGTH = 448
KEPT_LENGTH = 192


def _tint(rng: Generator, most: float = 0.3) -> Colour:
    return from_hsv(rng.uniform(0, 360), most * rng.random(), rng.uniform(0.8, 1))


def _ink(rng: Generator) -> Colour:
    return from_hsv(rng.uniform(0, 360), rng.random(), rng.uniform(0, 0.25 if rng.random() < 0.6 else 0.7))


def _oval(face: Image, centre: tuple[float, float], radii: tuple[float, float], colour: Colour, rim: int = -1) -> None:
    cv2.ellipse(face, (centre, (2 * radii[0], 2 * radii[1]), 0), colour, rim, cv2.LINE_AA)


def _anywhere(rng: Generator, size: Size, width: float, height: float, margin: float = 0.025) -> Box:
    """A box on the face, more often near its sides than in the middle."""
    room = np.maximum(np.array(size) - (width, height) - 2 * margin * LENGTH, 0)
    left, top = margin * LENGTH + rng.beta(0.45, 0.45, 2) * room
    return Box(left, top, left + width, top + height)


def stock(rng: Generator, size: Size) -> Image:
    """Security paper: blended tints, fine waves and faint pictures."""
    most = rng.choice([0.04, 0.15, 0.3, 0.55], p=[0.15, 0.35, 0.35, 0.15])
    palette = np.array([_tint(rng, most) if rng.random() < 0.96 else any_colour(rng) for _ in range(3)], np.uint8)
    patches = palette[rng.integers(rng.integers(1, 4), size=(rng.integers(1, 4), rng.integers(1, 6)))]
    plain = cv2.resize(patches, size, interpolation=cv2.INTER_CUBIC)
    face, colour = plain.copy(), any_colour(rng)
    for _ in range(rng.integers(4)):
        width, height = rng.uniform(0.1, 0.7, 2) * size
        box = _anywhere(rng, size, width, height, margin=-0.1)
        if rng.random() < 0.4:
            paint.polygon(face, box.corners(), any_colour(rng))
        else:
            _oval(face, box.centre, (box.width / 2, box.height / 2), any_colour(rng), int(rng.choice([-1, 3, 12])))
    along = np.linspace(0, size[0], 40)
    wave = np.sin(along * rng.uniform(0.005, 0.06)) * rng.uniform(2, 40)
    for row in np.arange(-40, size[1] + 40, rng.uniform(5, 25)) if rng.random() < 0.5 else ():
        cv2.polylines(face, [np.stack([along, wave + row], 1).astype(np.int32)], False, colour)
    if rng.random() < 0.2:
        paint.write(face, paint.gibberish(rng, 8), (0.1 * size[0], 0.6 * size[1]), size[0] / 9, _ink(rng), 2)
    strength = rng.uniform(0.03, 0.35)
    return np.asarray(cv2.addWeighted(face, strength, plain, 1 - strength, 0))


def _portrait(rng: Generator, face: Image, box: Box) -> None:
    picture = box.cut(face)
    height, width = picture.shape[:2]
    if rng.random() < 0.7:
        picture[:] = _tint(rng) if rng.random() < 0.75 else any_colour(rng)
    skin, head = hands.skin_colour(rng), rng.uniform(0.24, 0.38) * width
    hair = from_hsv(rng.uniform(15, 45), rng.uniform(0.2, 0.7), rng.uniform(0.03, rng.choice([0.2, 0.7])))
    x, y = width / 2, height * rng.uniform(0.4, 0.5)
    _oval(picture, (x, height), (0.55 * width, 0.22 * height), any_colour(rng))
    long_hair = rng.random() ** 2
    _oval(
        picture, (x, y - head * 0.4 * (1 - long_hair)), (head * (1.1 + long_hair / 4), head * (1.1 + long_hair)), hair
    )
    _oval(picture, (x, y + head * 1.2), (head * 0.5, head * 0.6), paint.shade(skin, 0.8))
    _oval(picture, (x, y + head * 0.1), (head * 0.95, head * 1.2), skin)
    for across, down, reach in ((-0.4, -0.1, 0.2), (0.4, -0.1, 0.2), (0, 0.7, 0.35)):
        _oval(picture, (x + across * head, y + down * head), (reach * head, 0.09 * head), paint.shade(skin, 0.35))
    picture[:] = paint.lit(picture, 1 + rng.uniform(0, 0.12) * paint.clouds(rng, (24, 32), 5))
    if rng.random() < 0.35:
        picture[:] = cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY)[..., None]


def _code(rng: Generator, face: Image, box: Box, cells: tuple[int, int]) -> None:
    if rng.random() < 0.7:
        box.grown(6, 6).cut(face)[:] = 250
    part = box.cut(face)
    modules = rng.choice(np.array([20, 240], np.uint8), cells)
    part[:] = cv2.resize(modules, part.shape[1::-1], interpolation=cv2.INTER_NEAREST)[..., None]


def _bands(rng: Generator, face: Image) -> None:
    """Headers, footers, magnetic stripes and frames: the lines most easily taken for the card's own edge."""
    height, width = face.shape[:2]
    house = from_hsv(rng.uniform(0, 360), rng.uniform(0.3, 1), rng.uniform(0.1, 0.6)) if rng.random() < 0.5 else None
    for view, chance, deepest in (
        (face, 0.5, 0.24),
        (face[::-1], 0.3, rng.choice([0.08, 0.24])),
        (face.swapaxes(0, 1), 0.1, 0.24),
        (face[:, ::-1].swapaxes(0, 1), 0.06, 0.24),
    ):
        if rng.random() < chance:
            start = 0 if rng.random() < 0.7 else round(len(view) * rng.uniform(0.02, 0.15))
            colour = house or (_ink(rng) if rng.random() < 0.5 else any_colour(rng))
            view[start : start + round(len(view) * rng.uniform(0.03, deepest))] = colour
    inset = LENGTH * rng.uniform(0.008, 0.04)
    if rng.random() < 0.12:
        cv2.rectangle(face, (0, 0), (width, height), _tint(rng, 0.05), round(2 * inset))
    if rng.random() < 0.12:
        frame = Box(0, 0, width, height).grown(-inset, -inset).corners()[[0, 1, 2, 3, 0]]
        paint.stroke(face, frame, _ink(rng), rng.uniform(1, 4))


def _line(rng: Generator, face: Image, box: Box, ink: Colour) -> None:
    text = paint.gibberish(rng, max(int(box.width / box.height * 1.15), 1))
    paint.write(face, text, (box.left, box.bottom), box.height, ink, int(rng.choice([0, 2, 3])))


def _print(rng: Generator, face: Image, column: Box, scale: float = 1) -> None:
    inks, letter = (_ink(rng), _ink(rng)), rng.uniform(6, 13) * scale
    pitch, ruled, top, rows = letter * rng.uniform(1.4, 3.2), rng.random() < 0.2, column.top, 0
    while top + letter < column.bottom:
        for left, reach in ((0, rng.uniform(0.15, 0.7)), (0.6, 0.35))[: 1 + (rng.random() < 0.35)]:
            start, size = column.left + left * column.width, letter * rng.uniform(0.6, 1.15)
            _line(rng, face, Box(start, top, start + reach * column.width, top + size), inks[rows % 2])
        if ruled:
            paint.stroke(
                face, np.array([[column.left, top + letter + 3], [column.right, top + letter + 3]]), inks[0], 1
            )
        top, rows = top + pitch, rows + 1


def draw_face(rng: Generator) -> Image:
    short = round(LENGTH / rng.uniform(1.35, 1.65))
    width, height = size = (LENGTH, short) if rng.random() < 0.86 else (short, LENGTH)
    face = stock(rng, size)
    _bands(rng, face)
    unprinted, bottom = face.copy(), height * rng.uniform(0.6, 0.96)
    if rng.random() < 0.25:
        rows, bottom = rng.integers(1, 4), 0.7 * height
        for baseline in height * (rng.uniform(0.91, 0.96) - 0.09 * np.arange(rows)):
            text = "".join(paint.gibberish(rng, 22).upper().split()).ljust(int(rng.integers(44)), "<").ljust(44, "0")
            paint.write(face, text, (0.04 * width, baseline), width / 48, (30, 30, 30), 2)
    picture_width, margin = short * rng.uniform(0.28, 0.62), width * rng.uniform(0.015, 0.08)
    kind, on_left = rng.choice(["portrait", "code", "none"], p=[0.65, 0.12, 0.23]), rng.random() < 0.65
    picture_width *= {"portrait": 1, "code": 1.45, "none": 0}[kind]
    left = margin if on_left else width - margin - picture_width
    column = Box(margin, height * rng.uniform(0.05, 0.28), width - margin, bottom)
    _print(rng, face, column._replace(left=left + picture_width + 10) if on_left else column._replace(right=left - 10))
    # Real print is finer than OpenCV's strokes, so from afar it is paler.
    weight = rng.uniform(0.35, 1)
    face = cv2.addWeighted(face, weight, unprinted, 1 - weight, 0)
    if kind != "none":
        tall = picture_width * (1.28 if kind == "portrait" else 1)
        top = (height - tall) * rng.uniform(0.2, 0.92)
        box = Box(left, top, left + picture_width, top + tall)
        _portrait(rng, face, box) if kind == "portrait" else _code(rng, face, box, (int(rng.integers(25, 110)),) * 2)
    for row in range(rng.integers(3)):
        start, top = width * rng.uniform(0.03, 0.3), height * rng.uniform(0.02, 0.05) + 22 * row
        ink = _ink(rng) if face[round(top) + 5, width // 2].mean() > 120 else _tint(rng, 0.1)
        _line(rng, face, Box(start, top, width * rng.uniform(0.6, 0.95), top + rng.uniform(8, 16)), ink)
    _ornaments(rng, face, size)
    return _kept(_creased(rng, face) if rng.random() < 0.06 else face)


def draw_booklet(rng: Generator) -> Image:
    """A paper card that opens like a book. Its two pages are one document, though a fold parts them."""
    width, height = size = LENGTH, round(LENGTH / rng.uniform(1.3, 1.6))
    blank = paint.filled(size, _tint(rng)) if rng.random() < 0.6 else stock(rng, size)
    face, side, inset = blank.copy(), width * rng.uniform(0.15, 0.26), width * rng.uniform(0.025, 0.06)
    pages = [Box(left, 0, left + width / 2, height).grown(-inset, -inset) for left in rng.permutation([0, width / 2])]
    left, top = pages[0].left + rng.random() * (pages[0].width - side), height * rng.uniform(0.06, 0.25)
    portrait = Box(left, top, left + side, top + 1.28 * side)
    for column in (pages[0]._replace(bottom=top), pages[0]._replace(top=portrait.bottom + 8), pages[1]):
        _print(rng, face, column)
    for frame in (pages, [Box.around(pages)], [])[rng.integers(3)]:
        paint.stroke(face, frame.grown(6, 6).corners()[[0, 1, 2, 3, 0]], _ink(rng), 1)
    weight = rng.uniform(0.45, 1)
    face = cv2.addWeighted(face, weight, blank, 1 - weight, 0)
    _portrait(rng, face, portrait)
    _oval(face, (portrait.right, portrait.bottom), (0.5 * side, 0.5 * side), _ink(rng), 1)
    return _kept(_creased(rng, face))


def _creased(rng: Generator, face: Image) -> Image:
    """Folded in half and opened again: a dark line, and one half in more shade than the other."""
    away = np.linspace(-1, 1, LENGTH) + rng.normal(0, 0.02)
    light = 1 - rng.uniform(0.15, 0.6) * np.exp(-np.abs(away) / rng.uniform(0.005, 0.025))
    light *= 1 - rng.uniform(0, 0.2) * (away * rng.choice([-1, 1]) > 0) * np.exp(-np.abs(away) * rng.uniform(0, 8))
    return np.asarray(face * (light[:, None] if face.shape[1] == LENGTH else light[:, None, None]), np.uint8)


def _kept(face: Image) -> Image:
    return cv2.resize(face, None, fx=KEPT_LENGTH / LENGTH, fy=KEPT_LENGTH / LENGTH, interpolation=cv2.INTER_AREA)


def draw_form(rng: Generator) -> Image:
    """A document that is a whole page, such as a temporary ID: small print all over, and a portrait."""
    width, height = size = round(LENGTH / rng.uniform(1.3, 1.45)), LENGTH
    blank = paint.filled(size, _tint(rng, 0.08))
    form, side, top = blank.copy(), width * rng.uniform(0.14, 0.25), height * rng.uniform(0.08, 0.2)
    _line(rng, form, Box(0.2 * width, 18, 0.8 * width, 18 + rng.uniform(6, 11)), _ink(rng))
    _print(rng, form, Box(0.08 * width, top, 0.92 * width, height * rng.uniform(0.65, 0.95)), 0.55)
    form = cv2.addWeighted(form, 0.6, blank, 0.4, 0)
    left = rng.choice([0.08 * width, 0.92 * width - side])
    _portrait(rng, form, Box(left, top, left + side, top + 1.28 * side))
    return _kept(form)


def _ornaments(rng: Generator, face: Image, size: Size) -> None:
    """Emblems, flags, chips, stamps, signatures, barcodes and ghost portraits."""
    for kind in rng.integers(8, size=rng.integers(5)):
        side = rng.uniform(25, 65)
        box = _anywhere(rng, size, side * (1, 1, 1.5, 1.3, 2, 2.8, 0.8, 1.6)[kind], side, rng.uniform(0.005, 0.04))
        if kind in (2, 3):
            paint.polygon(face, box.corners(), any_colour(rng) if kind == 2 else _ink(rng))
        if kind <= 3:
            for share in (0.5, 0.35, 0.15)[kind // 2 :]:
                _oval(face, box.centre, (side * share, side * share), any_colour(rng))
        elif kind == 4:
            knots = np.stack([np.linspace(box.left, box.right, 12), rng.uniform(box.top, box.bottom, 12)], 1)
            paint.stroke(face, paint.curve(knots + rng.normal(0, 6, (12, 2))), _ink(rng), 1)
        elif kind == 5:
            _code(rng, face, box, (int(rng.choice([1, 1, 12])), 70))
        elif kind == 6:
            _portrait(rng, face, box)
        else:
            _oval(face, box.centre, (side * 0.8, side * 0.8), _ink(rng), 1)
