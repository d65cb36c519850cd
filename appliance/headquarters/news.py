"""What a kiosk must hear of its records: that they changed here, and the notices about them.

Each kiosk has a numbered list of the records that changed, and reads on from its cursor. The cursor is worth
something only in a database that descends from the one that gave it, so it comes with a random mark. A restored
headquarters does not know the later marks, and the kiosk then asks about every record.
"""

import secrets
import uuid
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from appliance.headquarters.backends import Query, placeholders
from appliance.headquarters.office import Office
from appliance.headquarters.pictures import READING
from appliance.records.lineage import NAME_LENGTH, Version, compact_json
from appliance.records.notices import Notice
from appliance.sync.envelope import Document
from appliance.sync.errors import BadPacketError

ORIGIN = "headquarters"
# Copies of one kiosk each hold a mark of their own. One whose mark has been dropped only asks again.
MOST_MARKS = 64
CHANGES_AT_ONCE = 200
CHANGE_BYTES = 150_000
LOOKED_UP_AT_ONCE = 500

Entry = dict[str, Any]


def tell(query: Query, kiosk_id: str, notice: Notice) -> None:
    """Call it before the record's row is changed: intake, too, locks the kiosk's row first."""
    announce(query, kiosk_id, notice.record_id)
    query(
        "INSERT INTO notices VALUES (?, ?, ?) ON CONFLICT (record_id, kind) DO UPDATE SET body = excluded.body",
        [notice.record_id, notice.kind, notice.body],
    )


def announce(query: Query, kiosk_id: str, record_id: str) -> None:
    """Put the record on its kiosk's list, and on that of any other kiosk that has been seen to hold it."""
    others = {other for (other,) in query("SELECT kiosk_id FROM news WHERE record_id = ?", [record_id])}
    for holder in (kiosk_id, *sorted(others - {kiosk_id})):
        for (number,) in query("UPDATE kiosks SET news = news + 1 WHERE id = ? RETURNING news", [holder]):
            query(
                """INSERT INTO news VALUES (?, ?, ?)
                ON CONFLICT (record_id, kiosk_id) DO UPDATE SET number = excluded.number""",
                [record_id, holder, number],
            )


def news_for(office: Office, query: Query, kiosk_id: str, hello: Document) -> dict[str, Any]:
    """The changes since the kiosk's cursor, and what is held of each record that it asks about."""
    asks, asked_mark, cursor = _asks(hello), hello.word("mark"), hello.take("cursor", int)
    [(latest, stored)] = query("SELECT news, marks FROM kiosks WHERE id = ?", [kiosk_id])
    marks = stored.split()
    is_known = asked_mark in marks
    changes: dict[str, Entry] = {}
    if is_known:
        numbers = dict(
            query(
                "SELECT record_id, number FROM news WHERE kiosk_id = ? AND number > ? ORDER BY number LIMIT ?",
                [kiosk_id, cursor, CHANGES_AT_ONCE],
            )
        )
        room = CHANGE_BYTES
        for record_id, entry in _entries(office, query, kiosk_id, dict.fromkeys(numbers)):
            if room > 0:
                changes[record_id], cursor = entry, numbers[record_id]
                room -= len(compact_json(entry).encode())
        cursor = cursor if numbers else latest
    else:
        cursor = latest
    mark = asked_mark
    if asks or changes or not is_known:
        mark = secrets.token_hex(8)
        query("UPDATE kiosks SET marks = ? WHERE id = ?", [" ".join([*marks, mark][-MOST_MARKS:]), kiosk_id])
    return {
        "asked_mark": asked_mark,
        "known": is_known,
        "mark": mark,
        "cursor": cursor,
        "more": cursor < latest,
        "changes": changes,
        "answers": dict(_entries(office, query, kiosk_id, asks)),
    }


def _asks(hello: Document) -> dict[str, list[str] | None]:
    asks = hello.take("asks", dict)
    try:
        is_sound = all(
            key == str(uuid.UUID(key)) and "".join(names) and names == [*names] for key, names in asks.items()
        )
    except (ValueError, TypeError):
        is_sound = False
    if not is_sound:
        raise BadPacketError("It asks about records in a form that this headquarters does not know.")
    return asks


def _entries(
    office: Office, query: Query, kiosk_id: str, asks: dict[str, list[str] | None]
) -> Iterator[tuple[str, Entry]]:
    """A kiosk can be stolen, so it is sent a record only if it names one of its versions, or one that was made here."""
    ids = list(asks)
    for start in range(0, len(ids), LOOKED_UP_AT_ONCE):
        some = ids[start : start + LOOKED_UP_AT_ONCE]
        records = _by_record(query, "id, kiosk_id, received_at, body FROM records WHERE id", some)
        digests = _by_record(query, "record_id, digest FROM versions WHERE record_id", some)
        notices = _by_record(query, "record_id, kind, body FROM notices WHERE record_id", some)
        kinds = _by_record(query, "record_id, kind FROM attachments WHERE record_id", some)
        for record_id in some:
            names, held = asks[record_id], {digest[:NAME_LENGTH] for (digest,) in digests[record_id]}
            holds = [name for name in names or () if name in held]
            entry: Entry = {} if names is None else {"holds": holds}
            for owner, received_at, body in records[record_id]:
                current = Version(body)
                if holds or names is None or current.is_erasure:
                    entry["current"] = current.fingerprint
                    entry |= {"notices": dict(notices[record_id])} if notices[record_id] else {}
                    if current.name not in holds and (names or current.is_erasure or _is_made_here(current)):
                        entry["body"] = body
                if holds:
                    entry["age"] = int(office.now() - received_at)
                    has_pictures = any(kind != READING for (kind,) in kinds[record_id])
                    entry |= {} if has_pictures or office.rules.keep_pictures_days else {"no_pictures": True}
                if holds and owner != kiosk_id:
                    query("INSERT INTO news VALUES (?, ?, 0) ON CONFLICT DO NOTHING", [record_id, kiosk_id])
            yield record_id, entry


def _is_made_here(version: Version) -> bool:
    return version.values.get("origin") == ORIGIN


def _by_record(query: Query, selection: str, ids: Iterable[str]) -> defaultdict[str, list[Any]]:
    found, wanted = defaultdict(list), list(ids)
    for record_id, *rest in query(f"SELECT {selection} IN {placeholders(1, len(wanted))}", wanted):
        found[record_id].append(rest)
    return found
