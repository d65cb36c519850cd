"""The hands-free trigger, on drawn scenes, with the real tracker."""

import cv2
import numpy as np
import pytest

from appliance.capture import CaptureSettings, preview
from appliance.capture.preview import Eye
from appliance.capture.trigger import Trigger
from tools.specimens import draw_card
from tools.standins.desk import face, laid, mat, under_a_hand

FRONT, BACK = "01-fayda-front.jpg", "01-fayda-back.jpg"


class Counter:
    """Ten frames a second, each with its own noise."""

    def __init__(self):
        self.eye, self.trigger, self.now = Eye(), Trigger(CaptureSettings()), 0.0
        self.fired, self.advice, self.turned = [], [], []
        self.noise = np.random.default_rng(0).integers(0, 5, mat().shape, np.uint8)
        self.shows(mat(), 0.3)

    def shows(self, frame, seconds):
        for _ in range(round(seconds * 10)):
            self.now += 0.1
            self.noise = np.roll(self.noise, 7, axis=0)
            seen = self.eye.see(cv2.add(frame, self.noise), self.now, closely=bool(self.trigger.advice))
            self.trigger.watch(seen, self.now)
            self.advice.append(self.trigger.advice)
            if self.trigger.ready:
                self.fired.append(self.now)
                self.turned.append(self.trigger.turned)
                self.trigger.fired()
        return self


def test_a_card_at_rest_is_taken_soon_and_only_once():
    counter = Counter().shows(laid(face(FRONT)), 12)
    assert counter.fired == [pytest.approx(0.95, abs=0.1)]


def test_a_moving_card_is_not_taken_until_it_rests():
    counter = Counter()
    for step in range(12):
        counter.shows(laid(face(FRONT), at=(0.38 + step * 0.02, 0.5)), 0.1)
    assert (counter.fired, counter.advice[-1]) == ([], "hold_still")
    assert len(counter.shows(laid(face(FRONT), at=(0.6, 0.5)), 0.6).fired) == 1


def test_a_hand_passing_over_a_taken_card_does_not_take_it_again():
    card = laid(face(FRONT))
    counter = Counter().shows(card, 1).shows(under_a_hand(card), 2).shows(card, 2)
    assert (len(counter.fired), counter.trigger.removals) == (1, 0)


def test_a_card_turned_over_under_the_hand_is_taken():
    card = laid(face(FRONT))
    assert len(Counter().shows(card, 1).shows(under_a_hand(card), 0.2).shows(laid(face(BACK)), 1).fired) == 2


@pytest.mark.parametrize(
    ("between", "seconds", "turned"),
    [("hand", 0.3, True), ("bare desk", 0.1, False), ("hand", 2, False)],
    ids=["in one movement", "after a bare desk", "after a pause out of sight"],
)
def test_the_camera_vouches_only_for_a_turn_that_it_saw(between, seconds, turned):
    card = laid(face(FRONT))
    counter = Counter().shows(card, 1).shows(under_a_hand(card) if between == "hand" else mat(), seconds)
    assert counter.shows(laid(face(BACK)), 1).turned == [False, turned]


def test_another_persons_card_of_the_same_design_in_the_same_place_is_taken():
    first, second = (laid(draw_card(seed, "addis_back", layout=1).image) for seed in (1, 2))
    assert len(Counter().shows(first, 1).shows(under_a_hand(first), 0.2).shows(second, 1).fired) == 2


def test_the_same_card_is_taken_again_after_the_desk_was_bare():
    card = laid(face(FRONT))
    counter = Counter().shows(card, 1).shows(mat(), 0.1).shows(card, 1)
    assert (len(counter.fired), counter.trigger.removals) == (2, 1)


def glaring(frame):
    spot = cv2.circle(np.zeros_like(frame), (350, 230), 45, (255, 255, 255), -1)
    return cv2.add(cv2.convertScaleAbs(frame, alpha=0.8), cv2.GaussianBlur(spot, (0, 0), 12))


@pytest.mark.parametrize(
    ("advice", "scene"),
    [
        ("closer", lambda: laid(face(FRONT), size=0.26)),
        ("whole_card", lambda: laid(face(FRONT), at=(0.78, 0.5))),
        ("glare", lambda: glaring(laid(face(FRONT)))),
        ("more_light", lambda: cv2.convertScaleAbs(laid(face(FRONT)), alpha=0.2)),
        ("hold_still", lambda: cv2.GaussianBlur(laid(face(FRONT)), (0, 0), 3)),
    ],
)
def test_a_fault_gets_its_one_prompt_and_the_card_is_taken_once_it_is_mended(advice, scene):
    counter = Counter().shows(scene(), 1)
    assert (counter.fired, set(counter.advice) - {""}) == ([], {advice})
    assert len(counter.shows(laid(face(FRONT)), 0.9).fired) == 1


def test_a_fault_that_cannot_be_mended_does_not_block_the_counter():
    assert Counter().shows(glaring(laid(face(FRONT))), 4).fired == [pytest.approx(3.95, abs=0.1)]


def test_an_idle_desk_is_seldom_tracked_even_as_the_light_changes(monkeypatch):
    looks = []
    track = preview.track_outline
    monkeypatch.setattr(preview, "track_outline", lambda frame, near=None: looks.append(1) or track(frame, near))
    counter = Counter()
    for gain in (1.0, 1.1, 0.9):
        counter.shows(cv2.convertScaleAbs(mat(), alpha=gain), 3)
    assert counter.fired == []
    assert len(looks) <= 4


def test_a_card_is_seen_by_a_machine_that_needs_seconds_for_each_frame():
    eye, card = Eye(), laid(face(FRONT))
    assert [eye.see(card, now, closely=False).card is not None for now in (0, 5, 10, 15)] == [False, True, True, True]
