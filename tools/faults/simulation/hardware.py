"""The clocks, the link, the power and the source of chance, as the simulation passes them to the product."""

import errno
import os
import random
import uuid
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any
from unittest.mock import patch

from appliance.device.health import Health
from appliance.errors import KioskError
from appliance.records.clock import Machine
from appliance.records.database import Database
from appliance.records.errors import DiskFullError
from appliance.sync.errors import SyncError
from appliance.sync.link import CutError, SilenceError
from tools.faults.forgery import flipped

POWER_CUT, DISK_FULL = "power_cut", "disk_full"
LINK_FAULTS = (
    *("offline", "request lost", "reply lost", "silence", "request altered", "reply altered", "request repeated"),
    *("old request replayed", "old reply replayed", "captive portal", "server loses power", "server's disk full"),
)


class PowerCut(BaseException):
    """Not an Exception, so that nothing in the product catches it."""


@dataclass
class Fuse:
    """Blows at one of the moments at which something reaches the disk. From then on, nothing does."""

    fault: str = ""
    moments_left: int = 0

    @property
    def is_blown(self) -> bool:
        return self.moments_left < 0

    def moment(self, refusal: Exception | None = None) -> None:
        """`refusal` is what a full disk does here, if it does anything."""
        if self.fault == POWER_CUT or (self.fault and refusal):
            self.moments_left -= 1
            if self.is_blown:
                raise refusal if refusal and self.fault == DISK_FULL else PowerCut


@dataclass
class Board:
    """One device's clocks. `error` is by how much its system clock is wrong."""

    serial: str
    now: Callable[[], float]
    booted_at: float
    error: float = 0.0
    boots: int = 0
    keeps_time: bool = True

    def __call__(self) -> Machine:
        now, boot = self.now(), f"{self.serial}-{self.boots}"
        return Machine(now + self.error, now - self.booted_at, boot, self.keeps_time, board=self.serial)

    def restart(self) -> None:
        self.booted_at, self.boots = self.now(), self.boots + 1


class Hardware:
    def __init__(self) -> None:
        self.fuse, self.chance = Fuse(), random.Random()

    @contextmanager
    def installed(self) -> Iterator[None]:
        writing, no_room = Database.writing, OSError(errno.ENOSPC, "No space left on device")

        @contextmanager
        def fused_writing(database: Database) -> Iterator[Any]:
            held = getattr(database._thread, "db", None)
            is_outermost = not (held and held.conn.in_transaction)
            with writing(database) as db:
                yield db
                if is_outermost:
                    self.fuse.moment(DiskFullError("The disk is full."))

        def fused(call: Callable[..., Any], refusal: Exception | None) -> Callable[..., Any]:
            def fused_call(*arguments: Any, **options: Any) -> Any:
                self.fuse.moment(refusal)
                return call(*arguments, **options)

            return fused_call

        with ExitStack() as stack:
            for name, stand_in in {
                "appliance.records.database.Database.writing": fused_writing,
                "os.fsync": fused(lambda _: None, no_room),
                "os.replace": fused(os.replace, None),
                "os.rename": fused(os.rename, None),
                "os.unlink": fused(os.unlink, None),
                "secrets.token_bytes": lambda count: self.chance.randbytes(count),
                "secrets.token_hex": lambda count: self.chance.randbytes(count).hex(),
                "uuid.uuid4": lambda: uuid.UUID(bytes=self.chance.randbytes(16), version=4),
                "appliance.sync.health.read_health": lambda: Health(None, None),
            }.items():
                stack.enter_context(patch(name, stand_in))
            yield

    @contextmanager
    def under(self, fuse: Fuse) -> Iterator[Fuse]:
        former, self.fuse = self.fuse, fuse
        try:
            yield fuse
        finally:
            self.fuse = former


@dataclass
class SimulatedLink:
    """Carries a packet to `receive`, and at the given rate lets something go wrong."""

    hardware: Hardware
    receive: Callable[[bytes], bytes]
    heard: list[tuple[bytes, bytes]]  # all that has passed, for replaying
    events: Counter[str]
    chance: random.Random
    fault_rate: float = 0.0
    url: str = "http://headquarters.invalid"

    def close(self) -> None:
        pass

    def post(self, content: bytes) -> tuple[int, str, bytes]:
        chance = self.chance
        fault = chance.choice(LINK_FAULTS) if chance.random() < self.fault_rate else ""
        if fault:
            self.events[f"link: {fault}"] += 1
        if fault == "offline":
            raise SyncError("offline", "Cannot reach headquarters.")
        if fault in ("request lost", "silence"):
            raise (SilenceError if fault == "silence" else CutError)("offline", "The link broke.")
        if fault == "captive portal":
            return 200, "", b"<html>Please buy more data.</html>"
        if fault == "old reply replayed" and self.heard:
            return 200, "", chance.choice(self.heard)[1]
        if fault == "request repeated" or (fault == "old request replayed" and self.heard):
            self._serve(content if fault == "request repeated" else chance.choice(self.heard)[0], Fuse())
        fuse = Fuse({"server loses power": POWER_CUT, "server's disk full": DISK_FULL}.get(fault, ""))
        reply = self._serve(flipped(content, chance) if fault == "request altered" else content, fuse)
        if reply is None and fuse.fault == DISK_FULL:
            return 503, "", b""
        if reply is None or fault == "reply lost":
            raise CutError("offline", "The link broke.")
        self.heard.append((content, reply))
        return 200, "", flipped(reply, chance) if fault == "reply altered" else reply

    def _serve(self, content: bytes, fuse: Fuse) -> bytes | None:
        with self.hardware.under(fuse), suppress(PowerCut, *[KioskError] * bool(fuse.fault)):
            return self.receive(content)
        return None
