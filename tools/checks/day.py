"""A shop's day, part by part. Each part leaves the kiosk switched on, and the clerk signed in."""

import contextlib
import json
import random
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from appliance.device.system_update import FAILURE_FILE
from appliance.records.clock import LOCAL
from tools.checks.common import CARD, expect, expect_no_failed_unit, holder, passed, wait_for
from tools.checks.headquarters import Headquarters
from tools.checks.shop import PATIENCE, Shop, Stick
from tools.clerk import PIN, SUPERVISOR, NoAnswerError
from tools.standins.desk import face, laid, mat
from tools.standins.usb_camera import WIDTH

# What the good update brings, to show that an update can change a unit and add a Debian package.
ADDED_PACKAGE, ADDED_SETTING = "tree", "CHANGED_BY_UPDATE=yes"
_WIFI = "Debark shop", "correct: horse"


@dataclass
class Day:
    shop: Shop
    office: Headquarters
    work: Path
    chance: random.Random

    def first_boot(self) -> None:
        shop = self.shop
        shop.switch_on(screen=True, date="2026-03-01T00:00:00")
        expect(
            "overlay" in shop.run("findmnt /") and "ro," in shop.run("findmnt /media/root-ro"), "the root is read-only"
        )
        gigabytes = int(shop.run("df --output=size -BG /var/lib/idkiosk | tail -1 | tr -dc 0-9"))
        expect(gigabytes >= 10, f"the data partition has grown to {gigabytes} GB")
        shop.see("language")
        shop.see("clock", after="\n")
        now = datetime.now(LOCAL)
        shop.see("camera", after=f"→\t{now:%d/%m/%Y}\t{now:%H%M}\n")
        clocks = [int(line) for line in shop.run("date +%s; cat /sys/class/rtc/rtc0/since_epoch").split()]
        expect(all(abs(clock - time.time()) < 600 for clock in clocks), "the typed date is the system's and the RTC's")
        shop.lay(mat(WIDTH))
        shop.see("camera without a card")
        shop.lay(laid(face(CARD[0]), width=WIDTH))
        shop.see("camera with a good card")
        shop.unplug_camera()
        shop.see("supervisor", after="\n")
        shop.see("codes", after=f"{SUPERVISOR}\t{PIN}\t{PIN}\n")
        shop.see("join", after=" \t\n")
        (self.work / "debark.json").write_text(self.office.enrolment_file("10.0.2.2"))  # QEMU's name for this machine
        shop.plug_in(Stick(self.work / "stick.img", self.work / "debark.json").path)
        expect(shop.await_notice("safe", "failed").startswith("safe"), "the enrolment stick is not called unusable")
        shop.see("counter", after="\n")
        shop.machine.pull_out()
        shop.clerk.sign_in()
        passed("the supervisor was made on the screen, and the PIN typed there signs in")

    def resume(self) -> None:
        """In place of the parts that an earlier run has passed."""
        self.shop.switch_on()
        self.shop.run(f"rm -f /var/lib/idkiosk/{FAILURE_FILE}")
        self.shop.clerk.sign_in()

    def card(self) -> None:
        shop, clerk = self.shop, self.shop.clerk
        # Under emulation the browser's preview starves the reader, and one side takes over five minutes.
        shop.run("systemctl stop idkiosk-screen")
        for side in CARD:
            before = clerk.sides_taken()
            shop.lay(laid(face(side), width=WIDTH))
            wait_for(lambda before=before: clerk.sides_taken() != before, f"{side} is taken", PATIENCE, pause=2)  # type: ignore[misc]
            passed(f"{side} is taken and read")
        shop.unplug_camera()
        record = clerk.newest_draft()
        shop.confirm(record)
        arrived = self._carry_stick(Stick(self.work / "stick.img"))[record]["fields"]
        wrong = {key: arrived.get(key) for key, value in holder().items() if arrived.get(key) != value}
        expect(not wrong, f"the card under the camera is read, confirmed, and at headquarters {wrong or ''}")

    def network(self) -> None:
        """The kernel's simulated radios: one is the shop's router, and the other the kiosk's."""
        shop, (name, password) = self.shop, _WIFI
        shop.run("modprobe mac80211_hwsim radios=2")
        wait_for(
            lambda: "wlan1:disconnected" in shop.run("nmcli -t -f DEVICE,STATE device"), "the radios start", PATIENCE
        )
        router = f"type wifi ifname wlan1 con-name router ssid '{name}' mode ap wifi.band bg wifi.channel 1"
        secured = f"wifi-sec.key-mgmt wpa-psk wifi-sec.proto rsn wifi-sec.psk '{password}'"
        shop.run(
            f"nmcli connection add save no {router} {secured} ipv4.method link-local && nmcli connection up router"
        )
        wait_for(
            lambda: name in shop.run("nmcli device wifi list ifname wlan0 --rescan yes"), "it is in reach", PATIENCE
        )
        expect(not shop.clerk.join_wifi(name, "wrong horse"), "a wrong Wi-Fi password is refused")
        expect(shop.clerk.join_wifi(name, password), "the supervisor's page joins a Wi-Fi network")
        expect(shop.clerk.set_up_modem("internet"), "the supervisor's page sets up a modem")
        expect(len(shop.run("ls /var/lib/idkiosk/network").splitlines()) == 2, "both are kept on the data partition")
        shop.run("nmcli connection delete router; rmmod mac80211_hwsim")

    def cuts_while_saving(self) -> None:
        def keep_registering() -> None:
            with contextlib.suppress(NoAnswerError):
                while True:
                    self.shop.register_by_typing()

        for _ in range(4):
            started = time.monotonic()
            self.shop.register_by_typing()
            clerk = threading.Thread(target=keep_registering)
            clerk.start()
            self._cut(min(time.monotonic() - started, 10), "while saving", clerk.join)

    def cuts_while_syncing(self) -> None:
        shop, stick = self.shop, Stick(self.work / "stick.img")
        shop.register_by_typing()
        shop.plug_in(stick.path)
        shop.await_notice("working")
        self._cut(20, "after a stick was put in")

        shop.plug_in(stick.path)
        shop.await_notice("safe", "failed")
        shop.register_by_typing()
        shop.clerk.sync_by_stick()
        self._cut(1, "while writing to a stick")
        self._carry_stick(stick)

        self.office.open_link()
        shop.register_by_typing()
        shop.clerk.sync_by_link()
        self._cut(1, "while sending by link")
        shop.clerk.sync_by_link()
        wait_for(
            lambda: set(shop.confirmed) <= set(self.office.records()), "the link brings the rest", PATIENCE, pause=10
        )

    def bad_update(self) -> None:
        shop = self.shop
        self._offer("bad.raucb", "Restarting")
        shop.await_boot()
        expect(self._slot() == "B", "an update with a unit that cannot start is tried")
        shop.await_boot()
        shop.await_pages()
        notice = shop.await_notice("safe", "failed")
        shop.machine.pull_out()
        expect(self._slot() == "A" and "did not start" in notice, f"it is rolled back by itself: {notice}")
        shop.expect_records("after the roll-back")

    def cuts_while_updating(self) -> None:
        shop = self.shop
        self._offer("good.raucb", "Copying")
        self._cut(40, "while an update is copied")
        self._offer("good.raucb", "Backing up")
        self._cut(10, "during the back-up before an update")
        shop.register_by_typing()
        self._offer("good.raucb", "Restarting")
        shop.await_boot()
        expect(self._slot() == "B", "the update is on trial")
        self._cut(40, "during an update's trial")
        expect(self._slot() == "A", "the former system is back")

    def good_update(self) -> None:
        shop = self.shop
        shop.run("systemctl start idkiosk-screen")
        shop.see("sign-in")
        self._offer("good.raucb", "Restarting")
        shop.await_boot(screen=True)
        shop.await_pages()
        expect(shop.await_notice("safe", "failed").startswith("safe"), "the stick that brought it is safe to remove")
        shop.machine.pull_out()
        shop.see("sign-in")
        shop.see("counter", after=f"{PIN}\n")
        passed("a PIN typed on the screen signs in")
        changed = shop.run(f"which {ADDED_PACKAGE}; systemctl show --property Environment idkiosk")
        expect(ADDED_SETTING in changed, "a good update has changed a unit and added a Debian package")
        shop.run("systemctl stop idkiosk-screen")
        shop.expect_records("after the update")

    def watchdogs(self) -> None:
        shop, slot = self.shop, self._slot()
        shop.run("systemctl kill --signal STOP idkiosk")
        state = "systemctl show --value --property NRestarts,ActiveState idkiosk"
        wait_for(lambda: set(shop.run(state).split()) == {"1", "active"}, "the kiosk is restarted", PATIENCE, pause=10)
        expect("Watchdog timeout" in shop.run("journalctl --boot --unit idkiosk"), "systemd restarts a frozen kiosk")
        shop.run("echo 0 >/proc/sys/kernel/panic; systemd-run --on-active=2 sh -c 'echo c >/proc/sysrq-trigger'")
        shop.await_boot()
        shop.await_pages()
        expect(self._slot() == slot, f"the hardware watchdog restarts a dead kernel, and system {slot} stays")
        shop.expect_records("after the watchdogs")

    def evening(self) -> None:
        shop = self.shop
        expect(
            set(shop.confirmed) <= set(self.office.records()) or self._carry_stick(Stick(self.work / "stick.img")),
            "headquarters has every record",
        )
        checks = json.loads(
            shop.run("/usr/local/bin/idkiosk doctor --json --only store,root,keys,clock 2>/dev/null || true")
        )
        faults = [check["detail"] for check in checks["checks"] if check["level"] != "ok"]
        expect(not faults, f"the doctor finds the store, the root, the keys and the clock sound {faults or ''}")
        expect_no_failed_unit(shop.run, "the kiosk")

    def new_sd_card(self) -> None:
        shop, former = self.shop, self.work / "former-card.img"
        shop.machine.cut_power()
        shop.machine.path.rename(former)
        shop.machine.write_card(self.work / "kiosk.img")
        shop.switch_on(uefi=True)
        shop.plug_in(former)
        shop.await_notice("on this kiosk now")
        wait_for(shop.clerk.is_up, "the kiosk starts again", PATIENCE, pause=4)
        shop.expect_records("on a new SD card, started by UEFI, with the former one in a reader")

    def _carry_stick(self, stick: Stick) -> dict[str, dict[str, dict[str, str]]]:
        """To the kiosk, to headquarters and back. Gives headquarters' records."""
        shop, folder = self.shop, self.office.shared / "stick"
        shop.use_stick(stick)
        stick.copy_to(folder)
        self.office.take_stick(folder)
        shop.use_stick(Stick(stick.path, *folder.iterdir()))
        records = self.office.records()
        expect(set(shop.confirmed) <= set(records), f"headquarters has all {len(shop.confirmed)} records by stick")
        said = shop.run("/usr/local/bin/idkiosk export --format jsonl")
        expect('"state": "confirmed"' not in said and '"state": "synced"' in said, "the receipts have come back")
        return records

    def _offer(self, update: str, step: str) -> None:
        self.shop.plug_in(Stick(self.work / "stick.img", self.work / update).path)
        notice = self.shop.await_notice(step, "being tried", "safe", "failed")
        expect(notice.startswith("updating"), f"the stick's notice says: {notice}")

    def _cut(self, within: float, when: str, then: Callable[[], None] = lambda: None) -> None:
        delay = self.chance.uniform(0, within)
        time.sleep(delay)
        self.shop.machine.cut_power()
        then()
        self.shop.switch_on()
        self.shop.expect_records(f"after a power cut {when} ({delay:.1f} s in)")

    def _slot(self) -> str:
        return self.shop.run("grep -o 'rauc.slot=.' /proc/cmdline").strip()[-1]
