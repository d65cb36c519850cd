"""The station's two ways of working. Each runs until the station stops or the device fails."""

import time
from concurrent.futures import Future
from functools import partial

import numpy as np

from appliance.capture import retakes
from appliance.capture.device import Device
from appliance.capture.packs import find_pack
from appliance.capture.preview import Eye
from appliance.capture.settings import CaptureSettings
from appliance.capture.shared_state import Desk
from appliance.capture.sources.base import AttentionError, Profile, Still, shrink
from appliance.capture.trigger import Trigger
from appliance.capture.view import Capture
from appliance.result import Reading

# Seconds from one preview to the next, once all has been at rest a while, and when paused.
_IDLE, _PAUSED = 0.25, 0.5
_REST_SECONDS = 2.0
_POLL_SECONDS = 0.25
# How long to leave a counter that could not store a card, as when the disk is full.
_REFUSED_SECONDS = 5.0


def run_on_request(device: Device, profile: Profile, desk: Desk, settings: CaptureSettings) -> None:
    """Scanners and folders: no preview, and every picture is handed over."""
    attention, still = "", None
    while not desk.stopping.is_set():
        asked = desk.asked.is_set() and profile.mode == "button"
        desk.asked.clear()
        paused = desk.expected == "nothing"
        try:
            if still is None and asked:
                attention = ""
                desk.show("scanning")
                still = device.still()
            elif still is None and not paused:
                still = device.poll()
        except AttentionError as error:
            attention = str(error)
        if still is None or (paused and not asked):
            device.due = time.monotonic()
            desk.show("clear_scanner" if attention else _waiting_prompt(profile, desk), problem=attention)
            desk.sleep(_POLL_SECONDS)
            continue
        attention = ""
        desk.show("reading", None if still.image is None else shrink(still.image))
        stored = desk.later(partial(desk.read_and_hand_over, still, profile.origin)).result()
        desk.frame = None  # the next clerk at the page need not see this card
        if stored:
            device.done(still.key)
            still = None
        else:
            device.due = time.monotonic()
            desk.show(_waiting_prompt(profile, desk))
            desk.stopping.wait(_REFUSED_SECONDS)


def _waiting_prompt(profile: Profile, desk: Desk) -> str:
    if desk.expected == "nothing":
        return "paused"
    if profile.mode == "files":
        return "waiting_for_files"
    if desk.expected == "other_side":
        return "turn_over"
    return "feed_card" if profile.feeder else "press_scan"


def run_live(device: Device, profile: Profile, desk: Desk, settings: CaptureSettings) -> None:
    """Cameras: previews go on while a picture is read, so that the card's leaving is seen."""
    eye, trigger = Eye(), Trigger(settings)
    taker = _Taker(device, profile, desk, trigger, settings.tries)
    finder = _PackFinder(device, profile, desk, trigger)
    stirred = time.monotonic()
    try:
        while not desk.stopping.is_set():
            started = time.monotonic()
            taker.carry_on()
            finder.carry_on()
            busy = taker.busy or finder.busy
            wanted = desk.expected != "nothing" and not busy and not finder.passed_over
            frame = device.preview(wanted)
            now = time.monotonic()
            pending = wanted and bool(trigger.advice)
            sight = eye.see(frame, now, closely=pending)
            trigger.watch(sight, now)
            if not busy and (desk.asked.is_set() or (trigger.ready and desk.expected != "nothing")):
                (finder if desk.expected == "pack" else taker).begin()
            desk.update(faults=trigger.card.faults if trigger.card else ())
            desk.show(taker.prompt(), frame, trigger.card.outline if trigger.card else None)
            if sight.moving or pending or taker.busy:
                stirred = now
            if desk.expected == "nothing":
                pace = _PAUSED
            elif taker.busy or now - stirred > _REST_SECONDS:
                pace = _IDLE
            else:
                pace = 1 / settings.frames_per_second
            desk.sleep(started + pace - time.monotonic())
    finally:
        taker.salvage()


