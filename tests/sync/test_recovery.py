import shutil
import subprocess
from dataclasses import replace

import pytest

from appliance.errors import KioskError
from appliance.headquarters import receiving
from appliance.headquarters.export import StaleCursorError
from appliance.headquarters.importing import import_stick
from appliance.headquarters.kiosks import add_kiosk, list_kiosks
from appliance.headquarters.office import open_office
from appliance.headquarters.recovery import recover, recovery_key_of
from appliance.headquarters.server import create_app
from appliance.records import Change, open_store
from appliance.records.backup import back_up
from appliance.records.restore import restore_backup
from appliance.settings import Settings
from appliance.sync import enrol
from appliance.sync.errors import EnrolmentError
from appliance.sync.network import sync_network
from appliance.sync.stick import sync_stick
from tests.headquarters.visitors import dossier
from tools.postgres import program


@pytest.fixture
def snapshot(request, office, hq_settings, tmp_path):
    """Backs headquarters up as the docs say, and gives the settings of the restored one."""

    def snapshot():
        if not hq_settings.database_url:
            office.back_up(tmp_path / "monday")
            return replace(hq_settings, data=tmp_path / "monday")
        url = request.getfixturevalue("cluster").new_database()
        dump = subprocess.run([program("pg_dump"), "-Fc", hq_settings.database_url], capture_output=True, check=True)
        subprocess.run([program("pg_restore"), "-d", url], input=dump.stdout, check=True)
        return replace(hq_settings, database_url=url)

    return snapshot


def test_kiosks_notice_a_restored_headquarters(on_both, kiosk, new_kiosk, site, snapshot, register, exported):
    old, erased = register(kiosk, 64), register(kiosk)
    sync_network(kiosk)
    old_cursor = exported()[-1]["cursor"]
    monday = snapshot()
    newcomer = new_kiosk("Jimma", site.url)
    new, newcomers = register(kiosk, 64), register(newcomer)
    kiosk.edit(old.id, 1, Change({"kebele": "09"}), by="Almaz")
    kiosk.erase(erased.id, 1, by="Almaz")
    assert sync_network(kiosk).receipts + sync_network(newcomer).receipts == 4
    lost_cursor = exported()[-1]["cursor"]
    with open_office(monday) as restored:
        site.app = create_app(restored)
        assert (sync_network(kiosk).reopened, sync_network(newcomer).reopened) == (3, 1)
        since = {row["id"]: row["version"] for row in exported(old_cursor, restored)}
        assert since == {old.id: 2, erased.id: 2, new.id: 1, newcomers.id: 1}
        assert dossier(restored, new.id).pictures == ["front", "back", "portrait"]
        with pytest.raises(StaleCursorError):
            exported(lost_cursor, restored)


def test_a_restored_kiosk_comes_into_step_with_a_headquarters_that_has_no_news(kiosk, register, monkeypatch):
    """As one of the first release, which takes no notice of a hello's protocol."""
    take_hello = receiving._take_hello

    def without_news(*arguments):
        answer = take_hello(*arguments)
        del answer.files["news"]
        return answer

    monkeypatch.setattr(receiving, "_take_hello", without_news)
    record = register(kiosk)
    sync_network(kiosk)
    kiosk.streams.restored(past_is_lost=False)
    assert sync_network(kiosk).receipts == 1 and kiosk.get(record.id).state == "synced"
    assert sync_network(kiosk).receipts == 0


def test_a_stick_only_kiosk_notices_too(new_kiosk, office, stick, snapshot, register, exported):
    kiosk, monday = new_kiosk("Gondar"), snapshot()
    record = register(kiosk)
    sync_stick(kiosk, stick)
    import_stick(office, stick)
    assert sync_stick(kiosk, stick).receipts == 1
    with open_office(monday) as restored:
        import_stick(restored, stick)
        assert sync_stick(kiosk, stick).reopened == 1
        import_stick(restored, stick)
        assert [row["id"] for row in exported(office=restored)] == [record.id]


def test_an_old_answer_on_a_stick_takes_no_newer_receipt_back(kiosk, office, stick, register):
    sync_stick(kiosk, stick)
    import_stick(office, stick)
    record = register(kiosk)
    sync_network(kiosk)
    assert (sync_stick(kiosk, stick).reopened, kiosk.get(record.id).state) == (0, "synced")


def test_a_dead_kiosks_card_is_opened_at_headquarters(on_both, new_kiosk, office, register, exported, tmp_path):
    kiosk = new_kiosk("Gondar")
    record = register(kiosk, 64)
    kiosk.create(by="Almaz")
    # Copied while open, as a power cut leaves it: the draft is only in the log.
    card = tmp_path / "card"
    subprocess.run(["cp", "-r", kiosk.settings.data, card], check=True)
    shutil.rmtree(kiosk.settings.keys)
    before = {path: path.read_bytes() for path in card.iterdir()}
    done = recover(office, card, by="Admin")
    assert (done.kiosk, done.new, done.drafts, done.damaged) == ("Gondar", 1, 1, False)
    assert recover(office, card, by="Admin").new == 0
    assert [row["fields"] for row in exported()] == [record.fields]
    assert len(dossier(office, record.id).pictures) == 3
    assert {path: path.read_bytes() for path in card.iterdir()} == before


def test_headquarters_keeps_its_own_copy_of_the_sealed_key(kiosk, office, new_store, register):
    register(kiosk)
    kiosk.close()
    (kiosk.settings.data / "recovery.sealed").unlink()
    assert recover(office, kiosk.settings.data, by="Admin").new == 1
    with pytest.raises(KioskError, match="never enrolled"):
        recover(office, new_store("stranger").settings.data, by="Admin")


def test_a_replacement_device_takes_over_from_a_backup(kiosk, office, site, stick, register, exported, tmp_path):
    record = register(kiosk)
    backup = back_up(kiosk, stick, by="Almaz")
    for version in (1, 2):
        kiosk.edit(record.id, version, Change({"kebele": f"old {version}"}), by="Almaz")
    sync_network(kiosk)
    settings = Settings(data=tmp_path / "new", keys=tmp_path / "new-keys")
    restore_backup(backup, settings, key=recovery_key_of(office, "Gondar", by="Admin"))
    with open_store(settings) as successor:
        with pytest.raises(EnrolmentError, match="--replace"):
            sync_network(successor)
        enrol(successor, add_kiosk(office, "Gondar", site.url, by="Admin", replace=True).encode(), by="Almaz")
        successor.edit(record.id, 1, Change({"kebele": "new"}), by="Almaz")
        register(successor)
        assert sync_network(successor).receipts == 3
    assert len(exported()) == 2
    found = dossier(office, record.id)
    assert [one.fields.get("kebele") for one in found.history] == [None, "old 1", "old 2", "new", "new"]
    assert found.listed.record.flag_reasons == {"conflict": "kebele: new, not old 2"}
    assert [(one.gaps, one.waiting) for one in list_kiosks(office)] == [([], 0)]
    assert recover(office, backup, by="Admin").new == 0


def test_a_data_folder_put_back_from_a_copy_loses_nothing(kiosk, register, exported, tmp_path):
    kiosk.close()
    copy = replace(kiosk.settings, data=shutil.copytree(kiosk.settings.data, tmp_path / "copy"))
    made = set()
    for settings, count in ((kiosk.settings, 3), (copy, 1), (copy, 1)):
        with open_store(settings) as store:
            made |= {register(store).id for _ in range(count)}
            assert sync_network(store).receipts == count
    assert {row["id"] for row in exported()} == made
