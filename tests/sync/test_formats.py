"""What version 1 wrote must stay readable. The archive's keys protect nothing but its one invented record."""

import json
import shutil
import tarfile
from pathlib import Path

import pytest

from appliance.headquarters.importing import import_stick
from appliance.headquarters.office import open_office
from appliance.headquarters.recovery import recover
from appliance.records import open_store
from appliance.records.restore import restore_backup
from appliance.settings import Settings
from appliance.sync import enrol
from appliance.sync.network import sync_network
from appliance.sync.stick import sync_stick


@pytest.fixture
def old(tmp_path):
    with tarfile.open(Path(__file__).parents[1] / "fixtures" / "sync" / "formats-1.tar.xz") as archive:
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
        assert recover(office, old("kiosk").data, by="Admin").new == 1


def test_enrolment_file(old, new_store):
    assert enrol(new_store("new"), old("unused.enrol").data.read_bytes(), by="Almaz") == "Second shop"


def test_a_reading_is_sent_with_the_keys_that_the_first_headquarters_takes(office, kiosk, register):
    record = register(kiosk, 64)
    sync_network(kiosk)
    sent = json.loads(office.pictures.get(record.id, "reading"))["kebele"]
    assert set(sent) == {"value", "confidence", "status", "source", "side", "box", "reason", "alternatives"}
