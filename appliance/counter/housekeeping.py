"""What the kiosk deletes by itself: stale drafts, and records whose erasure the law now allows."""

import logging
import threading
from datetime import datetime, timedelta

from appliance.counter.desk import Desk
from appliance.counter.feed import UNATTENDED
from appliance.errors import KioskError
from appliance.records import Record, Store
from appliance.records.lifecycle import awaiting_erasure, time_kept

log = logging.getLogger(__name__)

_ROUND_SECONDS = 300.0
# A date can be wrong, so the kiosk must also have run for this share of the wait, as it has in three hours a day.
# It also gives the clerks that long to see the notice on a draft that went stale while the shop was shut.
_RUNNING_SHARE = 1 / 8
_MOST_DRAFTS = 10_000
_WAITS = "counter.waits"


def expiry(draft: Record, hours: float) -> datetime | None:
    """The earliest time at which it is discarded."""
    return draft.updated_at + timedelta(hours=hours) if hours else None


def clear_out(store: Store, draft_hours: float, held: str = "") -> int:
    """One round. Gives how many records went. `held` is the draft of the customer at the counter."""
    clock, today, counted = store.clock.status(), store.clock.today(), store.clock.counted()
    waiting = [
        (one, time_kept(one), bool(one.keep_until and one.keep_until < today)) for one in awaiting_erasure(store)
    ]
    for draft in store.drafts(_MOST_DRAFTS):
        if (due := expiry(draft, draft_hours)) and draft.id != held:
            waiting.append((draft, due - draft.updated_at, due < clock.now))
    noted, kept = store.recall(_WAITS) or {}, {}
    for record, wait, is_due in waiting:
        key = f"{record.id}/{record.version}"
        since = min(noted.get(key, counted), counted)
        if clock.in_doubt or not is_due or counted - since < _RUNNING_SHARE * wait.total_seconds():
            kept[key] = since
        elif record.erasure:
            store.erase(record.id, record.version, by=UNATTENDED, reason=record.erasure.reason)
        else:
            store.discard(record.id, record.version, by=UNATTENDED)
    if kept != noted:
        store.remember(_WAITS, kept)
    return len(waiting) - len(kept)


class Housekeeper:
    def __init__(self, store: Store, desk: Desk, draft_hours: float) -> None:
        self._store, self._desk, self._draft_hours = store, desk, draft_hours
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="housekeeping", daemon=True)

    def __enter__(self) -> None:
        self._thread.start()

    def __exit__(self, *error: object) -> None:
        self._stopping.set()
        self._thread.join()

    def _run(self) -> None:
        # Ten rounds at least in a draft's life, however short that is set.
        pause = min(max(self._draft_hours * 3600 / 10, 1.0), _ROUND_SECONDS) if self._draft_hours else _ROUND_SECONDS
        while not self._stopping.wait(pause):
            try:
                if clear_out(self._store, self._draft_hours, self._desk.state.visit.draft):
                    self._desk.refresh()
            except KioskError as error:
                log.warning("Old drafts and records could not be cleared (%s).", type(error).__name__)
