"""Brings the entries up to date with the records, in batches, after the kiosks have had their receipts.

Whatever changes a record, or what is known of it, sets `records.unnumbered`. Changes are numbered here and not as they
arrive: with several servers, numbers taken on arrival commit out of order, and a cursor would step over the late ones.
"""

import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, time
from itertools import count
from typing import Any

from appliance.headquarters.backends import Bulk, Query
from appliance.headquarters.crosschecks import CHECKS, CLERK_STANDS_OUT, stands_out
from appliance.headquarters.describing import describe, plain
from appliance.headquarters.entries import COLUMNS, Entry, save
from appliance.headquarters.filing import erase_again
from appliance.headquarters.office import Office
from appliance.records import Record
from appliance.records.clock import LOCAL
from appliance.records.rows import parse_version

# Small enough that SQLite's one writer keeps no kiosk waiting for long.
BATCH = 250
# A batch can flag other records, which then need one more. But while kiosks keep sending, the end would never come.
MOST_SHORT_BATCHES = 10
# Of the records that share a number, the newest are compared. A stand-in such as 0000000 must not take for ever.
LARGEST_GROUP = 100


def catch_up(office: Office, most_batches: int | None = None) -> bool:
    """Whether the entries are now up to date."""
    erase_again(office)
    short = 0
    for done in count():
        if not (left := waiting(office)):
            return True
        short += left < BATCH
        if done == most_batches or short > MOST_SHORT_BATCHES:
            break
        with index_lock(office) as query:
            _index_batch(office, Bulk(office.backend, query))
    return False


def waiting(office: Office) -> int:
    """How many changes are still to be indexed. Beyond a batch they may not all be counted."""
    [(unnumbered, numbered, indexed)] = office.rows(
        f"""SELECT (SELECT count(*) FROM (
            SELECT 1 FROM records WHERE unnumbered = 1 ORDER BY received_at LIMIT {BATCH:d}) AS oldest),
        (SELECT value FROM meta WHERE key = 'changes'), (SELECT value FROM meta WHERE key = 'indexed')"""
    )
    return int(unnumbered) + int(numbered) - int(indexed)


@contextmanager
def index_lock(office: Office) -> Iterator[Query]:
    """A transaction that may change entries, or many records. They take turns, so batches commit in their order."""
    with office.writing() as query:
        query("UPDATE meta SET value = value WHERE key = 'changes'")
        yield query


def counter(query: Query, key: str) -> int:
    return int(query("SELECT value FROM meta WHERE key = ?", [key])[0][0])


def running_seconds(query: Query) -> float:
    """How long the servers have run in all, by their monotonic clocks."""
    return float(query("SELECT value FROM meta WHERE key = 'running'")[0][0].split()[0])


def _index_batch(office: Office, bulk: Bulk) -> None:
    query = bulk.query
    indexed, numbered = counter(query, "indexed"), counter(query, "changes")
    if indexed == numbered:
        numbered += _number_changes(bulk, numbered)
    rows = query(
        """SELECT id, change, kiosk_id, (SELECT region FROM kiosks WHERE kiosks.id = kiosk_id), received_at, body
        FROM records WHERE change > ? ORDER BY change LIMIT ?""",
        [indexed, BATCH],
    )
    ids = [row[:1] for row in rows]
    stored = bulk(f"SELECT {COLUMNS} FROM entries WHERE record_id IN (SELECT c0 FROM {{given}})", ids)
    before = {entry.number: entry for entry in map(Entry.from_row, stored)}
    batch = _describe_all(bulk, rows, list(before.values()))
    save(bulk, before, batch)
    touched = _cross_check(office, bulk, batch, [*before.values(), *batch])
    _check_clerks(bulk, [touched.get(entry.number, entry) for entry in batch if entry.number not in before])
    # A record whose flags changed comes again after a cursor, but not merely because headquarters was upgraded.
    if rows and rows[-1][1] > counter(query, "exported_before_indexing"):
        own = {entry.number for entry in batch}
        bulk(
            "UPDATE records SET unnumbered = 1 WHERE id IN (SELECT c0 FROM {given})",
            ([entry.record_id] for entry in touched.values() if entry.number not in own),
        )
    query("UPDATE meta SET value = ? WHERE key = 'indexed'", [str(rows[-1][1] if len(rows) == BATCH else numbered)])


def _number_changes(bulk: Bulk, last: int) -> int:
    query, batch = bulk.query, secrets.token_hex(6)
    oldest = query("SELECT id FROM records WHERE unnumbered = 1 ORDER BY received_at LIMIT ?", [BATCH])
    if oldest:
        bulk(
            "UPDATE records SET unnumbered = 0, change = c1, batch = c2 FROM {given} WHERE id = c0",
            ((record_id, change, batch) for change, (record_id,) in enumerate(oldest, last + 1)),
        )
        query("INSERT INTO batches VALUES (?)", [batch])
        query("UPDATE meta SET value = ? WHERE key = 'changes'", [str(last + len(oldest))])
    return len(oldest)


