"""Signs a bundle's folder, adds the installer, and packs it as one tar file."""

import shutil
import tarfile
from pathlib import Path

from appliance.device.bundle import FOLDER, MANIFEST, RELEASE, SIGNATURE
from appliance.errors import KioskError
from tools.packaging.target import ROOT, run

_INSTALLER = ("tools/installer", "tools/packages", "systemd", "firmware-config")
_SHORTCUT = '#!/bin/sh\nexec bash "$(dirname "$0")/tools/install" "$@"\n'
_ED25519_PUBLIC = "MCowBQYDK2VwAyEA"  # how every such key begins in PEM


def public_key(key: Path) -> str:
    text = run("openssl", "pkey", "-in", key, "-pubout")
    if _ED25519_PUBLIC not in text:
        raise KioskError(f"{key} is not an Ed25519 key. Make one with: openssl genpkey -algorithm ed25519 -out {key}")
    return text


def sign(folder: Path, key: Path | None) -> None:
    (folder / SIGNATURE).write_bytes(b"")
    if key:
        (folder / "update-key.pem").write_text(public_key(key))
        run(
            "openssl", "pkeyutl", "-sign", "-rawin", "-inkey", key, "-in", folder / MANIFEST, "-out", folder / SIGNATURE
        )


def add_installer(folder: Path) -> None:
    for part in _INSTALLER:
        shutil.copytree(ROOT / part, folder / part)
    shutil.copy(ROOT / "tools/install", folder / "tools")
    (folder / "install").write_text(_SHORTCUT)
    (folder / "install").chmod(0o755)


def pack(folder: Path, path: Path) -> None:
    def as_root(member: tarfile.TarInfo) -> tarfile.TarInfo:
        member.uid = member.gid = 0
        member.uname = member.gname = "root"
        member.mode = 0o755 if member.mode & 0o100 else 0o644
        return member

    first = [MANIFEST, SIGNATURE, RELEASE]
    partial = path.with_name(f".{path.name}")
    with tarfile.open(partial, "w") as archive:
        for name in (*first, *sorted({entry.name for entry in folder.iterdir()} - set(first))):
            archive.add(folder / name, f"{FOLDER}/{name}", filter=as_root)
    partial.replace(path)
