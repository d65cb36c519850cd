import pytest

from appliance.counter.server import LOOPBACK, listening
from appliance.headquarters.importing import import_stick
from appliance.headquarters.kiosks import add_kiosk
from appliance.headquarters.office import open_office
from appliance.headquarters.server import create_app
from appliance.records.disk import Disk
from appliance.settings import Settings
from appliance.sync.errors import SyncError
from appliance.sync.stick import sync_stick
from tests.counter.visitor import text
from tests.counter.waiting import eventually


@pytest.fixture
def office(tmp_path):
    with open_office(Settings(tmp_path / "hq", tmp_path / "hq-keys"), create=True) as opened:
        yield opened


def says(visitor, words):
    return eventually(lambda: words in text(visitor.get("/sync/progress")))


def test_records_go_by_stick_and_the_page_says_when_to_pull_it(supervisor, clerk, kiosk, office, stick, registered):
    assert "has not joined a headquarters" in text(clerk.get("/sync"))
    assert "Plug in a stick that has" in text(supervisor.post("/manage/enrol"))
    (stick / "ሱቅ.txt").write_text(add_kiosk(office, "Adama", "", by="test"), encoding="utf-16")
    assert "joined headquarters as Adama" in text(supervisor.post("/manage/enrol"))
    assert "Sync now" not in text(clerk.post("/sync/stick"))
    says(clerk, "safe to remove")
    assert import_stick(office, stick, lambda *_: None).new == 1
    assert kiosk.store.get(registered.id).state == "confirmed"
    eventually(lambda: "Headquarters has every record" in text(clerk.post("/sync/stick")))
    kiosk.sync.stop()


def test_sync_now_shows_its_success_and_its_failure(supervisor, kiosk, office, registered, tmp_path):
    kiosk.sync.start()
    try:
        with listening(create_app(office), LOOPBACK, 0) as port:
            file = tmp_path / "enrolment.json"
            file.write_text(add_kiosk(office, "Adama", f"http://{LOOPBACK}:{port}", by="test"))
            assert "Never" in text(supervisor.get("/sync"))
            supervisor.post("/manage/enrol", {"enrolment": file.open("rb")})
            says(supervisor, "Headquarters has every record")
            assert "Never" not in text(supervisor.get("/sync"))
        supervisor.post("/sync/now")
        says(supervisor, "cannot be reached")
    finally:
        kiosk.sync.stop()


def test_a_kiosk_that_is_shut_out_says_why_and_takes_a_new_file(supervisor, kiosk, office, stick):
    (stick / "shop.txt").write_text(add_kiosk(office, "Adama", "", by="test"))
    supervisor.post("/manage/enrol")
    assert "Take the file from a stick" not in text(supervisor.get("/sync"))
    sync_stick(kiosk.store, stick)
    (stick / "shop.txt").write_text(add_kiosk(office, "Adama", "", by="test", replace=True))
    import_stick(office, stick)
    with pytest.raises(SyncError):
        sync_stick(kiosk.store, stick)
    page = text(supervisor.get("/sync"))
    assert "idkiosk hq add-kiosk Adama --replace" in page and "Take the file from a stick" in page
    page = text(supervisor.post("/manage/enrol"))
    assert "joined headquarters as Adama" in page and "blocked" not in page


def test_a_missing_stick_is_named(clerk, monkeypatch, tmp_path):
    monkeypatch.setenv("IDKIOSK_SYNC_STICK_FOLDERS", str(tmp_path))
    assert "No USB stick was found" in text(clerk.post("/sync/stick"))


def test_a_low_disk_is_warned_of_on_every_page(clerk, kiosk, monkeypatch):
    monkeypatch.setattr(kiosk.store, "disk", lambda: Disk(10**8, "low", 150))
    assert "nearly full" in text(clerk.get("/records"))
    assert "nearly full" in clerk.get("/pulse").json["banners"]
