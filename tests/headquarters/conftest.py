import json
import random
import uuid
from dataclasses import asdict, replace
from datetime import UTC, datetime

import pytest

from appliance.headquarters import fleet
from appliance.headquarters.filing import check_version, file_version
from appliance.headquarters.users import set_user
from appliance.records import ReadField, Record
from appliance.records.lineage import Version
from appliance.settings import Settings
from tests.headquarters.visitors import PASSWORD, Visitor
from tests.sync.conftest import *  # noqa: F403
from tools.people import invent_fields, invent_phone
from tools.postgres import temporary_postgres

JPEG = b"\xff\xd8\xff\xe0"


@pytest.fixture(scope="session")
def quick_cluster():
    with temporary_postgres("fsync=off") as cluster:
        yield cluster


@pytest.fixture
def hq_settings(request, database, tmp_path):
    url = request.getfixturevalue("quick_cluster").new_schema() if database == "postgres" else ""
    return Settings(data=tmp_path / "hq", keys=tmp_path / "hq-keys", database_url=url)


class Shop:
    """Files records as intake does, without a kiosk's store or a packet."""

    def __init__(self, office, name, region):
        self.office, self.name, self.chance = office, name, random.Random(name)
        self.lines = {}
        fleet.carry_out(office, [fleet.Order(name, region, "", "add")], by="Hana")
        self.id = fleet.kiosk_named(office, name, "").id

    def register(self, fields=(), *, at=None, read=None, pictures=(), **values):
        at = (at or datetime.now(UTC)).replace(microsecond=0)
        record = Record(str(uuid.uuid4()), 1, "confirmed", "", "Almaz", at, at, at, card_type="fayda", consent=True)
        own = {"fields": invent_fields(self.chance) | dict(fields), "service_number": invent_phone(self.chance)}
        files = {f"pictures/{kind}": JPEG + f"{kind} of {record.id}".encode() for kind in pictures}
        if read:
            found = {
                key: asdict(ReadField(value, 0.9, status, "print", "front")) for key, (value, status) in read.items()
            }
            files["reading"] = json.dumps(found).encode()
        return self.file(replace(record, **own | values), files)

    def edit(self, record, fields=(), **values):
        fields = {key: value for key, value in (record.fields | dict(fields)).items() if value}
        return self.file(replace(record, version=record.version + 1, fields=fields, **values))

    def file(self, record, files=()):
        line = self.lines.setdefault(record.id, [])
        version = check_version({"record": Version.of(record, 0, line).body.encode(), **dict(files)})
        line.insert(0, version.name)
        with self.office.writing() as query:
            file_version(self.office, query, self.id, version)
        return record


@pytest.fixture
def new_shop(office):
    return lambda name, region="": Shop(office, name, region)


@pytest.fixture
def gondar(new_shop):
    return new_shop("Gondar 2", "Amhara")


@pytest.fixture
def jimma(new_shop):
    return new_shop("Jimma 2", "Oromia")


@pytest.fixture
def signed_in(office):
    def signed_in(name, role, region=""):
        set_user(office, name, PASSWORD, role, by="", region=region)
        visitor = Visitor(office)
        assert visitor.sign_in(name).status_code == 303
        return visitor

    return signed_in


@pytest.fixture
def admin(signed_in):
    return signed_in("Hana", "admin")


@pytest.fixture
def held(exported):
    """One key of each of these records, as they are exported now."""

    def held(key, *records):
        by_id = {row["id"]: row for row in exported()}
        return [by_id[record.id].get(key) for record in records]

    return held
