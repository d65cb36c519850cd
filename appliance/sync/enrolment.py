"""The enrolment file, and what a kiosk keeps of it.

Headquarters signs a grant that names a kiosk and a one-time ticket key. The kiosk makes its own key, signs that with
the ticket, and throws the ticket away. Grant and proof travel in every packet, so no packet depends on another.
"""

import json
import re
import secrets
from dataclasses import asdict, dataclass
from functools import lru_cache
from typing import Any
from urllib.parse import urlsplit

import pyrage
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from appliance.errors import UsageError
from appliance.records import Store
from appliance.sync.envelope import KEY_BYTES, Kind, digest, public_key, read_document, sign, verify, write_document
from appliance.sync.errors import BadPacketError, EnrolmentError
from appliance.sync.mail import squeezed

ENROLMENT_VERSION = 1
FORMAT = "idkiosk enrolment"
# The file is under 1 kB. This leaves room for a whole e-mail around it.
LARGEST_FILE = 1 << 18


def short_name(key: bytes) -> str:
    """Names a key in a file or folder name."""
    return digest(key)[:16]


def check_url(url: str) -> str:
    try:
        parts = urlsplit(url)
        is_sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and url.isascii()
    except ValueError:
        is_sound = False
    if not is_sound or not url.isprintable() or any(sign in url for sign in " @?#"):
        raise UsageError(f"{url!r} is not an address of the form https://host or https://host:port/path.")
    return url.rstrip("/")


@dataclass(frozen=True)
class Grant:
    kiosk: str
    name: str
    serial: int  # rises each time the kiosk is enrolled anew
    ticket: str  # the public half, in hex
    recipient: str  # headquarters' age key

    def signed(self, key: Ed25519PrivateKey) -> bytes:
        return sign(Kind.GRANT, write_document(asdict(self)), key)


@lru_cache(maxsize=16)
def read_grant(content: bytes) -> tuple[Grant, bytes]:
    """The grant, and the key of the headquarters that signed it."""
    envelope = verify(content)
    if envelope.kind != Kind.GRANT:
        raise BadPacketError("It holds no grant.")
    found = read_document(envelope.body)
    grant = Grant(
        found.word("kiosk"),
        found.word("name"),
        found.take("serial", int),
        found.word("ticket"),
        found.word("recipient"),
    )
    return grant, envelope.signer


def write_enrolment_file(name: str, url: str, grant: bytes, ticket: Ed25519PrivateKey) -> str:
    document = {"format": FORMAT, "version": ENROLMENT_VERSION, "kiosk": name, "url": url}
    return json.dumps(document | {"ticket": ticket.private_bytes_raw().hex(), "grant": grant.hex()}, indent=2)


def is_enrolment_file(raw: bytes) -> bool:
    text = squeezed(raw) if len(raw) <= LARGEST_FILE else ""
    return FORMAT.replace(" ", "") in text or ('"ticket":' in text and '"grant":' in text)


def read_enrolment_file(raw: bytes) -> tuple[str, bytes, Ed25519PrivateKey]:
    """Headquarters' address, the signed grant and the ticket. The signature shows whether they came through whole."""
    if not is_enrolment_file(raw):
        cause = f"It is larger than the limit of {LARGEST_FILE >> 10} kB. " * (len(raw) > LARGEST_FILE)
        raise EnrolmentError(
            f"This is not an enrolment file. {cause}Headquarters makes one with `idkiosk hq add-kiosk NAME`."
        )
    found: dict[str, list[str]] = {"version": [], "url": [], "ticket": [], "grant": []}
    for name, text, bare in re.findall(rf'"({"|".join(found)})":(?:"([^"]*)"|null|([\d.]+))', squeezed(raw)):
        found[name].append(text or bare)
    if len(set(found["ticket"])) > 1:
        raise EnrolmentError("This holds several enrolment files. Save this kiosk's newest as a file of its own.")
    try:
        if float(found["version"][0]) != ENROLMENT_VERSION:
            raise EnrolmentError("This enrolment file was written by a newer idkiosk. Update this one.")
        grant, key = (
            bytes.fromhex(found["grant"][0]),
            Ed25519PrivateKey.from_private_bytes(bytes.fromhex(found["ticket"][0])),
        )
        if read_grant(grant)[0].ticket != public_key(key).hex():
            raise ValueError
        url = json.loads(f'"{found["url"][0]}"')
    except (ValueError, IndexError, BadPacketError):
        raise EnrolmentError(
            "This enrolment file has been cut short or altered. Ask for it again, as an attachment or on a stick."
        ) from None
    try:
        return check_url(url) if url else "", grant, key
    except UsageError as error:
        raise EnrolmentError(f"The enrolment file's url is wrong: {error}") from None


@dataclass(frozen=True)
class Identity:
    """All that it takes to write as one kiosk."""

    grant: bytes
    proof: bytes
    key: Ed25519PrivateKey
    recipient: Any

    @classmethod
    def claim(cls, grant: bytes, ticket: Ed25519PrivateKey) -> "Identity":
        key = Ed25519PrivateKey.from_private_bytes(secrets.token_bytes(KEY_BYTES))
        return cls.of(grant, sign(Kind.PROOF, public_key(key), ticket), key)

    @classmethod
    def of(cls, grant: bytes, proof: bytes, key: Ed25519PrivateKey) -> "Identity":
        return cls(grant, proof, key, pyrage.x25519.Recipient.from_str(read_grant(grant)[0].recipient))

    def seal(self, kind: Kind, values: dict[str, Any], files: dict[str, bytes]) -> bytes:
        # The proof names the signer, so a sealed body is worthless inside anybody else's envelope.
        document = write_document(values, {"grant": self.grant, "proof": self.proof, **files})
        return sign(kind, pyrage.encrypt(document, [self.recipient]), self.key)


@dataclass(frozen=True)
class Enrolment:
    """The public part, kept in the store. The kiosk's private key is in the keys folder and in no back-up."""

    url: str
    grant: str
    proof: str

    @classmethod
    def of(cls, store: Store) -> "Enrolment | None":
        stored = store.recall("enrolment")
        return cls(**stored) if stored else None

    @property
    def key_name(self) -> str:
        return f"kiosk-{short_name(verify(bytes.fromhex(self.proof)).body)}"

    def granted(self) -> tuple[Grant, bytes]:
        return read_grant(bytes.fromhex(self.grant))
