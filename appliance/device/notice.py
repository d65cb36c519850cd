"""What the screen says about a USB stick. The stick's unit writes it and the kiosk's pages read it."""

import json
from dataclasses import dataclass
from pathlib import Path

from appliance.records.files import write_atomically

NOTICES = {
    "working": "Working with the USB stick. Do not remove it.",
    "updating": "Installing an update. Do not switch off.",
    "safe": "The USB stick is safe to remove.",
    "failed": "The USB stick could not be used. It is safe to remove.",
}
FOLDER = Path("/run/idkiosk")
BLOCK_DEVICES = Path("/sys/class/block")


@dataclass(frozen=True)
class Notice:
    state: str  # a key of NOTICES
    detail: str = ""


def post_notice(device: str, notice: Notice) -> None:
    document = {"state": notice.state, "detail": notice.detail, "plugging": _plugging(device)}
    write_atomically(FOLDER / f"{device}.stick", json.dumps(document).encode(), mode=0o644, durable=False)


def current_notice() -> Notice | None:
    """Of several sticks or partitions, one that is still in use speaks first."""
    notices = []
    for path in FOLDER.glob("*.stick"):
        try:
            document = json.loads(path.read_bytes())
            if document["plugging"] and document["plugging"] == _plugging(path.stem) and document["state"] in NOTICES:
                notices.append(Notice(document["state"], document["detail"]))
        except (OSError, ValueError, KeyError):
            continue
    return min(notices, key=lambda notice: list(NOTICES).index(notice.state), default=None)


def _plugging(device: str) -> int:
    """Differs each time a stick is put in, so that the last one's "safe to remove" is never shown for the next."""
    try:
        return (BLOCK_DEVICES / device).stat().st_ino
    except OSError:
        return 0
