"""Puts a card on a desk and takes the picture."""

import cv2
import numpy as np
from numpy.random import Generator

from appliance.vision.types import Box, Image, Quad
from tools.specimens.scenes import clutter, desks, effects, hands, paint, poses
from tools.specimens.scenes.paint import Size

DESKS = {
    "mat": desks.mat,
    "wood": desks.wood,
    "cloth": desks.cloth,
    "pale": desks.pale,
    "forms": desks.forms,
    "scanner": desks.lid,
    "a4": desks.lid,
    "cropped": desks.lid,
    "clutter": clutter.clutter,
    "keyboard": clutter.keyboard,
    "hand": clutter.room,
}
SCENES = tuple(DESKS)
SCANNED = ("scanner", "a4", "cropped")
FRAME = (2048, 1536)
A4_GLASS = (2480, 3508)  # at 300 dpi
SCANNED_CARD = 1011  # an ID-1 card's length at 300 dpi
ID1_CORNER = 3.18 / 85.6


def lay_card(desk: Image, face: Image, quad: Quad, corner_radius: float, rng: Generator, lift: float) -> Image:
    """The desk with the card on it. Its shadow falls `lift` card lengths away."""
    length = float(np.linalg.norm(quad - np.roll(quad, 1, 0), axis=1).max())
    if length < 0.8 * max(face.shape):
        shrink = length / max(face.shape)
        face = cv2.resize(face, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA)
    (height, width), size = face.shape[:2], (desk.shape[1], desk.shape[0])
    # Corners lie between pixels, and OpenCV counts from pixels' centres.
    move = cv2.getPerspectiveTransform(Box(0, 0, width, height).corners() - 0.5, quad.astype(np.float32) - 0.5)
    alpha = cv2.warpPerspective(paint.rounded_mask((width, height), corner_radius * max(width, height)), move, size)
    offset = paint.rotation(rng.uniform(0, 360))[0] * lift * length
    frame = paint.cast_shadow(desk, alpha, offset, lift * length, rng.uniform(0.15, 0.5))
    paint.lay(frame, cv2.warpPerspective(face, move, size, borderMode=cv2.BORDER_REPLICATE), alpha)
    return frame


def _open_booklet(rng: Generator, desk: Image, face: Image, quad: Quad) -> Image:
    """The desk with a passport's cover on it, and the page that lies above the data page."""
    flat = cv2.getPerspectiveTransform(Box(0, 0, 1, 1).corners(), quad)
    cover, page = (
        cv2.perspectiveTransform(box.corners()[None], flat)[0]
        for box in (Box(-0.01, -1, 1.01, 1.015), Box(0, -0.98, 1, 0))
    )
    binding = paint.from_hsv(rng.uniform(0, 360), 0.7, rng.uniform(0.15, 0.45))
    desk = lay_card(desk, paint.filled((256, 360), binding), cover, 0.025, rng, 0.006)
    paper = paint.filled((640, 450), np.percentile(face[::8, ::8], 70, axis=(0, 1)).tolist())
    for baseline in rng.uniform(60, 400, 3):
        paint.write(paper, paint.gibberish(rng, 24), (90, baseline), 16, (90, 70, 70))
    # The page curves down into the fold, out of the light.
    paper = paint.lit(paper, 1 - rng.uniform(0.1, 0.35) * np.linspace(0, 1, 32)[:, None] ** [[6, 6]])
    return lay_card(desk, paper, page, 0, rng, 0.001)


def _pose(rng: Generator, shape: Size, scene: str, tilt: float, size: Size, turn: float | None) -> Quad:
    if scene in SCANNED:
        turn = 90 * rng.integers(4) + rng.normal(0, 2) if turn is None else turn
        length = SCANNED_CARD * (1 if scene == "a4" else max(size) / max(FRAME))
        return poses.placed(rng, poses.seen_from(shape, turn, 0, 0, 1), size, length)
    if turn is None:
        turn = rng.uniform(0, 360) if rng.random() < 0.3 else 90 * rng.integers(4) + rng.normal(0, 10)
    view = poses.seen_from(shape, turn, rng.uniform(0, tilt), rng.uniform(0, 360), rng.uniform(1.3, 2.5))
    return poses.placed(rng, view, size, max(size) * rng.uniform(0.45, 0.68))


def photograph(
    face: Image,
    rng: Generator,
    *,
    scene: str = "mat",
    level: str = "low",
    corner_radius: float = ID1_CORNER,
    size: Size = FRAME,
    turn: float | None = None,
    cut_off: bool = False,
    booklet: bool = False,
) -> tuple[Image, Quad]:
    """A frame, and where the face's corners lie in it, clockwise from its own top left.

    `corner_radius` is a share of the long side and `turn` is degrees clockwise. `a4` and `cropped` set their own size.
    With `booklet` the face is a page of an open passport.
    """
    faults, shape = effects.LEVEL[level], (face.shape[1], face.shape[0])
    face = effects.worn(face, rng, faults)
    if scene == "cropped":
        shrink = min(SCANNED_CARD * rng.uniform(0.95, 1.2) / max(shape), 1)
        size = round(shape[0] * shrink), round(shape[1] * shrink)
        quarters = round((turn or 0) / 90)
        size = (size[1], size[0]) if quarters % 2 else size
        quad = np.roll(Box(0, 0, *size).corners(), -quarters, axis=0)
    else:
        size = A4_GLASS if scene == "a4" else size
        quad = _pose(rng, shape, scene, faults.tilt, size, turn)
        quad = poses.pushed_out(rng, quad, size) if cut_off else quad
    frame, skin = DESKS[scene](rng, size), hands.skin_colour(rng)
    if scene == "hand":
        hands.add_palm(rng, frame, quad, skin)
    if booklet:
        frame = _open_booklet(rng, frame, face, quad)
    frame = lay_card(frame, face, quad, corner_radius, rng, rng.uniform(0.001, 0.003 if scene in SCANNED else 0.007))
    if scene not in SCANNED:
        if rng.random() < (0.7 if scene == "hand" else faults.thumb_chance):
            hands.add_thumb(rng, frame, quad, skin)
        frame = effects.shaded(frame, rng, faults)
        if rng.random() < faults.glare_chance:
            effects.add_glare(frame, rng, quad, rng.uniform(0.25, 0.8))
    return effects.captured(frame, rng, faults, float(np.linalg.norm(quad[0] - quad[2])) * 0.85), quad


def empty_desk(rng: Generator, scene: str = "mat", level: str = "low", size: Size = FRAME) -> Image:
    faults = effects.LEVEL[level]
    frame = DESKS[scene](rng, A4_GLASS if scene == "a4" else size)
    frame = frame if scene in SCANNED else effects.shaded(frame, rng, faults)
    return effects.captured(frame, rng, faults, max(size) / 2)
