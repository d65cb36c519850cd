"""The image is built and booted in QEMU, and lives a shop's day. On arm64, the day ends after its first card."""

import json
import os
import random
import shutil
from dataclasses import asdict, dataclass, field
from pathlib import Path

from appliance.device.bundle import FOLDER
from tools.checks.common import UNIT_FAULT, Options, passed, write_changed_unit
from tools.checks.container import base_root, leave_the_network, native_bundle
from tools.checks.day import ADDED_PACKAGE, ADDED_SETTING, Day
from tools.checks.headquarters import headquarters
from tools.checks.machine import Machine
from tools.checks.shop import Shop
from tools.imaging import pc, pi, signing
from tools.imaging.build import Recipe, build
from tools.standins.pi_os import stand_in_image

MORNING = (Day.first_boot, Day.card)
UPDATES = (Day.bad_update, Day.cuts_while_updating, Day.good_update)
PARTS = (Day.network, Day.cuts_while_saving, Day.cuts_while_syncing, *UPDATES, Day.watchdogs, Day.new_sd_card)


def _with_unit(folder: Path, old: str, new: str) -> Path:
    """Files to lay over an image, in which the kiosk's unit is changed."""
    write_changed_unit(folder / "etc/systemd/system", old, new)
    return folder


def build_image(options: Options, with_updates: bool) -> None:
    work, key = options.work, options.work / "key.pem"
    if options.board == "pi":
        base = pi.base(options.cache, stand_in_image(options.cache, options.suite))
    else:
        base = pc.base(options.cache, options.suite)
    key.unlink(missing_ok=True)
    signing.make_key(key)
    broken = _with_unit(work / "broken", *UNIT_FAULT)
    build(Recipe(base, key, files=broken if options.broken_unit else None), work, image=work / "kiosk.img")
    if with_updates:
        changed = _with_unit(work / "changed", "[Service]\n", f"[Service]\nEnvironment={ADDED_SETTING}\n")
        build(Recipe(base, key, files=broken), work, update=work / "bad.raucb")
        build(Recipe(base, key, packages=[ADDED_PACKAGE], files=changed), work, update=work / "good.raucb")
    passed("the image is built")


@dataclass
class Progress:
    """What a day that failed leaves for --resume, beside its SD card and its headquarters."""

    done: list[str] = field(default_factory=list)
    confirmed: dict[str, int] = field(default_factory=dict)


def check(options: Options) -> None:
    work, pictures, noted = options.work, options.work / "screenshots", options.work / "progress.json"
    progress = Progress(**json.loads(noted.read_bytes())) if options.resume and noted.exists() else Progress()
    chosen = [part for part in PARTS if options.board == "pc" and part.__name__ in options.parts]
    wanted = [part for part in (*MORNING, *chosen) if part.__name__ not in progress.done]
    if not (options.reuse and (work / "kiosk.img").exists()):
        build_image(options, not options.broken_unit and any(part in UPDATES for part in wanted))
        native_bundle(work / "shared")
    base, machine = base_root(options.cache), Machine(options.board, work / "card.img")
    if progress.done:
        machine.renew_system(work / "kiosk.img")
    else:
        machine.write_card(work / "kiosk.img")
        shutil.rmtree(pictures, ignore_errors=True)
        pictures.mkdir()
    print(f"The screenshots go to {pictures}. The power cuts have the seed {options.seed}.", flush=True)
    leave_the_network()
    with (
        headquarters(base, work / "shared" / FOLDER, work, afresh=not progress.done) as office,
        Shop(machine, pictures, progress.confirmed) as shop,
    ):
        day = Day(shop, office, work, random.Random(options.seed))
        try:
            if progress.done:
                day.resume()
            for part in wanted:
                part(day)
                progress.done.append(part.__name__)
            day.evening()
        finally:
            noted.write_text(json.dumps(asdict(progress)))
    minutes = sum(os.times()[:4]) / 60
    print(f"The check took {minutes:.0f} minutes of processor time.")
