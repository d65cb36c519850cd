"""Tells systemd that the kiosk is up, feeds its watchdog while the work is alive, and keeps the lamp."""

import contextlib
import http.client
import logging
import os
import socket
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from appliance.device.lamp import Lamp
from appliance.errors import KioskError
from appliance.records.files import write_atomically

if TYPE_CHECKING:
    from appliance.capture import Station

log = logging.getLogger(__name__)
Probe = Callable[[], bool]

REFUSAL = Path("/run/idkiosk/serve/refusal")
_TICK_SECONDS = 0.5
# So that a probe which fails once, on a busy machine, costs nothing.
_FEEDS_PER_TIMEOUT = 4
_ANSWER_SECONDS = 10.0


def answers(url: str) -> Probe:
    """A probe of one of the kiosk's own pages. It goes straight there, whatever proxy is set."""
    parts = urlsplit(url)

    def probe() -> bool:
        with contextlib.closing(http.client.HTTPConnection(parts.netloc, timeout=_ANSWER_SECONDS)) as connection:
            try:
                connection.request("GET", parts.path or "/")
                return connection.getresponse().status == 200
            except (OSError, http.client.HTTPException):
                return False

    return probe


def notify(message: str) -> None:
    """systemd's notify protocol: one datagram. Without systemd, nothing happens."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.sendto(message.encode(), "\0" + address[1:] if address.startswith("@") else address)


@contextlib.contextmanager
def telling_the_screen() -> Iterator[None]:
    """An image has no shell to read the journal in, so a refusal to start is left where the screen finds it."""
    try:
        yield
    except KioskError as error:
        with contextlib.suppress(OSError):
            write_atomically(REFUSAL, str(error).encode(), durable=False)
            REFUSAL.chmod(0o644)
        raise


@contextlib.contextmanager
def attend(station: "Station", *probes: Probe) -> Iterator[None]:
    """Ready is said only once the probes pass, because an update takes that as its proof of health."""
    stopping, lamp = threading.Event(), Lamp()
    thread = threading.Thread(
        target=_keep_watch, args=(station, (station.alive, *probes), lamp, stopping), name="watchdog", daemon=True
    )
    if os.environ.get("NOTIFY_SOCKET") or lamp.is_fitted:
        thread.start()
    try:
        yield
    finally:
        stopping.set()
        if thread.is_alive():
            thread.join(_ANSWER_SECONDS)
        notify("STOPPING=1")
        lamp.switch(False)


def _keep_watch(station: "Station", probes: Sequence[Probe], lamp: Lamp, stopping: threading.Event) -> None:
    interval = int(os.environ.get("WATCHDOG_USEC") or 0) / 1e6 / _FEEDS_PER_TIMEOUT
    ready, due = False, 0.0
    while True:
        lamp.follow(station.view())
        if (interval or not ready) and time.monotonic() >= due:
            if all(map(_passes, probes)):
                notify("WATCHDOG=1" if ready else "READY=1")
                ready = True
            elif ready:
                log.error("The kiosk's work has stalled, so the watchdog is not fed.")
            due = time.monotonic() + interval * ready
        if stopping.wait(min(_TICK_SECONDS, interval or _TICK_SECONDS)):
            return


def _passes(probe: Probe) -> bool:
    try:
        return probe()
    except Exception as error:
        log.error("A probe failed with %s", type(error).__name__)
        return False
