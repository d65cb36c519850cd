"""The support bundle: what a technician needs to see, and nothing of any customer."""

import dataclasses
import io
import json
import platform
import re
import zipfile
from collections.abc import Sequence
from importlib.metadata import distributions
from pathlib import Path

from appliance.device.doctor import Check
from appliance.device.installation import CommandError, run
from appliance.records.files import decode_text
from appliance.settings import Settings, settings_file

SUPPORT_VERSION = 1
_LOG_LINES = "2000"
_SYSTEM_FILES = ("/etc/os-release", "/proc/device-tree/model", "/proc/meminfo", "/proc/uptime", "/proc/loadavg")
# The logs are written to hold no personal data. Should a library's message quote a card all the same, this takes out
# long numbers, dates, Ethiopic, Arabic and accented words, and the names of picture files.
_PERSONAL = re.compile(
    r"(?<![\w.:-])\+?\d(?:[ -]?\d){6,}(?![\w:])|\w*[\u00c0-\u00d6\u00d8-\u1fff\u2d80-\u2ddf]+\w*"
    r"|[^/\n:]+\.(?i:jpe?g|png|tiff?|pdf|heic|webp|bmp)\b"
)
_PASSWORD = re.compile(r"(?<=://)[^/\s]*@|(?<=password=)[^\s\"&]+", re.IGNORECASE)


def support_bundle(settings: Settings, checks: Sequence[Check]) -> bytes:
    """A zip file. It takes nothing from the store or the keys folder."""
    packages = sorted({f"{package.name} {package.version}" for package in distributions()}, key=str.lower)
    system = [platform.platform(), f"Python {platform.python_version()}", *map(_text, map(Path, _SYSTEM_FILES))]
    log = _output("journalctl", "--unit=idkiosk*", f"--lines={_LOG_LINES}", "--output=short-iso", "--no-hostname")
    doctor = {"version": SUPPORT_VERSION, "checks": [dataclasses.asdict(check) for check in checks]}
    files = {
        "doctor.json": json.dumps(doctor, indent=2, ensure_ascii=False),
        "system.txt": "\n".join([*system, _output("df", "--human-readable", settings.data)]),
        "packages.txt": "\n".join(packages),
        "settings.toml": _text(settings_file()),
        "units.txt": _output("systemctl", "list-units", "--all", "--no-pager", "idkiosk*"),
        "log.txt": _PERSONAL.sub("[removed]", log),
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            # A fixed date, because zip cannot hold the 1970 of a clock that was never set.
            archive.writestr(zipfile.ZipInfo(name), _PASSWORD.sub("[removed]", text), zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _text(path: Path) -> str:
    try:
        return decode_text(path.read_bytes())
    except OSError:
        return ""


def _output(*command: str | Path) -> str:
    try:
        return run(*command)
    except CommandError as error:
        return str(error)
