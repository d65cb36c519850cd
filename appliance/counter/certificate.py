"""A certificate of the kiosk's own, for a shop that has nobody to issue one."""

import ipaddress
import os
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

# Fixed dates, because the kiosk's clock may be wrong on the day it makes the certificate.
_VALID = datetime(2020, 1, 1, tzinfo=UTC), datetime(2049, 12, 31, tzinfo=UTC)


def own_certificate(keys: Path, hosts: Sequence[str]) -> Path:
    """A PEM file with a key and a self-signed certificate for these hosts, made anew only when they change."""
    path = keys / "counter-tls.pem"
    names = x509.SubjectAlternativeName([_name(host) for host in hosts])
    try:
        extensions = x509.load_pem_x509_certificate(path.read_bytes()).extensions
        if extensions.get_extension_for_class(x509.SubjectAlternativeName).value == names:
            return path
    except (FileNotFoundError, ValueError):
        pass
    keys.mkdir(mode=0o700, parents=True, exist_ok=True)
    unfinished = path.with_suffix(".new")
    with os.fdopen(os.open(unfinished, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb") as file:
        file.write(_make(names))
        file.flush()
        os.fsync(file.fileno())
    return unfinished.replace(path)


def fingerprint(path: Path) -> str:
    """SHA-256, as a browser shows it."""
    return x509.load_pem_x509_certificate(path.read_bytes()).fingerprint(hashes.SHA256()).hex(":").upper()


def _name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host.encode("idna").decode())


def _make(names: x509.SubjectAlternativeName) -> bytes:
    key = ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, "idkiosk")])
    certificate = (
        x509.CertificateBuilder(subject, subject, key.public_key(), x509.random_serial_number(), *_VALID)
        .add_extension(names, critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return certificate.public_bytes(pem) + secret
