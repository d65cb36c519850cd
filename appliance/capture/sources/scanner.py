"""Flatbed and sheet-fed scanners, through SANE's `scanimage`."""

import os
import re
import subprocess
import tempfile
import time
from collections import deque
from pathlib import Path

import cv2
import numpy as np

from appliance.capture.settings import CaptureSettings
from appliance.capture.sources.base import AttentionError, DeviceError, Profile, Source, Still

UDEV_RECORDS = Path("/run/udev/data")
_NO_DOCUMENT = 7
# scanimage exits with SANE's status.
_WANTS_A_HAND = {
    2: "The scan was cancelled. Scan again.",
    3: "The scanner is busy. Wait a moment and scan again.",
    6: "The scanner is jammed. Open it and take the card out.",
    _NO_DOCUMENT: "There is no card in the scanner's feeder.",
    8: "The scanner's cover is open. Close it and scan again.",
}
_DENIED = 11
# A device that does not open exits with 1, whatever the cause. These are SANE's words for two causes.
_STATUS_IN_WORDS = {"Device busy": 3, "Access to resource has been denied": _DENIED}
# Seconds between looks at a feeder, and at whether a flatbed is still plugged in. Each look starts a program.
_FEEDER_SECONDS, _FLATBED_SECONDS = 2.0, 15.0
# A lamp may need a minute to warm up.
_PATIENCE = 18
_OPTION = re.compile(
    r"^\s+(--?[\w-]+) (\S.*?)(?: \(in steps of .*?\))? \[([^\]]*)\]"
    r"((?: \[(?:inactive|advanced|read-only|hardware)\])*) *$",
    re.MULTILINE,
)
_FEEDER = re.compile("adf|feeder|duplex", re.IGNORECASE)


def may_be_attached() -> bool:
    """Listing scanners is slow and calls on the network, so it waits until udev has seen one or SANE is set up."""
    if os.environ.get("SANE_CONFIG_DIR"):
        return True
    return any(b"libsane_matched=yes" in record.read_bytes() for record in UDEV_RECORDS.glob("c189:*"))


def list_scanners() -> list[str]:
    names = _scanimage("--formatted-device-list", "%d%n").stdout.decode(errors="replace").splitlines()
    return [name for name in names if name and not name.startswith("v4l:")]


def find_scanner(wanted: str, names: list[str]) -> str:
    """A USB scanner's name holds its place on the bus, which changes each time it is plugged in."""
    lasting = re.sub(r":libusb:\d+:\d+$", ":libusb:", wanted)
    matches = [name for name in names if name == wanted] or [name for name in names if lasting.lower() in name.lower()]
    if matches:
        return matches[0]
    if wanted and ":" in wanted and lasting == wanted:
        return wanted  # some back ends open devices that they do not list
    if names:
        raise DeviceError(f"There is no scanner {wanted!r}. Attached: {', '.join(names)}.")
    raise DeviceError("No scanner is found. Switch it on and check its USB cable.")


