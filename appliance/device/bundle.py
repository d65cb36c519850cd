"""A bundle is one tar file that installs or updates a kiosk. Its signed manifest vouches for the release inside."""

import hashlib
import json
import platform
import re
import sys
import tarfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import IO

from appliance.errors import KioskError

BUNDLE_VERSION = 1
FOLDER = "idkiosk-bundle"
MANIFEST, SIGNATURE, RELEASE = "manifest.json", "manifest.sig", "release.tar.gz"
ARCHITECTURES = {"aarch64": "arm64", "x86_64": "amd64"}
_LARGEST_MANIFEST = 1 << 16
_FIRST_MEMBERS = 8  # the three above stand first, so a stray tar file is not read to its end
_DAMAGED = "is damaged or was not copied whole. Copy it to the stick again."


class BundleError(KioskError):
    """A bundle cannot be trusted, or is not for this kiosk."""


@dataclass(frozen=True)
class Manifest:
    release: str
    serial: int  # when it was made, in seconds. A kiosk takes only a higher one
    architecture: str
    python: str
    sha256: str
    size: int
    unpacked_size: int

    @property
    def name(self) -> str:
        return f"{self.release}-{self.serial}-py{self.python}"

    @property
    def fits_here(self) -> bool:
        return (self.architecture, self.python) == this_platform()

    def to_bytes(self) -> bytes:
        # A key to a line: the installer reads it before there is a Python.
        return json.dumps({"version": BUNDLE_VERSION, **asdict(self)}, indent=2).encode() + b"\n"

    @staticmethod
    def from_bytes(data: bytes) -> "Manifest":
        try:
            document = json.loads(data)
            if document["version"] != BUNDLE_VERSION:
                raise BundleError("The bundle is of a newer form than this kiosk knows. Run its installer instead.")
            values = {field.name: document[field.name] for field in fields(Manifest)}
            typed = all(type(values[field.name]) is field.type for field in fields(Manifest))
            if typed and re.fullmatch(r"\w[\w.+]*", values["release"]):
                return Manifest(**values)
        except (ValueError, KeyError, TypeError):
            pass
        raise BundleError("The bundle's manifest is not valid.")


def this_platform() -> tuple[str, str]:
    machine = platform.machine()
    return ARCHITECTURES.get(machine, machine), f"{sys.version_info.major}.{sys.version_info.minor}"


def find_bundles(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if re.fullmatch(r"idkiosk.*\.tar", path.name, re.IGNORECASE))


def verified_manifest(bundle: Path, keys: Path) -> Manifest:
    """`keys` is a folder of Ed25519 public keys in PEM."""
    from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
    from cryptography.hazmat.primitives.serialization import load_pem_public_key

    from appliance.records.files import decode_text

    with _member(bundle, MANIFEST) as file:
        manifest = file.read(_LARGEST_MANIFEST)
    with _member(bundle, SIGNATURE) as file:
        signature = file.read(_LARGEST_MANIFEST)
    if not signature:
        raise BundleError(f"{bundle.name} is not signed. Build it with --key.")
    paths = sorted(keys.glob("*.pem"))
    if not paths:
        raise BundleError(f"This kiosk takes no updates, because {keys} holds no key.")
    for path in paths:
        try:
            key = load_pem_public_key("\n".join(decode_text(path.read_bytes()).splitlines()).encode())
            if isinstance(key, Ed25519PublicKey):
                key.verify(signature, manifest)
                return Manifest.from_bytes(manifest)
        except (InvalidSignature, UnsupportedAlgorithm, ValueError):
            continue
    raise BundleError(f"{bundle.name} is not signed by a key that this kiosk trusts.")


def copy_release(bundle: Path, manifest: Manifest, target: Path) -> None:
    """The copy is what is checked and unpacked, because a stick may give other bytes each time it is read."""
    digest, left = hashlib.sha256(), manifest.size
    with target.open("wb") as copy:
        for block in _blocks(bundle):
            left -= len(block)
            if left < 0:
                break
            digest.update(block)
            copy.write(block)
    if left or digest.hexdigest() != manifest.sha256:
        raise BundleError(f"{bundle.name} {_DAMAGED}")


def _blocks(bundle: Path) -> Iterator[bytes]:
    with _member(bundle, RELEASE) as file:
        yield from iter(lambda: file.read(1 << 20), b"")


@contextmanager
def _member(bundle: Path, name: str) -> Iterator[IO[bytes]]:
    try:
        with tarfile.open(bundle, "r:") as archive:
            for _, member in zip(range(_FIRST_MEMBERS), archive, strict=False):
                if member.name == f"{FOLDER}/{name}" and member.isfile() and (file := archive.extractfile(member)):
                    yield file
                    return
    except tarfile.TarError:
        pass
    except OSError as error:
        raise BundleError(f"{bundle.name} cannot be read: {error.strerror}.") from None
    raise BundleError(f"{bundle.name} {_DAMAGED}")
