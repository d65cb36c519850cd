"""The kiosk's one clock.

A Pi 4 has no clock of its own and the kiosk may not set the system's, so the time is kept as an anchor: a time
that was believed, and the uptime at which it was. The latest time ever believed is a floor for the next boot.
"""

import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from datetime import UTC, date, datetime, timedelta, timezone
from pathlib import Path

from appliance.records.database import Database
from appliance.records.errors import BadValueError
from appliance.records.record import write_time

LOCAL = timezone(timedelta(hours=3), "EAT")
EARLIEST = datetime(2025, 1, 1, tzinfo=UTC).timestamp()
LATEST = datetime(2100, 1, 1, tzinfo=UTC).timestamp()
# Drift and small corrections stay under this; nothing that a record is used for turns on five minutes.
SLACK_SECONDS = 300
LONGEST_REST_SECONDS = 366 * 86400

BEHIND = "The clock has gone back."
AHEAD = "The clock has gone forward by more than a year."
JUMPED = "The clock jumped while the kiosk was running."
NO_CLOCK = "This device does not keep the time while it is off."
WAS_WRONG = "The clock was wrong before the kiosk was switched off."
IMPOSSIBLE = "That cannot be today's date."
REASONS = (BEHIND, AHEAD, JUMPED, NO_CLOCK, WAS_WRONG, IMPOSSIBLE)


@dataclass(frozen=True)
class ClockStatus:
    now: datetime
    in_doubt: bool
    source: str  # "system", "supervisor" or "headquarters"
    reason: str


@dataclass(frozen=True)
class Machine:
    """What the operating system says at one moment."""

    time: float
    uptime: float
    boot: str
    keeps_time: bool = True
    network_time: bool = False


def ask_machine() -> Machine:
    is_board = Path("/proc/device-tree/model").exists()
    return Machine(
        time.time(),
        time.clock_gettime(time.CLOCK_BOOTTIME),
        _boot_id(),
        keeps_time=not is_board or Path("/sys/class/rtc/rtc0").exists(),
        network_time=Path("/run/systemd/timesync/synchronized").exists(),
    )


def _boot_id() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return ""


@dataclass(frozen=True)
class _Anchor:
    time: float = 0.0
    system: float = 0.0
    uptime: float = 0.0
    boot: str | None = None
    source: str = "system"
    reason: str = ""
    floor: float = 0.0


class Clock:
    def __init__(self, database: Database, machine: Callable[[], Machine] = ask_machine) -> None:
        self._database = database
        self.machine = machine

    def now(self) -> datetime:
        return self.status().now

    def today(self) -> date:
        return self.now().astimezone(LOCAL).date()

    def status(self) -> ClockStatus:
        return _status(_advance(self._stored(), self.machine()))

    def stamp(self) -> ClockStatus:
        """The time for something being written. It is remembered, so that time is not seen to run back from it."""
        with self._database.writing():
            anchor = _advance(self._stored(), self.machine())
            self._database.remember("clock", asdict(anchor))
        return _status(anchor)

    def set(self, when: datetime, *, by: str, source: str = "supervisor") -> None:
        """A time without a zone is East Africa Time."""
        moment = (when if when.tzinfo else when.replace(tzinfo=LOCAL)).timestamp()
        if not EARLIEST <= moment < LATEST:
            raise BadValueError("time", IMPOSSIBLE)
        with self._database.writing() as db:
            before, machine = self.status(), self.machine()
            anchor = _Anchor(moment, machine.time, machine.uptime, machine.boot, source, floor=moment)
            self._database.remember("clock", asdict(anchor))
            if source == "supervisor" or before.in_doubt or abs(before.now.timestamp() - moment) > SLACK_SECONDS:
                db.execute(
                    "INSERT INTO audit (at, operator, action, record_id, detail) VALUES (?, ?, 'set_time', '', ?)",
                    [write_time(_status(anchor).now), by, f"was {write_time(before.now)}"],
                )

    def not_before(self, when: datetime) -> None:
        """Take a time that came by stick: it is of unknown age, so it only shows a clock to be slow."""
        with self._database.writing():
            anchor, moment = _advance(self._stored(), self.machine()), when.timestamp()
            if anchor.time < moment - SLACK_SECONDS and moment < LATEST:
                anchor = replace(anchor, time=moment, floor=moment, source="system", reason=BEHIND)
                self._database.remember("clock", asdict(anchor))

    def _stored(self) -> _Anchor:
        return _Anchor(**self._database.recall("clock") or {})


def _status(anchor: _Anchor) -> ClockStatus:
    return ClockStatus(datetime.fromtimestamp(anchor.time, UTC), bool(anchor.reason), anchor.source, anchor.reason)


def _advance(last: _Anchor, machine: Machine) -> _Anchor:
    elapsed = machine.uptime - last.uptime
    same_boot = machine.boot == last.boot and elapsed >= 0
    jumped = abs(machine.time - last.system - elapsed) > SLACK_SECONDS
    moment, source, reason = last.time + elapsed, "system", last.reason
    if same_boot and last.source != "system":
        source = last.source
    elif machine.network_time and EARLIEST <= machine.time < LATEST:
        moment, reason = machine.time, ""
    elif not same_boot:
        moment, reason = _after_boot(last, machine)
    elif jumped and last.reason:
        # Somebody may have mended the system's clock.
        moment, reason = _judge(machine.time, last.floor, max(last.floor + elapsed, EARLIEST))
    elif jumped:
        reason = JUMPED
    floor = last.floor if reason == AHEAD else moment
    return _Anchor(moment, machine.time, machine.uptime, machine.boot, source, reason, floor)


def _after_boot(last: _Anchor, machine: Machine) -> tuple[float, str]:
    at_least = max(last.floor, EARLIEST) + machine.uptime
    if not machine.keeps_time:
        return max(_judge(machine.time, last.floor, at_least)[0], last.floor), NO_CLOCK
    correction = last.time - last.system
    if abs(correction) > SLACK_SECONDS and (last.source != "system" or last.reason == WAS_WRONG):
        moment, reason = _judge(machine.time + correction, last.floor, at_least)
        return moment, reason or WAS_WRONG
    return _judge(machine.time, last.floor, at_least)


def _judge(moment: float, floor: float, at_least: float) -> tuple[float, str]:
    if moment < max(floor - SLACK_SECONDS, EARLIEST):
        return at_least, BEHIND
    if moment >= LATEST:
        return at_least, AHEAD
    if floor and moment > floor + LONGEST_REST_SECONDS:
        return moment, AHEAD
    return moment, ""
