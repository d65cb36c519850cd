"""Remembers which files have been dealt with, as digests: a file's name may be a person's."""

import hashlib
import os
from pathlib import Path

from appliance.capture.sources.base import DeviceError

_HEADER = b"idkiosk ledger 1"


def digest(*parts: object) -> str:
    total = hashlib.sha256()
    for part in parts:
        total.update(part if isinstance(part, bytes) else os.fsencode(str(part)))
        total.update(b"\0")
    return total.hexdigest()[:32]


class Ledger:
    """A line for each mark. Each starts with its line break, so a line torn by a power cut spoils no other."""

    def __init__(self, path: Path) -> None:
        self._path = path
        header, *lines = (path.read_bytes() if path.exists() else b"").split(b"\n")
        if header.startswith(_HEADER[:-1]) and header[len(_HEADER) - 1 :].strip(b"\0\r ") not in (b"", b"1"):
            raise DeviceError(f"{path} was written by a newer idkiosk. Install that version again.")
        self._marks = {line.decode("ascii", "replace").strip() for line in lines}

    def __contains__(self, mark: str) -> bool:
        return mark in self._marks

    def add(self, *marks: str) -> None:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with self._path.open("ab") as file:
            file.write((b"" if file.tell() else _HEADER) + "".join(f"\n{mark}" for mark in marks).encode())
            file.flush()
            os.fsync(file.fileno())
        self._marks.update(marks)
