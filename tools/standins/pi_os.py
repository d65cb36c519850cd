"""Debian for arm64, laid out as a Raspberry Pi OS Lite image. It has no Pi firmware, and an empty picamera2."""

import shutil
from pathlib import Path

from tools.imaging import disk
from tools.imaging.debian import debian_root, kept
from tools.imaging.roots import inside, overlaid
from tools.imaging.system import PACKAGES, kernels
from tools.packaging.debs import listed
from tools.packaging.target import Target, run

_BOOT_AT, _BOOT_BYTES, _ROOT_BYTES = 4 * disk.MIB, 256 * disk.MIB, 4096 * disk.MIB
_PICAMERA = "Package: python3-picamera2\nVersion: 0\nArchitecture: all\nMaintainer: none\nDescription: empty\n"
# The image builder must find something to install. The rest is put in here, where it takes half the time.
_LEFT_TO_INSTALL = {"rauc", "rauc-service", "cloud-guest-utils"}


def stand_in_image(cache: Path, suite: str) -> Path:
    packages = {*listed(*PACKAGES), "linux-image-arm64"} - _LEFT_TO_INSTALL
    debian = debian_root(cache, "stand-in", Target("arm64", suite), packages)

    def make(folder: Path) -> None:
        boot, image = folder / "firmware", folder / "lite.img"
        boot.mkdir(parents=True)
        with overlaid([debian], folder / "changes") as root:
            _add_empty_picamera(root)
            (root / "boot/firmware").mkdir()
            shutil.copy(root / f"boot/vmlinuz-{kernels(root)[-1]}", boot / "kernel8.img")
            (boot / "config.txt").write_text("auto_initramfs=1\narm_64bit=1\n\n[cm4]\notg_mode=1\n")
            (boot / "cmdline.txt").write_text("console=tty1 root=PARTUUID=0badcafe-02 rootfstype=ext4 rootwait\n")
            run("truncate", f"--size={_BOOT_AT + _BOOT_BYTES + _ROOT_BYTES}", image)
            start, length = _BOOT_AT // disk.SECTOR, _BOOT_BYTES // disk.SECTOR
            table = f"{start},{length},c\n{start + length},,83\n"
            run("sfdisk", "--quiet", "--no-tell-kernel", image, input=table)
            where = ("-E", f"offset={_BOOT_AT + _BOOT_BYTES}", image, f"{_ROOT_BYTES // 1024}k")
            run("mke2fs", "-q", "-F", "-t", "ext4", "-d", root, *where)
        fat = disk.make_fat(folder / "boot.img", boot, _BOOT_BYTES)
        run("dd", f"if={fat}", f"of={image}", "bs=1M", f"seek={_BOOT_AT // disk.MIB}", "conv=notrunc,sparse")

    return kept(cache, "stand-in-image", (debian.name, debian.stat().st_mtime), make) / "lite.img"


def _add_empty_picamera(root: Path) -> None:
    (root / "tmp/picamera/DEBIAN").mkdir(parents=True)
    (root / "tmp/picamera/DEBIAN/control").write_text(_PICAMERA)
    run("dpkg-deb", "--build", root / "tmp/picamera")
    inside(root, "dpkg", "--install", "/tmp/picamera.deb")
