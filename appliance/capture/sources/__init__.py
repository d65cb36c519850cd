"""Names the sources, finds what is attached, and opens one."""

from pathlib import Path

from appliance.capture.settings import CaptureSettings
from appliance.capture.sources import picamera, scanner, usb
from appliance.capture.sources.base import DeviceError, Mode, Source
from appliance.capture.sources.folder import Folder
from appliance.capture.sources.replay import Replay
from appliance.errors import UsageError

MODES: dict[str, Mode] = {
    "": "live",
    "picamera": "live",
    "usb": "live",
    "scanner": "button",
    "folder": "files",
    "replay": "live",
}
_FORMS = "picamera, usb[:ID], scanner[:NAME], folder:DIR or replay:DIR"


def parse_source(source: str) -> tuple[str, str]:
    """The kind of a source and what follows its colon."""
    kind, _, place = source.strip().partition(":")
    if kind not in MODES or (place and kind in ("", "picamera")):
        raise UsageError(f"There is no source {source!r}. Use {_FORMS}.")
    if kind in ("folder", "replay"):
        if not place:
            raise UsageError(f"The source {kind} needs a folder, as in {kind}:pictures.")
        place = str(Path(place).expanduser().absolute())
    return kind, place


def find_attached() -> str:
    """The best of the sources that are attached."""
    if picamera.is_attached():
        return "picamera"
    if cameras := usb.list_cameras():
        return f"usb:{cameras[0]}"
    if scanner.may_be_attached() and (scanners := scanner.list_scanners()):
        return f"scanner:{scanners[0]}"
    raise DeviceError("No camera or scanner is attached. Plug one in; a ribbon camera needs the power off first.")


def open_source(source: str, settings: CaptureSettings, memory: Path) -> Source:
    """`memory` is a folder for what a source must remember."""
    kind, place = parse_source(source or find_attached())
    if kind == "picamera":
        return picamera.PiCamera(settings)
    if kind == "usb":
        return usb.UsbCamera(place, settings)
    if kind == "scanner":
        return scanner.Scanner(place, settings)
    if kind == "folder":
        return Folder(Path(place), settings, memory / "taken")
    return Replay(Path(place), settings, memory / "played")
