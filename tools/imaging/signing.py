"""The key that signs an image's updates, and the signed update itself, which is a RAUC bundle."""

import os
import shutil
from datetime import UTC, datetime
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from appliance.device.slots import System
from appliance.errors import KioskError
from tools.packaging.target import run

_PEM = serialization.Encoding.PEM
_MANIFEST = """[update]
compatible={system.compatible}
version={system.release}
build={system.serial}

[bundle]
format=verity

[image.system]
filename=system.img

[image.boot]
filename=boot.img
"""


def make_key(path: Path) -> None:
    """One file with the private key and its certificate. That never expires: no kiosk could be told of a new one."""
    if path.exists():
        raise KioskError(f"{path} is there already. Kiosks that trust it would refuse a new key.")
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "idkiosk updates")])
    valid = datetime(2020, 1, 1, tzinfo=UTC), datetime(9999, 12, 31, tzinfo=UTC)
    builder = x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number(), *valid)
    private = key.private_bytes(_PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
        file.write(private + builder.sign(key, hashes.SHA256()).public_bytes(_PEM))


def certificate_of(key: Path) -> bytes:
    """The public half, which is all that an image holds."""
    try:
        serialization.load_pem_private_key(key.read_bytes(), None)
        return x509.load_pem_x509_certificate(key.read_bytes()).public_bytes(_PEM)
    except (OSError, ValueError, TypeError):
        raise KioskError(f"{key} is not an image's key. Make one with: tools/image key FILE") from None


def write_update(path: Path, content: Path, system: System, key: Path) -> None:
    """`content` is a folder with system.img and boot.img."""
    (content / "manifest.raucm").write_text(_MANIFEST.format(system=system))
    partial = content.with_name("update.raucb")
    partial.unlink(missing_ok=True)
    # Its files are compressed already.
    run("rauc", "bundle", f"--cert={key}", f"--key={key}", "--mksquashfs-args=-noD -noF", content, partial)
    shutil.move(partial, path)
