"""Synced pictures, and later their records, leave the kiosk. No date decides when.

It takes three things: the kiosk has itself counted the days pass, headquarters has just said that it holds this very
version, and by headquarters' clock it has held it that long.
"""

import math
from collections.abc import Mapping

from appliance.records.clock import DAY_SECONDS
from appliance.records.rows import delete_record
from appliance.records.store import Store

# Each batch is a transaction: small enough to fit the reserve of a full disk, and not to keep a clerk waiting.
BATCH = 20


def due(store: Store, limit: int) -> list[str]:
    """The records that have been kept for long enough, if headquarters will vouch for them."""
    counted, rules = store.clock.counted(), store.rules
    found = store.database.rows(
        """SELECT id FROM records WHERE state = 'synced' AND counted <= ?1
        UNION SELECT id FROM records WHERE state = 'synced' AND counted > ?1 AND counted <= ?2
            AND EXISTS (SELECT 1 FROM pictures WHERE record_id = id) LIMIT ?3""",
        [counted - rules.keep_records_days * DAY_SECONDS, counted - rules.keep_pictures_days * DAY_SECONDS, limit],
    )
    return [record_id for (record_id,) in found]


def let_go(store: Store, vouched: Mapping[str, float]) -> tuple[int, int]:
    """`vouched` has the seconds for which headquarters has held each. Counts those thinned, and those gone."""
    counted, pictures, records, ids = store.clock.counted(), 0, 0, list(vouched)
    for start in range(0, len(ids), BATCH):
        with store.database.writing() as db:
            for record_id in ids[start : start + BATCH]:
                since = store.database.value(
                    "SELECT counted FROM records WHERE id = ? AND state = 'synced'", [record_id]
                )
                if since is None:
                    continue
                # An arrival that lies in headquarters' future was stamped by a wrong clock, and says nothing.
                days = min(counted - since, vouched[record_id] if vouched[record_id] >= 0 else math.inf) / DAY_SECONDS
                if days >= store.rules.keep_records_days:
                    sequences = [item.sequence for item in store.outbox.items_of(record_id)]
                    store.remember("let_go", max([store.recall("let_go") or 0, *sequences]))
                    delete_record(db, record_id)
                    records += 1
                elif days >= store.rules.keep_pictures_days:
                    pictures += bool(db.execute("DELETE FROM pictures WHERE record_id = ?", [record_id]).rowcount)
    if pictures or records:
        store.audit.log("retention", by="kiosk", detail=f"pictures of {pictures} records, {records} whole records")
        store.database.empty_log()
    return pictures, records
