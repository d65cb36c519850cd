"""Altered and forged packets and receipts, and what else befalls a stick."""

import random
import shutil
import uuid
from datetime import UTC, datetime
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from appliance.records import Record
from appliance.records.rows import version_body
from appliance.sync.enrolment import Identity, read_enrolment_file
from appliance.sync.envelope import Kind, digest, sign, write_document
from tools.people import invent_fields

STICK_FAULTS = (
    *("file cut short", "file altered", "file deleted", "file repeated", "files swapped", "stick lost"),
    *("old stick returns", "packet forged", "receipt forged"),
)


def flipped(content: bytes, chance: random.Random) -> bytes:
    changed = bytearray(content or b"\0")
    changed[chance.randrange(len(changed))] ^= 1 << chance.randrange(8)
    return bytes(changed)


def forged_receipt(request: bytes, values: dict[str, object] | None) -> bytes:
    """Right in all but its key."""
    document = write_document({"answer": "receipt", "about": digest(request), **(values or {})})
    return sign(Kind.ANSWER, document, Ed25519PrivateKey.generate())


def forged_packet(enrolment_file: bytes, chance: random.Random) -> bytes:
    """From somebody who has found a used enrolment file, or who has only seen its grant."""
    _, grant, ticket = read_enrolment_file(enrolment_file)
    impostor = Identity.claim(grant, chance.choice((ticket, Ed25519PrivateKey.generate())))
    now = datetime.now(UTC)
    record = Record(str(uuid.uuid4()), 1, "confirmed", "", "Impostor", now, now, now, fields=invent_fields(chance))
    return impostor.seal(Kind.RECORD, {"stream": "forged", "sequence": 1}, {"record": version_body(record, 0).encode()})


def harm_stick(
    fault: str, stick: Path, chance: random.Random, packet: bytes, receipt: tuple[str, bytes] | None
) -> bool:
    """Whether there was anything on the stick to harm. `receipt` is a forged one, with its kiosk's folder."""
    files = sorted(path for path in stick.rglob("[!.]*") if path.suffix in (".packet", ".receipt"))
    drawer = stick.with_name("drawer")
    if not files:
        return False
    one, other = chance.choice(files), chance.choice(files)
    content = one.read_bytes()
    if fault == "file cut short":
        one.write_bytes(content[: chance.randrange(len(content) or 1)])
    elif fault == "file altered":
        one.write_bytes(flipped(content, chance))
    elif fault == "file deleted":
        one.unlink()
    elif fault == "file repeated":
        one.with_stem(f"{chance.randrange(10**6):06} copy").write_bytes(content)
    elif fault == "files swapped":
        one.write_bytes(other.read_bytes())
        other.write_bytes(content)
    elif fault == "stick lost":
        shutil.rmtree(drawer, ignore_errors=True)
        stick.rename(drawer)
        stick.mkdir()
    elif fault == "old stick returns" and drawer.exists():
        shutil.copytree(drawer, stick, dirs_exist_ok=True)
    elif fault == "packet forged":
        one.with_name("forged.packet").write_bytes(packet)
    elif fault == "receipt forged" and receipt and (folders := list(stick.rglob(receipt[0]))):
        (folders[0] / "forged.receipt").write_bytes(receipt[1])
    else:
        return False
    return True