class Scanner(Source):
    def __init__(self, wanted: str, settings: CaptureSettings) -> None:
        name = find_scanner(wanted, list_scanners())
        self._arguments = ["--device-name", name]
        if settings.scanner_source:
            self._arguments += ["--source", settings.scanner_source]
        options = self._options()
        self._arguments += [*_picture_arguments(options, settings.scanner_dpi), *settings.scanner_options]
        feeder = bool(_FEEDER.search(settings.scanner_source or options.get("--source", ("", ""))[1]))
        self.profile = Profile(f"scanner:{name}", "button", "scanner", feeder=feeder, patience=_PATIENCE)
        self._sheets: deque[bytes] = deque()
        self._looked = 0.0 if feeder else time.monotonic()

    def still(self) -> Still:
        if self.profile.feeder:
            self._feed()
            if not self._sheets:
                raise AttentionError(_WANTS_A_HAND[_NO_DOCUMENT])
            return _decode(self._sheets.popleft())
        with tempfile.TemporaryDirectory() as folder:
            scan = Path(folder, "scan.pnm")
            _check(_scanimage(*self._arguments, "--format=pnm", f"--output-file={scan}"))
            return _decode(scan.read_bytes())

    def poll(self) -> Still | None:
        if time.monotonic() - self._looked >= (_FEEDER_SECONDS if self.profile.feeder else _FLATBED_SECONDS):
            self._looked = time.monotonic()
            if self.profile.feeder:
                self._feed()
            else:
                self._options()
        return _decode(self._sheets.popleft()) if self._sheets else None

    def _options(self) -> dict[str, tuple[str, str]]:
        """Each active option's choices and present value: they differ from one back end to the next."""
        result = _scanimage(*self._arguments, "--all-options")
        _check(result)
        return parse_options(result.stdout.decode(errors="replace"))

    def _feed(self) -> None:
        """Takes all that is in the feeder: a duplex scanner keeps the back only within one batch."""
        if self._sheets:
            return
        with tempfile.TemporaryDirectory() as folder:
            result = _scanimage(*self._arguments, "--format=pnm", f"--batch={folder}/%04d.pnm")
            self._sheets.extend(sheet.read_bytes() for sheet in sorted(Path(folder).glob("*.pnm")))
        # After a jam, the sheets before it are good, and the next look reports the jam.
        if result.returncode != _NO_DOCUMENT and not self._sheets:
            _check(result)


def parse_options(listing: str) -> dict[str, tuple[str, str]]:
    """An option that only the scanner can change has a value, and no choices."""
    return {
        option: ("" if "read-only" in marks or "hardware" in marks else choices, value)
        for option, choices, value, marks in _OPTION.findall(listing)
        if value != "inactive" and "inactive" not in marks
    }


def _picture_arguments(options: dict[str, tuple[str, str]], dpi: int) -> list[str]:
    """Colour, the wanted resolution and the whole glass, as far as the scanner offers them."""
    arguments = []
    modes = options.get("--mode", ("", ""))[0].split("|")
    if colour := [mode for mode in modes if "color" in mode.lower()]:
        arguments += ["--mode", min(colour, key=len)]
    if choices := options.get("--resolution", ("", ""))[0]:
        numbers = [round(float(number)) for number in re.findall(r"\d+(?:\.\d+)?", choices)] or [dpi]
        enough = [dpi] if ".." in choices and dpi <= max(numbers) else [number for number in numbers if number >= dpi]
        arguments += ["--resolution", str(min(enough, default=max(numbers)))]
    for option in ("-x", "-y"):
        if span := re.search(r"\.\.([\d.]+)", options.get(option, ("", ""))[0]):
            arguments += [option, span[1]]
    return arguments


def _scanimage(*arguments: str) -> subprocess.CompletedProcess[bytes]:
    """No time limit here: the station kills this process and its children at its deadline."""
    try:
        return subprocess.run(
            ["scanimage", *arguments], capture_output=True, stdin=subprocess.DEVNULL, env=os.environ | {"LC_ALL": "C"}
        )
    except FileNotFoundError:
        raise DeviceError("The program scanimage is missing. Install the package sane-utils.") from None


def _check(result: subprocess.CompletedProcess[bytes]) -> None:
    if not result.returncode:
        return
    lines = result.stderr.decode(errors="replace").splitlines()
    said = next((line for line in reversed(lines) if line.startswith("scanimage: ")), "scanimage: no reason given")
    status = next((status for words, status in _STATUS_IN_WORDS.items() if said.endswith(words)), result.returncode)
    if status in _WANTS_A_HAND:
        raise AttentionError(_WANTS_A_HAND[status])
    if status == _DENIED and re.search("cannot (open|rename)|could not open output", said):
        raise DeviceError("The scan could not be written to a temporary file. Switch the kiosk off and on.")
    if status == _DENIED:
        raise DeviceError("This user may not open the scanner. Add the user to the group scanner.")
    raise DeviceError(f"The scanner failed ({said}). Switch it off and on, and check its cable.")


def _decode(sheet: bytes) -> Still:
    image = cv2.imdecode(np.frombuffer(sheet, np.uint8), cv2.IMREAD_COLOR) if sheet else None
    if image is None:
        raise DeviceError("The scanner sent only part of a picture. Check its cable.")
    return Still(image)
