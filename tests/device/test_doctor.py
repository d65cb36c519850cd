import io
import json
import os
import zipfile

import pytest
from click.testing import CliRunner

from appliance.capture import View
from appliance.cli import main
from appliance.device import checks, health
from appliance.device.doctor import TITLES, run_checks
from appliance.device.support import support_bundle
from appliance.paths import SPECIMENS
from appliance.records import Change, open_store
from appliance.records.clock import Machine
from appliance.settings import load_settings


def examine(name, **given):
    (check,) = run_checks(load_settings(), only=[name], **given)
    return check


def test_a_fresh_machine_passes_with_warnings_and_each_has_its_cure(tmp_path, monkeypatch):
    monkeypatch.setenv("IDKIOSK_COUNTER_SOURCE", f"folder:{tmp_path}")
    monkeypatch.setattr(health, "SYSTEM", tmp_path)
    result = CliRunner().invoke(main, ["doctor", "--json", "--support", str(tmp_path)])
    report = json.loads(result.stdout)
    found = {check["name"]: check for check in report["checks"]}
    assert (result.exit_code, report["ok"], list(found)) == (0, True, list(TITLES))
    assert [found[name]["level"] for name in ("camera", "models", "store", "keys", "backlog")] == ["ok"] * 3 + [
        "warn"
    ] * 2
    assert "fields were read right, in " in found["specimen"]["detail"]
    assert all(check["cure"] for check in found.values() if check["level"] == "warn")
    assert "doctor.json" in zipfile.ZipFile(tmp_path / "idkiosk-support.zip").namelist()


def test_a_source_that_is_set_and_absent_fails_with_its_cure(monkeypatch):
    monkeypatch.setenv("IDKIOSK_COUNTER_SOURCE", "scanner")
    result = CliRunner().invoke(main, ["doctor", "--only", "scanner"])
    assert result.exit_code == 1
    assert "fail  Scanner  No scanner is found." in result.stdout
    assert "check its USB cable" in result.stdout
    assert CliRunner().invoke(main, ["doctor", "--only", "teeth"]).exit_code == 2


def test_a_running_kiosks_camera_is_not_opened_again(monkeypatch):
    monkeypatch.setattr(checks, "Device", None)
    assert examine("camera", view=View("picamera", state="ready")).level == "ok"
    lost = examine("camera", view=View("usb", state="lost", problem="No USB camera is found. Plug it in."))
    assert (lost.level, lost.detail, lost.cure) == ("fail", "No USB camera is found.", "Plug it in.")


def test_a_store_that_does_not_open_is_told_once_and_stops_no_other_check():
    open_store().close()
    (load_settings().data / "kiosk.db").write_bytes(os.urandom(8192))
    found = run_checks(load_settings(), only=["store", "disk", "backlog", "version"])
    assert [check.level for check in found] == ["fail", "unknown", "unknown", "ok"]
    assert found[0].cure


@pytest.mark.parametrize(
    ("text", "cause"), [("[", "line 1"), ("[hq]\nprot = 1", "hq.prot"), ("[store]\nx = 1", "store.x")]
)
def test_a_wrong_setting_is_a_check_that_fails_once(tmp_path, monkeypatch, text, cause):
    (tmp_path / "settings.toml").write_text(f"{text}\n")
    monkeypatch.setenv("IDKIOSK_SETTINGS", str(tmp_path / "settings.toml"))
    result = CliRunner().invoke(main, ["doctor", "--json", "--only", "settings,store,disk,version"])
    (failed,) = [check for check in json.loads(result.stdout)["checks"] if check["level"] == "fail"]
    assert (result.exit_code, failed["name"], cause in failed["detail"]) == (1, "settings", True)


def test_an_absent_or_unusable_issuers_key_warns(tmp_path):
    assert checks.issuers(SPECIMENS / "trust").level == "ok"
    assert "No issuer's key" in checks.issuers(tmp_path / "misspelt").detail
    (tmp_path / "issuer.pem").write_text("-----BEGIN PUBLIC KEY-----\nMIIB")
    assert checks.issuers(tmp_path)[:2] == ("warn", checks.Reason.BAD_TRUST_FILE)


def test_a_missing_model_and_a_reader_that_misreads_fail(tmp_path, monkeypatch):
    monkeypatch.setattr(checks, "MODELS", tmp_path)
    assert (examine("models").level, "outline" in examine("models").detail) == ("fail", True)
    monkeypatch.setattr("appliance.api.read_pages", lambda *arguments: [])
    assert (examine("specimen").level, examine("specimen").detail[:9]) == ("fail", "0 of its ")


def test_a_doubtful_clock_and_a_low_disk_warn(monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda path: Usage())
    with open_store() as store:
        store.clock.machine = lambda: Machine(40.0, 40.0, "after a power cut", keeps_time=False)
        assert [examine(name, store=store).level for name in ("clock", "disk")] == ["warn", "warn"]


class Usage:
    total, free = 30 << 30, 200 << 20


@pytest.mark.parametrize(
    ("firmware", "alarm", "degrees", "levels"),
    [
        ("0x0", None, 55, ["ok", "ok"]),
        ("0x50000", None, 72, ["warn", "warn"]),
        ("0x50005", None, 84, ["fail", "fail"]),
        (None, "1", 55, ["ok", "fail"]),
        (None, None, None, ["unknown", "unknown"]),
    ],
)
def test_heat_and_under_voltage(tmp_path, monkeypatch, program, firmware, alarm, degrees, levels):
    monkeypatch.setattr(health, "SYSTEM", tmp_path)
    program("vcgencmd", f"echo throttled={firmware}" if firmware else "exit 255")
    files = {"thermal/thermal_zone0/temp": degrees and degrees * 1000}
    files |= {"hwmon/hwmon1/name": "rpi_volt", "hwmon/hwmon1/in0_lcrit_alarm": alarm}
    for name, value in files.items():
        if value:
            (tmp_path / "class" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "class" / name).write_text(f"{value}\n")
    assert [examine(name).level for name in ("heat", "power")] == levels


def test_the_support_bundle_holds_no_personal_data_and_no_secret(tmp_path, monkeypatch, program):
    person = {"full_name": "Almaz Specimen", "full_name_ethiopic": "አልማዝ በቀለ", "id_number": "6747329553134095"}
    (tmp_path / "settings.toml").write_text('database_url = "postgresql://hq:sesame@localhost/idkiosk"\n')
    monkeypatch.setenv("IDKIOSK_SETTINGS", str(tmp_path / "settings.toml"))
    careless = "read አልማዝ በቀለ, 6747 3295 5313 4095, +251911000000, born 1990-01-31, from /in/Almaz Specimen.jpg"
    program("journalctl", f"echo '2026-03-01T10:00:00+0300 idkiosk[412]: Opened picamera'; echo '{careless}'")
    with open_store() as store:
        store.create((), Change(person), by="Clerk Hanna")
        found = run_checks(load_settings(), store=store, only=["store", "keys", "clock", "backlog"])
        secrets = [store.database.key.hex(), "sesame", "Hanna", "Almaz", "አልማዝ", "6747", "251911", "1990-01"]
    archive = zipfile.ZipFile(io.BytesIO(support_bundle(load_settings(), found)))
    text = "\n".join(archive.read(name).decode() for name in archive.namelist() if name != "system.txt")
    assert [secret for secret in secrets if secret in text] == []
    for useful in (
        "2026-03-01T10:00:00+0300 idkiosk[412]: Opened picamera",
        "Drafts: 1",
        "tesserocr",
        "localhost/idkiosk",
    ):
        assert useful in text
