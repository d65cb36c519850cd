"""What the checks share."""

import json
import shutil
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeVar

from appliance.device.bundle import FOLDER
from appliance.errors import KioskError
from appliance.paths import SPECIMENS
from tools.packaging.target import ROOT, run

CARD = ("01-fayda-front.jpg", "01-fayda-back.jpg")
# The first release's fault: systemd passes the second size to the kernel as it is, and the kernel refuses it.
UNIT_FAULT = "size=40%", "size=40%%"
Found = TypeVar("Found")
_STARTED = time.monotonic()


@dataclass(frozen=True)
class Options:
    work: Path
    cache: Path
    suite: str
    reuse: bool
    resume: bool
    board: str
    parts: list[str]
    seed: int
    broken_unit: bool


def holder() -> dict[str, str]:
    """What is printed on that card."""
    truth = json.loads((SPECIMENS / "truth.json").read_bytes())[CARD[0]]["fields"]
    return {key: truth[key] for key in ("full_name", "sex", "birth_date", "id_number")}


def passed(what: str) -> None:
    minutes, seconds = divmod(round(time.monotonic() - _STARTED), 60)
    print(f"{minutes:2}:{seconds:02} ok: {what}", flush=True)


def expect(holds: object, what: str) -> None:
    if not holds:
        raise KioskError(f"Expected that {what}")
    passed(what)


def wait_for(look: Callable[[], Found | Literal[False] | None], what: str, seconds: float, pause: float = 1) -> Found:
    due = time.monotonic() + seconds
    while not (found := look()):
        if time.monotonic() > due:
            raise KioskError(f"Waited {seconds:.0f} s in vain until {what}.")
        time.sleep(pause)
    return found


def expect_no_failed_unit(run_there: Callable[[str], str], where: str, among: str = "*") -> None:
    # A unit that is always restarted is never listed as failed.
    failed = run_there(f"systemctl list-units --state=failed,auto-restart --plain --no-legend '{among}'").strip()
    expect(not failed, f"no unit of {where} has failed {failed}")


def write_changed_unit(folder: Path, old: str, new: str) -> None:
    unit = (ROOT / "systemd/idkiosk.service").read_text()
    assert old in unit
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "idkiosk.service").write_text(unit.replace(old, new))


def relay(port: int, inner_port: int) -> str:
    """A command that passes a port of any address on to one on loopback."""
    listening = f"--socket-property=ListenStream=0.0.0.0:{port}"
    return f"systemd-run --quiet {listening} /lib/systemd/systemd-socket-proxyd 127.0.0.1:{inner_port}"


def signing_key(work: Path) -> Path:
    key = work / "signing-key.pem"
    if not key.exists():
        run("openssl", "genpkey", "-algorithm", "ed25519", "-out", key)
    return key


def unpacked_bundle(work: Path, architecture: str, suite: str, reuse: bool) -> Path:
    """Built, packed and unpacked as a technician would."""
    place = work / f"bundle-{architecture}"
    if not (reuse and (place / FOLDER).exists()):
        shutil.rmtree(place, ignore_errors=True)
        options = ("--architecture", architecture, "--suite", suite, "--key", signing_key(work), "--output", place)
        path = Path(run(sys.executable, "-m", "tools.packaging", *options, cwd=ROOT).strip())
        print(f"Built {path.name}, {path.stat().st_size >> 20} MB", flush=True)
        run("tar", "--extract", "--file", path, "--directory", place)
        path.unlink()
    return place / FOLDER
