"""A kiosk of the first release, whose unit cannot start, is mended by today's installer and keeps its records."""

import json
import shutil

from tools.checks.common import CARD, Options, expect, expect_no_failed_unit
from tools.checks.container import base_root, booted, leave_the_network, native_bundle
from tools.checks.units import telling_why
from tools.clerk import Clerk
from tools.packaging.target import ROOT, run

FIRST_RELEASE = "f04ae81"
_ADD = "idkiosk add --confirm --set service_number=0911223344 " + " ".join(
    f"/var/lib/idkiosk/current/site/appliance/specimens/{side}" for side in CARD
)


def check(options: Options) -> None:
    checkout, shared = options.work / "first-release", options.work / "shared"
    shutil.rmtree(checkout, ignore_errors=True)
    checkout.mkdir()
    run("git", "-c", "safe.directory=*", "archive", f"--output={checkout}.tar", FIRST_RELEASE, cwd=ROOT)
    run("tar", "--extract", "--file", f"{checkout}.tar", "--directory", checkout)
    former, present = native_bundle(shared / "former", checkout), native_bundle(shared)
    base = base_root(options.cache)
    leave_the_network()
    with booted(base, options.work / "kiosk", shared) as kiosk, telling_why(kiosk):
        kiosk.run(f"! /mnt/{former.relative_to(shared)}/install --no-screen")
        expect("226/NAMESPACE" in kiosk.run("journalctl --unit idkiosk"), "the first release's unit fails")
        record = json.loads(kiosk.run(_ADD))
        kiosk.run(f"/mnt/{present.name}/install")
        expect(Clerk("http://127.0.0.1:8080").is_up(), "today's installer brings the kiosk up")
        (kept,) = map(json.loads, kiosk.run("idkiosk export --format jsonl").splitlines())
        expect((kept["id"], kept["fields"]) == (record["id"], record["fields"]), "its record is kept")
        expect_no_failed_unit(kiosk.run, "the kiosk")
