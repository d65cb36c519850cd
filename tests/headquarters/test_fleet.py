import base64
import io
import json
import re
import zipfile

import openpyxl
import pytest
from cryptography.hazmat.primitives import serialization

from appliance.errors import KioskError
from appliance.headquarters import fleet, rotation
from appliance.headquarters.importing import import_stick
from appliance.headquarters.kiosks import add_kiosk, list_kiosks
from appliance.headquarters.office import open_office
from appliance.paths import SPECIMENS
from appliance.records.errors import MissingKeyError
from appliance.sync import enrol
from appliance.sync.network import sync_network
from appliance.sync.stick import sync_stick
from tests.headquarters.visitors import Caller

ISSUER = (SPECIMENS / "trust" / "specimen-issuer.pem").read_bytes()


def upload(admin, content, url=""):
    return admin.post("/kiosks/add", list=(io.BytesIO(content), "shops"), url=url)


def downloaded(page):
    return base64.b64decode(re.search(r'base64,([^"]+)', page.text)[1])


def regions(office):
    return {kiosk.name: kiosk.region for kiosk in list_kiosks(office)}


def test_a_workbook_of_shops_gives_files_that_enrol(on_both, admin, office, site, new_store):
    book = openpyxl.Workbook()
    for row in (
        ["Our shops"],
        [],
        ["No.", "Shop name", "Region"],
        [1, "ጎንደር 1", "amhara "],
        [2, "A/B", "North"],
        [3, "A-B"],
    ):
        book.active.append(row)
    book.save(content := io.BytesIO())
    files = zipfile.ZipFile(io.BytesIO(downloaded(upload(admin, content.getvalue(), site.url))))
    assert regions(office) == {"ጎንደር 1": "Amhara", "A/B": "North", "A-B": ""} and len(set(files.namelist())) == 3
    assert enrol(new_store("new"), files.read("ጎንደር-1.enrol"), by="Almaz") == "ጎንደር 1"
    assert "3 kiosks here already" in upload(admin, content.getvalue()).text

    orders = "Name;Region;Action\r\nA-B;Afar;\r\nA/B;;Revoke\r\nጎንደር 1;;replace\r\n".encode("utf-16")
    page = upload(admin, orders)
    assert "1 kiosk moved, 1 kiosk replaced, 1 kiosk revoked" in page.text
    assert json.loads(downloaded(page))["kiosk"] == "ጎንደር 1" and regions(office)["ጎንደር 1"] == "Amhara"


def test_a_name_whose_apostrophe_a_spreadsheet_has_curled_is_the_same_kiosk(admin):
    upload(admin, b"Name\nMek'ele 2")
    assert "1 kiosk here already" in upload(admin, "Name\nMek’ele 2".encode()).text


def test_one_wrong_row_and_nothing_is_done(on_both, admin, office, gondar):
    rows = ["Name,Region,Action,URL", "Good,Afar", "good,Afar", ",Afar", "Gondar 2,Afar", "None,,revoke", "New,,sell"]
    page = upload(admin, "\n".join([*rows, "???? 1,Afar", "Bad,,,ftp://hq"]).encode())
    assert page.status_code == 400 and re.findall(r"Row (\d+):", page.text) == list("3456789")
    for content in (b"", b"Name\n", b"\x89PNG\0\0", b"x" * 2_000_000):
        assert upload(admin, content).status_code in (400, 413)
    assert regions(office) == {"Gondar 2": "Amhara"}


def test_a_kiosk_takes_its_records_to_its_new_region(on_both, admin, office, gondar, signed_in):
    record, caller, viewer = gondar.register(), Caller(office, region="Afar"), signed_in("Dawit", "viewer", "Amhara")
    assert caller.walk()[0] == [] and record.id in viewer.get("/records").text
    admin.post(f"/kiosks/{gondar.id}/move", region="afar")
    assert [row["id"] for row in caller.walk()[0]] == [record.id]
    assert record.id not in viewer.post("/records", text=record.name).text and "0 in the last" in viewer.get("/").text


