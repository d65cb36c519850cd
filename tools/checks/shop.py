"""What somebody standing in the shop can do with a kiosk in QEMU: switch it on, read its screen, and use sticks."""

import io
import itertools
import json
import math
import re
import shutil
import time
from pathlib import Path
from typing import Any, Self

import tesserocr
from PIL import Image as Pictures

from appliance.errors import KioskError
from appliance.vision.engines import model_folder
from appliance.vision.types import Image
from tools.checks.common import expect, passed, relay, wait_for
from tools.checks.machine import PAGES_PORT, Machine, PowerLostError
from tools.clerk import SEEN_ON, Clerk
from tools.packaging.target import run
from tools.standins.usb_camera import UsbCamera

# Emulation is some twenty times slower than a Pi, and the machine that runs it may be busy too.
PATIENCE = 1200
_UNHEARD_SECONDS = 45
_SCREENS_KEPT = 4  # with their words, so that a blinking caret costs no second reading
_STICK_KIBIBYTES = 3 << 20
# With the shell's own commands alone, because each new process costs the emulator a second.
_AWAIT_NOTICE = """
exec 9<> <(:); shopt -s nullglob; wanted='WORDS'
while :; do
    for path in /run/idkiosk/*.stick; do
        read -r notice <$path || true
        if [[ $notice =~ $wanted ]]; then echo "$notice"; exit; fi
    done
    read -t 0.5 -u 9 || true
done
"""


class Stick:
    def __init__(self, path: Path, *files: Path) -> None:
        self.path = path
        path.unlink(missing_ok=True)
        run("mkfs.vfat", "-C", "-F", "32", "-s", "64", path, str(_STICK_KIBIBYTES))
        self.put(*files)

    def put(self, *files: Path) -> None:
        if files:
            run("mcopy", "-s", "-o", "-i", self.path, *files, "::")

    def copy_to(self, folder: Path) -> None:
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        run("mcopy", "-s", "-n", "-i", self.path, "::*", folder)


class Shop:
    def __init__(self, machine: Machine, pictures: Path, confirmed: dict[str, int]) -> None:
        self.machine, self.run = machine, machine.run
        self.clerk = Clerk(f"http://127.0.0.1:{PAGES_PORT}")
        self.confirmed = confirmed  # each record that the kiosk said was registered, and its number
        # One number is passed over: its record may have been saved, and the answer lost.
        self._numbers = itertools.count(max(confirmed.values(), default=0) + 2)
        self._shots = itertools.count(len(list(pictures.iterdir())) + 1)
        self._pictures, self._boot = pictures, ""
        self._camera: UsbCamera | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        try:
            if isinstance(error, Exception):
                self.tell_why()
        finally:
            self.machine.cut_power()

    def switch_on(self, *, screen: bool = False, **how: Any) -> None:
        self._camera = None
        self.machine.switch_on(**how)
        self.await_boot(screen=screen)
        self.await_pages()

    def await_boot(self, *, screen: bool = False) -> None:
        """Until the next boot's shell is up. Without the screen, the kiosk is up in half the time."""
        self._boot = wait_for(lambda: (new := self.machine.boot_id()) != self._boot and new, "it boots", PATIENCE)
        # The timer would sync at a moment that depends on the emulator's speed.
        self.run(f"systemctl stop --no-block idkiosk-sync.timer ModemManager {'' if screen else 'idkiosk-screen'}")

    def await_pages(self) -> None:
        # This joins the start that is under way, and fails if that does.
        restarts = self.run("systemctl start idkiosk; systemctl show --value --property NRestarts idkiosk", PATIENCE)
        if int(restarts):
            raise KioskError("The kiosk's unit failed, and was restarted.")
        # The pages are served on the kiosk's loopback alone, so the clerk is let in by a side door.
        self.run(f"nft add element inet idkiosk open_ports '{{ {PAGES_PORT} }}'; {relay(PAGES_PORT, 8080)}")
        wait_for(self.clerk.is_up, "the pages answer", PATIENCE)

    def see(self, page: str, after: str = "") -> None:
        """Types the keys `after`, waits until the real screen shows that page, and keeps a picture of it."""
        seen: dict[bytes, str] = {}
        before, typed_at = self.machine.screen(), -math.inf

        def is_shown() -> bool:
            nonlocal typed_at
            if (screen := self.machine.screen()) not in seen:
                seen[screen] = _words_in(screen)
            # A browser that is still starting draws its page and drops the keys. A person would type them again.
            if after and (typed_at < 0 or screen == before) and time.monotonic() > typed_at + _UNHEARD_SECONDS:
                self.machine.type(after)
                typed_at = time.monotonic()
            if len(seen) > _SCREENS_KEPT:
                del seen[next(iter(seen))]
            return SEEN_ON[page].lower() in seen.get(screen, "")

        wait_for(is_shown, f"the screen shows the page {page!r}", PATIENCE, pause=3)
        time.sleep(3)  # the page's scripts take the keys only after it is drawn
        self.photograph(page)
        passed(f"the screen shows the page {page!r}")

    def photograph(self, title: str) -> None:
        picture = Pictures.open(io.BytesIO(self.machine.screen()))
        picture.save(self._pictures / f"{next(self._shots):02}-{title.replace(' ', '-')}.png")

    def lay(self, scene: Image) -> None:
        if self._camera:
            self._camera.show(scene)
        else:
            self._camera = UsbCamera(self.machine.camera_socket, scene)

    def unplug_camera(self) -> None:
        if self._camera:
            self._camera.unplug()
        self._camera = None

    def plug_in(self, stick: Path) -> None:
        self.run("rm -f /run/idkiosk/*.stick")
        self.machine.plug_in(stick)

    def await_notice(self, *words: str) -> str:
        """Waits until the notice about the stick has one of these in it, and gives its state and detail."""
        notice = json.loads(self.run(_AWAIT_NOTICE.replace("WORDS", "|".join(words)), PATIENCE))
        return f"{notice['state']} {notice['detail']}"

    def use_stick(self, stick: Stick) -> None:
        self.plug_in(stick.path)
        notice = self.await_notice("safe", "failed")
        self.machine.pull_out()
        expect(notice.startswith("safe"), f"the stick is safe to remove {notice.removeprefix('safe').strip()}")

    def confirm(self, record: str) -> None:
        number = next(self._numbers)
        self.clerk.confirm(record, number)
        self.confirmed[record] = number

    def register_by_typing(self) -> None:
        number = next(self._numbers)
        self.confirmed[self.clerk.register_by_typing(number)] = number

    def expect_records(self, when: str) -> None:
        self.clerk.sign_in()
        lost = [record for record, number in self.confirmed.items() if not self.clerk.shows_confirmed(record, number)]
        expect(
            self.confirmed and not lost, f"all {len(self.confirmed)} confirmed records are there {when} {lost or ''}"
        )

    def tell_why(self) -> None:
        try:
            self.photograph("failure")
            journal = self.run("journalctl --no-pager --lines 600", 120)
            self._pictures.with_name("journal.txt").write_text(journal)
            print(*[line for line in journal.splitlines() if re.search("idkiosk[-.@[]|rauc", line)][-40:], sep="\n")
        except (PowerLostError, OSError, ValueError):
            print("The kiosk does not answer.")


def _words_in(screen: bytes) -> str:
    grey = Pictures.open(io.BytesIO(screen)).convert("L")
    enlarged = grey.resize((grey.width * 2, grey.height * 2))
    text = tesserocr.image_to_text(enlarged, "eng", tesserocr.PSM.SPARSE_TEXT, str(model_folder("eng")))
    return " ".join(text.lower().split())
