"""Builds the bundle that installs a kiosk without a network, or updates one by stick."""

import argparse
import shutil
import sys
import tempfile
import time
from pathlib import Path

from appliance.device.bundle import FOLDER
from appliance.errors import KioskError
from tools.packaging import archive, debs, release
from tools.packaging.target import MACHINES, SUITES, Target, this_machine


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="tools/bundle", description=__doc__)
    parser.add_argument("--architecture", choices=MACHINES, default="arm64")
    parser.add_argument("--suite", choices=SUITES, default="bookworm")
    parser.add_argument("--native", action="store_true", help="for this machine's architecture and Python")
    parser.add_argument("--key", type=Path, help="the Ed25519 private key, in PEM, that signs updates")
    parser.add_argument("--apt", type=Path, metavar="ROOT", help="take packages from this Raspberry Pi OS's sources")
    parser.add_argument("--no-packages", action="store_true", help="leave Debian's packages out, as an update may")
    parser.add_argument("--unpacked", action="store_true", help="leave a folder in place of the tar file")
    parser.add_argument("--output", type=Path, default=Path("dist"), metavar="FOLDER")
    return parser.parse_args()


def build(options: argparse.Namespace) -> Path:
    target = this_machine() if options.native else Target(options.architecture, options.suite)
    if options.key:
        archive.public_key(options.key)  # a wrong key should fail before the downloads
    output: Path = options.output.absolute()
    output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=output, prefix=".building-") as name:
        work = Path(name)
        folder = work / FOLDER
        folder.mkdir()
        print(f"Collecting Python packages for {target.architecture}, {target.suite}", file=sys.stderr)
        manifest = release.pack_release(release.build_site(target, work), target, int(time.time()), folder)
        archive.sign(folder, options.key)
        archive.add_installer(folder)
        if not options.no_packages:
            print("Downloading Debian's packages", file=sys.stderr)
            debs.download_packages(target, options.apt, work, folder / "debs")
        if options.unpacked:
            shutil.rmtree(output / FOLDER, ignore_errors=True)
            return folder.rename(output / FOLDER)
        path = output / f"idkiosk-{manifest.release}-{target.suite}-{target.architecture}.tar"
        archive.pack(folder, path)
    return path


if __name__ == "__main__":
    try:
        print(build(_arguments()))
    except KioskError as error:
        sys.exit(f"tools/bundle: {error}")
