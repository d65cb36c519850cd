"""The forms in which customers bring a card, other than one card alone on the desk."""

from collections.abc import Callable, Sequence

import cv2
import numpy as np
from numpy.random import Generator

from appliance.vision.types import Box, Image, Quad
from tools.specimens.scenes import copies, effects, paint, poses
from tools.specimens.scenes.camera import DESKS, FRAME, ID1_CORNER, lay_card

# A picture, and where each document lies in it.
Scene = tuple[Image, list[Quad]]
_PLAIN_DESKS = ("mat", "wood", "cloth")


def _captured(frame: Image, rng: Generator, quad: Quad) -> Image:
    level = effects.LEVEL["low"]
    return effects.captured(effects.shaded(frame, rng, level), rng, level, float(np.linalg.norm(quad[0] - quad[1])))


def under_camera(scene: Scene, rng: Generator, corner_radius: float = 0) -> Scene:
    """A page or a phone, laid on a desk so that it nearly fills the frame."""
    thing, quads = scene
    height, width = thing.shape[:2]
    turn = 90 * (height > width) + 180 * rng.integers(2) + rng.normal(0, 2)
    view = poses.seen_from((width, height), turn, rng.uniform(0, 6), rng.uniform(0, 360), 2)
    place = poses.placed(rng, view, FRAME, rng.uniform(0.88, 0.95) * FRAME[0]).astype(np.float32)
    frame = lay_card(DESKS[rng.choice(_PLAIN_DESKS)](rng, FRAME), thing, place, corner_radius, rng, 0.002)
    move = cv2.getPerspectiveTransform(Box(0, 0, width, height).corners(), place)
    quads = list(cv2.perspectiveTransform(np.array(quads), move))
    return _captured(frame, rng, quads[0]), quads


def side_by_side(faces: Sequence[Image], rng: Generator) -> Scene:
    frame, quads = DESKS[rng.choice(_PLAIN_DESKS)](rng, FRAME), []
    for index, face in enumerate(faces):
        shape = Box(0, 0, *face.shape[1::-1]).corners() * 900 / max(face.shape)
        centre = np.array([515 + 1015 * (index % 2), rng.uniform(420, 1100)])
        quads.append(((shape - shape.mean(0)) @ paint.rotation(rng.uniform(-7, 7)) + centre).astype(np.float32))
        frame = lay_card(frame, face, quads[-1], ID1_CORNER, rng, 0.004)
    return _captured(frame, rng, quads[0]), quads


def printout(faces: Sequence[Image], rng: Generator) -> Scene:
    return copies.on_page(faces, rng, columns=2, heading="Printed copy of a digital ID (SPECIMEN)")


def photocopy(faces: Sequence[Image], rng: Generator, white: float = 1.1, scale: float = 1) -> Scene:
    return copies.on_page([copies.photocopied(face, white) for face in faces], rng, columns=1, scale=scale)


def fax(faces: Sequence[Image], rng: Generator) -> Scene:
    """At 204 by 98 dots an inch, and made square again as the loader does."""
    page, quads = photocopy(faces, rng, scale=1.6)
    dots = cv2.resize(page, None, fx=204 / 300, fy=98 / 300, interpolation=cv2.INTER_AREA)
    square = cv2.resize(cv2.threshold(dots, 165, 255, cv2.THRESH_BINARY)[1], None, fx=1, fy=204 / 98)
    return square, [quad * 204 / 300 for quad in quads]


def dithered_scan(faces: Sequence[Image], rng: Generator) -> Scene:
    page, quads = copies.on_page(faces, rng, columns=1)
    grey = cv2.convertScaleAbs(cv2.cvtColor(page, cv2.COLOR_BGR2GRAY), alpha=1.03)
    return cv2.cvtColor(copies.dithered(grey, rng.random() < 0.5), cv2.COLOR_GRAY2BGR), quads


# Each takes a card's front and back. Those for one side show the front.
FORMS: dict[str, Callable[[Sequence[Image], Generator], Scene]] = {
    "side by side": side_by_side,
    "printout": printout,
    "printout under the camera": lambda faces, rng: under_camera(printout(faces, rng), rng),
    "photocopy": photocopy,
    "photocopy with no edge": lambda faces, rng: photocopy(faces[:1], rng, white=0.8),
    "enlarged photocopy": lambda faces, rng: under_camera(photocopy(faces[:1], rng, scale=1.6), rng),
    "fax": lambda faces, rng: fax(faces[:1], rng),
    "dithered scan": lambda faces, rng: dithered_scan(faces[:1], rng),
    "phone": lambda faces, rng: under_camera(copies.on_phone(faces[0], rng), rng, 0.05),
}
