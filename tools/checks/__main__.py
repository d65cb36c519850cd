"""The slow checks of the appliance."""

import argparse
import os
import random
import sys
from pathlib import Path

from appliance.errors import KioskError
from tools.checks import arm64, boot, install, units, upgrade
from tools.checks.common import Options
from tools.packaging.target import ROOT, SUITES

CHECKS = {"units": units, "boot": boot, "upgrade": upgrade, "install": install, "arm64": arm64}
PARTS = [part.__name__ for part in boot.PARTS]

parser = argparse.ArgumentParser(
    prog="tools/check",
    description="\n".join(f"{name}: {module.__doc__}" for name, module in CHECKS.items()),
    formatter_class=argparse.RawDescriptionHelpFormatter,
)
parser.add_argument("check", choices=CHECKS)
parser.add_argument("--suite", choices=SUITES, default="bookworm", help="for boot, install and arm64")
parser.add_argument("--work", type=Path, default=ROOT / "build" / "checks", metavar="FOLDER")
parser.add_argument("--reuse", action="store_true", help="keep the image, or the bundle and root, of the last run")
parser.add_argument("--broken-unit", action="store_true", help="see units or boot fail on a unit that cannot start")
for_boot = parser.add_argument_group("for boot")
for_boot.add_argument("--board", choices=("pc", "pi"), default="pc", help="pi is Debian for arm64, laid out as Pi OS")
for_boot.add_argument("--parts", nargs="*", choices=PARTS, default=PARTS, help="only these, after the first card")
for_boot.add_argument("--resume", action="store_true", help="go on from the part at which the last day failed")
for_boot.add_argument("--seed", type=int, default=random.randrange(10**6), help="for the moments of the power cuts")

if __name__ == "__main__":
    given = parser.parse_args()
    if os.geteuid():
        sys.exit("tools/check: Only root can make a root folder. Put sudo before the command.")
    os.umask(0o022)
    top = given.work.absolute()
    work = top / f"{given.check}-{given.board}-{given.suite}"
    work.mkdir(parents=True, exist_ok=True)
    chosen = {name: value for name, value in vars(given).items() if name not in ("check", "work")}
    try:
        CHECKS[given.check].check(Options(work, top / "cache", **chosen))
    except KioskError as error:
        sys.exit(f"FAILED: {error}")
    print("Passed.")
