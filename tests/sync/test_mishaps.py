"""Operators' mishaps, through the commands and with the cures as they are printed.

The rule: each confirmed record, with its last edit, is at headquarters in the end, or is still held and plainly
reported as held.
"""

import errno
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from click.testing import CliRunner

from appliance.cli import main
from appliance.headquarters.filing import erase_record
from appliance.headquarters.office import Office, open_office
from appliance.headquarters.server import create_app
from appliance.records import Change, open_store
from appliance.settings import Settings
from appliance.sync.stick import set_aside

DAY = 86400


class Place:
    """A device, with its own data folder and keys."""

    def __init__(self, folder):
        self.folder, self.data, self.keys = folder, folder / "data", folder / "keys"
        self.settings = Settings(self.data, self.keys)

    def run(self, *arguments, status=0, stdin=None):
        variables = {"IDKIOSK_DATA": str(self.data), "IDKIOSK_KEYS": str(self.keys)}
        done = CliRunner().invoke(main, list(map(str, arguments)), stdin, variables, catch_exceptions=False)
        assert status is None or done.exit_code == status, done.output
        return done

    def do_as_told(self, done, beginning, **blanks):
        command = re.search(f"`idkiosk ({beginning}[^`]*)`", done.stderr)[1]
        return self.run(*(blanks.get(word, word) for word in shlex.split(command)))

    def lines(self, *arguments):
        return [json.loads(line) for line in self.run(*arguments).stdout.splitlines()]


class Headquarters(Place):
    def __init__(self, folder, open_site):
        super().__init__(folder)
        self.run("hq", "init")
        self.office = self.app = None
        self.site = open_site(self._answer)

    def _answer(self, *call):
        if self.office is None:
            self.office = open_office(self.settings)
            self.app = create_app(self.office)
        return self.app(*call)

    def stop(self):
        """The next request starts the server again."""
        if self.office:
            self.office.backend.close()
        self.office = None

    def records(self):
        return {row["id"]: row["fields"] for row in self.lines("hq", "export") if row["state"] != "erased"}

    def back_up(self):
        self.run("hq", "backup", self.folder / "backup")

    def put_back(self):
        self.stop()
        shutil.rmtree(self.data)
        shutil.copytree(self.folder / "backup", self.data)


class Shop(Place):
    def confirm(self, *, confirm=True):
        fields = {"full_name": "Tsehay Tola", "sex": "F", "birth_date": "1990-01-02", "nationality": "ETH"}
        with open_store(self.settings) as store:
            draft = store.create((), Change(fields | {"id_number": "7001", "kebele": "01"}), by="Almaz")
            store.attach(draft.id, {"front": b"\xff\xd8\xff card"}, by="Almaz")
            return store.edit(draft.id, draft.version, Change(), by="Almaz", confirm=confirm).id

    def edit(self, record_id, **fields):
        with open_store(self.settings) as store:
            store.edit(record_id, store.get(record_id).version, Change(fields), by="Almaz")

    def erase(self, record_id):
        with open_store(self.settings) as store:
            store.erase(record_id, store.get(record_id).version, by="Almaz")

    def records(self, state=None):
        return {row["id"]: row["fields"] for row in self.lines("export") if state in (None, row["state"])}

    def pictures(self, record_id):
        with open_store(self.settings) as store:
            return store.get(record_id).pictures

    def back_up(self):
        (shelf := self.folder.with_name("shelf")).mkdir(exist_ok=True)
        return shelf / self.run("backup", shelf).stdout.strip()

    def lose_data_and_restore(self, source):
        shutil.rmtree(self.data)
        return self.run("restore", source)

    def copy(self):
        return Shop(shutil.copytree(self.folder, self.folder.with_name("copy")))


@pytest.fixture
def hq(tmp_path, open_site):
    yield (headquarters := Headquarters(tmp_path / "hq", open_site))
    headquarters.stop()


