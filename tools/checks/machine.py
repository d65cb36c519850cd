"""A kiosk in QEMU, with a screen, a keyboard, USB sockets, a power switch, and a root shell on a serial port.

The disk is the image as built. The shell comes from an option on the kernel's command line.
"""

import base64
import contextlib
import itertools
import json
import re
import socket
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

from appliance.device.slots import BOOT, SELECTOR, SYSTEM, grub_block
from appliance.errors import KioskError
from tools.checks.common import wait_for
from tools.imaging import disk
from tools.packaging.target import run

PAGES_PORT = 8081
BOARD_UUID = "5ba7f0c2-3d41-4e8a-9c57-1b2f6d8e4a90"  # to which the keys are bound
_CARD_BYTES = 16 << 30
# Not "max": QEMU 7.2 mistakes an AVX2 instruction that OpenCV uses.
_PC = ("qemu-system-x86_64", "-machine", "pc", "-cpu", "Westmere", "-device", "isa-serial,chardev=shell,index=1")
_PI = ("qemu-system-aarch64", "-machine", "virt", "-cpu", "cortex-a72", "-device", "pci-serial,chardev=shell")
# These halve the time under emulation: QEMU would translate each program anew at each random address.
_QUICKER = "mitigations=off norandmaps init_on_alloc=0 cryptomgr.notests audit=0 systemd.getty_auto=no"
_UEFI = "/usr/share/ovmf/OVMF.fd"
_KEYS = {"\n": "ret", "\t": "tab", " ": "spc", "/": "slash", "→": "right"}


class PowerLostError(KioskError):
    """The machine went off, or started again, while it was being asked."""