class _PackFinder:
    """While the clerk reviews, looks in whatever is laid down for a SIM pack's barcode, and reads no card."""

    def __init__(self, device: Device, profile: Profile, desk: Desk, trigger: Trigger) -> None:
        self._device, self._profile, self._desk, self._trigger = device, profile, desk, trigger
        self._looking: Future[str] | None = None
        self.passed_over = False  # what lies there is no pack, and may be the next customer's card

    @property
    def busy(self) -> bool:
        return self._looking is not None

    def begin(self) -> None:
        self._desk.asked.clear()
        self._trigger.fired()
        card = self._trigger.card
        self._looking = self._desk.later(partial(self._look, self._device.still(card.outline if card else None)))

    def carry_on(self) -> None:
        if self._looking and self._looking.done():
            key, self._looking = self._looking.result(), None
            self.passed_over = not key
            if key:
                self._device.done(key)
        if self.passed_over and (self._trigger.card is None or self._desk.expected in ("any", "other_side")):
            self.passed_over = False
            if self._trigger.spent:
                self._trigger.forget()

    def _look(self, still: Still | None) -> str:
        """The still's key, if it was of a pack."""
        if still is None or still.image is None or find_pack(still.image) is None:
            return ""
        self._desk.hand_over(Capture(Reading("", "no_card"), still.image, still.key, self._profile.origin))
        return still.key


class _Taker:
    """Takes one side: a picture, more while they help, and then the best reading to the counter."""

    def __init__(self, device: Device, profile: Profile, desk: Desk, trigger: Trigger, most_tries: int) -> None:
        self._device, self._profile, self._desk, self._trigger = device, profile, desk, trigger
        self._most_tries = most_tries
        self._stills: list[Still] = []
        self._readings: list[Reading] = []
        self._reading: Future[Reading] | None = None
        self._handing: Future[bool] | None = None
        self._asked = self._turned = False
        self._removals = 0
        self._last: tuple[int, Reading] | None = None  # the side last handed over, and the removals before it
        self._unread = False
        self._not_before = 0.0

    @property
    def busy(self) -> bool:
        return bool(self._stills)

    def prompt(self) -> str:
        if self.busy:
            return "reading"
        if self._desk.expected == "nothing":
            return "paused"
        if self._trigger.advice:
            return self._trigger.advice
        if self._trigger.spent and self._unread:
            return "not_read"
        if self._desk.expected == "other_side":
            return "turn_over"
        return "take_away" if self._trigger.spent else "lay_card"

    def begin(self) -> None:
        self._asked = self._desk.asked.is_set()
        if self._asked or time.monotonic() >= self._not_before:
            self._desk.asked.clear()
            self._turned = self._trigger.turned
            self._trigger.fired()
            self._removals, self._unread = self._trigger.removals, False
            self._take()

    def carry_on(self) -> None:
        if self._reading and self._reading.done():
            self._readings.append(self._reading.result())
            self._reading = None
            again = len(self._readings) < self._most_tries and self._trigger.spent
            if not (again and retakes.worth_another(self._readings) and self._take()):
                self._finish()
        if self._handing and self._handing.done():
            stored, self._handing = self._handing.result(), None
            if stored:
                self._end()
            else:
                self._stills, self._readings, self._last = [], [], None
                self._trigger.forget()
                self._not_before = time.monotonic() + _REFUSED_SECONDS

    def salvage(self) -> None:
        """A picture that was taken before the camera failed is still good."""
        if self._reading:
            self._readings.append(self._reading.result())
        if self._readings and not self._handing and (capture := self._best()):
            self._desk.hand_over(capture)
        elif self._handing:
            self._handing.result()

    def _take(self) -> bool:
        card = self._trigger.card
        still = self._device.still(card.outline if card else None)
        if still is None or still.image is None:
            return False
        if any(earlier.image is not None and np.array_equal(still.image, earlier.image) for earlier in self._stills):
            return False
        self._stills.append(still)
        self._reading = self._desk.later(lambda: self._desk.read(still))
        return True

    def _finish(self) -> None:
        if capture := self._best():
            self._handing = self._desk.later(lambda: self._desk.hand_over(capture))
        else:
            self._end()

    def _best(self) -> Capture | None:
        """Nothing, for what is no card or is the last side over again, unless the clerk asked for this picture."""
        place, reading = retakes.choose(self._readings)
        still, origin = self._stills[place], self._profile.origin
        capture = Capture(reading, still.image, still.key, origin, still.name, len(self._readings), self._turned)
        if not self._asked:
            if reading.status != "error" and not retakes.has_print(reading):
                self._unread = True
                self._desk.later(partial(self._desk.on_unread, capture))
                return None
            if self._last and self._last[0] == self._removals and retakes.same_side(reading, self._last[1]):
                return None
        self._last = self._removals, reading
        return capture

    def _end(self) -> None:
        key = self._stills[0].key
        self._stills, self._readings = [], []
        self._device.done(key)
