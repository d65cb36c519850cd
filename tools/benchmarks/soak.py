"""A clerk's long day: python -m tools.benchmarks.soak [CARDS]

Specimens are replayed to a real `idkiosk serve`, and each is read, reviewed and confirmed through its pages. Memory,
threads and open files, of the kiosk and its child together, must not grow.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import cv2
import numpy as np

from appliance.paths import SPECIMENS
from tools.benchmarks.processes import Usage, cpu_seconds, usage
from tools.browser import Served
from tools.clerk import Clerk
from tools.standins.desk import laid

CARDS = 2000
# Caches fill during the first part of the run. The part after it is compared with the last.
PARTS = 5
# What the allocator's own ebb and flow comes to. A leak of one picture in a hundred cards would be several times this.
MEGABYTES_OF_NOISE = 15
_PATIENCE_SECONDS = 300
# No waiting for a hand that is not there.
_HURRY = {"STILL_SECONDS": "0", "PATIENCE_SECONDS": "0", "REPLAY_SECONDS": "0", "FRAMES_PER_SECOND": "100"}


def lay(clerk: Clerk, picture: Path, path: Path) -> None:
    before = clerk.sides_taken()
    path.symlink_to(picture)
    due = time.monotonic() + _PATIENCE_SECONDS
    while clerk.sides_taken() == before:
        if time.monotonic() > due:
            raise TimeoutError(f"{picture.name} was not taken: {clerk.news()}")
        time.sleep(0.15)
    path.unlink()


def card(number: int, home: Path) -> list[Path]:
    """Every fifth is a bundled specimen. The others are plain, and each has print that no cache has seen."""
    if number % 5 == 1:
        fronts = sorted(SPECIMENS.glob("*-front.jpg"))
        front = fronts[number // 5 % len(fronts)]
        return [front, front.with_name(front.name.replace("-front", "-back"))] if front == fronts[0] else [front]
    face = np.full((540, 856, 3), (215, 225, 220), np.uint8)
    name = "".join("bdeginoaru"[int(digit)] for digit in f"{number:05}").title()
    for row, text in enumerate(("SPECIMEN", f"Name: {name} Bekele", f"ID No: {number:09}", "Sex: F")):
        cv2.putText(face, text, (60, 110 + 110 * row), cv2.FONT_HERSHEY_DUPLEX, 1.2, (30, 30, 30), 2, cv2.LINE_AA)
    cv2.imwrite(str(home / "plain.jpg"), laid(face, turn=number % 30 - 15, width=1280))
    return [home / "plain.jpg"]


def soak(count: int, home: Path) -> list[Usage]:
    (home / "camera").mkdir()
    variables = {f"IDKIOSK_CAPTURE_{name}": value for name, value in _HURRY.items()}
    variables["IDKIOSK_TRUST"] = str(SPECIMENS / "trust")
    samples = []
    with Served(home, "serve", "--source", f"replay:{home / 'camera'}", variables=variables) as served:
        clerk, pid = Clerk(served.url), served.process.pid
        clerk.make_supervisor()
        for number in range(1, count + 1):
            for side, picture in enumerate(card(number, home)):
                lay(clerk, picture, home / f"camera/{number}-{side}.jpg")
            record = clerk.newest_draft()
            clerk.look_at(record)
            clerk.confirm(record, number, retyped=True)
            samples.append(usage(pid))
            if number % max(count // 20, 1) == 0:
                print(f"{number:5} cards  {cpu_seconds(pid):5.0f} s CPU  {samples[-1]}", flush=True)
    return samples


def main() -> None:
    count = int(sys.argv[1]) if sys.argv[1:] else CARDS
    with tempfile.TemporaryDirectory(prefix="idkiosk-soak-") as home:
        samples = soak(count, Path(home))
    part, grown = max(count // PARTS, 1), []
    for index, name in enumerate(Usage._fields):
        early, late = (
            statistics.median(sample[index] for sample in run) for run in (samples[part : 2 * part], samples[-part:])
        )
        print(
            f"{name}: {early:.0f} after warming up, {late:.0f} at the end, at most {max(s[index] for s in samples):.0f}"
        )
        if late > early + (MEGABYTES_OF_NOISE if name == "megabytes" else 0):
            grown.append(name)
    sys.exit(f"Grown: {', '.join(grown)}" if grown else 0)


if __name__ == "__main__":
    main()
