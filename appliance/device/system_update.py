"""Updates the whole system of a kiosk that runs from an image: kernel, Debian's packages, units and idkiosk.

RAUC writes the update into the slot that is not running, while the clerk works on. The kiosk then backs its store up
and starts that slot once. Only a system that proves healthy is kept; after any other end the former one starts again.
"""

import json
import shutil
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from appliance.device import slots
from appliance.device.bundle import BundleError
from appliance.device.installation import CommandError, Installation, run
from appliance.device.screen import browser_is_up
from appliance.device.slots import System
from appliance.device.update import KIOSK, WRITERS, UpdateError, back_up, backup_folder, examine, restore
from appliance.records.files import flush, locked, write_atomically

SUFFIX = ".raucb"
TRIAL_FILE, FAILURE_FILE = "trial.json", "failed-update.json"
# A power cut and a kernel that crashes look the same afterwards. After this many, the update is blamed.
_ATTEMPTS = 3
_CUT_SHORT = "It was cut short, by a power cut or a crash."
_BROWSER_SECONDS = 600


@dataclass(frozen=True)
class Trial:
    """Written by one version and read by another, so its keys may only be added to."""

    slot: str
    release: str
    serial: int
    had_browser: bool = False
    attempts: int = 1
    fault: str = ""
    passed: bool = False


def find_updates(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if path.suffix.lower() == SUFFIX and not path.name.startswith("."))


def newest_update(files: list[Path], running: System) -> tuple[Path, System] | None:
    """The newest update for this kiosk, or None if it has that already. A stick may serve several kinds."""
    newer, refusal = [], None
    for path in files:
        try:
            if (offered := _describe(path, running)).serial > running.serial:
                newer.append((path, offered))
        except BundleError as error:
            refusal = error
    if refusal and not newer:
        raise refusal
    return max(newer, key=lambda pair: pair[1].serial, default=None)


def update(path: Path, offered: System, installation: Installation, say: Callable[[str], None]) -> None:
    """When this returns, the machine is restarting."""
    with locked(installation.home / "update.lock"):
        if (installation.home / TRIAL_FILE).exists():
            raise UpdateError("Another update is still on trial. Switch the kiosk off and on.")
        former = last_failure(installation.home)
        attempts = former.attempts if former and former.serial == offered.serial else 0
        if former and attempts >= _ATTEMPTS:
            raise UpdateError(f"Version {offered.release} failed here, and the old one is back. {former.fault}")
        say(f"Copying version {offered.release}.")
        try:
            run("rauc", "install", path)
        except CommandError:
            raise BundleError(f"{path.name} could not be copied. Copy it to the stick again.") from None
        slot = slots.other_slot(slots.booted_slot())
        trial = Trial(slot, offered.release, offered.serial, browser_is_up(), attempts + 1)
        try:
            run("systemctl", "stop", *WRITERS)
            say("Backing up the records.")
            back_up(installation)
            _note(installation.home / TRIAL_FILE, trial)
            say("Restarting to try the new version.")
            slots.restart_once_into(slot, offered.board)
        except BaseException:
            _end_trial(installation)
            run("systemctl", "start", KIOSK, check=False)
            raise


def judge(installation: Installation, running: System) -> None:
    """In the new system. An error from here makes the unit restart the machine, into the former one."""
    path = installation.home / TRIAL_FILE
    trial = _read(path)
    if trial is None or trial.slot != slots.booted_slot():
        return
    if not trial.passed:
        try:
            _prove(installation, trial)
        except CommandError as error:
            _note(path, replace(trial, fault=str(error), attempts=_ATTEMPTS))
            raise UpdateError(f"The new version failed its health check. {error}") from None
        # Noted first: once the slot is kept, a second trial that failed would have nothing to go back to.
        _note(path, replace(trial, passed=True))
    slots.keep(trial.slot, running.board)
    (installation.home / FAILURE_FILE).unlink(missing_ok=True)
    _end_trial(installation)


def recover(installation: Installation, running: System) -> bool:
    """In the former system, at boot: ends a trial that did not pass. Safe to repeat."""
    trial = _read(installation.home / TRIAL_FILE)
    if trial is None:
        shutil.rmtree(backup_folder(installation), ignore_errors=True)
    if trial is None or trial.slot == slots.booted_slot():
        return False
    slots.keep(slots.booted_slot(), running.board)
    restore(installation)
    _note(installation.home / FAILURE_FILE, replace(trial, fault=trial.fault or _CUT_SHORT))
    _end_trial(installation)
    return True


def last_failure(home: Path) -> Trial | None:
    return _read(home / FAILURE_FILE)


def _describe(path: Path, running: System) -> System:
    try:
        noted = json.loads(run("rauc", "info", "--output-format=json", path))
        release, serial = str(noted["version"]), int(noted["build"])
    except (CommandError, ValueError, KeyError, TypeError):
        raise BundleError(
            f"{path.name} was not copied whole, or is not signed by the key that this kiosk trusts."
        ) from None
    if noted["compatible"] != running.compatible:
        raise BundleError(f"{path.name} is for {noted['compatible']}, and this kiosk is {running.compatible}.")
    return System(running.board, release, serial)


def _prove(installation: Installation, trial: Trial) -> None:
    for command, fault in (
        (("systemctl", "start", KIOSK), "The kiosk did not start."),  # returns when its page answers
        (("rauc", "status"), "It could not take another update."),
    ):
        try:
            run(*command)
        except CommandError:
            raise CommandError(fault) from None
    examine(installation.release("good"), installation)
    due = time.monotonic() + _BROWSER_SECONDS
    while trial.had_browser and not browser_is_up():
        if time.monotonic() > due:
            raise CommandError("The screen did not come up.")
        time.sleep(2)
    if failed := run("systemctl", "list-units", "--failed", "--plain", "--no-legend", "idkiosk*").split():
        raise CommandError(f"{failed[0]} failed.")


def _end_trial(installation: Installation) -> None:
    (installation.home / TRIAL_FILE).unlink(missing_ok=True)
    flush(installation.home)
    # It would keep records beyond their erasure.
    shutil.rmtree(backup_folder(installation), ignore_errors=True)


def _note(path: Path, trial: Trial) -> None:
    write_atomically(path, json.dumps({"version": 1, **asdict(trial)}).encode(), mode=0o644)


def _read(path: Path) -> Trial | None:
    if not path.exists():
        return None
    noted = json.loads(path.read_bytes())
    return Trial(**{key: noted[key] for key in Trial.__annotations__ if key in noted})
