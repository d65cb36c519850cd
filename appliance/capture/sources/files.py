"""Lists a folder for the sources that read one."""

import os
from pathlib import Path
from typing import NamedTuple

from appliance.capture.sources.base import DeviceError
from appliance.capture.sources.ledger import digest

PICTURES = frozenset(
    {".jpg", ".jpeg", ".jfif", ".png", ".tif", ".tiff", ".bmp", ".gif", ".webp", ".heic", ".heif", ".avif", ".pdf"}
    | {".pnm", ".ppm", ".pgm", ".pbm", ".jpe", ""}
)
VIDEOS = frozenset({".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".mjpeg"})


class Entry(NamedTuple):
    path: Path
    size: int
    changed: int
    inode: int

    @property
    def mark(self) -> str:
        """Stays when the file is renamed, and changes when it is written to."""
        return digest(self.size, self.changed, self.inode)

    @property
    def name(self) -> str:
        """Fit to be shown, whatever bytes the name is made of."""
        return os.fsencode(self.path.name).decode(errors="replace")


def list_files(folder: Path, suffixes: frozenset[str]) -> list[Entry]:
    """In the order of their names. Hidden files are some program's work in progress."""
    try:
        names = sorted(os.listdir(folder))
    except OSError as error:
        raise DeviceError(f"The folder {folder} cannot be read: {error.strerror}.") from None
    entries = []
    for name in names:
        if os.path.splitext(name)[1].lower() in suffixes and not name.startswith((".", "~")):
            path = folder / name
            try:
                status = path.stat()
            except OSError:
                continue
            if path.is_file():
                entries.append(Entry(path, status.st_size, status.st_mtime_ns, status.st_ino))
    return entries
