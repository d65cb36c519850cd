"""Records to and from the store's tables."""

import json
from dataclasses import asdict, replace

import sqlite_utils

from appliance.records.lineage import Version, compact_json
from appliance.records.record import ReadField, Record, SideInfo, write_time
from appliance.records.search import kiosk_terms, plain_number


def parse_version(body: str) -> Record:
    """A version as it was saved. The same text travels to headquarters."""
    return Record.from_stored(json.loads(body))


def version_body(record: Record, generation: int) -> str:
    """The text of a version that has no ancestors."""
    return Version.of(record, generation).body


def load_record(db: sqlite_utils.Database, record_id: str, kiosk: str, version: int | None = None) -> Record | None:
    row = db.conn.execute(
        """SELECT state, versions.body, readings.body FROM records
        JOIN versions ON versions.record_id = id AND versions.version = coalesce(?, records.version)
        LEFT JOIN readings ON readings.record_id = id WHERE id = ?""",
        [version, record_id],
    ).fetchone()
    if row is None:
        return None
    reading = json.loads(row[2] or '{"sides": {}, "read": {}}')
    kinds = db.conn.execute("SELECT kind FROM pictures WHERE record_id = ?", [record_id])
    return replace(
        parse_version(row[1]),
        state=row[0],
        kiosk=kiosk,
        sides={side: SideInfo.from_json(info) for side, info in reading["sides"].items()},
        read={key: ReadField.from_json(found) for key, found in reading["read"].items()},
        pictures=tuple(kind for (kind,) in kinds),
    )


def load_versions(db: sqlite_utils.Database, record_id: str) -> list[Version]:
    """Oldest first: the last is the current one."""
    found = db.conn.execute("SELECT body FROM versions WHERE record_id = ? ORDER BY version", [record_id])
    return [Version(body) for (body,) in found]


def save_version(db: sqlite_utils.Database, version: Version) -> None:
    """It becomes the current one. An erasure destroys all that went before it."""
    record = version.record
    if version.is_erasure:
        clear_record(db, record.id)
    make_current(db, record)
    db.conn.execute("INSERT INTO versions VALUES (?, ?, ?)", [record.id, record.version, version.body])


def clear_record(db: sqlite_utils.Database, record_id: str) -> None:
    for table in ("versions", "readings", "pictures", "notices"):
        db.conn.execute(f"DELETE FROM {table} WHERE record_id = ?", [record_id])


def make_current(db: sqlite_utils.Database, record: Record) -> None:
    confirmed_at = write_time(record.confirmed_at) if record.confirmed_at else None
    [(number,)] = db.conn.execute(
        """INSERT INTO records (id, version, state, id_number, confirmed_at) VALUES (?, ?, ?, ?, ?)
        ON CONFLICT (id) DO UPDATE SET version = excluded.version, state = excluded.state,
            id_number = excluded.id_number, confirmed_at = excluded.confirmed_at,
            receipted_at = NULL, agreed = 0, counted = NULL
        RETURNING number""",
        [record.id, record.version, record.state, plain_number(record.fields.get("id_number", "")), confirmed_at],
    ).fetchall()
    db.conn.execute("DELETE FROM search WHERE rowid = ?", [number])
    if record.state == "confirmed":
        terms = " ".join(kiosk_terms(record))
        db.conn.execute("INSERT INTO search (rowid, terms) VALUES (?, ?)", [number, terms])


def save_reading(db: sqlite_utils.Database, record: Record) -> None:
    body = {
        "sides": {side: asdict(info) for side, info in record.sides.items()},
        "read": {key: asdict(found) for key, found in record.read.items()},
    }
    db.conn.execute("INSERT OR REPLACE INTO readings VALUES (?, ?)", [record.id, compact_json(body)])


def delete_record(db: sqlite_utils.Database, record_id: str) -> None:
    db.conn.execute("DELETE FROM search WHERE rowid = (SELECT number FROM records WHERE id = ?)", [record_id])
    db.conn.execute("DELETE FROM records WHERE id = ?", [record_id])
