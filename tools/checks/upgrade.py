"""A kiosk of the first release keeps its records on both ways forward: today's installer, and a new image."""

import json
import shutil
from pathlib import Path
from typing import Any

from tools.checks.boot import build_image
from tools.checks.common import CARD, Options, expect, expect_no_failed_unit, wait_for
from tools.checks.container import base_root, booted, leave_the_network, native_bundle
from tools.checks.machine import BOARD_UUID, Machine
from tools.checks.shop import PATIENCE, Shop
from tools.checks.units import telling_why
from tools.clerk import Clerk
from tools.packaging.target import ROOT, run

FIRST_RELEASE = "f04ae81"
_ADD = "idkiosk add --confirm --set service_number=0911223344 " + " ".join(
    f"/var/lib/idkiosk/current/site/appliance/specimens/{side}" for side in CARD
)
_EXPORT = "/usr/local/bin/idkiosk export --format jsonl 2>/dev/null"
# The container gets QEMU's board, because a shop puts the new SD card into the board that it has.
_SAME_BOARD = (
    "mount --types tmpfs board /sys/class && mkdir -p /sys/class/dmi/id && "
    f"echo {BOARD_UUID} >/sys/class/dmi/id/product_uuid"
)


def check(options: Options) -> None:
    work, shared = options.work, options.work / "shared"
    if not (options.reuse and (work / "kiosk.img").exists()):
        build_image(options, with_updates=False)
    former, present = _first_bundle(work), native_bundle(shared)
    base = base_root(options.cache)
    shutil.rmtree(shared / "card", ignore_errors=True)
    leave_the_network()
    with booted(base, work / "kiosk", shared) as kiosk, telling_why(kiosk):
        kiosk.run(_SAME_BOARD)
        kiosk.run(f"! /mnt/{former.relative_to(shared)}/install --no-screen")
        expect("226/NAMESPACE" in kiosk.run("journalctl --unit idkiosk"), "the first release's unit fails")
        record = json.loads(kiosk.run(_ADD))
        kiosk.run("mkdir /mnt/card; cp --archive --parents /var/lib/idkiosk/{data,keys,binding.json} /mnt/card")
        kiosk.run(f"/mnt/{present.name}/install")
        expect(Clerk("http://127.0.0.1:8080").is_up(), "today's installer brings the kiosk up")
        expect(_holds_only(record, kiosk.run(_EXPORT)), "the installer has kept its record")
        kiosk.expect_no_failed_unit("the kiosk")
    run("mke2fs", "-q", "-F", "-t", "ext4", "-d", shared / "card", work / "former-card.img", "256M")
    _move_to_an_image(work, record)


def _first_bundle(work: Path) -> Path:
    checkout = work / "first-release"
    shutil.rmtree(checkout, ignore_errors=True)
    checkout.mkdir()
    run("git", "-c", "safe.directory=*", "archive", f"--output={checkout}.tar", FIRST_RELEASE, cwd=ROOT)
    run("tar", "--extract", "--file", f"{checkout}.tar", "--directory", checkout)
    return native_bundle(work / "shared/former", checkout)


def _move_to_an_image(work: Path, record: dict[str, Any]) -> None:
    machine = Machine("pc", work / "card.img")
    machine.write_card(work / "kiosk.img")
    (work / "screenshots").mkdir(exist_ok=True)
    with Shop(machine, work / "screenshots", {}) as shop:
        shop.switch_on()
        shop.plug_in(work / "former-card.img")
        notice = shop.await_notice("safe", "failed")
        expect(notice.startswith("safe"), f"a new image takes the former SD card: {notice}")
        wait_for(shop.clerk.is_up, "the kiosk starts again", PATIENCE, pause=4)
        expect(_holds_only(record, shop.run(_EXPORT)), "the image has the first release's record")
        expect_no_failed_unit(shop.run, "the image")


def _holds_only(record: dict[str, Any], export: str) -> bool:
    kept = [(line["id"], line["fields"]) for line in map(json.loads, export.splitlines())]
    return kept == [(record["id"], record["fields"])]
