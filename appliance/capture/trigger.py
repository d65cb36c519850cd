"""Decides from previews when to take the picture, and what to tell the clerk. It knows no device and no clock."""

import numpy as np

from appliance.capture.preview import Card, Sight, differ, distance, likeness
from appliance.capture.settings import CaptureSettings
from appliance.vision.types import Fault, Image

# The fault to mend first comes first. Blur washes print out, so it can pass for glare.
_ADVICE: dict[Fault, str] = {
    "cut_off": "whole_card",
    "too_small": "closer",
    "dark": "more_light",
    "blur": "hold_still",
    "glare": "glare",
}
# As shares of the frame. The tracker's own jitter and a steady hand stay under the first.
_STILL_DISTANCE, _MOVED_DISTANCE = 0.015, 0.04
_STILL_FRAMES = 3
# Sharpness that still grows by this factor from frame to frame is a lens finding its focus.
_FOCUSING = 1.08
# The tracker misses a frame now and then. The prompt must not flicker with it.
_BLINK_FRAMES = 2
_PROMPT_SECONDS = 0.7
# Likeness: one card, nudged, is over 0.96; two people's cards of one design reach 0.85.
_SAME_FACE, _STEADY_FACE = 0.92, 0.8
# The bare desk differs from how it was remembered by less than any card covers.
_DESK_SHARE = 0.02
# With no outline for this long, a card has gone even if the desk looks different now.
_GONE_SECONDS = 4.0
# A card that is turned over lies again within this time, and with its middle this near, as a share of the frame.
_TURN_SECONDS, _TURN_DISTANCE = 4.0, 0.25
# For longer than this without a frame, or with neither a card nor movement in view, the camera has lost sight of it.
_UNSEEN_SECONDS = 1.0


class Trigger:
    def __init__(self, settings: CaptureSettings) -> None:
        self._settings = settings
        self._desk: Image | None = None
        self._taken: Card | None = None
        self._resting: Card | None = None  # the card as it was when it came to rest
        self._rest_since, self._rest_frames = 0.0, 0
        self._seen_at, self._unseen_frames = 0.0, 0
        self._advice, self._advice_since = "", 0.0
        self._taken_seen_at, self._frame_at, self._moved_at = 0.0, 0.0, 0.0
        self._lifted = self._lost = False  # since the card that was taken last lay in its place
        self.card: Card | None = None
        self.removals = 0  # counts the times that a card that was taken has surely left the desk
        self.ready = False

    @property
    def advice(self) -> str:
        """A key of PROMPTS while a new card is in view, else empty."""
        return self._advice if self.card and not self.spent else ""

    @property
    def spent(self) -> bool:
        """The card in view is the one last taken, lying where it lay."""
        card, taken = self.card, self._taken
        if card is None or taken is None:
            return False
        return distance(card.outline, taken.outline) < _MOVED_DISTANCE and likeness(card, taken) > _SAME_FACE

    @property
    def turned(self) -> bool:
        """The card in view is the one last taken, turned over: it was lifted, and the desk was never bare since."""
        card, taken = self.card, self._taken
        if card is None or taken is None or self._desk is None or self._lost or not self._lifted:
            return False
        near = np.linalg.norm(card.outline.mean(axis=0) - taken.outline.mean(axis=0)) < _TURN_DISTANCE
        return bool(near) and self._rest_since - self._taken_seen_at < _TURN_SECONDS

    def fired(self) -> None:
        self._taken, self.ready = self.card, False
        self._taken_seen_at, self._lifted, self._lost = self._frame_at, False, False

    def forget(self) -> None:
        """The picture came to nothing, so the same card may be taken again."""
        self._taken = None

    def watch(self, sight: Sight, now: float) -> None:
        self.ready = False
        self._moved_at = now if sight.moving or sight.card else self._moved_at
        self._lost |= now - min(self._frame_at, self._moved_at) > _UNSEEN_SECONDS
        self._frame_at = now
        if sight.card is None:
            self._lifted = True
            self._watch_desk(sight, now)
            return
        card, before = sight.card, self.card
        self.card, self._seen_at, self._unseen_frames = card, now, 0
        if self.spent:
            self._taken_seen_at, self._lifted, self._lost = now, False, False
        if self._resting is None or distance(card.outline, self._resting.outline) > _STILL_DISTANCE:
            self._resting, self._rest_since, self._rest_frames = card, now, 0
        self._rest_frames += 1
        rested = now - self._rest_since
        advice = next((prompt for fault, prompt in _ADVICE.items() if fault in card.faults), "hold_still")
        if before is None or (advice != self._advice and now - self._advice_since >= _PROMPT_SECONDS):
            self._advice, self._advice_since = advice, now
        # Fingers that still move over a resting card change its face, and a lens that focuses its sharpness.
        steady = before is not None and likeness(card, before) > _STEADY_FACE
        good = steady and before is not None and not card.faults and card.sharpness <= _FOCUSING * before.sharpness
        # Advice that goes unheeded cannot be followed: the picture is taken, and the reader flags what is hidden.
        due = rested >= self._settings.still_seconds + (0 if good else self._settings.patience_seconds)
        self.ready = due and self._rest_frames >= _STILL_FRAMES and not self.spent

    def _watch_desk(self, sight: Sight, now: float) -> None:
        self._unseen_frames += 1
        bare = self._desk is not None and not differ(sight.thumb, self._desk, _DESK_SHARE)
        if bare or self._unseen_frames > _BLINK_FRAMES:
            self.card = self._resting = None
        # A hand over the card hides its outline too, so a missing outline alone does not mean that it has gone.
        if self._taken and (bare or now - self._seen_at > _GONE_SECONDS):
            self._taken = None
            self.removals += 1
        if self._taken is None and self.card is None and not sight.moving:
            self._desk = sight.thumb
