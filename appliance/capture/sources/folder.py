"""A watched folder: each file is taken once, when it is whole. Files are never changed or moved."""

import hashlib
import time
from collections.abc import Iterator
from pathlib import Path

from appliance.capture.settings import CaptureSettings
from appliance.capture.sources.base import Profile, Source, Still
from appliance.capture.sources.files import PICTURES, Entry, list_files
from appliance.capture.sources.ledger import Ledger, digest
from appliance.errors import BadPictureError
from appliance.vision.load import load_pages

# A file that does not decode may be from a writer that has stalled. It is called broken after this many quiet times.
_STALL = 30
# Listing costs time for each file that has ever been left in the folder, so it gets this share of the time at most.
_LISTING_SHARE = 0.02


class Folder(Source):
    def __init__(self, folder: Path, settings: CaptureSettings, ledger: Path) -> None:
        self.profile = Profile(f"folder:{folder}", "files", "file", patience=12)
        self._folder = folder
        self._quiet = settings.folder_seconds
        self._ledger = Ledger(ledger)
        self._due: dict[Entry, float] = {}
        self._stalled: set[Entry] = set()
        self._next_listing = 0.0
        self._stills: Iterator[Still] = iter(())
        self._offered: Still | None = None
        self._list()

    def poll(self) -> Still | None:
        """The same still is offered until it is done."""
        self._offered = self._offered or next(self._stills, None)
        if self._offered is None and time.monotonic() >= self._next_listing:
            self._list()
            ripe = [entry for entry, due in self._due.items() if due <= time.monotonic()]
            self._stills = (still for entry in ripe for still in self._take(entry))
            self._offered = next(self._stills, None)
        return self._offered

    def done(self, key: str) -> None:
        self._ledger.add(key)
        self._offered = None

    def _list(self) -> None:
        started = time.process_time()
        waiting = [entry for entry in list_files(self._folder, PICTURES) if entry.mark not in self._ledger]
        now = time.monotonic()
        self._due = {entry: self._due.get(entry, now + self._quiet) for entry in sorted(waiting, key=_age)}
        self._stalled.intersection_update(waiting)
        self._next_listing = now + (time.process_time() - started) / _LISTING_SHARE

    def _take(self, entry: Entry) -> Iterator[Still]:
        try:
            with entry.path.open("rb") as file:
                content = digest(entry.path.name, hashlib.file_digest(file, "sha256").digest())
            if content not in self._ledger:
                yield from self._pages(entry)
        except FileNotFoundError:
            return
        except (BadPictureError, OSError) as error:
            if entry not in self._stalled:
                self._stalled.add(entry)
                self._due[entry] = time.monotonic() + _STALL * self._quiet
                return
            # Only this state of the file is marked, so it is taken after all if it is ever finished.
            reason = f"The file cannot be read: {error.strerror}." if isinstance(error, OSError) else str(error)
            yield Still(None, entry.mark, entry.name, reason)
            return
        self._ledger.add(content, entry.mark)

    def _pages(self, entry: Entry) -> Iterator[Still]:
        for number, image in enumerate(load_pages(entry.path)):
            # By its pixels, so that a page is not taken again when its file grows by another.
            key = digest(entry.path.name, number, image.tobytes())
            if key not in self._ledger:
                yield Still(image, key, entry.name)


def _age(entry: Entry) -> tuple[int, str]:
    return entry.changed, entry.path.name