@pytest.fixture
def shop(tmp_path, hq):
    shop = Shop(tmp_path / "shop")
    shop.run("enrol", "-", stdin=hq.run("hq", "add-kiosk", "Gondar 1", "--url", hq.site.url).stdout)
    return shop


@pytest.fixture
def stick(tmp_path):
    (tmp_path / "Almaz's stick").mkdir()
    return tmp_path / "Almaz's stick"


@pytest.fixture(params=["link", "stick"])
def sync(request, hq, stick):
    """Brings a shop into step, and gives what it printed."""

    def sync(shop, status=0):
        if request.param == "link":
            return shop.run("sync", status=status).stderr
        said = shop.run("sync", "--usb", stick, status=status).stderr
        for _ in range(3):
            hq.run("hq", "import", stick)
            said += shop.run("sync", "--usb", stick, status=status).stderr
        return said

    return sync


def turn_into_capitals(folder):
    for path in sorted(folder.rglob("*"), reverse=True):
        path.rename(path.with_name(path.name.upper()))


@contextmanager
def days_later(hq, days, *, really=False):
    """By the system's date; `really` moves the time since the machine was switched on as well."""
    now, uptime = time.time, time.clock_gettime
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(time, "time", lambda: now() + days * DAY)
        patch.setattr(time, "clock_gettime", lambda which: uptime(which) + days * DAY * really)
        hq.stop()
        yield
    hq.stop()


@pytest.mark.parametrize("command", [["add-kiosk", "Gondar 1", "--replace"], ["revoke", "Gondar 1"]])
def test_a_dead_kiosks_packets_are_taken_when_asked_for_and_only_then(hq, shop, stick, command):
    shop.confirm()
    shop.run("sync", "--usb", stick)
    hq.run("hq", *command)
    hq.run("hq", "import", stick, status=1)
    refused = hq.run("hq", "import", stick, status=1)
    assert hq.records() == {}
    hq.do_as_told(refused, "hq recover")
    assert hq.records() == shop.records() != {}
    hq.run("hq", "import", stick)


def test_a_replacement_leaves_the_dead_kiosks_packets_on_the_stick(hq, shop, stick, tmp_path):
    backup, unsent = shop.back_up(), shop.confirm()
    shop.run("sync", "--usb", stick)
    successor = Shop(tmp_path / "successor")
    successor.run("enrol", "-", stdin=hq.run("hq", "add-kiosk", "Gondar 1", "--replace").stdout)
    successor.run("restore", backup, "--key", hq.run("hq", "recovery-key", "Gondar 1").stdout)
    own = successor.confirm()
    successor.run("sync", "--usb", stick)
    hq.do_as_told(hq.run("hq", "import", stick, status=1), "hq recover")
    assert set(hq.records()) == {unsent, own}


def test_what_a_revoked_kiosk_still_owed_is_a_gap_until_it_is_recovered(hq, shop, stick):
    shop.confirm()
    shop.run("sync", "--usb", stick)
    next(stick.rglob("0*.packet")).unlink()
    hq.run("hq", "import", stick)
    hq.run("hq", "revoke", "Gondar 1")
    assert [(row["gaps"], row["waiting"]) for row in hq.lines("hq", "kiosks")] == [([[1, 1]], 0)]
    hq.run("hq", "recover", shop.data)
    assert [row["gaps"] for row in hq.lines("hq", "kiosks")] == [[]]


def test_a_kiosk_that_was_revoked_by_mistake_is_told_the_way_back(hq, shop):
    shop.confirm()
    hq.run("hq", "revoke", "Gondar 1")
    refused = shop.run("sync", status=1)
    (file := shop.folder / "new.enrol").write_text(hq.do_as_told(refused, "hq add-kiosk").stdout)
    shop.do_as_told(refused, "enrol", FILE=file)
    shop.run("sync")
    assert hq.records() == shop.records("synced") != {}


