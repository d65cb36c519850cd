"""Brings whatever can still be read of one store, damaged or not, into another."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from appliance.records import rows
from appliance.records.database import Database
from appliance.records.errors import StoreError
from appliance.records.lineage import CONFLICT, Version, reconcile
from appliance.records.notices import Notice
from appliance.records.outbox import Item
from appliance.records.store import Store

# A replacement kiosk may have been enrolled, and have had its time set, before its back-up is restored.
DEVICE_META = ("enrolment", "kiosk_name", "clock", "former_keys")
# Numbers that must never be used twice.
RISING_META = ("sequence", "round", "restores", "let_go")


@dataclass
class Salvage:
    records: int = 0  # that the target lacked, or had in another version
    unreadable: int = 0
    damaged: bool = False
    conflicts: int = 0


def carry_over(source: Database, target: Store, *, same_store: bool, meta: bool = True) -> Salvage:
    """With `same_store` the source is a later state of the target. Without `meta`, only records are carried."""
    reader = _Reader(source)
    reader.result.damaged = bool(source.faults())
    if meta:
        _carry_meta(reader, target, same_store)
    for record_id in reader.record_ids():
        try:
            with target.database.writing():
                _carry_record(reader, target, record_id, same_store)
        except (ValueError, TypeError, KeyError, AttributeError):
            reader.result.unreadable += 1
            reader.result.damaged = True
    # If a record was unreadable, its packet on a stick must not be taken for one that is no longer needed.
    if same_store and not reader.result.damaged and reader.has_table("carried"):
        with target.database.writing() as db:
            for row in reader.rows("SELECT digest, label, counted FROM carried ORDER BY number"):
                db.execute("INSERT OR IGNORE INTO carried VALUES (NULL, ?, ?, ?)", row)
    return reader.result


def _carry_meta(reader: "_Reader", target: Store, same_store: bool) -> None:
    with target.database.writing() as db:
        for key, value in reader.rows("SELECT key, value FROM meta"):
            if key in RISING_META and same_store:
                target.remember(key, max(target.recall(key) or 0, int(value)))
            elif (same_store or key in DEVICE_META) and value != "null":
                db.execute("INSERT OR REPLACE INTO meta VALUES (?, ?)", [key, value])
        for (highest,) in reader.rows("SELECT max(sequence) FROM outbox") if same_store else ():
            target.remember("sequence", max(target.outbox.last_sequence, highest or 0))
        for row in reader.rows("SELECT key, name, role, active, pin, failures, failed_at FROM operators"):
            db.execute("INSERT OR REPLACE INTO operators VALUES (?, ?, ?, ?, ?, ?, ?)", row)
        for row in reader.rows("SELECT iccid, service_number FROM stock") if reader.has_table("stock") else ():
            db.execute("INSERT OR REPLACE INTO stock VALUES (?, ?)", row)
        known = target.database.value("SELECT max(number) FROM audit") if same_store else 0
        for row in reader.rows(
            "SELECT at, operator, action, record_id, detail FROM audit WHERE number > ?", [known or 0]
        ):
            db.execute("INSERT INTO audit VALUES (NULL, ?, ?, ?, ?, ?)", row)


def _carry_record(reader: "_Reader", target: Store, record_id: str, same_store: bool) -> None:
    found = reader.rows("SELECT body FROM versions WHERE record_id = ? ORDER BY version", [record_id])
    with target.database.writing() as db:
        theirs, ours = [Version(body) for (body,) in found], rows.load_versions(db, record_id)
        if not theirs:
            reader.result.unreadable += not ours
            return
        is_draft = theirs[-1].record.state == "draft"
        if ours and ours[-1].record.state == "draft":
            if is_draft and ours[-1].number >= theirs[-1].number:
                return
            rows.clear_record(db, record_id)
            ours = []
        if ours and is_draft:
            return
        added = _joined(target, ours, theirs, reader.result) if ours else theirs
        if not (ours and ours[-1].is_erasure):
            for version in added:
                rows.save_version(db, version)
            _carry_attachments(reader, target, record_id, is_erased=bool(added and added[-1].is_erasure))
        if added and not is_draft:
            _queue(reader, target, record_id, added, same_store)
    reader.result.records += bool(added)


def _joined(target: Store, ours: list[Version], theirs: list[Version], result: Salvage) -> list[Version]:
    """The versions that bring `ours` up to all that either store holds."""
    merged = reconcile(ours[-1], theirs[-1], [*ours, *theirs], "restore")
    if merged.conflicts:
        record = merged.version.record
        target.notices.post(
            Notice(record.id, CONFLICT, CONFLICT, merged.note, "", target.clock.now(), merged.conflicts)
        )
        result.conflicts += 1
    if merged.version is theirs[-1] and not merged.version.is_erasure:
        return [version for version in theirs if version.number > ours[-1].number]
    return [] if merged.version is ours[-1] else [merged.version]


def _carry_attachments(reader: "_Reader", target: Store, record_id: str, *, is_erased: bool) -> None:
    if is_erased:
        return
    with target.database.writing() as db:
        for (body,) in reader.rows("SELECT body FROM readings WHERE record_id = ?", [record_id]):
            db.execute("INSERT OR IGNORE INTO readings VALUES (?, ?)", [record_id, body])
        held = set(target.database.rows("SELECT kind FROM pictures WHERE record_id = ?", [record_id]))
        for (kind,) in set(reader.rows("SELECT kind FROM pictures WHERE record_id = ?", [record_id])) - held:
            for row in reader.rows(
                "SELECT side, content FROM pictures WHERE record_id = ? AND kind = ?", [record_id, kind]
            ):
                db.execute("INSERT INTO pictures VALUES (?, ?, ?, ?)", [record_id, kind, *row])


def _queue(reader: "_Reader", target: Store, record_id: str, added: list[Version], same_store: bool) -> None:
    """A version keeps its number and its receipt. In doubt it is sent again: headquarters knows a repeat."""
    find = "SELECT sequence, version, receipt_round FROM outbox WHERE record_id = ?"
    queued = reader.rows(find, [record_id]) if same_store else []
    with target.database.writing() as db:
        for sequence, number, _ in queued:
            db.execute("INSERT OR IGNORE INTO outbox VALUES (?, ?, ?, NULL, NULL)", [sequence, record_id, number])
        for version in added:
            target.outbox.add(record_id, version.number)
        for sequence, number, receipt_round in queued:
            if receipt_round is not None and target.outbox.item(sequence) == Item(sequence, record_id, number, None):
                target.outbox.receipt(Item(sequence, record_id, number, None))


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

    def has_table(self, name: str) -> bool:
        return bool(self.rows("SELECT 1 FROM sqlite_master WHERE name = ?", [name]))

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
