"""Files one version of a record, once, in whatever order the versions come."""

import json
import re
import uuid
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime

from appliance.headquarters.backends import Query, placeholders
from appliance.headquarters.news import LOOKED_UP_AT_ONCE, ORIGIN, announce, tell
from appliance.headquarters.office import Office
from appliance.records import ReadField, Record
from appliance.records.errors import NotFoundError, WrongStateError
from appliance.records.lineage import CONFLICT, MOST_ANCESTORS, NAME_LENGTH, Version, line_of, reconcile
from appliance.records.notices import Notice
from appliance.records.pictures import KINDS
from appliance.records.search import plain_number
from appliance.sync.envelope import LARGEST_NUMBER
from appliance.sync.errors import BadPacketError

LONGEST_VERSION = 40_000
LONGEST_ID_NUMBER = 200
_NAME = re.compile(f"[0-9a-f]{{{NAME_LENGTH}}}")
_NOT_YOURS = (
    "To have it taken, write it to a stick and follow what `idkiosk hq import` then says; "
    "or revoke the other kiosk if it is gone."
)


@dataclass(frozen=True)
class Checked(Version):
    attachments: dict[str, bytes] = field(default_factory=dict)


@dataclass(frozen=True)
class Filed:
    is_new: bool
    current: Version


def picture_type(content: bytes) -> str:
    if content.startswith(b"\xff\xd8\xff"):
        return "image/jpeg"
    return "image/webp" if content[:4] == b"RIFF" and content[8:12] == b"WEBP" else ""


def parse_reading(content: bytes) -> dict[str, ReadField]:
    return {key: ReadField.from_json(found) for key, found in json.loads(content).items()}


