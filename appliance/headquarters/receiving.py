"""Answers one packet. The answer is signed only after the transaction that it speaks of has committed."""

import json
import time
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import pyrage

from appliance.headquarters import card_types
from appliance.headquarters.backends import Query
from appliance.headquarters.filing import check_version, file_version
from appliance.headquarters.kiosks import admit, id_of_key
from appliance.headquarters.office import Office
from appliance.headquarters.sequences import Ranges, with_number
from appliance.sync.enrolment import Grant, read_grant
from appliance.sync.envelope import (
    LARGEST_ENVELOPE,
    Document,
    Envelope,
    Kind,
    digest,
    read_document,
    sign,
    verify,
    write_document,
)
from appliance.sync.errors import BadPacketError

LARGEST_RECOVERY = 4096


@dataclass
class Answer:
    values: dict[str, Any]
    files: dict[str, bytes] = field(default_factory=dict)
    is_new: bool = False
    refusal: BadPacketError | None = None
    sender: str = ""  # the key that signed the packet, if its signature was sound
    signed: bytes = b""


def receive(office: Office, content: bytes, heard_by: str, envelope: Envelope | None = None) -> Answer:
    """`envelope` is the content, if the caller has verified it already."""
    context: dict[str, Any] = {"about": digest(content)}
    try:
        envelope = envelope or verify(content)
        context["to"] = envelope.signer.hex()
        if envelope.kind == Kind.PART:
            answer = _take_part(office, envelope, context)
        else:
            answer = _take_packet(office, envelope, heard_by, context)
    except BadPacketError as error:
        answer = Answer({"answer": "refusal", "code": error.code, "message": str(error)}, refusal=error)
    answer.sender = context.get("to", "")
    answer.signed = sign(Kind.ANSWER, write_document(answer.values | context, answer.files), office.keys.signing)
    return answer


def unseal(office: Office, envelope: Envelope) -> tuple[Grant, Document]:
    """Open a packet, and make sure that this headquarters granted its signer an enrolment."""
    try:
        document = read_document(pyrage.decrypt(envelope.body, [office.keys.age]))
    except pyrage.DecryptError:
        raise BadPacketError("It is not sealed to this headquarters.", "not_ours") from None
    grant, proof = document.file("grant"), document.file("proof")
    return _check_credentials(office.public_key, grant, proof, envelope.signer), document


@lru_cache(maxsize=8192)
def _check_credentials(headquarters: bytes, signed_grant: bytes, signed_proof: bytes, signer: bytes) -> Grant:
    (grant, granter), proof = read_grant(signed_grant), verify(signed_proof)
    if granter != headquarters or proof != Envelope(Kind.PROOF, bytes.fromhex(grant.ticket), signer):
        raise BadPacketError("It is not signed by a kiosk that this headquarters enrolled.")
    return grant


def note_held(query: Query, kiosk_id: str, stream: str, sequence: int) -> None:
    query(
        """INSERT INTO streams VALUES (?, ?, 1, 0, ?) ON CONFLICT (kiosk_id, id) DO UPDATE SET held = excluded.held""",
        [kiosk_id, stream, json.dumps(with_number(_held(query, kiosk_id, stream), sequence))],
    )


def _held(query: Query, kiosk_id: str, stream: str) -> Ranges:
    found = query("SELECT held FROM streams WHERE kiosk_id = ? AND id = ?", [kiosk_id, stream])
    return json.loads(found[0][0]) if found else []


def _take_packet(office: Office, envelope: Envelope, heard_by: str, context: dict[str, Any]) -> Answer:
    if envelope.kind not in (Kind.RECORD, Kind.HELLO):
        raise BadPacketError("It is not a kiosk's packet.")
    grant, packet = unseal(office, envelope)
    stream = context["stream"] = packet.word("stream")
    if envelope.kind == Kind.HELLO:
        with office.writing() as query:
            admit(query, grant, envelope.signer, heard_by)
            return _take_hello(query, grant.kiosk, stream, packet)
    sequence = context["sequence"] = packet.take("sequence", int)
    version = check_version(packet.files)
    with office.writing() as query:
        admit(query, grant, envelope.signer, heard_by)
        is_new = file_version(office, query, grant.kiosk, version)
        note_held(query, grant.kiosk, stream, sequence)
    # The digest covers the record's id, which is left out: other kiosks handle the same stick.
    return Answer({"answer": "receipt", "version": version.record.version, "digest": version.digest}, is_new=is_new)


def _take_hello(query: Query, kiosk_id: str, stream: str, hello: Document) -> Answer:
    recovery = hello.file("recovery")
    if len(recovery) > LARGEST_RECOVERY:
        raise BadPacketError("Its sealed key is too long.")
    query(
        "UPDATE kiosks SET software = ?, disk = ?, recovery = ? WHERE id = ?",
        [hello.word("software"), hello.word("disk"), recovery, kiosk_id],
    )
    query(
        """INSERT INTO streams VALUES (?, ?, ?, ?, '[]') ON CONFLICT (kiosk_id, id)
        DO UPDATE SET first = excluded.first,
        last = CASE WHEN excluded.last > streams.last THEN excluded.last ELSE streams.last END""",
        [kiosk_id, stream, hello.take("first", int), hello.take("last", int)],
    )
    changed, withdrawn = card_types.news_for(query, hello.take("types", dict))
    status = {
        "answer": "status",
        "round": hello.take("round", int),
        "time": int(time.time()),
        "held": _held(query, kiosk_id, stream),
        "offered": card_types.take_offers(query, kiosk_id, hello.folder("types/")),
        "withdrawn": withdrawn,
    }
    return Answer(status, {f"types/{name}": content for name, content in changed.items()})


def _take_part(office: Office, envelope: Envelope, context: dict[str, Any]) -> Answer:
    """Parts wait in the database, so that any server can take the next. A kiosk has one packet under way."""
    kiosk_id = id_of_key(office, envelope.signer)
    if kiosk_id is None:
        raise BadPacketError("Parts are taken only from an enrolled kiosk that has been heard from.")
    part = read_document(envelope.body)
    packet, size, content = part.word("packet"), part.take("size", int), part.file("part")
    if size > LARGEST_ENVELOPE:
        raise BadPacketError(f"It is larger than the limit of {LARGEST_ENVELOPE} bytes.")
    with office.writing() as query:
        query("UPDATE kiosks SET heard_at = ? WHERE id = ?", [time.time(), kiosk_id])
        query("DELETE FROM parts WHERE kiosk_id = ? AND packet != ?", [kiosk_id, packet])
        have = int(query("SELECT coalesce(sum(length(content)), 0) FROM parts WHERE kiosk_id = ?", [kiosk_id])[0][0])
        if content and part.take("offset", int) == have < size:
            query("INSERT INTO parts VALUES (?, ?, ?, ?)", [kiosk_id, packet, have, content])
            have += len(content)
        if have < size:
            return Answer({"answer": "more", "have": have})
        whole = b"".join(
            row[0] for row in query("SELECT content FROM parts WHERE kiosk_id = ? ORDER BY place", [kiosk_id])
        )
    # The parts stay until the next packet's come, so that a lost receipt costs one question and not the whole packet.
    return _take_packet(office, verify(whole), "network", context)
