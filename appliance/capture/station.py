"""Keeps a source open, takes each card once, and hands its reading to the counter."""

import logging
import shutil
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np

from appliance.capture.device import Device
from appliance.capture.loops import run_live, run_on_request
from appliance.capture.settings import CaptureSettings
from appliance.capture.shared_state import Desk
from appliance.capture.sources import MODES, parse_source
from appliance.capture.status import StatusFile
from appliance.capture.view import Capture, Expected, View
from appliance.errors import KioskError
from appliance.result import Reading
from appliance.settings import Settings, load_section
from appliance.vision.types import Image

log = logging.getLogger(__name__)

# Seconds before a lost device is tried again: doubled each time up to the cap, and reset once it has worked a while.
_FIRST_WAIT, _LONGEST_WAIT, _WORKED = 0.5, 4.0, 30.0
# What the station's own work may take on top of the device's deadline, on a Pi that is hot and busy.
_SLACK_SECONDS = 60.0
_OUTLINE_COLOURS = {"good": (110, 200, 40), "poor": (0, 180, 255)}


class Station:
    """`on_capture` runs on a thread of the station's, once for each side. An empty `source` takes what is attached."""

    def __init__(
        self,
        source: str,
        on_capture: Callable[[Capture], object],
        *,
        settings: Settings,
        capture: CaptureSettings | None = None,
        read: Callable[[Image], Reading] | None = None,
        on_unread: Callable[[Capture], object] | None = None,
    ) -> None:
        self._kind, place = parse_source(source or "")
        self._source = f"{self._kind}:{place}" if place else self._kind
        self._settings = capture or load_section(CaptureSettings, "capture")
        self._memory = settings.data / "capture"
        self._desk = Desk(View(self._source, MODES[self._kind]), read or _reader(settings), on_capture)
        self._desk.on_unread = on_unread or self._desk.on_unread
        self._device: Device | None = None
        self._thread = threading.Thread(target=self._run, name="station", daemon=True)
        self._encoded: tuple[int, bytes] = (0, b"")

    def __enter__(self) -> "Station":
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        self._desk.status = StatusFile(self._memory)
        self._desk.update()
        if self._kind == "replay":
            self._memory = Path(tempfile.mkdtemp(prefix="idkiosk-replay-"))
        self._device = Device(self._settings, self._memory)
        self._device.due = time.monotonic()
        self._thread.start()

    def stop(self) -> None:
        """A reading in hand is finished and handed over first."""
        if self._device is None:
            return
        self._desk.stopping.set()
        self._desk.wake.set()
        self._thread.join(1.0)
        while self._desk.busy and not self._desk.stuck:
            self._thread.join(1.0)
        self._device.abort()
        self._thread.join(_SLACK_SECONDS)
        self._desk.close()
        if self._desk.status:
            self._desk.status.close()
        if self._kind == "replay":
            shutil.rmtree(self._memory, ignore_errors=True)

    def view(self) -> View:
        return self._desk.view

    def preview(self) -> bytes | None:
        """The newest small frame as a JPEG, with the outline drawn."""
        view, frame = self._desk.view, self._desk.frame
        if frame is None:
            return None
        number, jpeg = self._encoded
        if number != view.frame:
            jpeg = _draw(frame, view)
            self._encoded = view.frame, jpeg
        return jpeg

    def expect(self, what: Expected) -> None:
        if what != self._desk.expected:
            self._desk.expected = what
            self._desk.wake.set()

    def trigger(self) -> None:
        """Takes a picture now, whatever is in view."""
        self._desk.asked.set()
        self._desk.wake.set()

    def alive(self) -> bool:
        """Whether the station does its work. A device that is lost and being looked for is part of that."""
        if self._device is None or not self._thread.is_alive() or self._desk.stuck:
            return False
        return self._desk.busy or time.monotonic() < self._device.due + _SLACK_SECONDS

    def _run(self) -> None:
        assert self._device
        desk, device, wait = self._desk, self._device, _FIRST_WAIT
        while not desk.stopping.is_set():
            opened = time.monotonic()
            try:
                self._work(device)
            except Exception as error:
                if not desk.stopping.is_set():
                    self._report_lost(error)
            wait = _FIRST_WAIT if time.monotonic() - opened > _WORKED else min(2 * wait, _LONGEST_WAIT)
            device.due = time.monotonic()
            desk.stopping.wait(wait)
        device.close()

    def _work(self, device: Device) -> None:
        profile = device.open(self._source)
        if self._kind == "usb" and self._source != "usb":
            self._source = profile.name  # a number may be another camera's after the next plugging in
        log.info("Opened %s", profile.name)
        self._desk.asked.clear()
        self._desk.update(source=profile.name, mode=profile.mode)
        try:
            (run_live if profile.mode == "live" else run_on_request)(device, profile, self._desk, self._settings)
        finally:
            device.close()

    def _report_lost(self, error: Exception) -> None:
        known = isinstance(error, KioskError)
        problem = str(error) if known else f"Taking pictures failed ({type(error).__name__})."
        if problem != self._desk.view.problem:
            log.warning("%s", problem, exc_info=not known)
        self._desk.frame = None
        self._desk.update(state="lost", prompt="lost", problem=problem, outline=None)


def _reader(settings: Settings) -> Callable[[Image], Reading]:
    def read(image: Image) -> Reading:
        from appliance.api import read_card  # not at the top: the child process imports this package too

        return read_card(image, settings=settings)

    return read


def _draw(frame: Image, view: View) -> bytes:
    if view.outline:
        frame = frame.copy()
        poor = view.prompt in ("whole_card", "closer", "glare", "more_light", "not_read")
        corners = np.round(np.array(view.outline) * frame.shape[1::-1]).astype(np.int32)
        cv2.polylines(frame, [corners], True, _OUTLINE_COLOURS["poor" if poor else "good"], 3, cv2.LINE_AA)
    return cv2.imencode(".jpg", frame, [cv2.IMWRITE_JPEG_QUALITY, 75])[1].tobytes()
