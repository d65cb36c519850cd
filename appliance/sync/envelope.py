"""The signed envelope around every packet, receipt and grant, and the document inside it. See docs/security.md."""

import hashlib
import json
import secrets
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any, TypeVar

from cryptography.exceptions import InvalidSignature, InvalidTag
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from appliance.sync.errors import BadPacketError

MAGIC = b"IDKIOSK"
FORMAT_VERSION = 1
KEY_BYTES = 32
SIGNATURE_BYTES = 64
NONCE_BYTES = 12
HEAD_BYTES = len(MAGIC) + 2 + KEY_BYTES
# Several times the largest packet that a kiosk makes.
LARGEST_ENVELOPE = 1 << 20
LARGEST_NUMBER = 2**53

Value = TypeVar("Value")


class Kind(bytes, Enum):
    RECORD = b"R"
    HELLO = b"H"
    KEY = b"K"
    PART = b"P"
    ANSWER = b"A"
    GRANT = b"G"
    PROOF = b"T"


@dataclass(frozen=True)
class Envelope:
    kind: Kind
    signer: bytes
    body: bytes


@dataclass(frozen=True)
class Document:
    """JSON values and named files. Whoever signed it, each value is checked as it is taken."""

    values: dict[str, Any]
    files: dict[str, bytes]

    def take(self, key: str, kind: type[Value]) -> Value:
        value = self.values.get(key)
        is_out_of_range = isinstance(value, int) and not 0 <= value < LARGEST_NUMBER
        if type(value) is not kind or is_out_of_range:
            raise BadPacketError(f"Its {key} is missing or of the wrong kind.")
        return value

    def word(self, key: str, longest: int = 100) -> str:
        text = self.take(key, str)
        if len(text) > longest or not text.isprintable():
            raise BadPacketError(f"Its {key} is not a short line of text.")
        return text

    def file(self, name: str) -> bytes:
        if name not in self.files:
            raise BadPacketError(f"Its {name} is missing.")
        return self.files[name]

    def folder(self, prefix: str) -> dict[str, bytes]:
        return {name.removeprefix(prefix): content for name, content in self.files.items() if name.startswith(prefix)}


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def public_key(key: Ed25519PrivateKey) -> bytes:
    return key.public_key().public_bytes_raw()


def sign(kind: Kind, body: bytes, key: Ed25519PrivateKey) -> bytes:
    signed = MAGIC + bytes([FORMAT_VERSION]) + kind.value + public_key(key) + body
    return signed + key.sign(signed)


def verify(content: bytes) -> Envelope:
    """Shows only that it is whole and who signed it. Whether to trust the signer is for the caller."""
    if len(content) > LARGEST_ENVELOPE:
        raise BadPacketError(f"It is larger than the limit of {LARGEST_ENVELOPE} bytes.")
    if not content.startswith(MAGIC) or len(content) < HEAD_BYTES + SIGNATURE_BYTES:
        raise BadPacketError("It is empty, cut short or not written by idkiosk.")
    signed, signer = content[:-SIGNATURE_BYTES], content[HEAD_BYTES - KEY_BYTES : HEAD_BYTES]
    try:
        Ed25519PublicKey.from_public_bytes(signer).verify(content[-SIGNATURE_BYTES:], signed)
    except (InvalidSignature, ValueError):
        raise BadPacketError("Its signature does not match: it has been cut short or altered.") from None
    version, kind = content[len(MAGIC)], content[len(MAGIC) + 1 : len(MAGIC) + 2]
    if version != FORMAT_VERSION or kind not in [known.value for known in Kind]:
        raise BadPacketError("It was written by a newer idkiosk. Update this one.", "newer")
    return Envelope(Kind(kind), signer, signed[HEAD_BYTES:])


def reply_key(key: Ed25519PrivateKey) -> bytes:
    """A kiosk sends this in its sealed hello, and headquarters locks under it what only that kiosk may read."""
    return HKDF(SHA256(), KEY_BYTES, salt=None, info=b"idkiosk replies 1").derive(key.private_bytes_raw())


def lock(content: bytes, key: bytes) -> bytes:
    if len(key) != KEY_BYTES:
        raise BadPacketError("Its reply key is of the wrong length.")
    nonce = secrets.token_bytes(NONCE_BYTES)
    return nonce + AESGCM(key).encrypt(nonce, zlib.compress(content), None)


def unlock(content: bytes, key: bytes) -> bytes:
    try:
        return zlib.decompress(AESGCM(key).decrypt(content[:NONCE_BYTES], content[NONCE_BYTES:], None))
    except (InvalidTag, ValueError, zlib.error):
        raise BadPacketError("Its news are not locked under this kiosk's key.") from None


def write_document(values: Mapping[str, Any], files: Mapping[str, bytes] | None = None) -> bytes:
    files = files or {}
    head = {**values, "files": {name: len(content) for name, content in files.items()}}
    return b"".join([json.dumps(head, separators=(",", ":")).encode(), b"\n", *files.values()])


def read_document(body: bytes) -> Document:
    head, _, rest = body.partition(b"\n")
    try:
        values = json.loads(head)
        files, place = {}, 0
        for name, size in values.pop("files").items():
            if size < 0:
                raise ValueError
            files[name] = rest[place : place + size]
            place += size
        if place != len(rest):
            raise ValueError
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise BadPacketError("Its content is not laid out as a packet's is.") from None
    return Document(values, files)