class Machine:
    def __init__(self, board: str, path: Path) -> None:
        self.board, self.path = board, path
        self._sockets = tempfile.TemporaryDirectory(prefix="idkiosk-")  # their paths must be short
        self.camera_socket = Path(self._sockets.name, "camera")
        self._process: subprocess.Popen[bytes] | None = None
        self._numbers = itertools.count()

    def write_card(self, image: Path) -> None:
        """As dd would, onto an SD card that is larger than the image."""
        run("cp", "--sparse=always", image, self.path)
        run("truncate", f"--size={_CARD_BYTES}", self.path)
        self._add_shell()

    def renew_system(self, image: Path) -> None:
        """The card gets the image's system, in its first slot, and keeps its data."""
        for number in (SELECTOR, BOOT["A"], SYSTEM["A"]):
            at, length = disk.start(number) // disk.MIB, disk.size(number) // disk.MIB
            span = ("bs=1M", f"skip={at}", f"seek={at}", f"count={length}", "conv=notrunc")
            run("dd", f"if={image}", f"of={self.path}", *span)
        self._add_shell()

    def _add_shell(self) -> None:
        if self.board == "pc":
            options = f"console=ttyS0 systemd.debug_shell=ttyS1 {_QUICKER}"
            self.path.with_name("grubenv").write_bytes(grub_block({"slot": "A", "try": "", "options": options}))
            run("mcopy", "-o", "-i", self._partition(SELECTOR), self.path.with_name("grubenv"), "::grub/grubenv")

    def switch_on(self, *, date: str = "utc", uefi: bool = False) -> None:
        folder = Path(self._sockets.name)
        devices = (
            "virtio-blk-pci,drive=card,bootindex=0",
            "virtio-net-pci,netdev=cable,romfile=",
            "virtio-rng-pci",
            f"{'virtio-gpu-pci' if self.board == 'pi' else 'virtio-vga'},xres=1024,yres=600",
            "i6300esb",
            "qemu-xhci",
            "usb-kbd",
            "usb-redir,chardev=camera",
        )
        command = [*(_PI if self.board == "pi" else _PC), "-nodefaults", "-accel", "tcg", "-m", "2048"]
        command += ["-uuid", BOARD_UUID]
        for name in ("monitor", "shell", "camera"):
            (folder / name).unlink(missing_ok=True)
            command += ["-chardev", f"socket,id={name},path={folder / name},server=on,wait=off"]
        command += ["-mon", "monitor,mode=control", "-display", "none", "-rtc", f"base={date}"]
        command += [
            "-chardev",
            f"file,id=log,path={self.path.with_name('console.log')},append=on",
            "-serial",
            "chardev:log",
        ]
        command += ["-drive", f"if=none,id=card,format=raw,file={self.path}"]
        command += ["-netdev", f"user,id=cable,ipv6=off,hostfwd=tcp:127.0.0.1:{PAGES_PORT}-:{PAGES_PORT}"]
        command += [word for device in devices for word in ("-device", device)]
        command += self._as_pi_firmware() if self.board == "pi" else ["-bios", _UEFI] * uefi
        self._process = subprocess.Popen(command, stdin=subprocess.DEVNULL)
        self._monitor = self._connect(folder / "monitor").makefile("rw")
        self._shell = self._connect(folder / "shell")
        self._ask("qmp_capabilities")

    def cut_power(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()
            self._shell.close()
            with contextlib.suppress(OSError):
                self._monitor.close()
        self._process = None

    def boot_id(self) -> str:
        """Empty while the shell is not up. What is sent before that is lost."""
        try:
            self._shell.sendall(b"\nstty -echo; PS1=; set +o emacs\n")
            return self.run("cat /proc/sys/kernel/random/boot_id", seconds=5).strip()
        except PowerLostError:
            return ""

    def run(self, script: str, seconds: float = 600) -> str:
        number, heard, due = next(self._numbers), b"", time.monotonic() + seconds
        coded = base64.b64encode(script.encode()).decode()
        # The marks are quoted in parts, so that an echo of the line is not taken for them.
        command = f"echo {coded} | base64 -d | bash -e 2>&1 | cat"
        line = f'echo "<"{number}">"; {command}; echo "<"{number}:${{PIPESTATUS[2]}}">"\n'
        try:
            self._shell.sendall(line.encode())
            while not (found := re.search(rb"<%d>\r?\n(.*)<%d:(\d+)>" % (number, number), heard, re.DOTALL)):
                self._shell.settimeout(max(due - time.monotonic(), 0.01))
                if not (more := self._shell.recv(65536)):
                    raise ConnectionResetError
                heard += more
        except OSError:
            raise PowerLostError(f"No answer to: {script}") from None
        output = found[1].decode(errors="replace").replace("\r", "")
        if int(found[2]):
            raise KioskError(f"This failed in the kiosk: {script}\n{output[-2000:]}")
        return output

    def type(self, text: str) -> None:
        for letter in text:
            key = {"type": "qcode", "data": _KEYS.get(letter, letter)}
            # Down and up together, or a guest that is slow to see the second repeats the key.
            events = [{"type": "key", "data": {"down": down, "key": key}} for down in (True, False)]
            self._ask("input-send-event", events=events)
            time.sleep(0.5)  # QEMU's keyboard drops what does not fit its queue of sixteen events

    def screen(self) -> bytes:
        """As PPM."""
        path = Path(self._sockets.name, "screen.ppm")
        self._ask("screendump", filename=str(path))
        return path.read_bytes()

    def plug_in(self, stick: Path) -> None:
        node = {"driver": "raw", "node-name": f"stick{next(self._numbers)}"}
        self._ask("blockdev-add", **node, file={"driver": "file", "filename": str(stick), "locking": "off"})
        self._ask("device_add", driver="usb-storage", id="stick", drive=node["node-name"], removable=True)

    def pull_out(self) -> None:
        self._ask("device_del", id="stick")

    def _partition(self, number: int) -> str:
        return f"{self.path}@@{disk.start(number)}"

    def _as_pi_firmware(self) -> list[str]:
        """QEMU has no Pi 4, so its part is played here: the files that autoboot.txt leads to are started."""
        autoboot = run("mtype", "-i", self._partition(SELECTOR), "::autoboot.txt")
        boot = self._partition(int(re.findall(r"boot_partition=(\d)", autoboot)[0]))
        assert boot in map(self._partition, BOOT.values())
        kernel, initramfs = self.path.with_name("kernel8.img"), self.path.with_name("initramfs8")
        run("mcopy", "-n", "-i", boot, f"::{kernel.name}", f"::{initramfs.name}", self.path.parent)
        arguments = f"{run('mtype', '-i', boot, '::cmdline.txt').strip()} console=ttyAMA0 systemd.debug_shell=ttyS0"
        return ["-kernel", str(kernel), "-initrd", str(initramfs), "-append", f"{arguments} {_QUICKER}"]

    def _connect(self, path: Path) -> socket.socket:
        def connected() -> socket.socket | None:
            if self._process is None or self._process.poll() is not None:
                raise KioskError("QEMU did not start.")
            channel = socket.socket(socket.AF_UNIX)
            if channel.connect_ex(str(path)):
                channel.close()
                return None
            return channel

        return wait_for(connected, "QEMU starts", 60, pause=0.2)

    def _ask(self, command: str, **arguments: Any) -> None:
        print(json.dumps({"execute": command, "arguments": arguments}), file=self._monitor, flush=True)
        for answer in map(json.loads, self._monitor):
            if "error" in answer:
                raise KioskError(f"QEMU refused {command}: {answer['error']['desc']}")
            if "return" in answer:
                return
        raise PowerLostError("QEMU has ended.")
