"""Faults of the first release, put back on purpose: a simulation that does not notice them proves nothing."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any
from unittest.mock import patch

from appliance.records import Store
from appliance.records.clock import Clock
from appliance.records.lineage import Merged, Version
from appliance.records.record import write_time
from appliance.records.rows import delete_record
from appliance.sync import stick

_labels = stick._Visit._labels


def _let_go_by_date(store: Store, _: Mapping[str, float]) -> None:
    before = write_time(store.clock.now() - timedelta(days=store.rules.keep_records_days))
    with store.database.writing() as db:
        for (record_id,) in store.database.rows("SELECT id FROM records WHERE receipted_at <= ?", [before]):
            delete_record(db, record_id)


def _believe(clock: Clock, theirs: float, *, age: float | None) -> bool:
    if age is None or theirs > clock.now().timestamp():
        clock.set(datetime.fromtimestamp(theirs, UTC), by="headquarters", source="headquarters")
    return True


@contextmanager
def _retention_by_date() -> Iterator[None]:
    """The kiosk takes headquarters' date, whatever it is, and deletes by it."""
    with patch("appliance.sync.exchange.let_go", _let_go_by_date), patch.object(Clock, "compare", _believe):
        yield


def _every_packet_is_own(visit: Any) -> dict[Path, str | None]:
    return {path: "spent" if label is None else label for path, label in _labels(visit).items()}


def _highest_number_wins(current: Version, arriving: Version, _known: Iterable[Version], _origin: str) -> Merged:
    wins = arriving.is_erasure or (arriving.generation, arriving.number) >= (current.generation, current.number)
    return Merged(arriving if wins else current, (), "")


OLD_FAULTS: dict[str, Callable[[], AbstractContextManager[Any]]] = {
    "retention-by-date": _retention_by_date,
    "deleting-others-packets": lambda: patch("appliance.sync.stick._Visit._labels", _every_packet_is_own),
    "highest-number-wins": lambda: patch("appliance.headquarters.filing.reconcile", _highest_number_wins),
    "synced-for-ever": lambda: patch("appliance.sync.news._Word.take", lambda *_: None),
    "revoked-stick-stranded": lambda: patch("appliance.headquarters.importing._left_untaken", lambda *_: []),
}
