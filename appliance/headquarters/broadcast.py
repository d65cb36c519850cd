"""The settings and the issuers' public keys that every kiosk is sent."""

import base64
import re
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPublicKey
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat, load_der_public_key

from appliance.errors import KioskError
from appliance.headquarters.backends import Query
from appliance.headquarters.kiosks import Kiosk
from appliance.headquarters.names import checked_name
from appliance.headquarters.office import Office
from appliance.records.errors import NotFoundError
from appliance.records.files import decode_text
from appliance.settings import check_shared
from appliance.sync.broadcast import ISSUERS, SETTINGS, digest_of
from appliance.sync.envelope import digest

# All of it travels in one answer, on links that are slow.
LONGEST_SETTINGS = 8000
MOST_ISSUERS = 30
LONGEST_NAME = 60
KEY_BITS = range(2048, 8193)


@dataclass(frozen=True)
class Issuer:
    id: str  # the SHA-256 of its key as SubjectPublicKeyInfo, which is how issuers publish a fingerprint
    name: str


def current(query: Query) -> dict[str, bytes]:
    files = {f"{ISSUERS}{key[:16]}.pem": pem.encode() for key, pem in query("SELECT id, pem FROM issuers")}
    text = settings_text(query)
    return files | ({SETTINGS: text.encode()} if text else {})


def count_holding(query: Query, kiosks: Iterable[Kiosk]) -> int:
    wanted = digest_of(current(query))
    return sum(kiosk.health.broadcast == wanted for kiosk in kiosks)


def settings_text(query: Query) -> str:
    return next((str(text) for (text,) in query("SELECT value FROM meta WHERE key = 'kiosk_settings'")), "")


def set_settings(office: Office, text: str, *, by: str) -> None:
    """Empty text leaves each kiosk to its own settings again."""
    text = "\n".join(text.strip().splitlines())
    if len(text) > LONGEST_SETTINGS:
        raise KioskError(f"The settings are longer than the limit of {LONGEST_SETTINGS:,} characters.")
    check_shared(text.encode())
    with office.writing() as query:
        query(
            "INSERT INTO meta VALUES ('kiosk_settings', ?) ON CONFLICT (key) DO UPDATE SET value = excluded.value",
            [text],
        )
        office.log("send settings", by, detail=" ".join(text.split()) or "none", query=query)


def issuers(query: Query) -> list[Issuer]:
    return [Issuer(*row) for row in query("SELECT id, name FROM issuers ORDER BY added_at")]


def add_issuer(office: Office, name: str, content: bytes, *, by: str) -> Issuer:
    key = _read_key(content)
    der, pem = (key.public_bytes(form, PublicFormat.SubjectPublicKeyInfo) for form in (Encoding.DER, Encoding.PEM))
    issuer = Issuer(digest(der), checked_name(name, "An issuer's name", LONGEST_NAME))
    with office.writing() as query:
        if len(issuers(query)) >= MOST_ISSUERS:
            raise KioskError(f"At most {MOST_ISSUERS} issuers' keys are sent. Withdraw one first.")
        query(
            "INSERT INTO issuers VALUES (?, ?, ?, ?) ON CONFLICT (id) DO UPDATE SET name = excluded.name",
            [issuer.id, issuer.name, pem.decode(), time.time()],
        )
        office.log("add issuer", by, detail=f"{issuer.name}, {issuer.id}", query=query)
    return issuer


def withdraw_issuer(office: Office, issuer_id: str, *, by: str) -> None:
    with office.writing() as query:
        found = query("DELETE FROM issuers WHERE id = ? RETURNING name", [issuer_id])
        if not found:
            raise NotFoundError("There is no such issuer's key.")
        office.log("withdraw issuer", by, detail=f"{found[0][0]}, {issuer_id}", query=query)


def _read_key(content: bytes) -> RSAPublicKey:
    """A public key or a certificate, as DER, or as PEM in whatever state mail has left it."""
    text = decode_text(content)
    if "PRIVATE KEY" in text:
        raise KioskError("This is a private key. Kiosks need only the issuer's public key.")
    blocks = re.findall(r"-----BEGIN [A-Z ]+-----(.*?)-----END", text, re.DOTALL)
    if len(blocks) > 1:
        raise KioskError(f"The file holds {len(blocks)} keys or certificates. Give the issuer's own, alone.")
    key: Any = None
    for load in (load_der_public_key, lambda der: x509.load_der_x509_certificate(der).public_key()):
        with suppress(ValueError, UnsupportedAlgorithm, x509.InvalidVersion):
            key = load(base64.b64decode(blocks[0]) if blocks else content)
    if not isinstance(key, RSAPublicKey) or key.key_size not in KEY_BITS:
        raise KioskError("The file holds no RSA public key of 2,048 to 8,192 bits, as PEM or DER, bare or certified.")
    return key
