"""The running parts that the pages work with."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass

from flask import current_app

from appliance.cards.privacy import PrivacySettings
from appliance.counter.demo import Demo
from appliance.counter.desk import Desk
from appliance.counter.feed import Feed
from appliance.counter.housekeeping import Housekeeper
from appliance.counter.sessions import Sessions
from appliance.counter.settings import CounterSettings
from appliance.counter.shots import Reader
from appliance.records import Store, open_store
from appliance.settings import Settings, load_section
from appliance.sync import SyncService


@dataclass(frozen=True)
class Kiosk:
    settings: Settings
    options: CounterSettings
    store: Store
    desk: Desk
    feed: Feed
    reader: Reader
    sync: SyncService
    sessions: Sessions
    demo: Demo | None


@contextmanager
def open_kiosk(settings: Settings, options: CounterSettings, demo: Demo | None = None) -> Iterator[Kiosk]:
    """The parts, wired together. No device is opened and nothing is sent until `running`."""
    # The reader loads this table with each card; a mistake in it must not wait for the first customer.
    load_section(PrivacySettings, "privacy")
    with open_store(settings) as store, closing(Reader(settings)) as reader:
        desk = Desk(store)
        feed = Feed(options.source, desk, store, settings)
        sessions = Sessions(options.idle_minutes * 60)
        yield Kiosk(settings, options, store, desk, feed, reader, SyncService(store), sessions, demo)


@contextmanager
def running(parts: Kiosk) -> Iterator[None]:
    with parts.feed, Housekeeper(parts.store, parts.desk, parts.options.draft_hours):
        parts.sync.start()
        try:
            yield
        finally:
            parts.sync.stop()


def kiosk() -> Kiosk:
    """The kiosk that this request is for."""
    parts: Kiosk = current_app.extensions["kiosk"]
    return parts
