"""A source in a child process, asked with deadlines and killed when it misses one."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from appliance.capture.channel import receive, send
from appliance.capture.settings import CaptureSettings
from appliance.capture.sources.base import DeviceError, Profile, Still
from appliance.errors import KioskError
from appliance.paths import PACKAGE
from appliance.vision.types import Image, Quad

# Starting Python and listing scanners on a Pi that is still booting.
_OPENING_SECONDS = 90.0
_DYING_SECONDS = 5.0
# A covered lens gives equal frames too, but flat ones: a spread of grey levels under this.
_FLAT = 2.0
_FROZEN_FRAMES = 5
# The child is told where this package is, in case the kiosk found it by its working folder.
_CHILD = "import sys; sys.path.append(sys.argv[2]); from appliance.capture.child import main; main()"


class Device:
    """For one thread, but `abort` may come from any."""

    def __init__(self, settings: CaptureSettings, memory: Path) -> None:
        self._settings, self._memory = settings, memory
        self._process: subprocess.Popen[bytes] | None = None
        self._channel: socket.socket | None = None
        self._lock = threading.Lock()
        self._aborted = False
        self._patience = 1.0
        self._sensor = False
        self._last: Image | None = None
        self._repeats, self._fresh_at = 0, 0.0
        self.due = 0.0  # on the monotonic clock: when the latest request must have ended

    @property
    def pid(self) -> int | None:
        process = self._process
        return process.pid if process else None

    def open(self, source: str) -> Profile:
        """A child that only found nothing is kept for the next try, because starting one is dear."""
        self._start()
        profile: Profile = self._ask(_OPENING_SECONDS, "open", source, self._settings, self._memory)
        self._patience, self._sensor, self._last = profile.patience, profile.sensor, None
        return profile

    def preview(self, wanted: bool) -> Image:
        frame: Image = self._ask(
            self._settings.deadline_seconds * (1 if self._sensor else self._patience), "preview", wanted
        )
        if self._sensor:
            self._notice_freezing(frame)
        return frame

    def still(self, outline: Quad | None = None) -> Still | None:
        still: Still | None = self._ask(self._settings.deadline_seconds * self._patience, "still", outline)
        return still

    def poll(self) -> Still | None:
        still: Still | None = self._ask(self._settings.deadline_seconds * self._patience, "poll")
        return still

    def done(self, key: str) -> None:
        self._ask(self._settings.deadline_seconds * self._patience, "done", key)

    def abort(self) -> None:
        """Ends the request in hand and refuses all later ones."""
        with self._lock:
            self._aborted = True
            self._kill()

    def close(self) -> None:
        with self._lock:
            self._kill()
            if self._channel:
                self._channel.close()
            self._channel = None
            # A process stuck in the kernel outlives SIGKILL. It is remembered, so that no more pile up behind it.
            if self._process:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    self._process.wait(_DYING_SECONDS)
                    if self._process.stdin:
                        self._process.stdin.close()
                    self._process = None

    def _kill(self) -> None:
        if self._process and self._process.returncode is None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGKILL)
        if self._channel:
            with contextlib.suppress(OSError):
                self._channel.shutdown(socket.SHUT_RDWR)

    def _start(self) -> None:
        if self._channel:
            return
        self.close()
        with self._lock:
            if self._aborted:
                raise DeviceError("The kiosk is stopping.")
            if self._process:
                raise DeviceError("The device's driver is stuck. Switch the kiosk off and on.")
            ours, theirs = socket.socketpair()
            with theirs:
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-c", _CHILD, str(theirs.fileno()), str(PACKAGE.parent)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    pass_fds=[theirs.fileno()],
                    start_new_session=True,
                    env={"LIBCAMERA_LOG_LEVELS": "*:ERROR", "OPENCV_LOG_LEVEL": "SILENT", **os.environ},
                )
            self._channel = ours

    def _ask(self, seconds: float, request: str, *arguments: object) -> Any:
        if self._channel is None:
            raise DeviceError("The device is closed.")
        self.due = time.monotonic() + seconds
        try:
            send(self._channel, (request, arguments))
            result, sound = receive(self._channel, self.due)
        except TimeoutError:
            self.close()
            raise DeviceError("The device stopped answering, and is being restarted.") from None
        except (OSError, EOFError):
            self.close()
            raise DeviceError("The device's driver crashed, and is being restarted.") from None
        if not sound:
            self.close()
        if isinstance(result, KioskError):
            raise result
        return result

    def _notice_freezing(self, frame: Image) -> None:
        now = time.monotonic()
        if self._last is not None and np.array_equal(frame, self._last) and cv2.meanStdDev(frame)[1].max() > _FLAT:
            self._repeats += 1
        else:
            self._last, self._repeats, self._fresh_at = frame, 0, now
        if self._repeats >= _FROZEN_FRAMES and now - self._fresh_at > self._settings.deadline_seconds:
            raise DeviceError("The camera froze on one picture, and is being restarted.")
