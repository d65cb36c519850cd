"""Brings the station's captures to the desk, and lets a camera take pictures only while a clerk is watching."""

import threading
import time
from dataclasses import replace
from typing import Literal

from appliance.capture import Capture, Station
from appliance.counter.desk import Desk, Stray
from appliance.counter.shots import Shot
from appliance.errors import KioskError
from appliance.records import Store
from appliance.result import Reading
from appliance.settings import Settings

UNATTENDED = "kiosk"  # the operator of a draft made from a file while nobody watched
# An open page asks for news every second or sooner; this long a silence means that it is gone.
_WATCH_SECONDS = 6.0
_TAKEN = "counter.last_file"


class Feed:
    def __init__(self, source: str, desk: Desk, store: Store, settings: Settings) -> None:
        self.station = Station(source, self.take, settings=settings, on_unread=self._take_unread)
        self._desk = desk
        self._store = store
        self._clerk = UNATTENDED
        self._until = {"counter": 0.0, "review": 0.0}
        self._wants_pack = False
        self._telling = threading.Lock()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._keep_telling, name="feed", daemon=True)

    def __enter__(self) -> "Feed":
        self._tell_station()
        self.station.start()
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._stopping.set()
        self._thread.join()
        self.station.stop()

    def watch(self, clerk: str) -> None:
        """The counter page is open."""
        self._clerk, self._until["counter"] = clerk, time.monotonic() + _WATCH_SECONDS
        self._tell_station()

    def watch_review(self, *, wants_pack: bool) -> None:
        """The visit's review is open. No card is taken meanwhile, even if another screen shows the counter."""
        self._wants_pack, self._until["review"] = wants_pack, time.monotonic() + _WATCH_SECONDS
        self._tell_station()

    @property
    def is_reviewing(self) -> bool:
        return self._page() == "review"

    def look_away(self) -> None:
        self._until = dict.fromkeys(self._until, 0.0)
        self._tell_station()

    def take(self, capture: Capture) -> None:
        is_file, camera = capture.origin == "file", capture.origin == "camera"
        if is_file and self._store.recall(_TAKEN) == capture.key:
            return
        shot, page = Shot.of(capture.reading, capture.image), self._page()
        try:
            # A camera fires only for a clerk, who may have left the page since.
            if page == "counter" or (camera and page is None):
                self._desk.take(shot, by=self._clerk, tie="turned" if capture.turned else "", camera=camera)
            else:
                self._desk.take_unattended(shot, by=self._clerk if page else UNATTENDED)
                if page and shot.pack and not shot.sides:
                    self._desk.take_pack(shot.pack)
            if is_file:
                self._store.remember(_TAKEN, capture.key)
        except KioskError as error:
            self._desk.set_aside(Stray("not_saved", shot, str(error)))
            raise  # so that the station offers the picture again
        finally:
            self._tell_station()

    def _take_unread(self, capture: Capture) -> None:
        """It makes no draft, but the clerk may type from it."""
        self.take(replace(capture, reading=Reading("", "no_card")))

    def _page(self) -> Literal["counter", "review"] | None:
        now = time.monotonic()
        if now < self._until["review"] and self._desk.state.visit.step == "review":
            return "review"
        return "counter" if now < self._until["counter"] else None

    def _keep_telling(self) -> None:
        while not self._stopping.wait(1.0):
            self._tell_station()

    def _tell_station(self) -> None:
        with self._telling:
            visit, page = self._desk.state.visit, self._page()
            if self.station.view().mode == "live" and (page != "counter" or visit.step == "ready"):
                self.station.expect("pack" if page == "review" and self._wants_pack else "nothing")
            else:
                self.station.expect("other_side" if visit.awaits_other_side else "any")
