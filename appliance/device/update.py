"""Installs a signed release beside the running one, tries it, and keeps it or goes back.

The kiosk is stopped from the back-up until the trial ends, so going back to the back-up loses no record.
"""

import contextlib
import json
import os
import shutil
import sys
from collections.abc import Callable
from pathlib import Path

from appliance.device.bundle import MANIFEST, RELEASE, BundleError, Manifest, copy_release, verified_manifest
from appliance.device.installation import CommandError, Installation, run
from appliance.errors import KioskError
from appliance.records.files import flush, locked, write_atomically

KIOSK = "idkiosk.service"
WRITERS = ("idkiosk-sync.service", KIOSK)
# Left in a release that was rolled back, with the reason, in place of its program.
FAILED = "failed.txt"
# A missing camera or a doubtful clock is no fault of the new release.
_VITAL = "models,specimen,store"
_SPARE_BYTES = 100 << 20


class UpdateError(KioskError):
    """The kiosk runs the release that it had."""


def newest_update(bundles: list[Path], installation: Installation) -> tuple[Path, Manifest] | None:
    """The newest bundle for this kiosk, or None if it has that already. A stick may serve several kinds."""
    running = Manifest.from_bytes((installation.release("good") / MANIFEST).read_bytes())
    fitting, refusal = [], None
    for bundle in bundles:
        try:
            manifest = verified_manifest(bundle, installation.config / "update-keys")
            if not manifest.fits_here:
                raise BundleError(
                    f"{bundle.name} is for {manifest.architecture} with Python {manifest.python}, "
                    f"and this kiosk is {running.architecture} with Python {running.python}."
                )
            fitting.append((bundle, manifest))
        except BundleError as error:
            refusal = error
    newer = [pair for pair in fitting if pair[1].serial > running.serial]
    if refusal and not newer:
        raise refusal
    return max(newer, key=lambda pair: pair[1].serial, default=None)


def update(
    bundle: Path, manifest: Manifest, installation: Installation, say: Callable[[str], None], *, again: bool = False
) -> None:
    with locked(installation.home / "update.lock"):
        if _roll_back(installation):
            run("systemctl", "start", KIOSK)
        release = installation.releases / manifest.name
        if release.resolve() == installation.release("good"):
            return
        if (release / FAILED).exists() and not again:
            raise UpdateError(f"Version {manifest.release} failed here before: {(release / FAILED).read_text()}")
        say(f"Unpacking version {manifest.release}.")
        _unpack(bundle, manifest, installation)
        try:
            run("systemctl", "stop", *WRITERS)
            say("Backing up the records.")
            back_up(installation)
            say("Trying the new version.")
            _try(release, installation)
        finally:
            run("systemctl", "start", KIOSK, check=False)


def recover(installation: Installation) -> bool:
    """Ends a trial that a power cut or a crash left open. It does nothing while an update is at work."""
    with contextlib.suppress(BlockingIOError), locked(installation.home / "update.lock", wait=False):
        return _roll_back(installation)
    return False


def _unpack(bundle: Path, manifest: Manifest, installation: Installation) -> None:
    good = installation.release("good")
    for other in installation.releases.iterdir():
        if other.resolve() != good:
            shutil.rmtree(other)
    needed = manifest.size + manifest.unpacked_size + _SPARE_BYTES
    if (free := shutil.disk_usage(installation.home).free) < needed:
        raise UpdateError(f"The update needs {needed >> 20} MB, and {free >> 20} MB are free.")
    partial = installation.releases / ".partial"
    partial.mkdir()
    try:
        copy_release(bundle, manifest, partial / RELEASE)
        run("tar", "--extract", "--gzip", "--no-same-owner", "--file", partial / RELEASE, "--directory", partial)
        (partial / RELEASE).unlink()
        (partial / MANIFEST).write_bytes(manifest.to_bytes())
        if not (partial / "site" / "appliance" / "__pycache__").exists():
            run(sys.executable, "-m", "compileall", "-q", partial / "site", check=False)
        run("sync", "--file-system", partial)
        partial.rename(installation.releases / manifest.name)
        flush(installation.releases)
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def backup_folder(installation: Installation) -> Path:
    return installation.home / "before-update"


def back_up(installation: Installation) -> None:
    folder = backup_folder(installation)
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(mode=0o700)
    installation.give_to_user(folder)
    try:
        installation.idkiosk(installation.release("good"), "backup", folder)
    except CommandError as error:
        shutil.rmtree(folder)
        raise UpdateError(f"Nothing was updated, because the back-up failed: {error}") from None
    run("sync", "--file-system", folder)


def _try(release: Path, installation: Installation) -> None:
    installation.point("current", release)
    try:
        examine(release, installation)
        try:
            run("systemctl", "start", KIOSK)  # returns when the kiosk's page answers
        except CommandError:
            raise CommandError("The kiosk did not start.") from None
    except BaseException as error:
        run("systemctl", "stop", *WRITERS)
        _roll_back(installation)
        if not isinstance(error, CommandError):
            raise
        for part in ("site", "bin"):
            shutil.rmtree(release / part, ignore_errors=True)
        write_atomically(release / FAILED, str(error).encode(), mode=0o644)
        run("systemctl", "reset-failed", KIOSK, check=False)
        raise UpdateError(f"The new version failed its health check, and the old one is back. {error}") from None
    installation.point("good", release)
    # It would keep records beyond their erasure.
    shutil.rmtree(backup_folder(installation))


def examine(release: Path, installation: Installation) -> None:
    output = installation.idkiosk(release, "doctor", "--json", "--only", _VITAL, check=False)
    try:
        report = json.loads(output)
        faults = [str(check["detail"]) for check in report["checks"] if check["level"] == "fail"]
    except (ValueError, KeyError, TypeError):
        raise CommandError("It does not run.") from None
    if faults:
        raise CommandError(" ".join(faults))


def restore(installation: Installation) -> None:
    """Brings the back-up back, with every newer record that the good release can read."""
    good, backup = installation.release("good"), backup_folder(installation)
    try:
        installation.idkiosk(good, "restore", backup)
    except CommandError as error:
        try:
            installation.idkiosk(good, "doctor", "--only", "store")
        except CommandError:
            raise UpdateError(f"The back-up in {backup} could not be brought back: {error}") from None


def _roll_back(installation: Installation) -> bool:
    """Safe to repeat: the trial stays open until the store is back."""
    good = installation.release("good")
    in_trial = os.path.realpath(installation.home / "current") != str(good)
    if in_trial:
        restore(installation)
        installation.point("current", good)
    shutil.rmtree(backup_folder(installation), ignore_errors=True)
    return in_trial
