"""Brings whatever can still be read of one store, damaged or not, into another."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from appliance.records.database import Database
from appliance.records.errors import StoreError
from appliance.records.outbox import Item
from appliance.records.rows import make_current, parse_version
from appliance.records.store import Store

# A replacement kiosk may have been enrolled, and have had its time set, before its back-up is restored.
DEVICE_META = ("enrolment", "kiosk_name", "clock")


@dataclass
class Salvage:
    records: int = 0  # that the target lacked, or had in an older version
    unreadable: int = 0
    damaged: bool = False


def carry_over(source: Database, target: Store, *, same_store: bool) -> Salvage:
    reader = _Reader(source)
    reader.result.damaged = bool(source.faults())
    with target.database.writing() as db:
        for key, value in reader.rows("SELECT key, value FROM meta"):
            if same_store or key in DEVICE_META:
                db.execute("INSERT OR REPLACE INTO meta VALUES (?, ?)", [key, value])
        for row in reader.rows("SELECT key, name, role, active, pin, failures, failed_at FROM operators"):
            db.execute("INSERT OR REPLACE INTO operators VALUES (?, ?, ?, ?, ?, ?, ?)", row)
        known = target.database.value("SELECT max(number) FROM audit") if same_store else 0
        for row in reader.rows(
            "SELECT at, operator, action, record_id, detail FROM audit WHERE number > ?", [known or 0]
        ):
            db.execute("INSERT INTO audit VALUES (NULL, ?, ?, ?, ?, ?)", row)
        highest = [
            row[0] or 0
            for query in (
                "SELECT max(sequence) FROM outbox",
                "SELECT CAST(value AS INT) FROM meta WHERE key = 'sequence'",
            )
            for row in (*reader.rows(query), *target.database.rows(query))
        ]
        target.outbox.begin_block(after=max(highest))
    for record_id in reader.record_ids():
        try:
            with target.database.writing():
                _carry_record(reader, target, record_id, same_store)
        except (ValueError, TypeError, KeyError, AttributeError):
            reader.result.unreadable += 1
            reader.result.damaged = True
    return reader.result


def _carry_record(reader: "_Reader", target: Store, record_id: str, same_store: bool) -> None:
    versions = reader.rows("SELECT version, body FROM versions WHERE record_id = ? ORDER BY 1", [record_id])
    held = target.database.value("SELECT version FROM records WHERE id = ?", [record_id])
    if not versions:
        reader.result.unreadable += held is None
    if not versions or (held is not None and held >= versions[-1][0]):
        return
    record = parse_version(versions[-1][1])
    with target.database.writing() as db:
        was_draft = target.database.value("SELECT state = 'draft' FROM records WHERE id = ?", [record_id])
        if was_draft or record.state == "erased":
            for table in ("versions", "readings", "pictures"):
                db.execute(f"DELETE FROM {table} WHERE record_id = ?", [record_id])
        make_current(db, record)
        for version, body in versions:
            db.execute("INSERT OR REPLACE INTO versions VALUES (?, ?, ?)", [record_id, version, body])
        for (body,) in reader.rows("SELECT body FROM readings WHERE record_id = ?", [record_id]):
            db.execute("INSERT OR REPLACE INTO readings VALUES (?, ?)", [record_id, body])
        for (kind,) in reader.rows("SELECT kind FROM pictures WHERE record_id = ?", [record_id]):
            for row in reader.rows(
                "SELECT side, content FROM pictures WHERE record_id = ? AND kind = ?", [record_id, kind]
            ):
                db.execute("INSERT OR REPLACE INTO pictures VALUES (?, ?, ?, ?)", [record_id, kind, *row])
        queued = reader.rows("SELECT sequence, version, receipt_round FROM outbox WHERE record_id = ?", [record_id])
        for sequence, version, _ in queued if same_store else ():
            db.execute("INSERT OR IGNORE INTO outbox VALUES (?, ?, ?, NULL, NULL)", [sequence, record_id, version])
        # In doubt a version is sent again: headquarters knows a repeat.
        for version, _ in versions if record.state != "draft" else ():
            if not target.database.rows(
                "SELECT 1 FROM outbox WHERE record_id = ? AND version = ?", [record_id, version]
            ):
                target.outbox.add(record_id, version)
        for sequence, version, receipt_round in queued if same_store else ():
            if receipt_round is not None and target.outbox.item(sequence) == Item(sequence, record_id, version, None):
                target.outbox.receipt(Item(sequence, record_id, version, None))
    reader.result.records += 1


class _Reader:
    """Gives the rows that come before a bad page, and notes that there was one."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self.result = Salvage()

    def rows(self, sql: str, parameters: Sequence[Any] = ()) -> list[Any]:
        found = []
        try:
            with self._database.connection() as db:
                for row in db.conn.execute(sql, parameters):
                    found.append(row)
        except StoreError:
            self.result.damaged = True
        return found

    def record_ids(self) -> list[str]:
        """Several tables and indexes list the records. Each is read from both ends, up to its damage."""
        lists = (("id", "records", "number"), ("id", "records", "id"))
        lists_elsewhere = (("record_id", "outbox", "sequence"), ("record_id", "versions", "record_id"))
        return list(
            dict.fromkeys(
                row[0]
                for column, table, order in (*lists, *lists_elsewhere)
                for direction in ("ASC", "DESC")
                for row in self.rows(f"SELECT {column} FROM {table} ORDER BY {order} {direction}")
            )
        )
