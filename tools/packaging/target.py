"""The kind of machine that a bundle is for."""

import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from appliance.device.bundle import this_platform
from appliance.errors import KioskError

ROOT = Path(__file__).parents[2]
# Each suite's Python, and the newest manylinux wheels that its C library runs.
SUITES = {"bookworm": ("3.11", "2_36"), "trixie": ("3.13", "2_40")}
MACHINES = {"arm64": "aarch64", "amd64": "x86_64"}


@dataclass(frozen=True)
class Target:
    architecture: str
    suite: str

    @property
    def python(self) -> str:
        return SUITES[self.suite][0]

    @property
    def platform(self) -> str:
        return f"{MACHINES[self.architecture]}-manylinux_{SUITES[self.suite][1]}"


def this_machine() -> Target:
    architecture, python = this_platform()
    suite = next((name for name, (version, _) in SUITES.items() if version == python), None)
    if suite is None or architecture not in MACHINES:
        raise KioskError(f"A kiosk needs 64-bit Debian 12 or 13. This is {architecture} with Python {python}.")
    return Target(architecture, suite)


def run(*command: str | Path, **options: Any) -> str:
    """Its output. What it says is shown only if it fails."""
    result = subprocess.run(command, capture_output=True, text=True, **options)
    if result.returncode:
        print(result.stdout[-2000:], result.stderr[-2000:], sep="", file=sys.stderr)
        raise KioskError(f"This failed: {' '.join(map(str, command))}")
    output: str = result.stdout
    return output
