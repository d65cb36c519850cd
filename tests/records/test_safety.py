import json
import os
import resource
import shutil
from contextlib import contextmanager
from dataclasses import replace
from types import SimpleNamespace

import pytest

from appliance.records import Change, open_store
from appliance.records.backup import BadBackupError, back_up, recovery_key
from appliance.records.errors import DamagedStoreError, DiskFullError, MissingKeyError, StoreError
from appliance.records.restore import restore_backup
from appliance.settings import Settings

MEGABYTE = 1 << 20


def ids(settings):
    with open_store(settings) as store:
        assert store.check() == []
        return {record.id for record in store.each()}


def spoil(path, place, length=64):
    with path.open("r+b") as file:
        file.seek(place)
        file.write(b"\xa5" * length)


def test_the_data_folder_holds_no_plain_text_and_no_key(store, register, reading):
    register(reading())
    content = b"".join(path.read_bytes() for path in store.settings.data.iterdir())
    key = store.database.key
    for telling in (b"Tsehay", "ፀሐይ".encode(), b"JFIF", b"SQLite format", key, key.hex().encode()):
        assert telling not in content
    assert store.database.rows("PRAGMA journal_mode") + store.database.rows("PRAGMA synchronous") == [("wal",), (2,)]
    assert [path.stat().st_mode & 0o077 for path in store.settings.keys.iterdir()] == [0]


def test_folders_of_one_user_can_be_moved_and_copied(store, register, settings, tmp_path):
    record = register()
    store.close()
    assert ids(replace(settings, data=tmp_path / "second")) == set()
    shutil.copytree(settings.data, tmp_path / "copy")
    settings.data.rename(tmp_path / "moved")
    (tmp_path / "copy" / "kiosk.json").unlink()
    for name in ("copy", "moved"):
        assert ids(replace(settings, data=tmp_path / name)) == {record.id}
    with pytest.raises(MissingKeyError, match="IDKIOSK_KEYS"):
        open_store(Settings(data=tmp_path / "moved", keys=tmp_path / "elsewhere"))


def test_a_key_bound_to_the_device_opens_nothing_without_it(store, register, settings, tmp_path, monkeypatch):
    record = register()
    secret = tmp_path / "secret"
    secret.write_bytes(b"a" * 32)
    monkeypatch.setenv("IDKIOSK_DEVICE_SECRET", str(secret))
    assert ids(settings) == ids(settings) == {record.id}
    assert store.database.key.hex() not in next(settings.keys.iterdir()).read_text()
    secret.write_bytes(b"b" * 32)
    with pytest.raises(MissingKeyError, match="another device"):
        open_store(settings)
    monkeypatch.delenv("IDKIOSK_DEVICE_SECRET")
    with pytest.raises(MissingKeyError, match="bound to a device"):
        open_store(settings)


def test_a_newer_store_is_refused_but_can_be_rolled_back(store, register, settings, tmp_path):
    backup, record = back_up(store, tmp_path, by="Almaz"), register()
    with store.database.writing() as db:
        db["_sqlite_migrations"].insert({"migration_set": "kiosk", "name": "later", "applied_at": ""})
    with pytest.raises(StoreError, match="newer"):
        open_store(settings)
    store.close()
    (settings.data / "kiosk.json").write_text(json.dumps({"version": 2, "id": store.id}))
    assert restore_backup(backup, settings).kept.is_dir()
    assert ids(settings) == {record.id}


def test_a_sound_store_is_not_called_damaged_after_another_connection_wrote(store, register, settings):
    register()
    assert store.check() == []
    with open_store(settings) as other:
        for _ in range(3):
            other.edit(register(store=other).id, 1, Change({"full_name": "Hana Girma"}), by="Almaz")
    assert store.check() == []


def test_the_warning_comes_well_before_the_refusal(store, register, monkeypatch):
    record = register()

    def leave(megabytes):
        usage = SimpleNamespace(total=16_000 * MEGABYTE, free=megabytes * MEGABYTE)
        monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
        return store.disk()

    assert leave(600).level == "ok"
    assert leave(490).level == "low" and store.disk().records_left > 900
    assert leave(30).level == "full"
    with pytest.raises(DiskFullError, match="not stored"):
        register()
    assert store.erase(record.id, 1, by="Almaz").state == "erased"


