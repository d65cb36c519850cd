"""The slow checks of the appliance."""

import argparse
import os
import sys
from pathlib import Path

from appliance.errors import KioskError
from tools.checks import arm64, install
from tools.packaging.target import ROOT, SUITES

CHECKS = {"install": install, "arm64": arm64}

parser = argparse.ArgumentParser(
    prog="tools/check",
    description="\n".join(f"{name}: {module.__doc__}" for name, module in CHECKS.items()),
    formatter_class=argparse.RawDescriptionHelpFormatter,
)
parser.add_argument("check", choices=CHECKS)
parser.add_argument("--suite", choices=SUITES, default="bookworm")
parser.add_argument("--work", type=Path, default=ROOT / "build" / "checks", metavar="FOLDER")
parser.add_argument("--reuse", action="store_true", help="keep the bundle and the root of the last run")

if __name__ == "__main__":
    options = parser.parse_args()
    if os.geteuid():
        sys.exit("tools/check: Only root can make a root folder. Put sudo before the command.")
    work = options.work.absolute() / options.suite
    work.mkdir(parents=True, exist_ok=True)
    try:
        CHECKS[options.check].check(work, options.suite, options.reuse)
    except KioskError as error:
        sys.exit(f"FAILED: {error}")
    print("Passed.")
