"""A headquarters of any size on PostgreSQL: a seed of records is filed and indexed for real, and SQL copies it.

A copy has ids and numbers of its own, but the seed's names, shops and days. So a larger one has the same fleet and
year, and proportionally more of everything in them: namesakes, flags, and records a day.
"""

import itertools
import json
import random
import time
import uuid
from dataclasses import asdict, replace
from datetime import UTC, datetime

import psycopg

from appliance.headquarters import fleet
from appliance.headquarters.filing import check_version, file_version
from appliance.headquarters.indexing import catch_up
from appliance.headquarters.office import Office
from appliance.headquarters.regions import STANDARD
from appliance.records import ReadField, Record
from appliance.records.rows import version_body
from appliance.sync.packets import reading_to_send
from tools.people import given_names, invent_fields, invent_phone

SHOPS = 500
YEAR = 365 * 86400
_OWN_ID = "lpad(to_hex(k), 8, '0') || substr({0}, 9)"
_IN_BODY = "replace(body, {0}, " + _OWN_ID + ")"
_NUMBER = "number + k * {seed}"
_SUFFIXED = "{0} || k"
# For each table, the columns in which copy number `k` differs.
_COPIES = {
    "records": {"id": _OWN_ID.format("id"), "body": _IN_BODY.format("id"), "change": "change + k * {changes}"},
    "versions": {"record_id": _OWN_ID.format("record_id"), "body": _IN_BODY.format("record_id")},
    # As with an object store, the pictures themselves are not in the database.
    "attachments": {"record_id": _OWN_ID.format("record_id"), "content": "''"},
    "entries": {
        "number": _NUMBER,
        "record_id": _OWN_ID.format("record_id"),
        "change": "change + k * {changes}",
        **{key: _SUFFIXED.format(key) for key in ("person", "subscriber", "service_number")},
    },
    "marks": {"number": _NUMBER},
    "postings": {"place": "place - k * {seed}", "term": "CASE WHEN term ~ '[0-9]' THEN term || 'x' ELSE term END"},
    "audit": {"at": "at - k * 1000"},
}


def plant_seed(office: Office, records: int) -> None:
    """Names and shops' sizes follow Zipf's law, so the commonest name is in about a third of the records."""
    chance, now, names = random.Random(1), time.time(), given_names()
    orders = [fleet.Order(f"Shop {n}", STANDARD[n % 13], "", "add") for n in range(SHOPS)]
    fleet.carry_out(office, [*orders, fleet.Order("Empty shop", STANDARD[13], "", "add")], by="")
    shops = [fleet.kiosk_named(office, order.name, "").id for order in orders]
    name_weights, shop_weights = ([*itertools.accumulate(1 / (n + 1) for n in range(len(of)))] for of in (names, shops))
    earlier: list[Record] = []
    with office.writing() as query:
        for _ in range(records):
            latin, ethiopic = zip(*chance.choices(names, cum_weights=name_weights, k=3), strict=True)
            fields = invent_fields(chance) | {"full_name": " ".join(latin), "full_name_ethiopic": " ".join(ethiopic)}
            at, luck = datetime.fromtimestamp(int(now - chance.random() * YEAR), UTC), chance.random()
            record = Record(str(uuid.uuid4()), 1, "confirmed", "", chance.choice("AB"), at, at, at, fields=fields)
            record = replace(record, card_type="fayda", service_number=invent_phone(chance))
            if earlier and luck < 0.1:
                record = replace(record, fields=chance.choice(earlier).fields)
            elif earlier and luck < 0.11:
                record = replace(record, service_number=chance.choice(earlier).service_number)
            elif luck < 0.16:
                record = replace(record, flags=(chance.choice(("expired", "typed", "photocopy")),))
            earlier.append(record)
            files = {"record": version_body(record, 0).encode(), "reading": reading_of(record)}
            version = check_version(files | {"pictures/front": b"\xff\xd8\xff"})
            file_version(office, query, chance.choices(shops, cum_weights=shop_weights)[0], version)
            waited = 4 * 86400 * (luck > 0.95)
            query("UPDATE records SET received_at = ? WHERE id = ?", [at.timestamp() + waited, record.id])
            office.log("view", "Hana", record.id, query=query)
    catch_up(office)


def reading_of(record: Record) -> bytes:
    read = {key: asdict(ReadField(value, 0.99, "read", "print", "front")) for key, value in record.fields.items()}
    return reading_to_send(json.dumps(read))


def multiply(url: str, times: int) -> None:
    with psycopg.connect(url, autocommit=True) as connection:

        def run(sql: str) -> list[tuple[str, ...]]:
            cursor = connection.execute(sql.encode())
            return cursor.fetchall() if cursor.description else []

        [(seed, changes)] = run("SELECT max(number), max(change) FROM entries")
        for table, changed in _COPIES.items():
            # Building an index afterwards is several times quicker than keeping it up.
            keys = run(
                f"SELECT conname, pg_get_constraintdef(oid) FROM pg_constraint WHERE conrelid = '{table}'::regclass"
            )
            for name, _ in keys:
                run(f"ALTER TABLE {table} DROP CONSTRAINT {name}")
            indexes = run(f"SELECT indexname, indexdef FROM pg_indexes WHERE tablename = '{table}'")
            for name, _ in indexes:
                run(f"DROP INDEX {name}")
            columns = [
                column.name
                for column in connection.execute(f"SELECT * FROM {table} LIMIT 0".encode()).description or ()
            ]
            values = ", ".join(changed.get(column, column) for column in columns).format(seed=seed, changes=changes)
            run(f"INSERT INTO {table} SELECT {values} FROM generate_series(1, {times - 1}) AS k, {table}")
            for name, definition in keys:
                run(f"ALTER TABLE {table} ADD CONSTRAINT {name} {definition}")
            for _, definition in indexes:
                run(definition)
        run(f"UPDATE tallies SET count = count * {times}")
        run(f"UPDATE meta SET value = {changes} * {times} WHERE key IN ('changes', 'indexed')")
        run("VACUUM ANALYZE")