@contextmanager
def files_no_longer_than(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_a_write_that_the_disk_refuses_harms_nothing(store, register, reading, settings):
    kept = set()
    with files_no_longer_than(MEGABYTE), pytest.raises(DiskFullError, match="full"):
        for _ in range(100):
            kept.add(register(reading()).id)
    assert kept and ids(settings) == kept
    assert register().id in ids(settings)


@pytest.mark.parametrize("harm", [lambda path: spoil(path, 0), lambda path: path.write_bytes(b""), os.unlink])
def test_a_ruined_store_is_reported_and_never_begun_anew(store, register, settings, harm):
    register()
    store.close()
    path = settings.data / "kiosk.db"
    harm(path)
    before = path.exists() and path.read_bytes()
    with pytest.raises(DamagedStoreError, match="idkiosk restore"):
        open_store(settings)
    assert (path.exists() and path.read_bytes()) == before


def test_damage_is_found_and_what_is_readable_is_saved(store, register, reading, settings):
    made = {register(reading()).id for _ in range(10)}
    store.close()
    path = settings.data / "kiosk.db"
    spoil(path, path.stat().st_size - 3 * 4096 + 100)
    with open_store(settings) as damaged:
        assert "damaged" in damaged.check()[0]
    done = restore_backup(None, settings)
    assert ids(settings) == made
    assert (done.kept / "kiosk.db").stat().st_size > 0


@pytest.mark.parametrize(("share", "fewest"), [(0.999, 9), (0.85, 5)])
def test_a_file_that_lost_its_end_gives_up_the_records_before_it(store, register, reading, settings, share, fewest):
    made = {register(reading()).id for _ in range(10)}
    store.close()
    path = settings.data / "kiosk.db"
    os.truncate(path, int(path.stat().st_size * share) // 4096 * 4096)
    before = path.read_bytes()
    done = restore_backup(None, settings)
    assert ids(settings) <= made and len(ids(settings)) >= fewest
    assert (done.kept / "kiosk.db").read_bytes() == before


def test_restoring_from_nothing_does_not_hide_a_vanished_store(store, settings):
    store.close()
    (settings.data / "kiosk.db").unlink()
    with pytest.raises(StoreError, match="Name a back-up"):
        restore_backup(None, settings)
    assert not (settings.data / "kiosk.db").exists()


def test_restoring_keeps_what_was_done_after_the_backup(store, register, reading, settings, tmp_path):
    edited, erased = register(reading()), register(reading(), full_name="Hana Girma")
    backup = back_up(store, tmp_path, by="Almaz")
    assert b"Tsehay" not in backup.read_bytes()
    store.edit(edited.id, 1, Change({"region": "Afar"}), by="Almaz")
    store.erase(erased.id, 1, by="Almaz")
    later = register(reading())
    with pytest.raises(StoreError, match="in use"):
        restore_backup(backup, settings)
    store.close()
    assert restore_backup(tmp_path, settings).kept is None
    with open_store(settings) as restored:
        assert {record.id for record in restored.search("tsehay")} == {edited.id, later.id}
        assert restored.get(edited.id).fields["region"] == "Afar"
        assert (restored.get(erased.id).pictures, restored.search("Hana")) == ((), [])
        assert restored.get(later.id).pictures == later.pictures
        assert [item.sequence for item in restored.outbox.pending()] == [1, 2, 3, 4, 5]


def test_a_backup_opens_on_another_device_only_with_the_recovery_key(store, register, tmp_path):
    old = register()
    backup = back_up(store, tmp_path / "shop.backup", by="Almaz")
    other = Settings(data=tmp_path / "new", keys=tmp_path / "new-keys")
    with open_store(other) as replacement:
        new = register(store=replacement)
    with pytest.raises(MissingKeyError, match="--key"):
        restore_backup(backup, other)
    with pytest.raises(MissingKeyError, match="does not open"):
        restore_backup(backup, other, key="0" * 64)
    restore_backup(backup, other, key=recovery_key(store.database.key).upper())
    assert ids(other) == {old.id, new.id}


def test_a_bad_backup_changes_nothing(store, register, settings, tmp_path):
    record = register()
    backup = back_up(store, tmp_path / "shop.backup", by="Almaz")
    store.close()
    spoil(backup, 9000)
    with pytest.raises(BadBackupError, match="damaged"):
        restore_backup(backup, settings)
    os.truncate(backup, 20_000)
    with pytest.raises(BadBackupError, match="cut short"):
        restore_backup(backup, settings)
    assert ids(settings) == {record.id}


def test_a_backup_overwrites_no_other_file(store, tmp_path):
    (tmp_path / "notes.json").write_text("{}")
    with pytest.raises(BadBackupError):
        back_up(store, tmp_path / "notes.json", by="Almaz")
    assert json.loads((tmp_path / "notes.json").read_text()) == {}
