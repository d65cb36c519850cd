"""Receipted pictures, and later their records, leave the kiosk. Nothing without a receipt ever does."""

from datetime import datetime, timedelta

from appliance.records.clock import AHEAD
from appliance.records.record import write_time
from appliance.records.rows import delete_record
from appliance.records.store import Store

# Each batch is a transaction: small enough to fit the reserve of a full disk, and not to keep a clerk waiting.
BATCH = 20
LONGEST_DAYS = 36_500


def apply_retention(store: Store) -> tuple[int, int]:
    """How many records lost their pictures, and how many left altogether."""
    clock = store.clock.status()
    # Every other doubt leaves the clock slow, which only keeps things for longer.
    if clock.reason == AHEAD:
        return 0, 0
    pictures = records = 0
    while True:
        with store.database.writing() as db:
            old = store.database.rows(
                "SELECT id FROM records WHERE receipted_at <= ? LIMIT ?",
                [_before(clock.now, store.rules.keep_records_days), BATCH],
            )
            for (record_id,) in old:
                delete_record(db, record_id)
            pictured = store.database.rows(
                """SELECT DISTINCT record_id FROM pictures CROSS JOIN records ON id = record_id
                WHERE receipted_at <= ? LIMIT ?""",
                [_before(clock.now, store.rules.keep_pictures_days), BATCH],
            )
            for (record_id,) in pictured:
                db.execute("DELETE FROM pictures WHERE record_id = ?", [record_id])
        pictures, records = pictures + len(pictured), records + len(old)
        if not old and not pictured:
            break
    if pictures or records:
        store.audit.log("retention", by="kiosk", detail=f"pictures of {pictures} records, {records} whole records")
        store.database.empty_log()
    return pictures, records


def _before(now: datetime, days: float) -> str:
    return write_time(now - timedelta(days=min(days, LONGEST_DAYS)))
