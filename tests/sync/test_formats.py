"""What each version wrote must stay readable. An archive's keys protect nothing but its one invented record."""

import json
import shutil
import tarfile
from pathlib import Path

import pytest

from appliance.headquarters.importing import import_stick
from appliance.headquarters.office import open_office
from appliance.headquarters.recovery import recover
from appliance.records import open_store
from appliance.records.backup import read_label
from appliance.records.restore import restore_backup
from appliance.settings import Settings
from appliance.sync import enrol
from appliance.sync.exchange import Exchange
from appliance.sync.network import sync_network
from appliance.sync.stick import sync_stick


@pytest.fixture
def old(request, tmp_path):
    name = f"formats-{getattr(request, 'param', 1)}.tar.xz"
    with tarfile.open(Path(__file__).parents[1] / "fixtures" / "sync" / name) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(tmp_path / "old")
    return lambda name: Settings(data=tmp_path / "old" / name, keys=tmp_path / "old" / "keys")


@pytest.mark.parametrize("from_backup", [False, True])
def test_store_backup_keys_and_receipts(old, from_backup):
    if from_backup:
        shutil.rmtree(old("kiosk").data)
        restore_backup(old("kiosk.backup").data, old("kiosk"))
    with open_store(old("kiosk")) as store:
        [record] = store.search("ጸሀይ")
        assert (record.version, record.fields["kebele"], record.read["sex"].value) == (2, "07", "F")
        assert store.operators.sign_in("Almaz", "4821").role == "supervisor"
        outcome = sync_stick(store, old("stick").data)
        assert (outcome.receipts, outcome.written, outcome.faults) == (1, 1, [])
        assert outcome.answered != from_backup, "a restored store must not believe a status that was for its past"


def test_headquarters_packets_and_the_sealed_key(old, exported):
    with open_office(old("headquarters")) as office:
        assert [row["fields"]["id_number"] for row in exported(office=office)] == ["0123456789012345"]
        imported = import_stick(office, old("stick").data)
        assert (imported.repeated, imported.faults) == (1, [])
        recovered = recover(office, old("kiosk").data, by="Admin")
        assert (recovered.new, recovered.damaged) == (1, False), "a table that came later is not missed"


@pytest.mark.parametrize("old", [2], indirect=True)
def test_version_2_of_the_backup_and_the_hello_with_a_second_stream_and_a_merged_record(old, exported):
    assert read_label(old("kiosk.backup").data).version == 2
    restore_backup(old("kiosk.backup").data, old("kiosk"))
    with open_office(old("headquarters")) as office, open_store(old("kiosk")) as store:
        [filed], stick = exported(office=office), old("stick").data
        assert (filed["fields"]["kebele"], filed["fields"]["woreda"]) == ("07", "03")
        imported = import_stick(office, stick)
        assert (imported.repeated, imported.faults) == (1, [])
        status = Exchange(store).open_answer(next(stick.rglob("hello.receipt")).read_bytes())
        assert "news" in status.files and sync_stick(store, stick).receipts == 1
        import_stick(office, stick)
        assert sync_stick(store, stick).changed == 1
        assert [(record.state, record.fields) for record in store.each()] == [("synced", filed["fields"])]


def test_enrolment_file(old, new_store):
    assert enrol(new_store("new"), old("unused.enrol").data.read_bytes(), by="Almaz") == "Second shop"


def test_a_reading_is_sent_with_the_keys_that_the_first_headquarters_takes(office, kiosk, register):
    record = register(kiosk, 64)
    sync_network(kiosk)
    sent = json.loads(office.pictures.get(record.id, "reading"))["kebele"]
    assert set(sent) == {"value", "confidence", "status", "source", "side", "box", "reason", "alternatives"}
