"""The real units start under systemd, in containers: a card is read, confirmed and sent to headquarters."""

import contextlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from appliance.errors import KioskError
from tools.checks.common import CARD, UNIT_FAULT, Options, expect, holder, wait_for, write_changed_unit
from tools.checks.container import Container, base_root, booted, leave_the_network, native_bundle
from tools.checks.headquarters import headquarters
from tools.clerk import Clerk

_SETTINGS = '[counter]\nsource = "folder:/var/lib/idkiosk/data/inbox"\n'


@contextlib.contextmanager
def telling_why(kiosk: Container) -> Iterator[None]:
    try:
        yield
    except KioskError:
        print(kiosk.run("journalctl --no-pager --lines 30 --unit 'idkiosk*' || true"))
        raise


def check(options: Options) -> None:
    with ThreadPoolExecutor() as pool:  # each takes a minute or so, much of it in downloads
        building = pool.submit(native_bundle, options.work / "shared")
        base, bundle = base_root(options.cache), building.result()
    if options.broken_unit:
        write_changed_unit(bundle / "systemd", *UNIT_FAULT)
    leave_the_network()
    with (
        headquarters(base, bundle, options.work) as office,
        booted(base, options.work / "kiosk", bundle.parent) as kiosk,
        telling_why(kiosk),
    ):
        kiosk.run(f"/mnt/{bundle.name}/install --no-screen && systemctl start idkiosk-firewall")
        expect(kiosk.run("systemctl is-active idkiosk idkiosk-sync.timer idkiosk-firewall"), "the kiosk's units start")
        kiosk.run(f"printf '{_SETTINGS}' >/etc/idkiosk/settings.toml")
        kiosk.run("install -d -o idkiosk /var/lib/idkiosk/data/inbox && systemctl restart idkiosk")
        clerk = Clerk("http://127.0.0.1:8080")
        expect(clerk.get("/").path == "/setup/language", "a new kiosk leads to its first page")
        clerk.make_supervisor()

        before = clerk.sides_taken()
        specimens = Path("/var/lib/idkiosk/current/site/appliance/specimens")
        kiosk.run(f"install -o idkiosk {specimens / CARD[0]} /var/lib/idkiosk/data/inbox")
        wait_for(lambda: clerk.sides_taken() != before, "the card is read", 300)
        record = clerk.newest_draft()
        expect(
            holder()["full_name"] in clerk.get(f"/records/{record}/review").text, "a card is read inside the sandbox"
        )
        clerk.confirm(record, 1, retyped=True)

        (bundle.parent / "enrolment").write_text(office.enrolment_file("127.0.0.1"))
        kiosk.run("systemctl stop idkiosk && idkiosk enrol /mnt/enrolment")
        office.open_link()
        kiosk.run("systemctl start idkiosk-sync")
        expect(record in office.records(), "the sync unit brings the confirmed record to headquarters")
        # A container has neither a stick nor an update, but the sandbox that each would be handled in must start.
        kiosk.run("systemctl start idkiosk-stick@absent")
        kiosk.expect_no_failed_unit("the kiosk")
