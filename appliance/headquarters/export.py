"""The records in the order they changed, each with a cursor from which an export can go on."""

import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from appliance.errors import KioskError, UsageError
from appliance.headquarters.entries import COLUMNS, VERDICTS, Entry
from appliance.headquarters.indexing import catch_up, counter
from appliance.headquarters.office import Office
from appliance.records import Record
from appliance.records.export import write_records
from appliance.records.flags import in_order
from appliance.records.rows import parse_version

PAGE = 500
# What headquarters adds to the kiosk's shape of a record, where it has something to say.
OWN_COLUMNS = ("shop_region", "review", "review_note", "billing", "billing_reason")
CURSOR = r"c([0-9]{1,18})-([0-9a-f]{12})(?:-([0-9]{1,18}))?"


class StaleCursorError(KioskError):
    """Going on from it would skip records."""


@dataclass(frozen=True)
class Cursor:
    change: int
    # Erasures up to this change are passed over: they came before the reader began, so it never had those records.
    began: int = 0


def as_record(body: str, kiosk: str) -> Record:
    record = parse_version(body)
    return replace(record, kiosk=kiosk, state="erased" if record.state == "erased" else "synced")


def as_json(record: Record, entry: Entry) -> dict[str, Any]:
    if record.state == "erased":
        return record.to_json()
    verdict = entry.verdict if entry.review in VERDICTS else {}
    own = {
        "shop_region": entry.region,
        "review": verdict.get("status"),
        "review_note": verdict.get("note"),
        "billing": entry.billing.get("status"),
        "billing_reason": entry.billing.get("reason"),
    }
    flags = list(in_order({*record.flags, *entry.flags}))
    return record.to_json() | {"flags": flags} | {key: value for key, value in own.items() if value}


def export_office(office: Office, form: str, *, by: str, after: str = "", region: str = "") -> Iterator[bytes]:
    """From a cursor, erasures come too, as records without fields."""
    start = read_cursor(office, after) if after else Cursor(0, sys.maxsize)

    def everything() -> Iterator[dict[str, Any]]:
        catch_up(office)
        yield from changes(office, start, region, PAGE)

    pieces = write_records(everything(), form, ["cursor", *OWN_COLUMNS])
    office.log("export", by, detail=f"{form} after {after}" if after else f"{form}, everything")
    return pieces


def read_cursor(office: Office, cursor: str) -> Cursor:
    match = re.fullmatch(CURSOR, cursor.strip())
    if match is None:
        raise UsageError(f"{cursor[:40]!r} is not a cursor. Take the `cursor` of the last record you were given.")
    if not office.rows("SELECT 1 FROM batches WHERE id = ?", [match[2]]):
        raise StaleCursorError(
            "This database never gave that cursor: it may have been restored to an earlier day. "
            "Go on from an older cursor, or export everything."
        )
    return Cursor(int(match[1]), int(match[3] or 0))


def first_cursor(office: Office) -> Cursor:
    return Cursor(0, office.rows("SELECT coalesce(max(change), 0) FROM entries WHERE erased = 1")[0][0])


def next_cursor(start: Cursor, last: str) -> str:
    """`last` is the cursor of the last record that was read from `start`."""
    return f"{last}-{start.began}" if start.began > int(last[1:].partition("-")[0]) else last


def changes(office: Office, start: Cursor, region: str, page: int) -> Iterator[dict[str, Any]]:
    last, table = start.change, "entries" if region else "records"
    while rows := office.rows(
        f"""SELECT {table}.change, batch, body, name, kiosks.region, {COLUMNS} FROM records
        JOIN entries ON record_id = records.id JOIN kiosks ON kiosks.id = records.kiosk_id
        WHERE {table}.change > ? AND {table}.change <= ? {"AND entries.region = ?" * bool(region)}
        ORDER BY {table}.change LIMIT ?""",
        [last, counter(office.rows, "indexed"), *[region] * bool(region), page],
    ):
        for change, batch, body, kiosk, its_region, *entry in rows:
            record = as_record(body, kiosk)
            # A kiosk's entries follow it to another region a little later.
            if region in ("", its_region) and (record.state != "erased" or change > start.began):
                yield as_json(record, Entry.from_row(entry)) | {"cursor": f"c{change}-{batch}"}
        last = rows[-1][0]
