import io
import json
import zipfile
from datetime import date

import openpyxl
import pytest

from appliance import read_card
from appliance.cards import catalog as taught
from appliance.paths import SPECIMENS
from appliance.records import Change
from appliance.records.restore import restore_backup
from appliance.settings import Settings
from tests.counter.made import HOME, TSEHAY
from tests.counter.visitor import text


def test_a_clerk_is_added_and_blocked(supervisor, stranger):
    form = {"name": "ጫልቱ", "pin": "4444", "pin_again": "4444"}
    assert "ጫልቱ" in text(supervisor.post("/manage/person", form))
    assert "nobody else here has" in text(supervisor.post("/manage/person", form))
    assert stranger.sign_in("ጫልቱ", "4444").request.path == "/"
    supervisor.post("/manage/person/active", {"name": "ጫልቱ", "active": "no"})
    page = stranger.get("/")
    assert (page.request.path, "ጫልቱ" in page.text) == ("/sign-in", False)


@pytest.mark.parametrize(("calendar", "typed"), [("ethiopian", "01/01/2021"), ("gregorian", "11/09/2028")])
def test_the_clock_is_set_in_either_calendar(supervisor, kiosk, calendar, typed):
    page = supervisor.post("/manage/clock", {"calendar": calendar, "date": typed, "time": "9:30"})
    assert (kiosk.store.clock.today(), "09:3" in text(page)) == (date(2028, 9, 11), True)


@pytest.mark.parametrize(
    ("typed", "time"), [("", "10:00"), ("1/1/1970", "10:00"), ("1/1/2030", "25:00"), ("1/1/2030", "9" * 40)]
)
def test_an_impossible_time_is_refused(supervisor, kiosk, typed, time):
    assert supervisor.post("/manage/clock", {"date": typed, "time": time}).status_code == 422
    assert kiosk.store.clock.status().source == "system"


def test_an_export_is_written_to_a_stick(supervisor, stick, registered):
    assert "safe to remove" in text(supervisor.post("/manage/export", {"format": "xlsx", "to": "stick"}))
    [file] = stick.iterdir()
    assert TSEHAY["full_name_ethiopic"] in list(openpyxl.load_workbook(file).active.values)[1]


def test_a_backup_on_a_stick_restores(supervisor, kiosk, stick, registered, tmp_path):
    assert "safe to remove" in text(supervisor.post("/manage/backup"))
    assert restore_backup(stick, Settings(tmp_path / "elsewhere", kiosk.settings.keys)).records == 1


def test_the_doctors_checks_are_shown_and_handed_over_without_customers(supervisor, registered):
    page = text(supervisor.get("/manage/health"))
    assert all(title in page for title in ("Reading a specimen", "Stored records", "Unsent records"))
    bundle = zipfile.ZipFile(io.BytesIO(supervisor.post("/manage/support").data))
    assert bundle.namelist()
    assert not any(b"Tsehay" in bundle.read(name) for name in bundle.namelist())


def test_a_corrected_record_teaches_its_kind_of_card(supervisor, kiosk):
    picture = SPECIMENS / "03-kebele-front.jpg"
    truth = json.loads((SPECIMENS / "truth.json").read_text(encoding="utf-8"))[picture.name]["fields"]
    reading = read_card(picture)
    change = Change(truth | {"phone": HOME["phone"]}, accept=tuple(reading.fields))
    record = kiosk.store.create([reading], change, by="Almaz", confirm=True)
    address = f"/manage/teach/{record.id}/front"
    assert address in supervisor.get(f"/records/{record.id}").text
    form = [("name", "kebele"), ("key", "id_number"), ("key", "full_name_ethiopic")]
    refused = supervisor.post(address, [*form, ("key", "phone")])
    assert "Not found on this side: Phone." in text(refused)
    assert (refused.status_code, taught.list_types(kiosk.settings.taught_types)) == (422, [])
    assert "kebele" in text(supervisor.post(address, form))
    assert read_card(picture, settings=kiosk.settings).findings.card_type == "kebele"
    supervisor.post("/manage/types", {"name": "kebele"})
    assert taught.list_types(kiosk.settings.taught_types) == []
