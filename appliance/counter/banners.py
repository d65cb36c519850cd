"""What a clerk must know on whatever page is open."""

from flask import g

from appliance.counter.kiosk import kiosk
from appliance.counter.languages import N_
from appliance.device.notice import NOTICES, current_notice
from appliance.errors import KioskError

_DISK = {
    "low": ("warn", N_("The disk is nearly full. Send the records soon and tell the supervisor.")),
    "full": ("fail", N_("The disk is full, so nothing new can be saved. Send the records and call the supervisor.")),
}
_CLOCK = N_("The kiosk’s date may be wrong. Ask the supervisor to set the clock.")
_STICK_TONES = {"safe": "ok", "failed": "fail"}


def unread_notices() -> int:
    """How many records headquarters has sent word about that nobody has opened."""
    try:
        return kiosk().store.notices.count_unread() if g.get("operator") else 0
    except KioskError:
        return 0


def banners() -> list[tuple[str, str]]:
    """Each as a tone and a message."""
    found = []
    if notice := current_notice():
        found.append((_STICK_TONES.get(notice.state, "warn"), NOTICES[notice.state]))
    if g.get("operator"):
        store = kiosk().store
        try:
            if (level := store.disk().level) in _DISK:
                found.append(_DISK[level])
            if store.clock.status().in_doubt:
                found.append(("warn", _CLOCK))
        except KioskError:  # the page that reports a damaged store has banners too
            pass
    return found
