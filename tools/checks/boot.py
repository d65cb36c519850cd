"""The installed root boots three times in an emulated PC: units, camera, stick, updates, screen and a power cut."""

import shutil
import subprocess
import time
from pathlib import Path

import cv2
import pyrage
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from appliance.device.bundle import FOLDER, MANIFEST, Manifest
from appliance.sync.enrolment import Grant, write_enrolment_file
from appliance.sync.envelope import public_key
from tools.checks.common import expect, signing_key, unpacked_bundle
from tools.checks.install import fresh_root, inside
from tools.packaging import archive, release
from tools.packaging.debs import apt_options, debian_mirrors, listed
from tools.packaging.target import ROOT, Target, run

_BOOT_SECONDS = 3600
_BOARD = "5eec1e00-1d05-4c10-8b0a-2d0123456789"
_PREPARE = """
/mnt/install --open-ports 8443
printf 'MODULES=list\\nCOMPRESS=gzip\\nCOMPRESSLEVEL=1\\n' >/etc/initramfs-tools/conf.d/check
printf '%s\\n' virtio_pci virtio_blk ext4 crc32c_generic overlay >/etc/initramfs-tools/modules
version=$(ls /lib/modules)
[ -e /boot/initrd ] || { depmod "$version"; mkinitramfs -o /boot/initrd "$version"; }
rm -rf /var/lib/idkiosk/data/* /var/lib/idkiosk/keys/*
cp /var/lib/idkiosk/current/site/appliance/specimens/01-*.jpg /root/check
idkiosk enrol /root/check/enrolment.json
idkiosk add /root/check/01-fayda-front.jpg --set nationality=ETH --set region=Amhara --confirm
"""
_UNIT = "[Service]\nType=simple\nExecStart=/bin/bash /root/check/guest.sh\nStandardOutput=file:/dev/ttyS1\n"


def _add_kernel(work: Path, suite: str, root: Path, bundle: Path) -> None:
    if list(root.glob("boot/vmlinuz-*")):
        return
    (work / "kernel-sources").mkdir(exist_ok=True)
    (work / "kernel-sources/sources.list").write_text(f"deb {debian_mirrors()['Debian']} {suite} main\n")
    options = apt_options("amd64", work / "kernel-apt", work / "kernel-sources")
    run("apt-get", *options, "update")
    name = run("apt-cache", *options, "depends", "linux-image-amd64").partition("Depends: ")[2].split()[0]
    run("apt-get", *options, "download", name, cwd=work)
    (package,) = work.glob(f"{name}_*.deb")
    unpack = 'dpkg-deb --fsys-tarfile "$1" | tar --extract --keep-directory-symlink --directory "$2"'
    run("sh", "-c", unpack, "-", package, root)
    package.unlink()
    # What --read-only would install, but before the initial RAM disk is made.
    apt = "apt-get -o Dir::Etc::SourceList=/tmp/bundle.list -o APT::Sandbox::User=root"
    install = f"{apt} install --yes --no-install-recommends {' '.join(listed('device-read-only'))}"
    inside(root, f"echo 'deb [trusted=yes] file:/mnt/debs ./' >/tmp/bundle.list; {apt} update; {install}", bundle)


def _make_update(work: Path, suite: str, installed: Manifest, step: int, first_line: str) -> Path:
    """A signed update that borrows the installed release's packages, which would take the emulator long to unpack."""
    place = work / "update"
    shutil.rmtree(place, ignore_errors=True)
    for folder in ("release/bin", FOLDER):
        (place / folder).mkdir(parents=True)
    (place / "release/site").symlink_to(f"../{installed.name}/site")
    command = Path(shutil.copy(ROOT / "tools/installer/idkiosk", place / "release/bin"))
    command.write_text(command.read_text().replace("\n", f"\n{first_line}\n", 1))
    release.pack_release(place / "release", Target("amd64", suite), installed.serial + step, place / FOLDER)
    archive.sign(place / FOLDER, signing_key(work))
    archive.pack(place / FOLDER, work / f"idkiosk-{step}.tar")
    return work / f"idkiosk-{step}.tar"


def _enrolment() -> str:
    """From a headquarters that exists only for this moment. The kiosk gets no address, and has no network."""
    ticket, recipient = Ed25519PrivateKey.generate(), str(pyrage.x25519.Identity.generate().to_public())
    grant = Grant("0123456789abcdef", "check", 1, public_key(ticket).hex(), recipient)
    return write_enrolment_file("check", "", grant.signed(Ed25519PrivateKey.generate()), ticket)


