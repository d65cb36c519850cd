"""Builds the image for a kiosk's SD card or disk, and the signed update that brings the same system to older kiosks."""

import argparse
import os
import sys
from pathlib import Path

from appliance.errors import KioskError
from tools.imaging import pc, pi, signing
from tools.imaging.build import Recipe, build
from tools.packaging.release import project_version
from tools.packaging.target import ROOT, SUITES


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="tools/image", description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("key", help="make the key that signs updates, once").add_argument("file", type=Path)
    for_pi = commands.add_parser("pi", help="for a Raspberry Pi 4 or 5")
    for_pi.add_argument("image", type=Path, help="Raspberry Pi OS Lite 64-bit, as .img or .img.xz")
    for_pi.add_argument("--rtc", choices=("ds3231", "rechargeable", "none"), default="none")
    for_pi.add_argument("--gpio", action="store_true", help="a button on GPIO 27 and a lamp on GPIO 17")
    for_pc = commands.add_parser("pc", help="for a 64-bit PC, from Debian")
    for_pc.add_argument("--suite", choices=SUITES, default="bookworm")
    for_pc.set_defaults(rtc="none", gpio=False)
    for command in (for_pi, for_pc):
        command.add_argument("--key", type=Path, required=True, help="from: tools/image key FILE")
        command.add_argument("--open-ports", default="none", metavar="LIST", help="TCP ports to let in, such as 8443")
        command.add_argument("--package", action="append", default=[], metavar="NAME", help="a further Debian package")
        command.add_argument("--files", type=Path, metavar="FOLDER", help="laid over the system, as etc/idkiosk/...")
        command.add_argument("--output", type=Path, default=Path("dist"), metavar="FOLDER")
        command.add_argument("--work", type=Path, default=ROOT / "build/image", metavar="FOLDER")
    return parser.parse_args()


def main(options: argparse.Namespace) -> None:
    if options.command == "key":
        signing.make_key(options.file)
        print(f"Keep {options.file} safe and secret: whoever has it can run anything on your kiosks.", file=sys.stderr)
        return
    signing.certificate_of(options.key)  # a wrong key should fail before the downloads
    if options.files and not options.files.is_dir():
        raise KioskError(f"There is no folder {options.files}.")
    if os.geteuid():
        raise KioskError("Only root can build an image. Put sudo before the command.")
    os.umask(0o022)
    work = options.work.absolute()
    base = pi.base(work / "cache", options.image) if options.command == "pi" else pc.base(work / "cache", options.suite)
    installer = ["--rtc", options.rtc, "--open-ports", options.open_ports, "--gpio" if options.gpio else "--no-gpio"]
    options.output.mkdir(parents=True, exist_ok=True)
    name = f"idkiosk-{project_version()}-{base.board}-{base.target.suite}"
    image, update = options.output / f"{name}.img", options.output / f"{name}.raucb"
    build(Recipe(base, options.key, installer, options.package, options.files), work, image=image, update=update)
    print(image, update, sep="\n")


if __name__ == "__main__":
    try:
        main(_arguments())
    except (KioskError, OSError) as error:
        sys.exit(f"tools/image: {error}")
