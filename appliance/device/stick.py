"""What happens when a USB stick is put in: mount it, sync, install an update, and say when it is safe to remove."""

import pwd
import re
import time
from collections.abc import Callable
from pathlib import Path

from appliance.device import moving, system_update, update
from appliance.device.bundle import BundleError, find_bundles
from appliance.device.installation import SCREEN_USER, Installation, run
from appliance.device.notice import Notice, post_notice
from appliance.device.slots import running_system
from appliance.errors import KioskError, UsageError
from appliance.records.files import locked

MEDIA = Path("/media/idkiosk")
MOUNTS = Path("/proc/self/mounts")
# These have no owners, devices or links, so a stranger's stick brings only plain files.
_FILE_SYSTEMS = {"vfat": ",flush,utf8", "exfat": ""}
_READ_ONLY = "ro,nosuid,nodev,noexec"
_IDLE_SECONDS = 2
_UNMOUNT_SECONDS = 15


def handle_stick(device: str, installation: Installation) -> Notice | None:
    """`device` is a name such as sda1. The disk that the kiosk itself runs from is left alone."""
    if not re.fullmatch(r"\w+", device):
        raise UsageError(f"{device!r} is not the name of a block device, such as sda1.")
    if _is_own_disk(device):
        return None
    post_notice(device, Notice("working"))
    folder = MEDIA / device
    notice = Notice("failed")
    try:
        kind = run("lsblk", "--noheadings", "--nodeps", "--output", "FSTYPE", f"/dev/{device}").strip()
        if kind == "ext4" and running_system() and moving.is_new(installation):
            notice = _move_in(device, installation)
        else:
            _mount(device, kind, folder, installation)
            notice = _work(device, folder, installation)
    except (KioskError, OSError) as error:
        notice = Notice("failed", _sentence(error))
    finally:
        _let_go(folder)
        post_notice(device, notice)
    return notice


def _work(device: str, folder: Path, installation: Installation) -> Notice:
    """The records go first, and an update is tried even if they could not: it may be the cure."""
    done, failures = [], []
    try:
        with locked(installation.home / "update.lock"):  # another stick's update may be replacing the store
            installation.idkiosk(installation.release("good"), "sync", "--quiet-offline", "--usb", folder)
    except KioskError as error:
        failures.append(str(error))
    try:
        offered = [*find_bundles(folder), *system_update.find_updates(folder)]
        if release := install_update(offered, installation, lambda step: post_notice(device, Notice("updating", step))):
            if running_system():
                return Notice("updating", f"Version {release} is being tried.")
            done.append(f"Version {release} is installed.")
    except (KioskError, OSError) as error:
        failures.append(_sentence(error))
    return Notice("failed" if failures else "safe", " ".join(dict.fromkeys(done + failures)))


def install_update(
    files: list[Path], installation: Installation, say: Callable[[str], None], again: bool = False
) -> str:
    """Installs the newest of the files that is of this kiosk's kind, and names its version. Empty if none is newer."""
    running = running_system()
    fitting = [path for path in files if (path.suffix.lower() == system_update.SUFFIX) == bool(running)]
    if files and not fitting:
        wanted = "runs from an image, and takes .raucb" if running else "was set up with the installer, and takes .tar"
        raise BundleError(f"{files[0].name} is not for this kiosk, which {wanted} files.")
    if running and (system := system_update.newest_update(fitting, running)):
        system_update.update(*system, installation, say)
        return system[1].release
    if fitting and not running and (bundle := update.newest_update(fitting, installation)):
        update.update(*bundle, installation, say, again=again)
        return bundle[1].release
    return ""


def _move_in(device: str, installation: Installation) -> Notice:
    folder = installation.runtime / f"former-{device}"
    run(
        "systemd-mount", "--collect", "--automount=no", "--fsck=no", f"--options={_READ_ONLY}", f"/dev/{device}", folder
    )
    try:
        if not (former := moving.former_home(folder)):
            raise KioskError("There is no kiosk on this partition.")
        moving.move_in(former, installation)
    finally:
        run("systemd-mount", "--umount", folder, check=False)
    return Notice("safe", "The records of the former SD card are on this kiosk now.")


def _is_own_disk(device: str) -> bool:
    disk = run("lsblk", "--noheadings", "--nodeps", "--output", "PKNAME", f"/dev/{device}").strip() or device
    places = run("lsblk", "--noheadings", "--raw", "--output", "MOUNTPOINT", f"/dev/{disk}").split()
    return any(place == "/media/root-ro" or not place.startswith(("/media/", "/run/media/")) for place in places)


def _mount(device: str, kind: str, folder: Path, installation: Installation) -> None:
    """Mounted only while it is used, so the supervisor's page can write to it later and it is clean when pulled."""
    if kind not in _FILE_SYSTEMS:
        raise KioskError("The stick must be formatted as FAT32 or exFAT.")
    if _mounted_as(folder):
        return
    options = f"nosuid,nodev,noexec,noatime,fmask=0117,dmask=0007{_FILE_SYSTEMS[kind]}"
    if installation.user:
        # The browser's group too, so that a download can be saved to the stick.
        options += f",uid={pwd.getpwnam(installation.user).pw_uid},gid={pwd.getpwnam(SCREEN_USER).pw_gid}"
    automount = ("--automount=yes", f"--timeout-idle-sec={_IDLE_SECONDS}", "--bind-device", "--collect")
    run("systemd-mount", *automount, "--fsck=no", f"--type={kind}", f"--options={options}", f"/dev/{device}", folder)


def _let_go(folder: Path) -> None:
    """Once flushed, nothing can be lost. The wait only spares the stick the mark of an unclean removal."""
    run("sync", check=False)
    due = time.monotonic() + _UNMOUNT_SECONDS
    while _mounted_as(folder) & set(_FILE_SYSTEMS) and time.monotonic() < due:
        time.sleep(0.25)


def _mounted_as(folder: Path) -> set[str]:
    return {line.split()[2] for line in MOUNTS.read_text().splitlines() if line.split()[1] == str(folder)}


def _sentence(error: Exception) -> str:
    return f"The stick or the disk failed: {error.strerror}." if isinstance(error, OSError) else str(error)
