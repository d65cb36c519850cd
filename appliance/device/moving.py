"""Moves a kiosk from its former SD card, in a USB reader, onto a new image. The former one is only read."""

import os
import shutil
from pathlib import Path

from appliance.device.binding import BINDING_FILE, SECRET_FILE
from appliance.device.installation import CommandError, Installation, run
from appliance.device.update import KIOSK, WRITERS
from appliance.errors import KioskError
from appliance.records.files import flush, locked

_FOLDERS = ("data", "keys")
_COPYING, _COPIED = ".moving", "moving"
_SCREEN = "idkiosk-screen.service"


def is_new(installation: Installation) -> bool:
    """Whether the kiosk has neither staff nor records, so that nothing is lost if its store is replaced."""
    try:
        installation.idkiosk(installation.release("good"), "device", "is-new")
    except CommandError:
        return False
    return True


def former_home(partition: Path) -> Path | None:
    """On a data partition the kiosk's folders are at the top, and on a root partition further down."""
    places = (partition, partition / Installation.home.relative_to("/"))
    return next((place for place in places if all((place / name).is_dir() for name in _FOLDERS)), None)


def move_in(former: Path, installation: Installation) -> None:
    copy = installation.home / _COPYING
    with locked(installation.home / "update.lock"):
        shutil.rmtree(copy, ignore_errors=True)
        try:
            _copy(former, copy, installation)
            run("systemctl", "stop", *WRITERS)
            if not is_new(installation):
                raise KioskError("This kiosk was set up meanwhile, so nothing was taken from the former SD card.")
            copy.rename(installation.home / _COPIED)
            flush(installation.home)
        except BaseException:
            shutil.rmtree(copy, ignore_errors=True)
            run("systemctl", "start", KIOSK, check=False)
            raise
    # As at a boot, which is also what finishes the move after a power cut.
    (installation.runtime / SECRET_FILE).unlink(missing_ok=True)
    run("systemctl", "stop", _SCREEN)
    run("systemctl", "restart", "idkiosk-prepare.service", check=False)
    run("systemctl", "start", "--no-block", "idkiosk-unlock.service", KIOSK, _SCREEN)


def finish_move(installation: Installation) -> None:
    """Safe to repeat: each part leaves the copy only by taking its place."""
    copied = installation.home / _COPIED
    if copied.exists():
        for part in copied.iterdir():
            shutil.rmtree(installation.home / part.name, ignore_errors=True)
            part.replace(installation.home / part.name)
        flush(installation.home)
        copied.rmdir()


def _copy(former: Path, copy: Path, installation: Installation) -> None:
    """Plain files only, and as this system's user, whose number may differ from the former one's."""
    for name in _FOLDERS:
        for folder, _, files in os.walk(former / name, onerror=_raise):
            target = copy / Path(folder).relative_to(former)
            target.mkdir(mode=0o700, parents=True)
            installation.give_to_user(target)
            for source in (Path(folder, file) for file in files):
                if source.is_file() and not source.is_symlink():
                    shutil.copyfile(source, target / source.name)
                    installation.give_to_user(target / source.name)
    if (former / BINDING_FILE).is_file():
        shutil.copyfile(former / BINDING_FILE, copy / BINDING_FILE)
    run("sync", "--file-system", copy)


def _raise(error: OSError) -> None:
    raise error