@pytest.mark.parametrize("days", [730, -400])
def test_a_wrong_date_at_headquarters_deletes_nothing_and_is_named(hq, shop, sync, days, monkeypatch):
    hq.back_up()
    record = shop.confirm()
    sync(shop)
    with monkeypatch.context() as patch:
        start = Office.__init__

        def with_wrong_date(office, *arguments, **options):
            start(office, *arguments, **options)
            office.now = lambda: time.time() + days * DAY

        patch.setattr(Office, "__init__", with_wrong_date)
        hq.stop()
        assert "Set the clock that is wrong" in sync(shop)
    assert shop.pictures(record) == ("front",)
    hq.put_back()
    sync(shop)
    assert hq.records() == shop.records("synced") != {}


def test_a_date_typed_in_the_wrong_calendar_deletes_nothing(hq, shop, sync):
    record = shop.confirm()
    sync(shop)
    for wrong_by in (timedelta(days=2810), timedelta(0)):
        with open_store(shop.settings) as store:
            store.clock.set(datetime.now(UTC) + wrong_by, by="Almaz")
        sync(shop)
        assert shop.pictures(record) == ("front",)


def test_the_same_wrong_date_at_both_ends_deletes_nothing(hq, shop, sync):
    record = shop.confirm()
    sync(shop)
    with days_later(hq, 730):
        sync(shop)
    assert shop.pictures(record) == ("front",)


def test_retention_works_when_the_days_do_pass_and_what_is_nowhere_is_a_gap(hq, shop, sync):
    hq.back_up()
    record = shop.confirm()
    sync(shop)
    with days_later(hq, 31, really=True):
        sync(shop)
        assert shop.pictures(record) == ()
    with days_later(hq, 366, really=True):
        sync(shop)
        assert shop.records() == {}
        hq.put_back()
        sync(shop)
    assert [(row["gaps"], row["waiting"]) for row in hq.lines("hq", "kiosks")] == [([[1, 1]], 0)]


def test_a_record_that_is_due_stays_if_headquarters_has_lost_it(hq, shop, sync):
    hq.back_up()
    record = shop.confirm()
    sync(shop)
    hq.put_back()
    with days_later(hq, 366, really=True):
        sync(shop)
        assert set(hq.records()) == {record} and shop.pictures(record) == ("front",)


def test_two_shops_with_one_sd_card_share_a_stick(hq, shop, stick):
    second, said = shop.copy(), ""
    records = {shop.confirm(), second.confirm()}
    for _ in range(3):
        said += "".join(one.run("sync", "--usb", stick).stderr for one in (shop, second))
        hq.run("hq", "import", stick)
    assert set(hq.records()) == records and hq.records() == shop.records("synced") | second.records("synced")
    assert said.count("has been copied") == 1


def test_a_copys_record_is_not_taken_for_the_originals_after_a_restore(hq, shop, sync):
    second = shop.copy()
    records = {shop.confirm(), second.confirm()}
    sync(shop)
    hq.back_up()
    sync(second)
    hq.put_back()
    sync(shop), sync(second)
    assert set(hq.records()) == records


def test_the_second_shop_takes_a_name_of_its_own_as_it_is_told(hq, shop):
    shop.confirm()
    shop.run("sync")
    second = shop.copy()
    told = second.run("sync")
    (file := second.folder / "new.enrol").write_text(hq.do_as_told(told, "hq add-kiosk", NAME="Gondar 2").stdout)
    second.do_as_told(told, "enrol", FILE=file)
    record = second.confirm()
    second.run("sync"), shop.run("sync")
    assert {row["id"]: row["kiosk"] for row in hq.lines("hq", "export")}[record] == "Gondar 2"


