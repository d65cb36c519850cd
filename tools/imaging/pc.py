"""A PC's image: Debian, started by GRUB under either UEFI or a BIOS."""

import shutil
import struct
from pathlib import Path

from appliance.device.slots import BOOT, grub_block
from tools.imaging import disk
from tools.imaging.debian import debian_root
from tools.imaging.roots import inside
from tools.imaging.system import FILES, PACKAGES, Base, initramfs_of, kernels
from tools.packaging.debs import listed
from tools.packaging.target import Target

_MODULES = ("part_gpt", "fat", "normal", "configfile", "linux", "loadenv", "regexp", "test", "reboot", "all_video")
# Where GRUB's first two stages keep the sector of what follows them: its include/grub/i386/pc/boot.h.
_CORE_SECTOR_AT, _REST_SECTOR_AT, _BOOT_CODE_BYTES = 0x5C, 0x1F4, 440


def base(cache: Path, suite: str) -> Base:
    target = Target("amd64", suite)
    return Base("pc", target, [debian_root(cache, "pc", target, listed(*PACKAGES, "device-image-pc"))])


def fill_boot(root: Path, boot: Path) -> None:
    version = kernels(root)[-1]
    shutil.copy(root / f"boot/vmlinuz-{version}", boot / "vmlinuz")
    shutil.copy(initramfs_of(root, version), boot / "initrd.img")
    for slot in BOOT:
        (boot / f"slot-{slot}.cfg").write_text(f'set arguments="{disk.kernel_arguments(slot)}"\n')


def fill_selector(root: Path, selector: Path) -> None:
    for folder in ("EFI/BOOT", "grub"):
        (selector / folder).mkdir(parents=True)
    (selector / "EFI/BOOT/BOOTX64.EFI").write_bytes(_grub(root, "x86_64-efi"))
    shutil.copy(FILES / "grub.cfg", selector / "grub")
    (selector / "grub/grubenv").write_bytes(grub_block({"slot": "A", "try": ""}))


def add_bios_loader(root: Path, image: Path) -> None:
    """What grub-install does, which would need the image as a block device."""
    first = bytearray((root / "usr/lib/grub/i386-pc/boot.img").read_bytes())
    core = bytearray(_grub(root, "i386-pc", "biosdisk"))
    sector = disk.start(disk.BIOS_LOADER) // disk.SECTOR
    struct.pack_into("<Q", first, _CORE_SECTOR_AT, sector)
    struct.pack_into("<Q", core, _REST_SECTOR_AT, sector + 1)
    with image.open("r+b") as file:
        file.write(first[:_BOOT_CODE_BYTES])
        file.seek(disk.start(disk.BIOS_LOADER))
        file.write(core)


def _grub(root: Path, platform: str, *more: str) -> bytes:
    options = (f"--format={platform}", "--prefix=(,gpt1)/grub", "--output=/tmp/grub")
    inside(root, "grub-mkimage", *options, *_MODULES, *more)
    return (root / "tmp/grub").read_bytes()
