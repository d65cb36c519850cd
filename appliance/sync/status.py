"""How sync is going. It is kept in files, so that the page also sees a sync that a timer or a stick started."""

import json
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from typing import Literal, get_args

from appliance.errors import KioskError
from appliance.records import Store
from appliance.records.files import locked, write_atomically
from appliance.records.record import write_time
from appliance.settings import load_section
from appliance.sync.enrolment import Enrolment
from appliance.sync.errors import Problem, SyncError
from appliance.sync.exchange import Outcome
from appliance.sync.settings import SyncSettings

Transport = Literal["network", "stick"]
Progress = Callable[[int, int], None]

SAFE_TO_REMOVE_SECONDS = 120
REPORT_EVERY_SECONDS = 0.5


@dataclass(frozen=True)
class SyncStatus:
    enrolled: bool
    kiosk: str
    url: str
    running: bool
    transport: str
    done: int
    total: int
    backlog: int
    set_aside: int
    last_success: datetime | None  # when headquarters last answered
    problem: Problem
    message: str
    safe_to_remove: bool


@dataclass(frozen=True)
class _Run:
    transport: str = ""
    running: bool = False
    done: int = 0
    total: int = 0
    problem: Problem = ""
    message: str = ""
    boot: str = ""
    uptime: float = 0.0


def sync_status(store: Store) -> SyncStatus:
    enrolment, machine = Enrolment.of(store), store.clock.machine()
    network, stick = _last_run(store, "network"), _last_run(store, "stick")
    just_now = stick.boot == machine.boot and machine.uptime - stick.uptime < SAFE_TO_REMOVE_SECONDS
    # Somebody stands waiting for a stick, so a retry in the background does not push it off the page.
    shown = max(network, stick, key=lambda run: (run.running, run.boot == machine.boot, run.uptime))
    shown = stick if stick.running or just_now else shown
    success = store.recall("last_success")
    return SyncStatus(
        enrolled=enrolment is not None,
        kiosk=store.kiosk_name,
        url=(load_section(SyncSettings, "sync").url or enrolment.url) if enrolment else "",
        running=shown.running,
        transport=shown.transport,
        done=shown.done,
        total=shown.total,
        backlog=store.outbox.backlog(),
        set_aside=store.outbox.count_set_aside(),
        last_success=datetime.fromisoformat(success) if success else None,
        problem=shown.problem,
        message=shown.message,
        safe_to_remove=just_now and not stick.running,
    )


@contextmanager
def reporting(store: Store, transport: Transport, outcome: Outcome, progress: Progress | None) -> Iterator[Progress]:
    """Around one sync. A second by the same transport waits for the first."""
    run, saved_at = _Run(transport, running=True), 0.0

    def report(done: int, total: int) -> None:
        nonlocal run, saved_at
        run = replace(run, done=done, total=total)
        if time.monotonic() - saved_at > REPORT_EVERY_SECONDS:
            _save(store, run)
            saved_at = time.monotonic()
        if progress:
            progress(done, total)

    with locked(store.settings.data / f"sync-{transport}.lock"):
        _save(store, run)
        try:
            yield report
            if outcome.answered or outcome.receipts:
                store.remember("last_success", write_time(store.clock.now()))
            if outcome.faults:
                problem: Problem = "refused" if store.outbox.count_set_aside() else "attention"
                run = replace(run, problem=problem, message=outcome.faults[0])
        except KioskError as error:
            run = replace(
                run, problem=error.problem if isinstance(error, SyncError) else "attention", message=str(error)
            )
            raise
        finally:
            _save(store, replace(run, running=False))


def note_failure(store: Store, transport: Transport, message: str) -> None:
    _save(store, _Run(transport, problem="attention", message=message))


def forget_runs(store: Store) -> None:
    """What went wrong under a former enrolment says nothing of the new one."""
    for transport in get_args(Transport):
        (store.settings.data / f"sync-{transport}.json").unlink(missing_ok=True)


def _save(store: Store, run: _Run) -> None:
    machine = store.clock.machine()
    content = json.dumps(asdict(replace(run, boot=machine.boot, uptime=machine.uptime))).encode()
    # A full disk must not stop the sync that would make room on it.
    with suppress(OSError):
        write_atomically(store.settings.data / f"sync-{run.transport}.json", content, durable=False)


def _last_run(store: Store, transport: Transport) -> _Run:
    path = store.settings.data / f"sync-{transport}.json"

    def read() -> _Run:
        try:
            return _Run(**json.loads(path.read_bytes()))
        except (OSError, ValueError, TypeError):
            return _Run(boot="none")

    run = read()
    if run.running:
        # If the lock can be had, whoever wrote "running" has since finished or died.
        with suppress(BlockingIOError), locked(path.with_suffix(".lock"), shared=True, wait=False):
            if (run := read()).running:
                problem: Problem = "stick" if transport == "stick" else "offline"
                return replace(run, running=False, problem=problem, message="The last sync was interrupted.")
    return run
