"""Word from headquarters about a record: a reviewer's verdict, a correction, or what billing did with the number."""

import json
from dataclasses import dataclass
from datetime import UTC, datetime

from appliance.records.database import Database

# Good news needs nobody's attention.
QUIET = ("approved", "activated")


@dataclass(frozen=True)
class Notice:
    record_id: str
    kind: str  # verdict, billing, correction or conflict; a record has at most one of each
    status: str  # approved, rejected or returned; activated, refused or deactivated; corrected; conflict
    note: str
    by: str
    at: datetime
    keys: tuple[str, ...] = ()  # the fields that were corrected
    unread: bool = False

    @property
    def body(self) -> str:
        told = {"status": self.status, "note": self.note, "by": self.by, "keys": self.keys}
        return json.dumps(told | {"at": self.at.timestamp()}, ensure_ascii=False)

    @classmethod
    def from_body(cls, record_id: str, kind: str, body: str, unread: int = 0) -> "Notice":
        told = json.loads(body)
        at = datetime.fromtimestamp(told["at"], UTC)
        return cls(record_id, kind, told["status"], told["note"], told["by"], at, tuple(told["keys"]), bool(unread))


class Notices:
    def __init__(self, database: Database) -> None:
        self._database = database

    def post(self, notice: Notice) -> bool:
        """Replaces the record's notice of that kind. One that comes again, or about a record not held, is dropped."""
        with self._database.writing() as db:
            done = db.execute(
                """INSERT INTO notices SELECT id, ?, ?, ? FROM records WHERE id = ? AND state != 'erased'
                ON CONFLICT DO UPDATE SET body = excluded.body, unread = excluded.unread WHERE body != excluded.body""",
                [notice.kind, notice.body, notice.status not in QUIET, notice.record_id],
            )
        return bool(done.rowcount)

    def of(self, record_id: str) -> list[Notice]:
        """Newest first."""
        return self._listed("record_id = ?", [record_id], 10)

    def unread(self, limit: int = 50) -> list[Notice]:
        return self._listed("unread = 1", [], limit)

    def count_unread(self) -> int:
        return int(self._database.value("SELECT count(DISTINCT record_id) FROM notices WHERE unread = 1"))

    def mark_seen(self, record_id: str) -> None:
        with self._database.writing() as db:
            db.execute("UPDATE notices SET unread = 0 WHERE record_id = ?", [record_id])

    def _listed(self, where: str, parameters: list[str], limit: int) -> list[Notice]:
        rows = self._database.rows(
            f"SELECT record_id, kind, body, unread FROM notices WHERE {where} ORDER BY body ->> 'at' DESC LIMIT ?",
            [*parameters, limit],
        )
        return [Notice.from_body(*row) for row in rows]