def _describe_all(bulk: Bulk, rows: Sequence[Any], stored: Sequence[Entry]) -> list[Entry]:
    ids, among = [row[:1] for row in rows], "record_id IN (SELECT c0 FROM {given})"
    readings = dict(bulk(f"SELECT record_id, content FROM attachments WHERE kind = 'reading' AND {among}", ids))
    known = {entry.record_id: entry for entry in stored}
    again = [[record_id] for record_id in known]
    verdicts = {
        record_id: {"status": status, "note": note, "by": by, "at": at, "flags": flags.split(), "digest": digest}
        for record_id, at, by, status, note, flags, digest in bulk(
            f"SELECT * FROM verdicts WHERE {among} ORDER BY at", again
        )
    }
    billing = {
        (record_id, number): {"status": status, "reason": reason, "at": at}
        for record_id, number, status, reason, at in bulk(f"SELECT * FROM billing WHERE {among}", again)
    }
    numbers = count(bulk.query("SELECT coalesce(max(number), 0) + 1 FROM entries")[0][0])
    batch = []
    for record_id, change, kiosk_id, region, received_at, body in rows:
        record, former = parse_version(body), known.get(record_id)
        number, arrived_at = (former.number, former.arrived_at) if former else (next(numbers), float(received_at))
        entry = Entry(number, record_id, change, kiosk_id, region or "", 1, 0.0, arrived_at)
        if record.state == "erased":
            batch.append(replace(entry, confirmed_at=arrived_at))
            continue
        if former:
            clerk = former.clerk
        else:
            clerk = record.operator if record.updated_at == record.confirmed_at else _first_operator(bulk, record_id)
        entry = describe(
            replace(entry, erased=0, pictured=1, clerk=plain(clerk), verdict=verdicts.get(record_id, {})),
            record,
            bytes(readings.get(record_id, b"")),
        )
        # The cross-checks raise their flags afresh, but a rejected record keeps those it was rejected for.
        kept = (
            [flag for flag in former.found if flag == CLERK_STANDS_OUT or entry.review == "rejected"] if former else []
        )
        told = billing.get((record_id, entry.service_number), {})
        batch.append(replace(entry, found=kept, billing=told, erase_at=_erasure_due(bulk, record, former)))
    # Notes may name the customer.
    for table in ("verdicts", "billing"):
        bulk(f"DELETE FROM {table} WHERE {among}", ([entry.record_id] for entry in batch if entry.erased))
    return batch


def _erasure_due(bulk: Bulk, record: Record, former: Entry | None) -> list[float]:
    """When the law lets go of a record whose customer asked for erasure. Its kiosk may no longer hold it by then."""
    if not (record.keep_until and record.erasure):
        return []
    due = datetime.combine(record.keep_until, time.max, LOCAL).timestamp()
    if former and former.erase_at[:1] == [due]:
        return former.erase_at
    return [due, running_seconds(bulk.query) + max(due - record.erasure.at.timestamp(), 0)]


def _first_operator(bulk: Bulk, record_id: str) -> str:
    found = bulk.query("SELECT body FROM versions WHERE record_id = ? ORDER BY version LIMIT 1", [record_id])
    return parse_version(found[0][0]).operator if found else ""


def _cross_check(office: Office, bulk: Bulk, batch: list[Entry], changed: list[Entry]) -> dict[int, Entry]:
    """Judges every group that an entry has joined or left. Gives the entries whose flags have changed."""
    stored = {entry.number: entry for entry in batch}
    judged = dict(stored)
    for check in CHECKS:
        shared = bulk(
            f"""SELECT DISTINCT c0 FROM {{given}}
            WHERE (SELECT number FROM entries WHERE {check.key} = c0 AND number != c1 LIMIT 1) IS NOT NULL""",
            ((key, entry.number) for entry in changed if (key := getattr(entry, check.key))),
        )
        for (key,) in shared:
            newest = f"SELECT {COLUMNS} FROM entries WHERE {check.key} = ? ORDER BY number DESC LIMIT {LARGEST_GROUP}"
            group = {entry.number: entry for entry in batch if getattr(entry, check.key) == key}
            for row in bulk.query(newest, [key]):
                group[row[0]] = stored.get(row[0]) or stored.setdefault(row[0], Entry.from_row(row))
            raised = check.judge(list(group.values()), office.rules)
            for number, entry in group.items():
                entry = judged.get(number, entry)
                found = {flag for flag in entry.found if flag not in check.flags or entry.review == "rejected"}
                found |= {flag for flag in check.flags if (number, flag) in raised}
                judged[number] = replace(entry, found=sorted(found))
    save(bulk, stored, judged.values())
    own = {entry.number for entry in batch}
    return {number: entry for number, entry in judged.items() if number in own or entry.flags != stored[number].flags}


def _check_clerks(bulk: Bulk, arrivals: list[Entry]) -> None:
    """A typed or overridden record is flagged if its clerk stands out in that month by the time it arrives."""
    suspects = [entry for entry in arrivals if entry.habits]

    def keys(entry: Entry, habit: str) -> list[tuple[str, str, str]]:
        return [(entry.day[:7], entry.region, f"{entry.kiosk_id}\t{entry.clerk}\t{one}") for one in (habit, "records")]

    own = {
        tuple(row[:3]): row[3]
        for row in bulk(
            """SELECT c0, c1, c2, (SELECT count FROM tallies
                WHERE report = 'clerks' AND period = c0 AND region = c1 AND subject = c2) FROM {given}""",
            {key for entry in suspects for habit in entry.habits for key in keys(entry, habit)},
        )
    }
    everybody = {
        (month, habit): int(total)
        for month in {entry.day[:7] for entry in suspects}
        for habit, total in bulk.query(
            "SELECT subject, sum(count) FROM tallies WHERE report = 'work' AND period = ? GROUP BY subject", [month]
        )
    }

    def is_outstanding(entry: Entry, habit: str) -> bool:
        times, records = keys(entry, habit)
        return stands_out(own[times], own[records], everybody[times[0], habit], everybody[times[0], "records"])

    marked = [entry for entry in suspects if any(is_outstanding(entry, habit) for habit in entry.habits)]
    flagged = (replace(entry, found=sorted({*entry.found, CLERK_STANDS_OUT})) for entry in marked)
    save(bulk, {entry.number: entry for entry in marked}, flagged)