def _make_disks(work: Path, suite: str, root: Path, bundle: Path) -> None:
    installed = Manifest.from_bytes((bundle / MANIFEST).read_bytes())
    guest = root / "root/check"
    guest.mkdir(exist_ok=True)
    shutil.copy(Path(__file__).with_name("guest.sh"), guest)
    (guest / "enrolment.json").write_text(_enrolment())
    broken = """case $1 in doctor) exec echo '{"checks": []}' ;; serve) exit 1 ;; esac"""
    shutil.move(_make_update(work, suite, installed, 1, broken), guest / "broken.tar")
    (root / "etc/systemd/system/check.service").write_text(_UNIT)
    (root / "etc/fstab").write_text("/dev/vda / ext4 defaults 0 1\n")
    inside(root, _PREPARE, bundle)
    for name in ("root.img", "data.img", "stick.img"):
        (work / name).unlink(missing_ok=True)
    run("mkfs.ext4", "-q", "-d", root, work / "root.img", "5G")
    run("mkfs.ext4", "-q", work / "data.img", "2G")
    run("mkfs.vfat", "-C", "-F", "32", work / "stick.img", "65536")
    run("mcopy", "-i", work / "stick.img", _make_update(work, suite, installed, 2, ""), "::")


def _boot(work: Path, root: Path, stage: int) -> None:
    said = work / "guest.txt"
    said.write_text("")
    words = (
        f"root=/dev/vda ro console=ttyS0 quiet no_timer_check mitigations=off check={stage} systemd.wants=check.service"
    )
    # The emulator is many times slower than a Pi, and nothing may time out for that.
    words += " systemd.default_timeout_start_sec=900 systemd.default_device_timeout_sec=900"
    words += " usbcore.authorized_default=0" + (" systemd.mask=idkiosk-screen.service" if stage != 3 else "")
    disks = [f"file={work / name}.img,format=raw,if=virtio" for name in ("root", "data")]
    machine = [
        *("qemu-system-x86_64", "-m", "2048", "-cpu", "Nehalem", "-uuid", _BOARD, "-no-reboot", "-nic", "none"),
        *("-kernel", str(next(root.glob("boot/vmlinuz-*"))), "-initrd", str(root / "boot/initrd"), "-append", words),
        *("-drive", disks[0], "-drive", disks[1], "-drive", f"file={work}/stick.img,format=raw,if=none,id=stick"),
        *("-device", "qemu-xhci", "-device", "usb-storage,drive=stick", "-display", "none", "-monitor", "stdio"),
        *("-serial", f"file:{work}/console-{stage}.txt", "-serial", f"file:{said}"),
    ]
    due, told = time.monotonic() + _BOOT_SECONDS, 0
    with subprocess.Popen(machine, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True) as emulator:
        try:
            while emulator.poll() is None and time.monotonic() < due:
                time.sleep(2)
                *lines, _ = said.read_text(errors="replace").split("\n")
                for line in lines[told:]:
                    print(f"boot {stage}: {line}", flush=True)
                told = len(lines)
                if "DONE" in lines and (stage != 3 or _shows_a_page(emulator, work)):
                    return
                if "FAILED" in lines:
                    break
        finally:
            emulator.kill()  # to the guest, a power cut
    expect(False, f"boot {stage} ran to its end (see {work}/console-{stage}.txt)")


def _shows_a_page(emulator: "subprocess.Popen[str]", work: Path) -> bool:
    """Light, as neither the console nor the bare compositor is, and with print on it."""
    picture = cv2.imread(str(work / "screen.ppm")) if (work / "screen.ppm").exists() else None
    print(f'screendump "{work}/screen.ppm"', file=emulator.stdin, flush=True)
    if picture is None or picture.mean() < 128 or (picture < 100).mean() < 0.005:
        return False
    cv2.imwrite(str(work / "screen.png"), picture)
    expect(True, f"the screen shows a page: {work}/screen.png")
    return True


def check(work: Path, suite: str, reuse: bool) -> None:
    bundle, root = unpacked_bundle(work, "amd64", suite, reuse), fresh_root(work, suite, reuse)
    inside(root, "/mnt/install", bundle)
    _add_kernel(work, suite, root, bundle)
    _make_disks(work, suite, root, bundle)
    (work / "screen.ppm").unlink(missing_ok=True)
    for stage in (1, 2, 3):
        _boot(work, root, stage)
