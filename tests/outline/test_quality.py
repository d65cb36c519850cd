import cv2
import numpy as np
import pytest

from appliance.vision.outline import given_outline
from appliance.vision.quality import assess, glance
from appliance.vision.rectify import flatten
from appliance.vision.types import Box
from tools.specimens.scenes import paint

QUAD = Box(140, 130, 1140, 760).corners()
MIDDLE = np.s_[380:430, 700:760]  # of the flat card


@pytest.fixture
def desk(face):
    image = paint.filled((1280, 960), (60, 90, 130))
    image[130:760, 140:1140] = cv2.resize(face(), (1000, 630), interpolation=cv2.INTER_AREA) * 0.8
    return cv2.GaussianBlur(image, (0, 0), 0.7)


def judged(image, quad=QUAD):
    return assess(image, flatten(image, quad), given_outline(image, quad).close)


def veiled(image, strength):
    rows, columns = np.indices(image.shape[:2])
    veil = np.minimum(strength * np.exp(-(((columns - 710) / 130) ** 2) - ((rows - 445) / 90) ** 2), 1)[..., None]
    return (image * (1 - veil) + 255 * veil).astype(np.uint8)


def test_a_good_picture_has_no_fault_and_hides_nothing(desk):
    faults, hidden = judged(desk)
    assert faults == ()
    assert hidden.shape == (807, 1280)
    assert not hidden.any()


@pytest.mark.parametrize("kind", ["fayda_front", "fayda_back", "kebele", "passport", "european"])
def test_white_paper_panels_and_portraits_hide_nothing(face, kind):
    card = face(kind)
    faults, hidden = judged(card, Box(0, 0, card.shape[1], card.shape[0]).corners())
    assert faults == ()
    assert not hidden.any()


def test_glare_that_washes_out_print_is_marked_there_only(desk):
    faults, hidden = judged(veiled(desk, 1.5))
    assert faults == ("glare",)
    assert hidden[MIDDLE].all()
    assert (hidden > 0).mean() < 0.08


def test_a_sheen_that_leaves_the_print_is_not_glare(desk):
    faults, hidden = judged(veiled(desk, 0.55))
    assert faults == ()
    assert not hidden.any()


@pytest.mark.parametrize("skin", [(45, 65, 110), (130, 160, 215)])
def test_a_finger_over_the_print_is_marked(desk, skin):
    cv2.line(desk, (710, 445), (900, 960), skin, 130, cv2.LINE_AA)
    hidden = judged(desk)[1]
    assert hidden[MIDDLE].all()
    assert not hidden[:, :500].any()


def test_the_part_outside_the_picture_is_marked(desk):
    faults, hidden = judged(desk[:, :940])
    assert faults == ("cut_off",)
    assert hidden[:, 1035:].all()
    assert not hidden[:, :1010].any()


@pytest.mark.parametrize(
    ("fault", "spoil"),
    [
        ("blur", lambda image: cv2.GaussianBlur(image, (0, 0), 4)),
        ("blur", lambda image: cv2.blur(image, (17, 1))),
        ("dark", lambda image: image // 5),
    ],
)
def test_blur_and_darkness_are_named(desk, fault, spoil):
    assert judged(spoil(desk))[0] == (fault,)


def test_too_few_pixels_are_named_but_a_small_preview_is_not_blamed(desk):
    small = cv2.resize(desk, None, fx=0.4, fy=0.4, interpolation=cv2.INTER_AREA)
    assert judged(small, QUAD * 0.4)[0] == ("too_small",)
    assert glance(small, QUAD * 0.4).faults == ()
    assert glance(cv2.copyMakeBorder(small, 0, 600, 0, 1000, cv2.BORDER_REPLICATE), QUAD * 0.4).faults == ("too_small",)


def test_a_glance_ranks_frames_by_focus(desk):
    sharpness = [glance(cv2.GaussianBlur(desk, (0, 0), sigma), QUAD).sharpness for sigma in (0.3, 1, 2, 4)]
    assert (np.diff(sharpness) < -0.02).all()
