"""Word from headquarters about a record: a reviewer's verdict, a correction, or what billing did with the number."""

import json
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from appliance.records.database import Database

# Good news needs nobody's attention.
QUIET = ("approved", "activated")


@dataclass(frozen=True)
class Notice:
    record_id: str
    kind: str  # verdict, billing or correction; a record has at most one of each
    status: str  # approved, rejected or returned; activated, refused or deactivated; corrected
    note: str
    by: str
    at: datetime
    keys: tuple[str, ...] = ()  # the fields that were corrected
    unread: bool = False


class Notices:
    def __init__(self, database: Database) -> None:
        self._database = database

    def post(self, notice: Notice) -> None:
        """Replaces the record's notice of that kind. One that comes again, or about a record not held, is dropped."""
        told = {"status": notice.status, "note": notice.note, "by": notice.by, "keys": notice.keys}
        body = json.dumps(told | {"at": notice.at.timestamp()}, ensure_ascii=False)
        with self._database.writing() as db:
            db.execute(
                """INSERT INTO notices SELECT id, ?, ?, ? FROM records WHERE id = ? AND state != 'erased'
                ON CONFLICT DO UPDATE SET body = excluded.body, unread = excluded.unread WHERE body != excluded.body""",
                [notice.kind, body, notice.status not in QUIET, notice.record_id],
            )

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
        return [_notice(record_id, kind, json.loads(body), unread) for record_id, kind, body, unread in rows]


def _notice(record_id: str, kind: str, told: dict[str, Any], unread: int) -> Notice:
    at = datetime.fromtimestamp(told["at"], UTC)
    return Notice(record_id, kind, told["status"], told["note"], told["by"], at, tuple(told["keys"]), bool(unread))
