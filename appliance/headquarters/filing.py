"""Files one version of a record, once, in whatever order the versions come."""

import json
import time
import uuid
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime

from appliance.headquarters.backends import Query, placeholders
from appliance.headquarters.office import Office
from appliance.records import ReadField, Record
from appliance.records.errors import NotFoundError
from appliance.records.pictures import KINDS
from appliance.records.rows import parse_version, version_body
from appliance.records.search import plain_number, record_terms
from appliance.sync.envelope import LARGEST_NUMBER, digest
from appliance.sync.errors import BadPacketError

LONGEST_VERSION = 40_000
LONGEST_ID_NUMBER = 200
MOST_TERMS = 200


@dataclass(frozen=True)
class Version:
    record: Record
    generation: int
    body: str
    digest: str
    attachments: dict[str, bytes]


def picture_type(content: bytes) -> str:
    if content.startswith(b"\xff\xd8\xff"):
        return "image/jpeg"
    return "image/webp" if content[:4] == b"RIFF" and content[8:12] == b"WEBP" else ""


def parse_reading(content: bytes) -> dict[str, ReadField]:
    return {key: ReadField.from_json(found) for key, found in json.loads(content).items()}


def check_version(files: Mapping[str, bytes]) -> Version:
    """A kiosk can be stolen, so what it signs is still checked: nothing filed may break a page or an export."""
    attachments = {kind: files[f"pictures/{kind}"] for kind in KINDS if f"pictures/{kind}" in files}
    if not all(map(picture_type, attachments.values())):
        raise BadPacketError("One of its pictures is neither JPEG nor WebP.")
    try:
        body = files["record"].decode()
        record, generation = parse_version(body), json.loads(body)["generation"]
        texts = [record.operator, record.service_number, record.card_type, record.signature or ""]
        texts += [
            *record.fields,
            *record.fields.values(),
            *(asdict(record.guardian).values() if record.guardian else ()),
        ]
        if "reading" in files:
            attachments["reading"] = files["reading"]
            texts += [
                text for found in parse_reading(files["reading"]).values() for text in (found.value, found.status)
            ]
        json.dumps([record.to_json(), "".join(texts)], ensure_ascii=False).encode()
        is_sound = (
            len(body) <= LONGEST_VERSION
            and record.id == str(uuid.UUID(record.id))
            and record.state in ("confirmed", "erased")
            and all(type(number) is int and 0 <= number < LARGEST_NUMBER for number in (record.version, generation))
            and all(type(flag) is bool for flag in (record.consent, record.time_in_doubt))
            and all(
                1970 <= moment.year < 9000 for moment in (record.updated_at, record.confirmed_at or record.created_at)
            )
        )
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
        is_sound = False
    if not is_sound:
        raise BadPacketError("It does not hold a confirmed record in a form that this headquarters knows.")
    return Version(record, generation, body, digest(files["record"]), attachments)


def file_version(office: Office, query: Query, kiosk_id: str, version: Version) -> bool:
    """Whether it was new. An erasure outranks everything; otherwise the kiosk's counters decide."""
    record, is_erasure = version.record, version.record.state == "erased"
    # An update, so as to lock the row: an erasure from a page may be under way.
    found = query(
        "UPDATE records SET erased = erased WHERE id = ? RETURNING kiosk_id, erased, generation, version, body",
        [record.id],
    )
    owner, erased, generation, number, body = found[0] if found else (kiosk_id, 0, -1, -1, "")
    if erased:
        return False
    is_known = bool(
        found and query("SELECT 1 FROM versions WHERE record_id = ? AND digest = ?", [record.id, version.digest])
    )
    if owner != kiosk_id and not query("SELECT 1 FROM kiosks WHERE id = ? AND revoked_at IS NOT NULL", [owner]):
        if is_known:
            return False
        raise BadPacketError("The record belongs to another kiosk, which has not been revoked.", "not_yours")
    if is_erasure:
        query("DELETE FROM versions WHERE record_id = ?", [record.id])
        office.pictures.forget(query, record.id)
        query("DELETE FROM parts WHERE kiosk_id = ?", [owner])  # They may be of this record.
    elif version.attachments:
        office.pictures.keep(query, record.id, version.attachments)
    if is_known:
        return False
    query(
        "INSERT INTO versions VALUES (?, ?, ?, ?, ?)",
        [record.id, version.digest, version.generation, record.version, version.body],
    )
    # Two versions of one number come only from a data folder put back from a copy; the later arrival is what it shows.
    if is_erasure or (version.generation, record.version) >= (generation, number):
        _make_current(query, kiosk_id, version, body)
    return True


def erase_record(office: Office, record_id: str, *, by: str) -> None:
    """For a record that its kiosk no longer holds. A kiosk that does hold it keeps its copy until retention."""
    with office.writing() as query:
        found = query("SELECT kiosk_id, generation, body FROM records WHERE id = ?", [record_id])
        if not found:
            raise NotFoundError("There is no such record.")
        kiosk_id, generation, body = found[0]
        last = parse_version(body)
        stub = Record(record_id, last.version + 1, "erased", "", by, last.created_at, datetime.now(UTC))
        erasure = version_body(replace(stub, card_type=""), generation).encode()
        if file_version(office, query, kiosk_id, check_version({"record": erasure})):
            office.log("erase", by, record_id, query=query)


def _make_current(query: Query, kiosk_id: str, version: Version, former_body: str) -> None:
    record = version.record
    id_number = plain_number(record.fields.get("id_number", ""))[:LONGEST_ID_NUMBER]
    values = [
        kiosk_id,
        int(record.state == "erased"),
        version.generation,
        record.version,
        id_number,
        version.body,
        time.time(),
    ]
    columns = "kiosk_id, erased, generation, version, id_number, body, received_at, unnumbered"
    if former_body:
        query(f"UPDATE records SET ({columns}) = (?, ?, ?, ?, ?, ?, ?, 1) WHERE id = ?", [*values, record.id])
    else:
        query(f"INSERT INTO records ({columns}, id) VALUES (?, ?, ?, ?, ?, ?, ?, 1, ?)", [*values, record.id])
    before, after = _terms(parse_version(former_body)) if former_body else set(), _terms(record)
    for term in before - after:
        query("DELETE FROM terms WHERE term = ? AND record_id = ?", [term, record.id])
    if added := after - before:
        query(
            f"INSERT INTO terms VALUES {placeholders(len(added), 2)}",
            [value for term in added for value in (term, record.id)],
        )


def _terms(record: Record) -> set[str]:
    return set(sorted(record_terms(record.fields, record.service_number))[:MOST_TERMS])
