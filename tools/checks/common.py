"""What the checks share."""

import shutil
import sys
from pathlib import Path

from appliance.device.bundle import FOLDER
from appliance.errors import KioskError
from tools.packaging.target import ROOT, run


def expect(holds: object, what: str) -> None:
    if not holds:
        raise KioskError(what)
    print(f"ok: {what}", flush=True)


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
