"""Syncs in the background of a running kiosk."""

import logging
import random
import threading
import time
from collections.abc import Callable
from pathlib import Path

from appliance.errors import KioskError
from appliance.records import Store
from appliance.settings import load_section
from appliance.sync.enrolment import Enrolment
from appliance.sync.errors import EnrolmentError
from appliance.sync.exchange import Outcome
from appliance.sync.network import sync_network
from appliance.sync.settings import SyncSettings
from appliance.sync.status import Transport, note_failure
from appliance.sync.stick import sync_stick

LOOK_EVERY_SECONDS = 2.0
# A power cut loses the time counted since the last stamp.
STAMP_EVERY_SECONDS = 600
log = logging.getLogger(__name__)


class _StoppedError(Exception):
    """The kiosk is shutting down."""


def retry_wait(failures: int, settings: SyncSettings) -> float:
    """Doubles with each failure. It is spread, so that a district whose power comes back does not call all at once."""
    longest = min(settings.first_retry_seconds * 2.0 ** min(failures - 1, 30), settings.longest_retry_minutes * 60)
    return longest * random.uniform(0.5, 1.0)


class SyncService:
    def __init__(self, store: Store) -> None:
        self._store, self._settings = store, load_section(SyncSettings, "sync", store.settings.data)
        self._asked, self._stopping = threading.Event(), threading.Event()
        self._loop = threading.Thread(target=self._run, name="sync", daemon=True)
        self._stick: threading.Thread | None = None

    def start(self) -> None:
        self._loop.start()

    def stop(self) -> None:
        """A transfer that hangs is abandoned: whatever has no receipt goes again."""
        self._stopping.set()
        self._asked.set()
        for thread in (self._loop, self._stick):
            if thread and thread.is_alive():
                thread.join(LOOK_EVERY_SECONDS)

    def sync_now(self) -> None:
        self._asked.set()

    def write_stick(self, folder: Path) -> None:
        if self._stick is None or not self._stick.is_alive():
            work = ("stick", lambda: sync_stick(self._store, folder, self._check_stopping))
            self._stick = threading.Thread(target=self._attempt, args=work, name="stick", daemon=True)
            self._stick.start()

    def _run(self) -> None:
        failures, seen, due, stamp_due = 0, None, 0.0, 0.0
        while not self._stopping.is_set():
            asked = self._asked.is_set()
            self._asked.clear()
            try:
                enrolment = Enrolment.of(self._store)
                news = self._store.outbox.last_sequence
                has_address = enrolment and (enrolment.url or self._settings.url)
                if asked or (has_address and (time.monotonic() >= due or (news != seen and not failures))):
                    done = self._attempt("network", lambda: sync_network(self._store, self._check_stopping))
                    failures, seen = 0 if done else failures + 1, news
                    self._load_settings()
                    wait = retry_wait(failures, self._settings) if failures else self._settings.every_minutes * 60
                    due = time.monotonic() + wait
                if time.monotonic() >= stamp_due and not self._stopping.is_set():
                    stamp_due = time.monotonic() + STAMP_EVERY_SECONDS
                    self._store.clock.stamp()
                    self._load_settings()
            except KioskError as error:
                note_failure(self._store, "network", str(error))
                self._stopping.wait(self._settings.first_retry_seconds)
            self._asked.wait(LOOK_EVERY_SECONDS)

    def _load_settings(self) -> None:
        """Headquarters may have sent others, also in a sync that another process ran."""
        self._settings = load_section(SyncSettings, "sync", self._store.settings.data)
        self._store.load_rules()

    def _attempt(self, transport: Transport, work: Callable[[], Outcome]) -> bool:
        try:
            work()
        except EnrolmentError as error:
            note_failure(self._store, transport, str(error))
        except (KioskError, _StoppedError):
            pass  # The sync has put it in the status itself.
        except Exception as error:
            # The thread must outlive any one fault. The error's own text might quote a record.
            log.error("Sync failed with %s.", type(error).__name__)
            note_failure(self._store, transport, f"Sync failed unexpectedly ({type(error).__name__}).")
        else:
            return True
        return False

    def _check_stopping(self, _done: int, _total: int) -> None:
        if self._stopping.is_set():
            raise _StoppedError