def check_version(files: Mapping[str, bytes]) -> Checked:
    """A kiosk can be stolen, so what it signs is still checked: nothing filed may break a page or an export."""
    attachments = {kind: files[f"pictures/{kind}"] for kind in KINDS if f"pictures/{kind}" in files}
    if not all(map(picture_type, attachments.values())):
        raise BadPacketError("One of its pictures is neither JPEG nor WebP.")
    try:
        version = Checked(files["record"].decode(), attachments)
        record, generation, ancestors = (
            version.record,
            version.values["generation"],
            version.values.get("ancestors", []),
        )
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
        json.dumps([version.values, record.to_json(), "".join(texts)], ensure_ascii=False).encode()
        is_sound = (
            len(version.body) <= LONGEST_VERSION
            and type(ancestors) is list
            and len(ancestors) <= MOST_ANCESTORS
            and all(map(_NAME.fullmatch, ancestors))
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
    return version


def is_filed(query: Query, version: Version) -> bool:
    """Whether filing it would add nothing."""
    record_id = version.record.id
    return bool(
        query("SELECT 1 FROM versions WHERE record_id = ? AND digest = ?", [record_id, version.digest])
        or query("SELECT 1 FROM records WHERE id = ? AND erased = 1", [record_id])
    )


def file_version(office: Office, query: Query, kiosk_id: str, version: Checked, *, vouched: bool = False) -> Filed:
    """An erasure outranks everything. `vouched` takes it even if the record is another kiosk's."""
    record_id = version.record.id
    # An update, so as to lock the row: an erasure from a page may be under way.
    found = query("UPDATE records SET erased = erased WHERE id = ? RETURNING kiosk_id, body", [record_id])
    owner, current = (found[0][0], Version(found[0][1])) if found else (kiosk_id, None)
    if current and current.is_erasure:
        return Filed(False, current)
    known = _versions(query, record_id) if current else []
    is_known = any(one.body == version.body for one in known)
    if owner != kiosk_id and not query("SELECT 1 FROM kiosks WHERE id = ? AND revoked_at IS NOT NULL", [owner]):
        if not (is_known or vouched):
            raise BadPacketError(
                "The record belongs to another kiosk, which has not been revoked.", "not_yours", _NOT_YOURS
            )
        kiosk_id = owner
    if record_id in office.erased_before and not version.is_erasure:
        announce(query, owner, record_id)
        _add(office, query, owner, stub := _erasure_of(office, current or version, ORIGIN), current)
        return Filed(False, stub)
    if version.attachments and not version.is_erasure:
        office.pictures.keep(query, record_id, version.attachments)
    if current is None:
        _add(office, query, kiosk_id, version, None)
        return Filed(True, version)
    if is_known:
        return Filed(False, current)
    merged = reconcile(current, version, known, ORIGIN)
    if merged.version is not version:
        _keep(query, version)
    if merged.version is not current:
        announce(query, owner, record_id)
        _add(office, query, kiosk_id, merged.version, current)
    if merged.conflicts:
        tell(
            query, kiosk_id, Notice(record_id, CONFLICT, CONFLICT, merged.note, ORIGIN, _now(office), merged.conflicts)
        )
    elif kiosk_id != owner:
        announce(query, kiosk_id, record_id)
    return Filed(True, merged.version)


def correct_record(
    office: Office, query: Query, record_id: str, fields: Mapping[str, str], by: str, note: str = ""
) -> None:
    """Make a version with these values, which the kiosk then takes. An empty value removes its field."""
    kiosk_id, current = _locked(query, record_id)
    if current.is_erasure:
        raise WrongStateError("This record has been erased.")
    before = current.record
    if not (keys := tuple(key for key, value in fields.items() if before.fields.get(key, "") != value)):
        return
    after = replace(
        before,
        version=before.version + 1,
        operator=by,
        updated_at=_now(office),
        fields={key: value for key, value in {**before.fields, **fields}.items() if value},
        settled=tuple(dict.fromkeys([*before.settled, *keys])),
    )
    ancestors = line_of(current, _versions(query, record_id))
    corrected = Version.of(after, current.generation, ancestors, current.values | {"origin": ORIGIN})
    tell(query, kiosk_id, Notice(record_id, "correction", "corrected", note, by, after.updated_at, keys))
    _add(office, query, kiosk_id, check_version({"record": corrected.body.encode(errors="replace")}), current)


def erase_record(office: Office, record_id: str, *, by: str) -> None:
    """Here at once, and at the kiosk, if it still holds the record, at its next sync."""
    with office.writing() as query:
        kiosk_id, current = _locked(query, record_id)
        if not current.is_erasure:
            announce(query, kiosk_id, record_id)
            _add(office, query, kiosk_id, _erasure_of(office, current, by), current)
            office.log("erase", by, record_id, query=query)


def erase_again(office: Office) -> None:
    """Once after opening: the database may have been put back from before an erasure."""
    if office.is_unchecked:
        ids = sorted(office.erased_before)
        for some in (ids[start : start + LOOKED_UP_AT_ONCE] for start in range(0, len(ids), LOOKED_UP_AT_ONCE)):
            find = f"SELECT id FROM records WHERE erased = 0 AND id IN {placeholders(1, len(some))}"
            for (record_id,) in office.rows(find, some):
                erase_record(office, record_id, by=ORIGIN)
        office.is_unchecked = False


def _erasure_of(office: Office, version: Version, by: str) -> Version:
    stub = Record(version.record.id, version.number + 1, "erased", "", by, version.record.created_at, _now(office))
    return Version.of(replace(stub, card_type=""), version.generation)


def _now(office: Office) -> datetime:
    return datetime.fromtimestamp(int(office.now()), UTC)


def _locked(query: Query, record_id: str) -> tuple[str, Version]:
    """The kiosk's row before the record's, as intake locks them."""
    query("UPDATE kiosks SET news = news WHERE id = (SELECT kiosk_id FROM records WHERE id = ?)", [record_id])
    found = query("UPDATE records SET erased = erased WHERE id = ? RETURNING kiosk_id, body", [record_id])
    if not found:
        raise NotFoundError("There is no such record.")
    return found[0][0], Version(found[0][1])


def _versions(query: Query, record_id: str) -> list[Version]:
    found = query("SELECT body FROM versions WHERE record_id = ? ORDER BY generation, version, digest", [record_id])
    return [Version(body) for (body,) in found]


def _keep(query: Query, version: Version) -> None:
    query(
        "INSERT INTO versions VALUES (?, ?, ?, ?, ?) ON CONFLICT DO NOTHING",
        [version.record.id, version.digest, version.generation, version.number, version.body],
    )


def _add(office: Office, query: Query, kiosk_id: str, version: Version, former: Version | None) -> None:
    """Keep the version, and make it the current one."""
    if version.is_erasure:
        office.key_files.folder.note_erasure(office.keys.id, version.record.id)
    if version.is_erasure and former:
        for table in ("versions", "notices"):
            query(f"DELETE FROM {table} WHERE record_id = ?", [version.record.id])
        office.pictures.forget(query, version.record.id)
        query("DELETE FROM parts WHERE kiosk_id = ?", [kiosk_id])  # They may be of this record.
    _keep(query, version)
    _make_current(office, query, kiosk_id, version, former.body if former else "")


def _make_current(office: Office, query: Query, kiosk_id: str, version: Version, former_body: str) -> None:
    record = version.record
    id_number = plain_number(record.fields.get("id_number", ""))[:LONGEST_ID_NUMBER]
    values = [
        kiosk_id,
        int(record.state == "erased"),
        version.generation,
        record.version,
        id_number,
        version.body,
        office.now(),
    ]
    columns = "kiosk_id, erased, generation, version, id_number, body, received_at, unnumbered"
    if former_body:
        query(f"UPDATE records SET ({columns}) = (?, ?, ?, ?, ?, ?, ?, 1) WHERE id = ?", [*values, record.id])
    else:
        query(f"INSERT INTO records ({columns}, id) VALUES (?, ?, ?, ?, ?, ?, ?, 1, ?)", [*values, record.id])
