import cv2
import numpy as np
import pytest

from appliance.vision.rectify import flatten
from appliance.vision.types import FLAT_SIZE, Box
from tools.specimens.scenes.poses import seen_from


@pytest.mark.parametrize("tilt_axis", [0, 40, 90])
@pytest.mark.parametrize(("shape", "short"), [((856, 540), 807), ((125, 88), 901), ((200, 100), 640)])
def test_proportions_survive_perspective(shape, short, tilt_axis):
    # A lens of 1600 pixels, two card lengths away.
    quad = seen_from(shape, 10, 30, tilt_axis, 2) * 800 + (800, 600)
    flat = flatten(np.zeros((1200, 1600, 3), np.uint8), quad).image
    assert flat.shape[1] == FLAT_SIZE
    assert flat.shape[0] == pytest.approx(short, rel=0.04 if short == 640 else 0)


def test_the_first_corner_becomes_the_top_left(face):
    card = face()
    flat = flatten(card, np.roll(Box(0, 0, card.shape[1], card.shape[0]).corners(), 1, axis=0))
    assert flat.image.shape[:2] == (FLAT_SIZE, 807)
    assert cv2.absdiff(flat.image, cv2.resize(np.rot90(card, -1), (807, FLAT_SIZE))).mean() < 3


def test_fine_lines_do_not_alias_when_a_large_scan_is_shrunk():
    scan = np.zeros((2500, 3965, 3), np.uint8)
    scan[:, ::2] = 255
    assert flatten(scan, Box(0, 0, 3965, 2500).corners()).image.std() < 25


def test_fine_lines_keep_their_contrast_between_pixels():
    stripes = (128 + 100 * np.sin(np.arange(1400) * np.pi / 2.5)).astype(np.uint8)
    image = np.ascontiguousarray(np.broadcast_to(stripes[None, :, None], (900, 1400, 3)))
    flat = flatten(image, Box(0, 0, 1280, 807).corners() + 20.5).image
    assert flat.std() > 0.9 * image.std()


def test_what_is_outside_the_picture_is_plain_paper(face):
    card = face()
    flat = flatten(card[:, :700], Box(0, 0, card.shape[1], card.shape[0]).corners()).image
    assert flat[:, 720:].std((0, 1)).max() == 0
    assert np.abs(flat[0, -1] - np.median(card[:, :700], (0, 1))).max() < 10
