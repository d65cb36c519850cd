"""Writes the time that a supervisor gives to the system's clock, and to the one with a battery."""

import logging
from datetime import datetime
from pathlib import Path

from appliance.device.installation import CommandError, run
from appliance.records import Store

log = logging.getLogger(__name__)
UNIT = Path("/etc/systemd/system/idkiosk-clock@.service")


def set_clock(store: Store, when: datetime, *, by: str) -> None:
    """The store's clock first, which refuses an impossible date. Away from an installed kiosk, only that is set."""
    store.clock.set(when, by=by)
    if UNIT.exists():
        try:
            run("systemctl", "start", "--no-ask-password", f"idkiosk-clock@{int(store.clock.now().timestamp())}")
        except CommandError as error:
            log.warning("The system's clock could not be set: %s", error)
            return
        # Once more, or the store would go on correcting for an error that the system's clock no longer has.
        store.clock.set(store.clock.now(), by=by)
