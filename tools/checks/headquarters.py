"""A headquarters that was set up with the installer, and runs from its own unit on PostgreSQL."""

import contextlib
import json
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tools.checks.common import expect, relay, wait_for
from tools.checks.container import Container, booted
from tools.clerk import Clerk

PORT, LINK_PORT = 8700, 8701


@dataclass(frozen=True)
class Headquarters:
    container: Container
    shared: Path

    def enrolment_file(self, host: str) -> str:
        return self.container.run(f"idkiosk hq add-kiosk Debark --url http://{host}:{LINK_PORT}")

    def open_link(self) -> None:
        """Until then a kiosk's calls go unanswered, so what arrives has come by stick."""
        self.container.run(relay(LINK_PORT, PORT))

    def take_stick(self, folder: Path) -> None:
        self.container.run(f"idkiosk hq import /mnt/{folder.relative_to(self.shared)}")

    def records(self) -> dict[str, Any]:
        lines = self.container.run("idkiosk hq export --format jsonl").splitlines()
        return {record["id"]: record for record in map(json.loads, lines)}


@contextlib.contextmanager
def headquarters(base: Path, bundle: Path, work: Path, *, afresh: bool = True) -> Iterator[Headquarters]:
    shutil.rmtree(bundle.with_name("stick"), ignore_errors=True)
    with booted(base, work / "headquarters", bundle.parent, afresh=afresh) as container:
        container.run(f"/mnt/{bundle.name}/install --headquarters")
        if afresh:
            container.run("idkiosk hq init && systemctl restart idkiosk-hq")
        wait_for(Clerk(f"http://127.0.0.1:{PORT}").is_up, "headquarters answers", 180)
        expect(container.run("systemctl is-active idkiosk-hq"), "headquarters runs from its own unit")
        yield Headquarters(container, bundle.parent)
        container.expect_no_failed_unit("headquarters")
