"""Finding records, for the pages."""

from dataclasses import dataclass
from itertools import groupby

from appliance.headquarters.export import as_record
from appliance.headquarters.filing import parse_reading
from appliance.headquarters.office import Office
from appliance.records import ReadField, Record
from appliance.records.errors import NotFoundError
from appliance.records.pictures import KINDS
from appliance.records.search import plain_number, query_terms

PAGE = 50
_LAST_CHARACTER = "\U0010ffff"


@dataclass(frozen=True)
class Dossier:
    record: Record
    kiosk_id: str
    history: list[Record]  # oldest first
    read: dict[str, ReadField]
    pictures: list[str]
    same_id: list[Record]


def find_records(office: Office, text: str = "", kiosk_id: str = "", page: int = 0) -> list[Record]:
    """The latest to arrive first. One more than a page, if there are more."""
    conditions, parameters = ["erased = 0"], []
    if text.strip():
        ways = query_terms(text)
        if not ways:
            return []
        one = "SELECT record_id FROM terms WHERE term >= ? AND term < ?"
        found = " UNION ".join(f"SELECT record_id FROM ({' INTERSECT '.join([one] * len(way))}) AS way" for way in ways)
        conditions.append(f"records.id IN ({found})")
        parameters += [bound for way in ways for term in way for bound in (term, term + _LAST_CHARACTER)]
    if kiosk_id:
        conditions.append("kiosk_id = ?")
        parameters.append(kiosk_id)
    return _records(office, " AND ".join(conditions), parameters, PAGE + 1, page * PAGE)


def dossier(office: Office, record_id: str) -> Dossier:
    found = office.rows(
        "SELECT body, name, kiosk_id, id_number FROM records JOIN kiosks ON kiosks.id = kiosk_id WHERE records.id = ?",
        [record_id],
    )
    if not found:
        raise NotFoundError("There is no such record.")
    body, kiosk, kiosk_id, id_number = found[0]
    versions = office.rows("SELECT body FROM versions WHERE record_id = ? ORDER BY generation, version", [record_id])
    kinds = {kind for (kind,) in office.rows("SELECT kind FROM attachments WHERE record_id = ?", [record_id])}
    return Dossier(
        as_record(body, kiosk),
        kiosk_id,
        [as_record(text, kiosk) for (text,) in sorted(versions, key=lambda row: row[0] == body)],
        parse_reading(attachment(office, record_id, "reading")) if "reading" in kinds else {},
        [kind for kind in KINDS if kind in kinds],
        _records(office, "id_number = ? AND records.id != ?", [id_number, record_id], PAGE) if id_number else [],
    )


def attachment(office: Office, record_id: str, kind: str) -> bytes:
    found = office.rows("SELECT content FROM attachments WHERE record_id = ? AND kind = ?", [record_id, kind])
    if not found:
        raise NotFoundError("There is no such picture.")
    return bytes(found[0][0])


def shared_ids(office: Office, page: int = 0) -> list[list[Record]]:
    """The records of each ID number that more than one shop has registered. One more than a page, if there are more."""
    rows = office.rows(
        """SELECT body, name FROM records JOIN kiosks ON kiosks.id = kiosk_id WHERE id_number IN (
            SELECT id_number FROM records WHERE id_number > '' GROUP BY id_number HAVING min(kiosk_id) != max(kiosk_id)
            ORDER BY id_number LIMIT ? OFFSET ?
        ) ORDER BY id_number, received_at""",
        [PAGE + 1, page * PAGE],
    )
    records = (as_record(*row) for row in rows)
    return [list(group) for _, group in groupby(records, lambda record: plain_number(record.fields["id_number"]))]


def _records(office: Office, where: str, parameters: list[str], limit: int, offset: int = 0) -> list[Record]:
    rows = office.rows(
        f"""SELECT body, name FROM records JOIN kiosks ON kiosks.id = kiosk_id WHERE {where}
        ORDER BY received_at DESC LIMIT ? OFFSET ?""",
        [*parameters, limit, offset],
    )
    return [as_record(*row) for row in rows]
