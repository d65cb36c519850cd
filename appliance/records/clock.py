"""The kiosk's one clock.

A Pi 4 has no clock of its own and the kiosk may not set the system's, so the time is kept as an anchor: a time
that was believed, and the uptime at which it was. The latest time ever believed is a floor for the next boot.
Beside the time the clock keeps a count of the seconds that it has seen pass, which no date can move.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta, timezone
from functools import cache
from pathlib import Path

from appliance.records.database import Database
from appliance.records.errors import BadValueError
from appliance.records.record import write_time

LOCAL = timezone(timedelta(hours=3), "EAT")
EARLIEST = datetime(2025, 1, 1, tzinfo=UTC).timestamp()
LATEST = datetime(2100, 1, 1, tzinfo=UTC).timestamp()
# Drift and small corrections stay under this; nothing that a record is used for turns on five minutes.
SLACK_SECONDS = 300
DAY_SECONDS = 86400
LONGEST_REST_SECONDS = 366 * DAY_SECONDS
RTC = Path("/sys/class/rtc/rtc0/since_epoch")

BEHIND = "The clock has gone back."
AHEAD = "The clock has gone forward by more than a year."
JUMPED = "The clock jumped while the kiosk was running."
NO_CLOCK = "This device does not keep the time while it is off."
WAS_WRONG = "The clock was wrong before the kiosk was switched off."
IMPOSSIBLE = "That cannot be today's date."
DISAGREES = "Headquarters has another date than this kiosk."
REASONS = (BEHIND, AHEAD, JUMPED, NO_CLOCK, WAS_WRONG, IMPOSSIBLE, DISAGREES)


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
    board: str = ""  # the serial number, where there is one


def ask_machine() -> Machine:
    now = time.time()
    return Machine(
        now,
        time.clock_gettime(time.CLOCK_BOOTTIME),
        _read_once("/proc/sys/kernel/random/boot_id"),
        keeps_time=not _read_once("/proc/device-tree/model") or rtc_keeps_time(RTC, now),
        network_time=Path("/run/systemd/timesync/synchronized").exists(),
        board=_read_once("/proc/device-tree/serial-number"),
    )


def rtc_keeps_time(rtc: Path, system_time: float) -> bool:
    """Every Pi 5 has a real-time clock. Without its battery that starts in 1970, and the system takes a saved date."""
    try:
        return int(rtc.read_text()) > system_time - DAY_SECONDS
    except (OSError, ValueError):
        return False


@cache
def _read_once(path: str) -> str:
    try:
        return Path(path).read_text(errors="replace").strip("\0\n ")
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
            machine = self.machine()
            anchor = _advance(self._stored(), machine)
            self._database.remember("clock", vars(anchor))
            self._database.remember("count", [machine.boot, self._count_at_boot(machine), machine.uptime])
        return _status(anchor)

    def counted(self) -> float:
        """The seconds for which this store has seen its device switched on. A power cut loses those since a stamp."""
        machine = self.machine()
        return self._count_at_boot(machine) + machine.uptime

    def set(self, when: datetime, *, by: str, source: str = "supervisor") -> None:
        """A time without a zone is East Africa Time."""
        moment = (when if when.tzinfo else when.replace(tzinfo=LOCAL)).timestamp()
        if not EARLIEST <= moment < LATEST:
            raise BadValueError("time", IMPOSSIBLE)
        with self._database.writing() as db:
            before, machine = self.status(), self.machine()
            anchor = _Anchor(moment, machine.time, machine.uptime, machine.boot, source, floor=moment)
            self._database.remember("clock", vars(anchor))
            if source == "supervisor" or before.in_doubt or abs(before.now.timestamp() - moment) > SLACK_SECONDS:
                db.execute(
                    "INSERT INTO audit (at, operator, action, record_id, detail) VALUES (?, ?, 'set_time', '', ?)",
                    [write_time(_status(anchor).now), by, f"was {write_time(before.now)}"],
                )

    def compare(self, theirs: float, *, age: float | None) -> bool:
        """Take headquarters' time, given just now or within `age` counted seconds. False if the two stay at odds.

        Headquarters' clock can be wrong as well, so it does not overrule a sound system clock by more than a day.
        """
        with self._database.writing():
            machine = self.machine()
            anchor = _advance(self._stored(), machine)
            # A stick may have lain about while the kiosk was off, so only a far older time shows this clock to be fast.
            lag = DAY_SECONDS if age is None else age + LONGEST_REST_SECONDS
            at_odds = not -lag <= theirs - anchor.time <= DAY_SECONDS
            is_sound = anchor.reason in ("", DISAGREES) and abs(anchor.time - machine.time) <= DAY_SECONDS
            if not EARLIEST <= theirs < LATEST or (at_odds and is_sound and anchor.source != "supervisor"):
                self._database.remember("clock", vars(replace(anchor, reason=anchor.reason or DISAGREES)))
                return False
            if age is None:
                self.set(datetime.fromtimestamp(theirs, UTC), by="headquarters", source="headquarters")
            elif at_odds or anchor.time < theirs - SLACK_SECONDS:
                reason = BEHIND if anchor.time < theirs else DISAGREES
                anchor = replace(anchor, time=theirs, floor=theirs, source="system", reason=reason)
                self._database.remember("clock", vars(anchor))
            elif anchor.reason == DISAGREES and is_sound:
                self._database.remember("clock", vars(replace(anchor, reason="")))
        return True

    def _count_at_boot(self, machine: Machine) -> float:
        boot, at_boot, uptime = self._database.recall("count") or (machine.boot, -machine.uptime, 0.0)
        same_boot = boot == machine.boot and (boot or machine.uptime >= uptime)
        # A new boot counts from its first stamp: a copied store may have come to a device that has long been on.
        return float(at_boot if same_boot else at_boot + uptime - machine.uptime)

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
        if not reason and abs(moment - machine.time) > SLACK_SECONDS:
            source = last.source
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
        # The correction still holds, unless somebody has set the system's clock meanwhile.
        moment, reason = _judge(machine.time + correction, last.floor, at_least)
        may_be_set = abs(correction) > DAY_SECONDS and not _judge(machine.time, last.floor, at_least)[1]
        if reason and may_be_set:
            return machine.time, WAS_WRONG
        return moment, reason or (WAS_WRONG if may_be_set or machine.time < EARLIEST else last.reason)
    return _judge(machine.time, last.floor, at_least)


def _judge(moment: float, floor: float, at_least: float) -> tuple[float, str]:
    if moment < max(floor - SLACK_SECONDS, EARLIEST):
        return at_least, BEHIND
    if moment >= LATEST:
        return at_least, AHEAD
    if floor and moment > floor + LONGEST_REST_SECONDS:
        return moment, AHEAD
    return moment, ""
