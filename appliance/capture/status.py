"""A running station's state in a locked file, so that `doctor` need not open a device that is in use."""

import contextlib
import fcntl
import json
from pathlib import Path
from typing import BinaryIO

from appliance.capture.view import View

_NAME = "status"


class StatusFile:
    """The lock ends with the process, so what a dead kiosk left is never believed. A full disk costs only the file."""

    def __init__(self, folder: Path) -> None:
        self._file: BinaryIO | None = None
        self._written: tuple[str, ...] = ()
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            self._file = (folder / _NAME).open("ab", buffering=0)
            fcntl.flock(self._file, fcntl.LOCK_SH)

    def write(self, view: View) -> None:
        values = view.source, view.mode, view.state, view.prompt if view.problem else "", view.problem
        if self._file and values != self._written:
            self._written = values
            with contextlib.suppress(OSError):
                self._file.truncate(0)
                self._file.write(json.dumps(values).encode())

    def close(self) -> None:
        if self._file:
            self._file.close()
        self._file = None


def running_view(folder: Path) -> View | None:
    """What the station that runs on this data folder shows, if one does."""
    try:
        with (folder / _NAME).open("rb") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                return View(*json.loads(file.read() or "[]"))
    except (OSError, ValueError):
        pass
    return None