def test_a_restored_kiosk_takes_the_later_edit_and_both_edits_stand(hq, shop, sync):
    record = shop.confirm()
    sync(shop)
    backup = shop.back_up()
    shop.edit(record, kebele="02")
    sync(shop)
    shop.lose_data_and_restore(backup)
    sync(shop)
    assert shop.records("synced")[record]["kebele"] == "02"
    shop.edit(record, woreda="03")
    sync(shop)
    assert hq.records() == shop.records("synced")
    assert hq.records()[record].items() >= {"kebele": "02", "woreda": "03"}.items()


@pytest.mark.parametrize("key", ["woreda", "kebele"])
def test_edits_from_two_restores_are_merged_or_reported(hq, shop, sync, key):
    record = shop.confirm()
    backup = shop.back_up()
    shop.run("restore", backup)
    shop.edit(record, kebele="02"), shop.edit(record, kebele="03")
    sync(shop)
    shop.lose_data_and_restore(backup)
    shop.edit(record, **{key: "04"})
    said = sync(shop, status=None)
    assert hq.records() == shop.records("synced")
    assert hq.records()[record].items() >= ({"kebele": "03"} | {key: "04"}).items()
    assert ("conflict in kebele" in said) == ("conflict" in hq.lines("hq", "export")[0]["flags"]) == (key == "kebele")


def test_an_erasure_outlives_a_restore_of_the_kiosk(hq, shop, sync, tmp_path):
    record = shop.confirm()
    backup = shop.back_up()
    shop.erase(record)
    shop.lose_data_and_restore(backup)
    assert shop.records() == {}
    sync(shop)
    successor = Shop(tmp_path / "successor")
    successor.run("restore", backup, "--key", hq.run("hq", "recovery-key", "Gondar 1").stdout)
    successor.run("enrol", "-", stdin=hq.run("hq", "add-kiosk", "Gondar 1", "--replace").stdout)
    assert successor.run("sync").exit_code == 0 and successor.records() == hq.records() == {}


@pytest.mark.parametrize("backed_up_first", [True, False])
def test_an_erasure_outlives_a_restore_of_headquarters(hq, shop, backed_up_first):
    record = shop.confirm()
    if backed_up_first:
        hq.back_up()
    shop.run("sync")
    if not backed_up_first:
        hq.back_up()
    with open_office(hq.settings) as office:
        erase_record(office, record, by="Hana")
    hq.put_back()
    assert hq.records() == {}
    shop.run("sync")
    assert hq.records() == shop.records() == {}


@pytest.mark.parametrize("replaced_first", [False, True])
def test_a_store_whose_keys_are_lost_opens_with_the_right_key_alone(hq, shop, replaced_first):
    shop.run("sync")
    unsent, draft = shop.confirm(), shop.confirm(confirm=False)
    shutil.rmtree(shop.keys)
    told, before = shop.run("sync", status=1), (shop.data / "kiosk.db").read_bytes()
    if replaced_first:
        shop.run("enrol", "-", stdin=(file := hq.run("hq", "add-kiosk", "Gondar 1", "--replace").stdout), status=1)
    assert "does not open" in shop.run("restore", "--key", "0123-" * 16, status=1).stderr
    assert (shop.data / "kiosk.db").read_bytes() == before
    key = hq.do_as_told(told, "hq recovery-key", NAME="Gondar 1").stdout
    shop.do_as_told(told, "restore", KEY=key.upper().replace("-", " "))
    assert [row["id"] for row in shop.lines("export", "--drafts")] == [draft]
    if not replaced_first:
        file = hq.do_as_told(shop.run("sync", status=1), "hq add-kiosk").stdout
    shop.run("enrol", "-", stdin=file)
    shop.run("sync")
    assert set(hq.records()) == {unsent}


