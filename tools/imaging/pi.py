"""A Pi's image, from Raspberry Pi OS Lite. The Pi's own firmware chooses the slot, by autoboot.txt and tryboot."""

import filecmp
import json
import lzma
import shutil
import sys
import tempfile
from pathlib import Path

from appliance.device.slots import BOOT, autoboot
from appliance.errors import KioskError
from tools.imaging import disk
from tools.imaging.debian import kept
from tools.imaging.roots import inside, install_packages, layer, mounted
from tools.imaging.system import PACKAGES, Base, initramfs_of, kernels
from tools.packaging.debs import listed
from tools.packaging.target import SUITES, Target, run

_WANTED = "Give the 64-bit Raspberry Pi OS Lite image, Bookworm or Trixie, as .img or .img.xz."
# Its kernel starts with the memory controller off, and would ignore the units' limits.
_ARGUMENTS = "console=tty1 cgroup_enable=memory"


def base(cache: Path, image: Path) -> Base:
    if not image.is_file():
        raise KioskError(f"There is no file {image}. {_WANTED}")
    stamp = (image.name, image.stat().st_size, image.stat().st_mtime)
    root = kept(cache, "pi", stamp, lambda folder: _unpack(image, folder))
    suite = next((name for name in SUITES if f"VERSION_CODENAME={name}" in _os_release(root)), None)
    if suite is None or not (root / "usr/lib/aarch64-linux-gnu").is_dir():
        raise KioskError(f"{image.name} is another system. {_WANTED}")
    try:
        inside(root, "true")
    except KioskError:
        raise KioskError(
            "This machine cannot run a Pi's programs. Run: sudo systemctl restart systemd-binfmt"
        ) from None
    packages = listed(*PACKAGES, "device-pi")

    def add_packages(system: Path) -> None:
        print("Installing the kiosk's packages, under emulation", file=sys.stderr)
        # Pi OS's own setting looks at the running machine's disks. The initramfs is made later, once.
        (system / "etc/initramfs-tools").mkdir(exist_ok=True)
        (system / "etc/initramfs-tools/update-initramfs.conf").write_text("update_initramfs=no\n")
        install_packages(system, ["--option=Dpkg::Options::=--force-confold", *packages])

    return Base("pi", Target("arm64", suite), [root, layer([root], "packages", packages, add_packages)])


def fill_boot(root: Path, boot: Path) -> None:
    shutil.copytree(root / "boot/firmware", boot, dirs_exist_ok=True)
    # With auto_initramfs, the firmware loads initramfs8 for kernel8.img, and initramfs_2712 for kernel_2712.img.
    for kernel in boot.glob("kernel*.img"):
        same = [name for name in kernels(root) if filecmp.cmp(kernel, root / f"boot/vmlinuz-{name}", shallow=False)]
        if not same:
            raise KioskError(f"The system has no modules for {kernel.name}. Use an image that was never started.")
        shutil.copy(initramfs_of(root, same[0]), boot / kernel.stem.replace("kernel", "initramfs"))
    with (boot / "config.txt").open("a") as config:
        config.write("[all]\nauto_initramfs=1\n")
    for slot in BOOT:
        (boot / f"cmdline-{slot}.txt").write_text(f"{disk.kernel_arguments(slot)} {_ARGUMENTS}\n")
    shutil.copy(boot / "cmdline-A.txt", boot / "cmdline.txt")


def fill_selector(root: Path, selector: Path) -> None:
    (selector / "autoboot.txt").write_bytes(autoboot("A"))
    # A Pi 5 passes over a partition that has no config.txt.
    (selector / "config.txt").touch()


def _os_release(root: Path) -> str:
    path = root / "usr/lib/os-release"
    return path.read_text() if path.exists() else ""


def _unpack(image: Path, folder: Path) -> None:
    print(f"Unpacking {image.name}", file=sys.stderr)
    with tempfile.TemporaryDirectory(dir=folder.parent) as name:
        plain = image
        try:
            if image.suffix.lower() == ".xz":
                plain = Path(name, "plain.img")
                with lzma.open(image) as packed, plain.open("wb") as file:
                    shutil.copyfileobj(packed, file)
            table = json.loads(run("sfdisk", "--json", plain))["partitiontable"]["partitions"]
            boot, system = (partition["start"] * disk.SECTOR for partition in table)
        except (KioskError, lzma.LZMAError, EOFError, ValueError, KeyError):
            raise KioskError(f"{image.name} is not a whole image with two partitions. {_WANTED}") from None
        with mounted(Path(name, "system"), "--options", f"ro,noload,loop,offset={system}", plain) as source:
            run("cp", "--archive", source, folder)
        (folder / "boot/firmware").mkdir(parents=True, exist_ok=True)
        run("mcopy", "-s", "-n", "-i", f"{plain}@@{boot}", "::*", folder / "boot/firmware")
