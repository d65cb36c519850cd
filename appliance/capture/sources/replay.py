"""Plays a folder of pictures and videos as a camera would see them, with a clerk who lays each picture down."""

import time
from pathlib import Path

import cv2
import numpy as np

from appliance.capture.settings import CaptureSettings
from appliance.capture.sources.base import PREVIEW_SIZE, DeviceError, Profile, Source, Still, shrink
from appliance.capture.sources.files import PICTURES, VIDEOS, Entry, list_files
from appliance.capture.sources.ledger import Ledger, digest
from appliance.errors import BadPictureError
from appliance.vision.load import load_pages
from appliance.vision.types import Image

_DESK = np.full((PREVIEW_SIZE * 3 // 4, PREVIEW_SIZE, 3), (62, 66, 70), np.uint8)
# Counted in frames, so that a slow machine sees what a quick one does.
_DESK_FRAMES = 3
_UNTAKEN_FRAMES = 60  # a picture that nobody takes then gives way to the next


class Replay(Source):
    def __init__(self, place: Path, settings: CaptureSettings, ledger: Path) -> None:
        self.profile = Profile(f"replay:{place}", "live", "camera")
        self._place, self._settings, self._ledger_path = place, settings, ledger
        self._ledger = Ledger(ledger)
        self._unreadable: set[Entry] = set()
        self._entry: Entry | None = None
        self._clear_desk()
        self._waiting()

    def preview(self, wanted: bool) -> Image:
        if not self._place.exists():
            raise DeviceError(f"{self._place} is not there.")
        if self._video:
            self._play(self._video, wanted)
        elif self._entry:
            self._frames += wanted
            if self._frames >= _UNTAKEN_FRAMES and len(self._waiting()) > 1:
                self._clear_desk()
        else:
            self._frames += 1
            if (
                wanted
                and self._frames > _DESK_FRAMES
                and time.monotonic() - self._since >= self._settings.replay_seconds
            ):
                self._lay_next()
        return self._small

    def still(self) -> Still:
        return Still(self._image, name=self._entry.name if self._entry else "")

    def done(self, key: str) -> None:
        if self._entry and not self._video:
            self._clear_desk()

    def _clear_desk(self) -> None:
        if self._entry:
            self._ledger.add(_mark(self._entry))
        self._entry = None
        self._video: cv2.VideoCapture | None = None
        self._show(_DESK)
        self._frames, self._since = 0, time.monotonic()

    def _show(self, image: Image) -> None:
        self._image, self._small = image, shrink(image)

    def _waiting(self) -> list[Entry]:
        alone = self._place.is_file()
        entries = list_files(self._place.parent if alone else self._place, PICTURES | VIDEOS)
        entries = [entry for entry in entries if not alone or entry.path == self._place]
        return [entry for entry in entries if _mark(entry) not in self._ledger and entry not in self._unreadable]

    def _lay_next(self) -> None:
        waiting = self._waiting()
        if not waiting and self._settings.replay_loop:
            self._ledger_path.unlink(missing_ok=True)
            self._ledger = Ledger(self._ledger_path)
            waiting = self._waiting()
        if not waiting:
            return
        entry = waiting[0]
        if entry.path.suffix.lower() in VIDEOS:
            self._video = cv2.VideoCapture(str(entry.path))
        else:
            try:
                self._show(next(load_pages(entry.path)))
            except BadPictureError:
                self._unreadable.add(entry)  # if it is still being written, it comes again as another entry
                return
        self._entry, self._frames, self._since, self._behind = entry, 0, time.monotonic(), 0.0

    def _play(self, video: cv2.VideoCapture, wanted: bool) -> None:
        """In real time, but it waits while no card is wanted, and never jumps by more than a fifth of a second."""
        now = time.monotonic()
        self._behind += min(now - self._since, 0.2) * (video.get(cv2.CAP_PROP_FPS) or 25) * wanted
        self._since = now
        steps, self._behind = divmod(self._behind, 1)
        if not all(video.grab() for _ in range(int(steps))):
            video.release()
            self._clear_desk()
        elif steps and (frame := video.retrieve()[1]) is not None:
            self._show(frame)


def _mark(entry: Entry) -> str:
    return digest(entry.path.name, entry.mark)
