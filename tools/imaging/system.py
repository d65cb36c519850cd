"""Turns a Debian or Raspberry Pi OS system into a kiosk's: read-only, and with nothing that tells two kiosks apart."""

import json
import re
import shutil
import sys
import tomllib
from dataclasses import asdict, dataclass
from pathlib import Path

from appliance.device.bundle import this_platform
from appliance.device.slots import IMAGE_FILE, System
from appliance.errors import KioskError
from tools.imaging.roots import inside, layer
from tools.packaging.release import COMPILE, add_to_release, build_wheel
from tools.packaging.target import ROOT, Target, run

FILES = ROOT / "firmware-config/image"
PACKAGES = ("run", "device-base", "device-kiosk", "device-screen", "device-scanner", "device-network", "device-image")
_RELEASE = "usr/lib/idkiosk/release"
# The data partition outlives the system, so its owner has the same number in every image.
_USERS = (
    'u idkiosk 700 "ID kiosk" /var/lib/idkiosk/data',
    'u idkiosk-screen 701 "ID kiosk screen" /run/idkiosk/screen',
)
_KERNEL_NEEDS = ("SQUASHFS", "SQUASHFS_ZSTD", "OVERLAY_FS", "DM_VERITY", "BLK_DEV_LOOP")
_MASKED = """
    apt-daily.timer apt-daily-upgrade.timer dpkg-db-backup.timer e2scrub_all.timer e2scrub_reap.service man-db.timer
    NetworkManager-wait-online.service rauc-mark-good.service ssh.service ssh.socket
    userconfig.service regenerate_ssh_host_keys.service sshswitch.service resize2fs_once.service rpi-resize.service
    rpi-eeprom-update.service systemd-firstboot.service systemd-growfs-root.service
""".split()  # noqa: SIM905  # from userconfig on: Raspberry Pi OS's first boot, and what writes to its boot partition
_IDENTITIES = ("etc/ssh/ssh_host_*", "var/lib/systemd/random-seed", "var/lib/dbus/machine-id", "etc/resolv.conf")
_EMPTIED = ("boot", "tmp", "var/tmp", "var/cache/apt", "var/lib/apt/lists", "var/lib/idkiosk", "var/lib/NetworkManager")


@dataclass(frozen=True)
class Base:
    board: str
    target: Target
    layers: list[Path]


def kernels(root: Path) -> list[str]:
    return sorted(path.name.removeprefix("vmlinuz-") for path in root.glob("boot/vmlinuz-*"))


def initramfs_of(root: Path, kernel: str) -> Path:
    return root / f"boot/idkiosk-initramfs-{kernel}"


def with_slow_parts(base: Base) -> list[Path]:
    """The base's layers, and two that seldom change: the initramfs and the Python packages that idkiosk needs."""

    def add_dependencies(root: Path) -> None:
        print("Collecting Python packages", file=sys.stderr)
        add_to_release(root / _RELEASE, base.target, "--requirements", ROOT / "pyproject.toml")
        _compile(root, base.target, "site")

    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    return [
        *base.layers,
        layer(base.layers, "initramfs", (FILES / "overlay-root").read_text(), _make_initramfs),
        layer(base.layers, "python", needed, add_dependencies),
    ]


def make_kiosk(root: Path, target: Target, system: System, certificate: bytes, options: list[str], work: Path) -> None:
    """`options` are the installer's."""
    add_to_release(root / _RELEASE, target, "--no-deps", build_wheel(work))
    _compile(root, target, "site/appliance")
    run("systemd-sysusers", "--root", root, "--inline", *_USERS)
    run(ROOT / "tools/install", "--root", root, "--image", *options)
    written = {
        str(IMAGE_FILE.relative_to("/")): json.dumps({"version": 1, **asdict(system)}),
        "etc/rauc/system.conf": (FILES / "rauc.conf").read_text().replace("@COMPATIBLE@", system.compatible),
        "etc/rauc/keyring.pem": certificate.decode(),
        "etc/fstab": "# The initramfs mounts the system, and idkiosk-disk.service the data.\n",
        "etc/hostname": "idkiosk\n",
        "etc/hosts": "127.0.0.1 localhost\n127.0.1.1 idkiosk\n::1 localhost\n",
        "etc/machine-id": "",
        "etc/cloud/cloud-init.disabled": "",
        "etc/shadow": re.sub(r"(?m)^([^:]+):[^:]*", r"\1:!", (root / "etc/shadow").read_text()),
    }
    for name, content in written.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(content)
    for pattern in (*_IDENTITIES, "etc/shadow-", "etc/localtime"):
        for path in root.glob(pattern):
            path.unlink()
    (root / "etc/localtime").symlink_to("/usr/share/zoneinfo/Africa/Addis_Ababa")
    for unit in _MASKED:
        (root / "etc/systemd/system" / unit).unlink(missing_ok=True)
        (root / "etc/systemd/system" / unit).symlink_to("/dev/null")
    for folder in ("media/root-ro", "var/lib/idkiosk", "etc/NetworkManager/system-connections"):
        (root / folder).mkdir(parents=True, exist_ok=True)


def squash(root: Path, path: Path) -> Path:
    print("Packing the system", file=sys.stderr)
    # Without these marks, systemd would rebuild its caches at every boot.
    for mark in ("etc/.updated", "var/.updated"):
        (root / mark).touch()
    left_out = [f"{folder}/*" for folder in (*_EMPTIED, "etc/NetworkManager/system-connections")]
    # A higher level saves a tenth of the size, and takes ten times as long.
    compression = ("-comp", "zstd", "-Xcompression-level", "1")
    run("mksquashfs", root, path, "-noappend", "-quiet", "-no-progress", *compression, "-wildcards", "-e", *left_out)
    return path


def _compile(root: Path, target: Target, part: str) -> None:
    """Nothing can be compiled later, on a read-only root. This machine's Python is the quicker, if it will do."""
    if target.python == this_platform()[1]:
        run(sys.executable, *COMPILE, "-s", root, "-p", "/", root / _RELEASE / part)
    else:
        inside(root, "python3", *COMPILE, f"/{_RELEASE}/{part}")


def _make_initramfs(root: Path) -> None:
    print("Making the initramfs", file=sys.stderr)
    settings = root / "etc/initramfs-tools"
    for folder in ("scripts/local-bottom", "conf.d"):
        (settings / folder).mkdir(parents=True, exist_ok=True)
    shutil.copy(FILES / "overlay-root", settings / "scripts/local-bottom")
    (settings / "conf.d/zz-idkiosk").write_text("MODULES=most\nCOMPRESS=zstd\nCOMPRESSLEVEL=3\nRESUME=none\n")
    with (settings / "modules").open("a") as modules:
        modules.write("squashfs\noverlay\n")
    # Pi OS's first boot would give the disk another ID and grow the root over it.
    for script in root.glob("usr/share/initramfs-tools/scripts/*/*"):
        if script.name in ("firstboot", "imager_fixup", "resize_early", "set_partuuid"):
            script.unlink()
    for kernel in kernels(root):
        config = (root / f"boot/config-{kernel}").read_text()
        if lacking := [name for name in _KERNEL_NEEDS if not re.search(f"^CONFIG_{name}=[ym]", config, re.MULTILINE)]:
            raise KioskError(f"The kernel {kernel} lacks {', '.join(lacking)}. Use a newer image.")
        inside(root, "mkinitramfs", "-o", Path("/", initramfs_of(root, kernel).relative_to(root)), kernel)
