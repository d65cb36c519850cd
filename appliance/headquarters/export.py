"""The records in the order they changed, each with a cursor from which an export can go on.

Changes are numbered when an export begins and not as they arrive: with several servers, numbers taken on arrival
commit out of order, and a reader would step over the late ones.
"""

import re
import secrets
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from appliance.errors import KioskError, UsageError
from appliance.headquarters.office import Office
from appliance.records import Record
from appliance.records.export import write_records
from appliance.records.rows import parse_version

PAGE = 500
NUMBERED_AT_ONCE = 5000


class StaleCursorError(KioskError):
    """Going on from it would skip records."""


def as_record(body: str, kiosk: str) -> Record:
    record = parse_version(body)
    return replace(record, kiosk=kiosk, state="erased" if record.state == "erased" else "synced")


def export_office(office: Office, form: str, *, by: str, after: str = "") -> Iterator[bytes]:
    """From a cursor, erasures come too, as records without fields."""
    start = _read_cursor(office, after) if after else 0
    pieces = write_records(_changes(office, start, with_erased=bool(after)), form, ["cursor"])
    office.log("export", by, detail=f"{form} after {after}" if after else f"{form}, everything")
    return pieces


def _read_cursor(office: Office, cursor: str) -> int:
    match = re.fullmatch(r"c([0-9]{1,18})-([0-9a-f]{12})", cursor.strip())
    if match is None:
        raise UsageError(f"{cursor[:40]!r} is not a cursor. Take the `cursor` of the last record you were given.")
    if not office.rows("SELECT 1 FROM batches WHERE id = ?", [match[2]]):
        raise StaleCursorError(
            "This database never gave that cursor: it may have been restored to an earlier day. "
            "Go on from an older cursor, or export everything."
        )
    return int(match[1])


def _number_changes(office: Office) -> None:
    numbered = NUMBERED_AT_ONCE
    while numbered == NUMBERED_AT_ONCE:
        with office.writing() as query:
            # Locks the counter, so that batches commit in the order of their numbers.
            last = int(query("UPDATE meta SET value = value WHERE key = 'changes' RETURNING value")[0][0])
            batch = secrets.token_hex(6)
            numbered = len(
                query(
                    """UPDATE records SET unnumbered = 0, change = ? + fresh.place, batch = ? FROM (
                        SELECT id, row_number() OVER (ORDER BY received_at) AS place FROM (
                            SELECT id, received_at FROM records WHERE unnumbered = 1 ORDER BY received_at LIMIT ?
                        ) AS oldest
                    ) AS fresh WHERE records.id = fresh.id RETURNING 1""",
                    [last, batch, NUMBERED_AT_ONCE],
                )
            )
            if numbered:
                query("INSERT INTO batches VALUES (?)", [batch])
                query("UPDATE meta SET value = ? WHERE key = 'changes'", [str(last + numbered)])


def _changes(office: Office, last: int, *, with_erased: bool) -> Iterator[dict[str, Any]]:
    _number_changes(office)
    while rows := office.rows(
        """SELECT change, batch, erased, body, name FROM records JOIN kiosks ON kiosks.id = kiosk_id
        WHERE change > ? ORDER BY change LIMIT ?""",
        [last, PAGE],
    ):
        for change, batch, erased, body, kiosk in rows:
            if with_erased or not erased:
                yield as_record(body, kiosk).to_json() | {"cursor": f"c{change}-{batch}"}
        last = rows[-1][0]
