"""A release: the kiosk and every Python package it needs, laid out so that installing is only unpacking."""

import hashlib
import shutil
import sys
import tomllib
from pathlib import Path

from appliance.device.bundle import MANIFEST, RELEASE, Manifest, this_platform
from tools.packaging.target import ROOT, Target, run

_UV = (sys.executable, "-m", "uv", "--quiet")
COMPILE = ("-m", "compileall", "-qq", "-x", "/tests?/", "--invalidation-mode", "unchecked-hash")


def project_version() -> str:
    return str(tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"])


def build_wheel(work: Path) -> Path:
    run(*_UV, "build", "--python", sys.executable, "--wheel", "--out-dir", work, ROOT)
    return max(work.glob("idkiosk-*.whl"), key=lambda path: path.stat().st_mtime)


def add_to_release(tree: Path, target: Target, *wanted: str | Path) -> None:
    """uv, unlike pip, judges each requirement's markers for the target and not for the Python that runs it."""
    where = ("--target", tree / "site", "--python-version", target.python, "--python-platform", target.platform)
    run(*_UV, "pip", "install", "--python", sys.executable, "--link-mode", "copy", *where, *wanted)
    shutil.rmtree(tree / "site" / "bin", ignore_errors=True)
    for unwanted in (*tree.glob("site/*.dist-info/direct_url.json"), *tree.glob("site/.lock")):
        unwanted.unlink()
    (tree / "bin").mkdir(exist_ok=True)
    shutil.copy(ROOT / "tools" / "installer" / "idkiosk", tree / "bin")


def build_site(target: Target, work: Path) -> Path:
    tree = work / "release"
    add_to_release(tree, target, build_wheel(work))
    # Byte code is the same on every processor. For another version of Python, the kiosk compiles it.
    if target.python == this_platform()[1]:
        run(sys.executable, *COMPILE, "-s", tree, tree / "site")
    return tree


def pack_release(tree: Path, target: Target, serial: int, folder: Path) -> Manifest:
    """Writes the release and its manifest into the bundle's folder."""
    owners = ("--owner=0", "--group=0", "--numeric-owner", "--mode=u+rw,go+rX,go-w")
    # The quickest gzip makes it a tenth larger, in a fifth of the time.
    run("tar", "--create", *owners, "--use-compress-program=gzip -1", "--file", folder / RELEASE, "-C", tree, ".")
    with (folder / RELEASE).open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    unpacked = sum(path.lstat().st_blocks * 512 for path in tree.rglob("*"))
    size = (folder / RELEASE).stat().st_size
    manifest = Manifest(project_version(), serial, target.architecture, target.python, digest, size, unpacked)
    (folder / MANIFEST).write_bytes(manifest.to_bytes())
    return manifest
