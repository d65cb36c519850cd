"""An image's two systems, A and B, and how the boot loader is told which to start.

A Pi's firmware and GRUB are used alike: the new slot is started once, and whatever ends that boot brings the former
slot back, until the new one is kept.
"""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from appliance.device.installation import run
from appliance.errors import KioskError

IMAGE_FILE = Path("/usr/lib/idkiosk/image.json")
COMMAND_LINE = Path("/proc/cmdline")
PARTITIONS = Path("/run/idkiosk-disk")
MOUNT_POINT = Path("/run/idkiosk/boot")
# The partitions' numbers, which rauc.conf, grub.cfg and mount-data repeat.
SELECTOR, BOOT, SYSTEM, DATA = 1, {"A": 2, "B": 3}, {"A": 4, "B": 5}, 6
_GRUB_BLOCK = 1024


@dataclass(frozen=True)
class System:
    """What tools/image notes in a system, and in the update that carries it."""

    board: str  # "pi" or "pc"
    release: str
    serial: int  # when it was made, in seconds. A kiosk takes only a higher one

    @property
    def compatible(self) -> str:
        return f"idkiosk-{self.board}"


def running_system() -> System | None:
    """None on a kiosk that was set up with the installer."""
    if not IMAGE_FILE.exists():
        return None
    noted = json.loads(IMAGE_FILE.read_bytes())
    return System(noted["board"], noted["release"], noted["serial"])


def booted_slot() -> str:
    if found := re.search(r"\brauc\.slot=([AB])\b", COMMAND_LINE.read_text()):
        return found[1]
    raise KioskError("The kernel's command line names no slot.")


def other_slot(slot: str) -> str:
    return "B" if slot == "A" else "A"


def autoboot(slot: str) -> bytes:
    """A Pi's autoboot.txt, as in the A/B example of Raspberry Pi's config.txt documentation."""
    return (
        f"[all]\ntryboot_a_b=1\nboot_partition={BOOT[slot]}\n[tryboot]\nboot_partition={BOOT[other_slot(slot)]}\n"
    ).encode()


def grub_block(values: dict[str, str]) -> bytes:
    lines = "".join(f"{name}={value}\n" for name, value in values.items())
    return f"# GRUB Environment Block\n{lines}".encode().ljust(_GRUB_BLOCK, b"#")


def restart_once_into(slot: str, board: str) -> None:
    argument = []
    if board == "pi":
        with _mounted(BOOT[slot]) as boot:
            _overwrite(boot / "cmdline.txt", (boot / f"cmdline-{slot}.txt").read_bytes())
        argument = ["--reboot-argument=0 tryboot"]
    else:
        _tell_grub(other_slot(slot), trying=slot)
    # From a unit of its own: this one's confinement would not let the argument be written.
    run("systemd-run", "--quiet", "--collect", "systemctl", "reboot", *argument)


def keep(slot: str, board: str) -> None:
    if board == "pi":
        with _mounted(SELECTOR) as selector:
            _overwrite(selector / "autoboot.txt", autoboot(slot))
    else:
        _tell_grub(slot, trying="")


def _tell_grub(slot: str, *, trying: str) -> None:
    with _mounted(SELECTOR) as selector:
        path = selector / "grub/grubenv"
        former = dict(re.findall(r"^(\w+)=(.*)$", path.read_text(), re.MULTILINE))
        _overwrite(path, grub_block(former | {"slot": slot, "try": trying}))


def _overwrite(path: Path, content: bytes) -> None:
    """In place and at the same length, so that one sector changes and no table of FAT's: a power cut cannot tear it."""
    if path.read_bytes() != content:
        with path.open("r+b", buffering=0) as file:
            file.write(content)
            file.truncate()
            os.fsync(file.fileno())


@contextmanager
def _mounted(partition: int) -> Iterator[Path]:
    device = (PARTITIONS / str(partition)).resolve()
    options = ("--quiet", "--collect", "--automount=no", "--fsck=no", "--type=vfat", "--options=noatime")
    if not os.path.ismount(MOUNT_POINT / str(partition)):
        run("systemd-mount", *options, device, MOUNT_POINT / str(partition))
    try:
        yield MOUNT_POINT / str(partition)
    finally:
        run("systemd-mount", "--quiet", "--umount", MOUNT_POINT / str(partition), check=False)
