"""Examines the kiosk. One check's failure never keeps the others from running."""

import tempfile
from collections.abc import Callable, Collection
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from appliance.capture import CaptureSettings, View
from appliance.capture.sources import parse_source, scanner, usb
from appliance.capture.status import running_view
from appliance.counter.settings import CounterSettings
from appliance.device import checks
from appliance.device.checks import Finding, Level
from appliance.device.health import read_health
from appliance.errors import KioskError, UsageError
from appliance.records import Store, open_store
from appliance.settings import Settings, load_section, load_settings

TITLES = {
    "settings": "Settings",
    "camera": "Camera",
    "scanner": "Scanner",
    "models": "Reading models",
    "specimen": "Reading a specimen",
    "issuers": "Issuers’ keys",
    "store": "Stored records",
    "keys": "Key protection",
    "disk": "Free space",
    "root": "Read-only system",
    "clock": "Date and time",
    "heat": "Temperature",
    "power": "Power supply",
    "backlog": "Unsent records",
    "version": "Version",
}
# A fault in one of these is told once, and not again by each check that it stops.
_FOUNDATIONS = {"settings": "a setting is wrong", "store": "the store does not open"}


@dataclass(frozen=True)
class Check:
    name: str
    title: str
    level: Level
    detail: str
    cure: str


def run_checks(
    settings: Settings | None = None,
    *,
    store: Store | None = None,
    view: View | None = None,
    only: Collection[str] = (),
) -> list[Check]:
    """The running kiosk passes its own settings, store and view."""
    if unknown := [name for name in only if name not in TITLES]:
        raise UsageError(f"There is no check {unknown[0]!r}. The checks are {', '.join(TITLES)}.")
    with ExitStack() as stack:
        the_settings = cache(lambda: settings or load_settings())
        the_store = cache(lambda: store or stack.enter_context(open_store(the_settings())))
        devices = cache(lambda: _devices(view or running_view(the_settings().data / "capture")))
        health = cache(read_health)
        examinations: dict[str, Callable[[], Finding]] = {
            "settings": checks.settings_tables,
            "camera": lambda: devices()["camera"],
            "scanner": lambda: devices()["scanner"],
            "models": checks.models,
            "specimen": lambda: checks.specimen(the_settings()),
            "issuers": lambda: checks.issuers(the_settings().trust),
            "store": lambda: checks.integrity(the_store()),
            "keys": lambda: checks.key_protection(the_store()),
            "disk": lambda: checks.disk(the_store()),
            "root": checks.root_file_system,
            "clock": lambda: checks.clock(the_store()),
            "heat": lambda: checks.heat(health()),
            "power": lambda: checks.power(health()),
            "backlog": lambda: checks.backlog(the_store()),
            "version": lambda: checks.version(the_settings().data.parent / "releases"),
        }
        done: dict[str, Finding] = {}
        for name in TITLES:
            if not only or name in only:
                finding = _guarded(examinations[name])
                for other, cause in _FOUNDATIONS.items():
                    if finding.level == "fail" and finding == done.get(other):
                        finding = Finding("unknown", f"Not checked, because {cause}.")
                done[name] = finding
    return [Check(name, TITLES[name], *finding) for name, finding in done.items()]


def _guarded(examine: Callable[[], Finding]) -> Finding:
    try:
        return examine()
    except KioskError as error:
        what, _, cure = str(error).partition(". ")
        return Finding("fail", what.removesuffix(".") + ".", cure or "See the page on troubleshooting.")
    except OSError as error:
        return Finding(
            "fail", f"{error.filename}: {error.strerror}.", "Check that it is there, and this user's to use."
        )
    except Exception as error:
        return Finding("fail", f"The check broke off ({type(error).__name__}).", "Run the installer again.")


def _devices(view: View | None) -> dict[str, Finding]:
    """One of the two is enough. A folder or a replay stands in the camera's place."""
    source = view.source if view else load_section(CounterSettings, "counter").source
    kind = parse_source(source)[0]
    if view:
        finding = checks.in_use(view)
    else:
        with tempfile.TemporaryDirectory() as memory:
            finding = checks.try_source(source, load_section(CaptureSettings, "capture"), Path(memory))
    if kind == "scanner" or (not kind and finding.detail.startswith("scanner:")):
        return {"scanner": finding, "camera": _spare(bool(usb.list_cameras()))}
    if not kind and not view and finding.level == "fail" and not usb.list_cameras():
        # No source was asked for, and files and typed records need none.
        finding = finding._replace(level="warn")
    return {"camera": finding, "scanner": _spare(scanner.may_be_attached())}


def _spare(attached: bool) -> Finding:
    if attached:
        return Finding("unknown", "One may be attached, but it is not the kiosk's source.")
    return Finding("unknown", "None is attached. The kiosk needs only one camera or scanner.")
