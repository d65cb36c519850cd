"""Deletes pictures, and erases the records whose customers asked for it, when their time is up.

One wrong date must delete nothing. So a thing goes only when the calendar says so, and the servers have also run for
that long by their own monotonic clocks since it came.
"""

import time

from appliance.headquarters.entries import COLUMNS, Entry
from appliance.headquarters.filing import erase_record
from appliance.headquarters.indexing import running_seconds
from appliance.headquarters.office import Office

MILESTONE_SECONDS = 3600
AT_ONCE = 100


def count_running(office: Office, seconds: float) -> None:
    """This server has run for `seconds` more. Time that another server has counted meanwhile is not counted twice."""
    with office.writing() as query:
        [(stored,)] = query("UPDATE meta SET value = value WHERE key = 'running' RETURNING value")
        (running, counted_at), now = map(float, stored.split()), time.time()
        running += min(max(now - counted_at, 0), seconds)
        query("UPDATE meta SET value = ? WHERE key = 'running'", [f"{running} {now}"])
        [(last,)] = query("SELECT max(running) FROM milestones")
        if last is None or running >= last + MILESTONE_SECONDS:
            query("INSERT INTO milestones SELECT ?, coalesce(max(number), 0) FROM entries", [int(running)])


def apply_retention(office: Office, most: int | None = None) -> int:
    """How many records lost their pictures."""
    keep = office.rules.keep_pictures_days * 86400
    running = running_seconds(office.rows)
    passed = office.rows(
        "SELECT number FROM milestones WHERE running <= ? ORDER BY running DESC LIMIT 1", [int(running - keep)]
    )
    if not keep or not passed:
        return 0
    return delete_pictures(office, time.time() - keep, by="retention", up_to=passed[0][0], most=most)


def delete_pictures(office: Office, before: float, *, by: str, up_to: int = 2**62, most: int | None = None) -> int:
    """Of the records that arrived before that time. The records stay, with what the machine read."""
    done, last = 0, 0
    while (most is None or done < most) and (
        due := office.rows(
            """SELECT number, record_id FROM entries WHERE pictured = 1 AND number > ? AND number <= ?
            AND arrived_at < ? ORDER BY number LIMIT ?""",
            [last, up_to, before, AT_ONCE],
        )
    ):
        for number, record_id in due:
            with office.writing() as query:
                query("UPDATE records SET erased = erased WHERE id = ?", [record_id])
                if office.pictures.forget(query, record_id, spare_reading=True):
                    office.log("delete pictures", by, record_id, query=query)
                    done += 1
                query("UPDATE entries SET pictured = 0 WHERE number = ?", [number])
        last = due[-1][0]
    return done


def erase_due(office: Office) -> int:
    """The records that were kept only because the law said so, and whose last day has passed."""
    now, running = time.time(), running_seconds(office.rows)
    waiting = office.rows(f"SELECT {COLUMNS} FROM marks JOIN entries USING (number) WHERE mark = 'to_erase'")
    due = [one for one in map(Entry.from_row, waiting) if one.erase_at[0] < now and one.erase_at[1] <= running]
    for entry in due:
        erase_record(office, entry.record_id, by="retention")
    return len(due)