def test_a_wrong_key_spares_what_a_power_cut_left_in_the_log(hq, shop, tmp_path):
    with open_store(shop.settings) as store:
        draft = store.create((), Change({"kebele": "01"}), by="Almaz")
        cut_off = Shop(tmp_path / "cut off")
        shutil.copytree(shop.data, cut_off.data)
    assert (cut_off.data / "kiosk.db-wal").stat().st_size
    cut_off.run("restore", "--key", "0123" * 16, status=1)
    cut_off.run("restore", "--key", hq.run("hq", "recovery-key", "Gondar 1").stdout)
    assert [row["id"] for row in cut_off.lines("export", "--drafts")] == [draft.id]


@pytest.mark.parametrize("harm", [lambda whole: whole[:-900], lambda whole: b"", lambda whole: b"x" + whole[1:]])
def test_the_newest_good_backup_is_restored_and_the_bad_one_named(shop, harm):
    shop.back_up()
    record, good = shop.confirm(), shop.back_up()
    shop.confirm()
    bad = shop.back_up()
    bad.write_bytes(harm(bad.read_bytes()))
    os.utime(good, (0, 0))
    assert bad.name in shop.lose_data_and_restore(bad.parent).stderr
    assert set(shop.records()) == {record}


def test_what_was_confirmed_before_anybody_thought_of_restoring_is_kept(hq, shop):
    earlier, backup = shop.confirm(), shop.back_up()
    shutil.rmtree(shop.data)
    later = shop.confirm()
    shop.run("restore", backup.parent)
    shop.run("sync")
    assert set(hq.records()) == {earlier, later}


def test_a_backup_onto_a_stick_that_is_not_there_fails(shop, tmp_path):
    assert "plugged in" in shop.run("backup", f"{tmp_path}/usb/", status=1).stderr


def test_a_headquarters_that_was_set_up_anew_gets_everything_again(hq, shop):
    shop.confirm()
    shop.run("sync")
    hq.stop()
    shutil.rmtree(hq.data)
    hq.run("hq", "init")
    told = shop.run("sync", status=1)
    file = shop.folder / "new.enrol"
    file.write_text(hq.do_as_told(told, "hq add-kiosk", NAME="Gondar 1", URL=hq.site.url).stdout)
    shop.do_as_told(told, "enrol", FILE=file)
    shop.run("sync")
    assert hq.records() == shop.records("synced") != {}


def test_an_edit_does_not_hide_that_headquarters_has_lost_the_pictures(hq, shop, sync):
    renaming = hq.run("hq", "add-kiosk", "Gondar 2").stdout
    hq.back_up()
    record = shop.confirm()
    sync(shop)
    # Under a new name the first version's number is in no stream, so only a question shows that it is missing.
    shop.run("enrol", "--force", "-", stdin=renaming)
    sync(shop), sync(shop)
    hq.put_back()
    shop.edit(record, kebele="02")
    sync(shop)
    assert hq.records() == shop.records("synced") != {}
    with open_office(hq.settings) as office:
        assert ("front",) in office.rows("SELECT kind FROM attachments WHERE record_id = ?", [record])


def test_receipts_are_taken_from_a_stick_whose_names_are_in_capitals(hq, shop, stick):
    shop.confirm()
    shop.run("sync", "--usb", stick)
    turn_into_capitals(stick)
    hq.run("hq", "import", stick)
    turn_into_capitals(stick)
    assert "Took 1 receipt. 0 packets" in shop.run("sync", "--usb", stick).stderr
    assert hq.records() == shop.records("synced") != {}


def test_nothing_is_written_where_a_stick_should_be_and_is_not(hq, shop, tmp_path, monkeypatch):
    (empty := tmp_path / "media/usb").mkdir(parents=True)
    monkeypatch.setenv("IDKIOSK_SYNC_STICK_FOLDERS", str(empty.parent))
    shop.confirm()
    for place, *command in ((shop, "backup"), (shop, "sync", "--usb"), (hq, "hq", "backup")):
        for target in (empty, empty / "monday", empty.with_name("absent")):
            assert "No stick is mounted" in place.run(*command, target, status=1).stderr
    assert list(empty.parent.rglob("*")) == [empty]
    (kept := empty.with_name("shelf")).mkdir()
    (kept / "notes.txt").touch()
    shop.run("backup", kept)
    monkeypatch.setattr(os.path, "ismount", lambda path: path == empty)
    shop.run("sync", "--usb", empty)


