"""The series in which a store's packets are numbered, so that headquarters can tell which are missing.

A store that has been copied or restored shares its past with another, and goes on in a stream of its own. No record's
safety rests on this: versions are known by their digests.
"""

import secrets
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from appliance.records.audit import Audit
from appliance.records.clock import Clock
from appliance.records.database import Database
from appliance.records.errors import DiskFullError
from appliance.records.folder import DATABASE_FILE, LABEL_FILE
from appliance.records.outbox import Outbox

# Every hello lists them, so the oldest are dropped.
MOST_STREAMS = 12


@dataclass(frozen=True)
class Stream:
    id: str
    first: int
    last: int
    gone: int  # up to this number, the kiosk may have let go of what it sent
    lost: bool  # the store that numbered on beyond `last` was lost, and restored from a back-up
    is_fork: bool


class Streams:
    def __init__(self, data: Path, database: Database, clock: Clock, outbox: Outbox, audit: Audit) -> None:
        self._data, self._database, self._clock, self._outbox, self._audit = data, database, clock, outbox, audit

    def all(self) -> list[Stream]:
        """Oldest first. There is none before the kiosk is enrolled."""
        listed, gone = self._stored().get("list", []), self._database.recall("let_go") or 0
        lasts = [*(one["first"] - 1 for one in listed[1:]), self._outbox.last_sequence]
        return [
            Stream(one["id"], one["first"], last, min(gone, last), one.get("lost", False), one.get("fork", False))
            for one, last in zip(listed, lasts, strict=False)
        ]

    def of(self, sequence: int) -> Stream:
        streams = self.all()
        return next((one for one in reversed(streams) if one.first <= sequence), streams[0])

    def begin(self, kiosk_id: str) -> None:
        """Enrolled under a new name, a store starts afresh, and must learn what its new headquarters holds."""
        with self._database.writing():
            stored = self._stored()
            if stored.get("kiosk") != kiosk_id:
                first = self._outbox.last_sequence + 1 if stored and self._database.recall("answered_round") else 1
                listed = [{"id": secrets.token_hex(8), "first": first}]
                self._database.remember("streams", {"kiosk": kiosk_id, "place": self._place(), "list": listed})
                self._database.remember("past_unknown", bool(stored))

    def notice_place(self) -> None:
        """Fork if this is a copy: on another board, or in other files than when it was last opened."""
        if not (stored := self._stored()) or stored["place"] == self._place():
            return
        # A store on a full disk must still open.
        with suppress(DiskFullError), self._database.writing():
            if self._stored()["place"] not in (None, self._place()):
                self.fork("the store has been copied or moved")
                self._database.remember("past_unknown", True)
                self._database.remember("copied", True)
            self._database.remember("streams", self._stored() | {"place": self._place()})

    def restored(self, *, past_is_lost: bool) -> None:
        with self._database.writing():
            self._database.remember("restores", (self._database.recall("restores") or 0) + 1)
            self._database.remember("past_unknown", True)
            if self._stored():
                self.fork("the store has been restored", past_is_lost=past_is_lost)
                self._database.remember("streams", self._stored() | {"place": None})

    def fork(self, cause: str, *, past_is_lost: bool = False) -> None:
        with self._database.writing():
            stored = self._stored()
            stored["list"][-1]["lost"] = past_is_lost
            stored["list"].append({"id": secrets.token_hex(8), "first": self._outbox.last_sequence + 1, "fork": True})
            self._database.remember("streams", stored | {"list": stored["list"][-MOST_STREAMS:]})
            self._audit.log("new_stream", by="kiosk", detail=cause)

    def _stored(self) -> dict[str, Any]:
        if stored := self._database.recall("streams"):
            return dict(stored)
        only = self._database.recall("stream")  # as the first release kept it
        return {"kiosk": only["kiosk"], "place": None, "list": [only]} if only else {}

    def _place(self) -> str:
        """A copied file has another inode and time of change, and a copied SD card is on another board."""
        label = (self._data / LABEL_FILE).stat()
        return f"{self._clock.machine().board} {(self._data / DATABASE_FILE).stat().st_ino} {label.st_ctime_ns}"
