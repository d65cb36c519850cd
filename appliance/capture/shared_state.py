"""What the station's loops share with the counter's threads, and the one thread that reads and hands over."""

import logging
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any, TypeVar

from appliance.capture.sources.base import Origin, Still
from appliance.capture.status import StatusFile
from appliance.capture.view import Capture, Expected, View
from appliance.errors import KioskError
from appliance.result import Reading
from appliance.vision.types import Image, Quad

log = logging.getLogger(__name__)
Result = TypeVar("Result")

# No reading takes this long, even on a throttled Pi.
_STUCK_SECONDS = 300.0


class Desk:
    def __init__(self, view: View, read: Callable[[Image], Reading], on_capture: Callable[[Capture], object]) -> None:
        self.view = view
        self.status: StatusFile | None = None
        self.frame: Image | None = None
        self.expected: Expected = "any"
        self.asked, self.wake, self.stopping = threading.Event(), threading.Event(), threading.Event()
        self.on_unread: Callable[[Capture], object] = lambda _: None  # for something with an outline but no print
        self._read, self._on_capture = read, on_capture
        # One lasting thread, because Tesseract is loaded once for each.
        self._worker = ThreadPoolExecutor(1, "reader")
        self._busy_since: float | None = None
        self._reader_broken = False
        self.refusal = ""  # why the counter did not take the last capture

    @property
    def busy(self) -> bool:
        return self._busy_since is not None

    @property
    def stuck(self) -> bool:
        since = self._busy_since
        return since is not None and time.monotonic() - since > _STUCK_SECONDS

    def show(self, prompt: str, frame: Image | None = None, outline: Quad | None = None, problem: str = "") -> None:
        if frame is not None:
            self.frame = frame
        self.update(
            state="ready",
            prompt=prompt,
            problem=problem or self.refusal,
            frame=self.view.frame + (frame is not None),
            outline=None if outline is None else tuple((round(float(x), 4), round(float(y), 4)) for x, y in outline),
        )

    def update(self, **changes: Any) -> None:
        self.view = replace(self.view, **changes)
        if self.status:
            self.status.write(self.view)

    def sleep(self, seconds: float) -> None:
        """Ends early when the counter wants something or the reader has finished."""
        self.wake.wait(max(seconds, 0))
        self.wake.clear()

    def later(self, work: Callable[[], Result]) -> Future[Result]:
        def timed() -> Result:
            self._busy_since = time.monotonic()
            try:
                return work()
            finally:
                self._busy_since = None

        future = self._worker.submit(timed)
        future.add_done_callback(lambda _: self.wake.set())
        return future

    def read(self, still: Still) -> Reading:
        self._reader_broken = False
        if still.image is None:
            return Reading(still.name, "error", error=still.error)
        try:
            reading = self._read(still.image)
        except Exception as error:
            self._reader_broken = isinstance(error, KioskError | OSError)
            return Reading(still.name, "error", error=_explain("The picture could not be read", error))
        return replace(reading, source=still.name) if still.name else reading

    def read_and_hand_over(self, still: Still, origin: Origin) -> bool:
        """A file is offered only once, so a fault of the installation, such as a missing model, must not use it up."""
        reading = self.read(still)
        if self._reader_broken:
            self.refusal = reading.error
            return False
        return self.hand_over(Capture(reading, still.image, still.key, origin, still.name))

    def hand_over(self, capture: Capture) -> bool:
        try:
            self._on_capture(capture)
        except Exception as error:
            self.refusal = _explain("The card could not be stored", error)
            return False
        self.refusal = ""
        return True

    def close(self) -> None:
        self._worker.shutdown(wait=not self.stuck)


def _explain(what: str, error: Exception) -> str:
    """Logs where it happened, but not the error's own words, which may quote a card."""
    log.error("%s: %s\n%s", what, type(error).__name__, "".join(traceback.format_tb(error.__traceback__)))
    return str(error) if isinstance(error, KioskError) else f"{what} ({type(error).__name__})."