def test_the_kiosks_backup_command_at_headquarters_does_not_pass_for_a_backup(hq, stick):
    refused = hq.run("backup", stick, status=1)
    assert not any(stick.iterdir()) and not (hq.data / "kiosk.db").exists()
    hq.do_as_told(refused, "hq backup", DIR=stick)


def test_a_backup_is_found_under_any_name(shop):
    shelf, record = shop.back_up().parent, shop.confirm()
    shop.run("backup", shelf / "monday")
    shop.lose_data_and_restore(shelf)
    assert set(shop.records()) == {record}


def test_a_backup_that_the_stick_cannot_read_does_not_stop_the_others(hq, shop, monkeypatch):
    record, good, _, bad = shop.confirm(), shop.back_up(), shop.confirm(), shop.back_up()
    real_open = Path.open

    def failing_open(path, *arguments, **options):
        if path == bad:
            raise OSError(errno.EIO, "Input/output error")
        return real_open(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", failing_open)
    assert f"{bad} cannot be read" in shop.lose_data_and_restore(good.parent).stderr
    assert set(shop.records()) == {record}


def test_a_data_folder_in_capitals_is_recovered_with_its_log(hq, shop, stick, tmp_path):
    with open_store(shop.settings) as store:
        record = shop.confirm()
        draft = store.create((), Change({"kebele": "01"}), by="Almaz")
        shutil.copytree(shop.data, stick / "data")
    turn_into_capitals(stick)
    hq.run("hq", "recover", stick)
    assert set(hq.records()) == {record}
    successor, key = Shop(tmp_path / "successor"), hq.run("hq", "recovery-key", "Gondar 1").stdout
    successor.run("restore", "--salvage", stick / "DATA", "--key", key)
    assert [row["id"] for row in successor.lines("export", "--drafts")] == [draft.id]


def test_recover_looks_into_folders_and_names_the_packet_that_it_cannot_take(hq, shop, stick):
    shop.confirm()
    shop.run("sync", "--usb", stick)
    (packet := next(stick.rglob("0*.packet"))).write_bytes(packet.read_bytes()[:-9])
    shop.confirm()
    (stick / "Gondar").mkdir()
    shop.run("backup", stick / "Gondar")
    assert packet.name in hq.run("hq", "recover", stick, status=1).stderr
    assert hq.records() == shop.records() != {}


def test_packets_that_the_first_release_set_aside_are_pointed_out(hq, shop, stick):
    shop.confirm()
    shop.run("sync", "--usb", stick)
    hq.run("hq", "revoke", "Gondar 1")
    set_aside(next(stick.rglob("0*.packet")))
    hq.do_as_told(hq.run("hq", "import", stick, status=1), "hq recover")
    assert hq.records() == shop.records() != {}
    hq.run("hq", "import", stick)


def test_headquarters_opens_when_only_its_database_is_put_back(hq, shop):
    shop.confirm()
    shop.run("sync")
    hq.back_up()
    (hq.folder / "backup/headquarters.json").unlink()
    hq.put_back()
    assert hq.records() == shop.records() != {}


def test_an_amharic_name_is_understood_in_a_locale_that_is_not_utf_8(hq):
    plain = {"LC_ALL": "C", "PYTHONUTF8": "0", "IDKIOSK_DATA": str(hq.data), "IDKIOSK_KEYS": str(hq.keys)}
    command = [sys.executable, "-m", "appliance", "hq", "add-kiosk", "ጎንደር"]
    subprocess.run(command, env=os.environ | plain, check=True, capture_output=True)
    assert [row["name"] for row in hq.lines("hq", "kiosks")] == ["ጎንደር"]
