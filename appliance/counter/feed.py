"""Brings the station's captures to the desk, and lets a camera take pictures only while a clerk is watching."""

import threading
import time

from appliance.capture import Capture, Station
from appliance.counter.desk import Desk, Stray
from appliance.counter.shots import Shot
from appliance.errors import KioskError
from appliance.records import Store
from appliance.settings import Settings

UNATTENDED = "kiosk"  # the operator of a draft made from a file while nobody watched
# An open counter page asks for news every second or sooner; this long a silence means that it is gone.
_WATCH_SECONDS = 6.0
_TAKEN = "counter.last_file"


class Feed:
    def __init__(self, source: str, desk: Desk, store: Store, settings: Settings) -> None:
        self.station = Station(source, self.take, settings=settings)
        self._desk = desk
        self._store = store
        self._clerk = UNATTENDED
        self._watched_until = 0.0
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
        self._clerk, self._watched_until = clerk, time.monotonic() + _WATCH_SECONDS
        self._tell_station()

    def look_away(self) -> None:
        self._watched_until = 0.0
        self._tell_station()

    def take(self, capture: Capture) -> None:
        is_file = capture.origin == "file"
        if is_file and self._store.recall(_TAKEN) == capture.key:
            return
        # A camera fires only for a clerk, who may have left the page since.
        attended = capture.origin == "camera" or time.monotonic() < self._watched_until
        shot = Shot.of(capture.reading, capture.image)
        try:
            draft = self._desk.take(shot, by=self._clerk if attended else UNATTENDED, attended=attended)
            if draft is None and capture.origin != "camera" and shot.reading.status == "read":
                # Unlike a card under the camera, a file or a fed sheet is not offered twice: it must be kept.
                self._desk.settle_stray(join=False, by=self._clerk)
                self._desk.set_aside(Stray("kept_apart", shot))
            if is_file:
                self._store.remember(_TAKEN, capture.key)
        except KioskError as error:
            self._desk.set_aside(Stray("not_saved", shot, str(error)))
            raise  # so that the station offers the picture again
        finally:
            self._tell_station()

    def _keep_telling(self) -> None:
        while not self._stopping.wait(1.0):
            self._tell_station()

    def _tell_station(self) -> None:
        with self._telling:
            state = self._desk.state
            wanted = time.monotonic() < self._watched_until and not state.ready
            if not wanted and self.station.view().mode == "live":
                self.station.expect("nothing")
            elif state.hand and not state.hand.side:
                self.station.expect("other_side")
            else:
                self.station.expect("any")