def test_settings_and_issuers_reach_a_kiosk(admin, office, kiosk):
    def add_key(content):
        return admin.post("/settings", name="Specimens", key=(io.BytesIO(content), "key"))

    for wrong in ("[store]\nkeep_pictures_days = -1", "[hq]\nport = 1", "[store", "data = '/'"):
        assert admin.post("/settings", settings=wrong).status_code == 400
    assert add_key(ISSUER[:200]).status_code == add_key(b"").status_code == 400
    der = serialization.load_pem_public_key(ISSUER).public_bytes(
        serialization.Encoding.DER, serialization.PublicFormat.SubjectPublicKeyInfo
    )
    for form in (der, ISSUER.decode().replace("\n", "\r\n").encode("utf-16")):
        assert add_key(form).status_code == 303
    admin.post("/settings", settings="[store]\r\nkeep_pictures_days = 14")
    assert "0 of 1 kiosks" in admin.get("/settings").text
    sync_network(kiosk)
    sync_network(kiosk)
    assert kiosk.rules.keep_pictures_days == 14
    assert [path.read_bytes() for path in kiosk.settings.issuers.iterdir()] == [ISSUER]
    page = admin.get("/settings").text
    assert "1 of 1 kiosks" in page
    admin.post("/settings", withdraw=re.search(r'name="withdraw" value="(\w+)"', page)[1])
    sync_network(kiosk)
    assert list(kiosk.settings.issuers.iterdir()) == []


def test_a_kiosks_health_and_clock_are_shown(admin, office, kiosk):
    sync_network(kiosk)
    assert "Right" in admin.get("/kiosks").text
    health = {"clock_ahead": -7300, "celsius": 84.2, "under_voltage": True}
    office.rows("UPDATE kiosks SET health = ?", [json.dumps(health)])
    page = admin.get(f"/kiosks/{list_kiosks(office)[0].id}").text
    assert all(words in page for words in ("2 hours slow", "84 °C", "Weak power supply"))


def test_two_rotations_strand_no_kiosk_that_was_away(
    on_both, office, site, kiosk, new_kiosk, new_store, register, stick, exported
):
    away, unused = new_kiosk("Jimma"), add_kiosk(office, "Semera", site.url, by="Hana")
    made = [register(away)]
    sync_stick(away, stick)
    rotation.rotate(office, by="Hana")
    sync_network(kiosk)
    rotation.rotate(office, by="Hana")
    late = new_kiosk("Dessie")
    first = office.keys.id
    with pytest.raises(KioskError, match="Jimma, Semera"):
        rotation.retire(office, first, by="Hana")
    assert rotation.key_uses(office)[-1].kiosks == ["Dessie"]

    enrol(semera := new_store("Semera"), unused.encode(), by="Almaz")
    for _ in range(2):
        import_stick(office, stick)
        sync_stick(away, stick)
        for store in (kiosk, semera):
            sync_network(store)
    import_stick(office, stick)
    for use in rotation.key_uses(office)[:2]:
        rotation.retire(office, use.id, by="Hana")
    for store in (kiosk, semera, away, late):
        made.append(register(store))
        sync_stick(store, stick)
        assert import_stick(office, stick).faults == []
        sync_stick(store, stick)
        assert store.get(made[-1].id).state == "synced"
    assert {row["id"] for row in exported()} == {record.id for record in made}
    assert [use.state for use in rotation.key_uses(office)] == ["retired", "retired", "newest"]
    with pytest.raises(KioskError, match="newest"):
        rotation.retire(office, office.newest.id, by="Hana", force=True)


def test_a_server_that_lacks_the_new_key_says_so(office, hq_settings):
    path = rotation.rotate(office, by="Hana")
    lost = office.newest.id
    path.unlink()
    with open_office(hq_settings) as other:
        with pytest.raises(MissingKeyError, match=f"retire-key {lost} --force"):
            fleet.carry_out(other, [fleet.Order("Gondar", "", "", "add")], by="Hana")
        rotation.retire(other, lost, by="Hana", force=True)
        assert other.newest.id == other.keys.id


def test_a_region_is_known_however_a_list_writes_it_and_a_new_one_is_named(office):
    listed = "ስም,ክልል\nA,አማራ ክልል\nB,AMHARA\nC,Oromiya Region\nD,Addis Abeba\nE,Benishangul Gumuz\nF,Amhra\nG,amhra\nH,"
    done = fleet.carry_out(office, fleet.read_orders(listed.encode(), ""), by="Hana")
    regions = [kiosk.region for kiosk in fleet.kiosks_in(office, "")]
    assert regions == ["Amhara", "Amhara", "Oromia", "Addis Ababa", "Benishangul-Gumuz", "Amhra", "Amhra", ""]
    assert "regions: Amhra." in done.caution and "Without a region: 1." in done.caution
