import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from appliance.headquarters import moving, retention
from appliance.headquarters.bucket import Cipher
from appliance.headquarters.filing import erase_record
from appliance.headquarters.indexing import catch_up
from appliance.headquarters.office import open_office
from appliance.headquarters.server import create_app
from appliance.headquarters.settings import HeadquartersSettings
from appliance.records.errors import StoreError
from appliance.records.record import Act
from appliance.sync.errors import SyncError
from appliance.sync.network import sync_network
from tests.headquarters.visitors import Caller
from tools.seaweed import WEED, temporary_seaweed

DAY = 86400


@pytest.fixture(scope="module")
def seaweed():
    if not WEED.exists():
        pytest.skip("The object store is not tested: SeaweedFS is not installed. Run tools/install-seaweedfs.")
    with temporary_seaweed() as rules:
        yield rules


@pytest.fixture
def reopen(office, hq_settings):
    opened = []

    def reopen(rules):
        opened.append(open_office(hq_settings, rules=rules))
        return opened[-1]

    yield reopen
    for one in opened:
        one.backend.close()


@pytest.fixture
def let_pass(monkeypatch):
    """Moves the calendar on, and the servers' running time with it unless the date is merely wrong."""
    true_time, ahead = time.time, [0.0]
    monkeypatch.setattr(time, "time", lambda: true_time() + ahead[0])

    def let_pass(office, days, *, truly=True):
        catch_up(office)
        retention.count_running(office, 0)
        ahead[0] += days * DAY
        retention.count_running(office, days * DAY if truly else 60)

    return let_pass


def objects(office):
    listed = office.pictures.bucket.client.list_objects_v2(Bucket="idkiosk", Prefix=office.keys.id)
    return sorted(one["Key"] for one in listed.get("Contents", []))


def bytes_in_database(office):
    return office.rows("SELECT sum(length(content)) FROM attachments WHERE kind != 'reading'")[0][0]


def test_a_receipt_waits_until_the_store_has_the_pictures(on_both, seaweed, reopen, site, kiosk, register, exported):
    record = register(kiosk, 64)
    site.app = create_app(reopen(replace(seaweed, s3_secret_key="wrong")))
    with pytest.raises(SyncError):
        sync_network(kiosk)
    assert kiosk.get(record.id).state == "confirmed" and exported() == []

    office = reopen(seaweed)
    site.app = create_app(office)
    sync_network(kiosk)
    front, name = kiosk.picture(record.id, "front"), office.pictures.object_name(record.id, "front")
    assert kiosk.get(record.id).state == "synced" and bytes_in_database(office) == 0 and len(objects(office)) == 3
    caller, client = Caller(office), office.pictures.bucket.client
    assert caller.get(f"records/{record.id}/pictures/front").data == front
    stored = client.get_object(Bucket="idkiosk", Key=name)["Body"].read()
    assert front[20:40] not in stored and b"JFIF" not in stored

    client.put_object(Bucket="idkiosk", Key=office.pictures.object_name(record.id, "back"), Body=stored)
    assert caller.get(f"records/{record.id}/pictures/back").status_code == 503
    erase_record(office, record.id, by="Hana")
    assert objects(office) == []


def test_a_move_that_is_cut_short_goes_on_and_loses_nothing(on_both, seaweed, reopen, gondar, monkeypatch):
    monkeypatch.setattr(moving, "AT_ONCE", 2)
    records = [gondar.register(pictures=["front", "back"]) for _ in range(5)]
    office, puts = reopen(seaweed), []
    put = office.pictures.bucket.put

    def put_until_cut(name, content):
        puts.append(name)
        if len(puts) == 6:
            raise StoreError("The link is down.")
        put(name, content)

    def all_are_there():
        return all(office.pictures.get(one.id, "back").endswith(f"back of {one.id}".encode()) for one in records)

    monkeypatch.setattr(office.pictures.bucket, "put", put_until_cut)
    with pytest.raises(StoreError):
        moving.move_pictures(office, by="Hana")
    assert all_are_there() and bytes_in_database(office) > 0
    assert moving.move_pictures(office, by="Hana") == 6
    assert all_are_there() and bytes_in_database(office) == 0 and len(objects(office)) == 10


def test_retention_empties_the_store_too(seaweed, reopen, gondar, let_pass):
    gondar.office = office = reopen(replace(seaweed, keep_pictures_days=30))
    gondar.register(pictures=["front"])
    let_pass(office, 31)
    assert len(objects(office)) == retention.apply_retention(office) == 1 and objects(office) == []


def test_pictures_go_when_the_days_have_truly_passed(on_both, reopen, gondar, let_pass):
    office = reopen(HeadquartersSettings(keep_pictures_days=30))
    old = gondar.register(pictures=["front"], read={"sex": ("F", "read")})
    let_pass(office, 730, truly=False)
    assert retention.apply_retention(office) == 0
    let_pass(office, -730, truly=False)
    let_pass(office, 20)
    young = gondar.register(pictures=["front"])
    let_pass(office, 11)
    assert retention.apply_retention(reopen(HeadquartersSettings())) == 0
    assert retention.apply_retention(office) == 1
    assert (office.pictures.kinds(old.id), office.pictures.kinds(young.id)) == ({"reading"}, {"front"})


def test_a_customers_erasure_is_carried_out_when_the_law_allows(office, gondar, let_pass, exported):
    asked = Act(datetime.now(UTC) - timedelta(1), "Almaz")
    gondar.register(erasure=asked, number_ended=asked, number_status="cancelled")
    let_pass(office, 730, truly=False)
    assert retention.erase_due(office) == 0
    let_pass(office, -730, truly=False)
    let_pass(office, 80)
    assert retention.erase_due(office) == 0
    let_pass(office, 15)
    assert retention.erase_due(office) == 1 and exported() == []


def test_an_object_of_the_first_format_opens():
    sealed = bytes.fromhex("49444b5001467ac6186b5859de79f8ec206ee82b233890dac383742399b4a6ec0f9249746040ee805307")
    assert Cipher(bytes(32)).open("office/record/front", sealed) == b"a picture"
