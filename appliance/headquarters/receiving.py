"""Answers one packet. The answer is signed only after the transaction that it speaks of has committed."""

import json
import math
from dataclasses import dataclass, field
from typing import Any

from appliance.headquarters import broadcast, card_types, sequences
from appliance.headquarters.admission import Sender, admit, renewed_grant, unseal
from appliance.headquarters.backends import Query
from appliance.headquarters.filing import check_version, file_version
from appliance.headquarters.keyring import Keys
from appliance.headquarters.news import news_for
from appliance.headquarters.office import Office
from appliance.sync.broadcast import digest_of
from appliance.sync.envelope import (
    LARGEST_ENVELOPE,
    Document,
    Envelope,
    Kind,
    digest,
    lock,
    read_document,
    sign,
    verify,
    write_document,
)
from appliance.sync.errors import BadPacketError

LARGEST_RECOVERY = 4096
# With the card types, this keeps an answer within an envelope.
LARGEST_NEWS = 550_000
_HEALTH = ("clock_in_doubt", "celsius", "under_voltage", "overdue")


@dataclass
class Answer:
    values: dict[str, Any]
    files: dict[str, bytes] = field(default_factory=dict)
    is_new: bool = False
    refusal: BadPacketError | None = None
    sender: str = ""  # the key that signed the packet, if its signature was sound
    signed: bytes = b""


@dataclass
class _Reply:
    """What is known so far of the packet that is being answered, even if it is then refused."""

    values: dict[str, Any]
    keys: Keys | None = None


def receive(office: Office, content: bytes, heard_by: str, envelope: Envelope | None = None) -> Answer:
    """`envelope` is the content, if the caller has verified it already."""
    reply = _Reply({"about": digest(content)})
    try:
        envelope = envelope or verify(content)
        reply.values["to"] = envelope.signer.hex()
        if envelope.kind == Kind.PART:
            answer = _take_part(office, envelope, reply)
        else:
            answer = _take_packet(office, envelope, heard_by, reply)
    except BadPacketError as error:
        answer = Answer(
            {"answer": "refusal", "code": error.code, "message": f"{error} {error.cure}".strip()}, refusal=error
        )
    answer.sender = reply.values.get("to", "")
    keys = reply.keys or office.keys
    answer.signed = sign(Kind.ANSWER, write_document(answer.values | reply.values, answer.files), keys.signing)
    return answer


def _take_packet(office: Office, envelope: Envelope, heard_by: str, reply: _Reply) -> Answer:
    if envelope.kind not in (Kind.RECORD, Kind.HELLO):
        raise BadPacketError("It is not a kiosk's packet.")
    sender, packet = unseal(office, envelope)
    reply.keys, kiosk_id = sender.keys, sender.grant.kiosk
    stream = reply.values["stream"] = packet.word("stream")
    if envelope.kind == Kind.HELLO:
        with office.writing() as query:
            admit(office, query, sender, heard_by)
            return _take_hello(office, query, sender, packet, heard_by)
    sequence = reply.values["sequence"] = packet.take("sequence", int)
    version = check_version(packet.files)
    with office.writing() as query:
        admit(office, query, sender, heard_by)
        filed = file_version(office, query, kiosk_id, version)
        was_held = sequences.note_held(query, kiosk_id, stream, sequence)
    # The digest covers the record's id, which is left out: other kiosks handle the same stick.
    receipt = {"answer": "receipt", "version": version.number, "digest": version.digest}
    receipt["current"] = filed.current.fingerprint
    if was_held and filed.is_new and not version.is_erasure:
        receipt["number_taken"] = True
    return Answer(receipt, is_new=filed.is_new)


def _take_hello(office: Office, query: Query, sender: Sender, hello: Document, heard_by: str) -> Answer:
    kiosk_id, recovery = sender.grant.kiosk, hello.file("recovery")
    if len(recovery) > LARGEST_RECOVERY:
        raise BadPacketError("Its sealed key is too long.")
    # A replacement device has a key of its own, and the former one's back-ups still need theirs.
    query(
        "INSERT INTO sealed_keys VALUES (?, ?, ?, ?) ON CONFLICT DO NOTHING",
        [kiosk_id, digest(recovery), office.now(), recovery],
    )
    query(
        "UPDATE kiosks SET software = ?, disk = ?, health = ?, key_id = ? WHERE id = ?",
        [hello.word("software"), hello.word("disk"), _health(office, hello, heard_by), sender.keys.id, kiosk_id],
    )
    held = sequences.note_streams(query, kiosk_id, hello)
    changed, withdrawn = card_types.news_for(query, hello.take("types", dict))
    status = {
        "answer": "status",
        "round": hello.take("round", int),
        "time": int(office.now()),
        "held": held[hello.word("stream")],
        "offered": card_types.take_offers(query, kiosk_id, hello.folder("types/")),
        "withdrawn": withdrawn,
    }
    files = {f"types/{name}": content for name, content in changed.items()}
    if "protocol" in hello.values:
        files["news"] = _news(office, query, sender, hello, held)
    return Answer(status, files)


def _health(office: Office, hello: Document, heard_by: str) -> str:
    if "protocol" not in hello.values:
        return ""
    told = hello.take("health", dict)
    health: dict[str, Any] = {key: told.get(key) for key in _HEALTH}
    if not all(one is None or (isinstance(one, int | float) and -math.inf < one < 10**9) for one in health.values()):
        raise BadPacketError("Its health is not given in numbers.")
    health["clock_ahead"] = hello.take("time", int) - int(office.now()) if heard_by == "network" else None
    return json.dumps(health | {"broadcast": hello.word("broadcast")})


def _news(office: Office, query: Query, sender: Sender, hello: Document, held: dict[str, sequences.Ranges]) -> bytes:
    """The part of a status that only its kiosk may read."""
    news, files = news_for(office, query, sender.grant.kiosk, hello) | {"held": held}, {}
    if digest_of(current := broadcast.current(query)) != hello.word("broadcast"):
        news["broadcast"] = True
        files = {f"broadcast/{name}": content for name, content in current.items()}
    if grant := renewed_grant(office, sender):
        files["grant"] = grant
    # What is left unanswered is asked again.
    while len(locked := lock(write_document(news, files), hello.file("reply_key"))) > LARGEST_NEWS and news["answers"]:
        news["answers"] = dict(list(news["answers"].items())[: len(news["answers"]) // 2])
    return locked


def _take_part(office: Office, envelope: Envelope, reply: _Reply) -> Answer:
    """Parts wait in the database, so that any server can take the next. A kiosk has one packet under way."""
    find = "SELECT id, key_id, revoked_at FROM kiosks WHERE public_key = ?"
    kiosk_id, key_id, revoked_at = next(iter(office.rows(find, [envelope.signer.hex()])), (None, "", None))
    part = read_document(envelope.body)
    reply.keys = next((keys for keys in office.keyring if keys.id == part.values.get("key", key_id)), None)
    if kiosk_id is None or revoked_at:
        raise BadPacketError("Parts are taken only from an enrolled kiosk that has been heard from.")
    packet, size, content = part.word("packet"), part.take("size", int), part.file("part")
    if size > LARGEST_ENVELOPE:
        raise BadPacketError(f"It is larger than the limit of {LARGEST_ENVELOPE} bytes.")
    with office.writing() as query:
        query("UPDATE kiosks SET heard_at = ? WHERE id = ?", [office.now(), kiosk_id])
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
    return _take_packet(office, verify(whole), "network", reply)
