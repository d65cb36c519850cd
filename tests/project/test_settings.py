from dataclasses import dataclass, fields
from pathlib import Path

import pytest
from click.testing import CliRunner

from appliance.capture import CaptureSettings
from appliance.cards.privacy import PrivacySettings
from appliance.cli import main
from appliance.counter.settings import CounterSettings
from appliance.device.checks import settings_tables
from appliance.errors import UsageError
from appliance.headquarters.settings import HeadquartersSettings
from appliance.records.settings import StoreSettings
from appliance.settings import load_section, load_settings
from appliance.sync.settings import SyncSettings

FIXTURES = Path(__file__).parents[1] / "fixtures"
NUMBERED = {
    "capture": CaptureSettings,
    "counter": CounterSettings,
    "store": StoreSettings,
    "sync": SyncSettings,
    "hq": HeadquartersSettings,
}


@dataclass(frozen=True)
class Lamp:
    pin: int = 0
    dimmed: bool = False


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.setenv("IDKIOSK_SETTINGS", str(tmp_path / "settings.toml"))
    return tmp_path / "settings.toml"


def test_version_1_opens(monkeypatch):
    monkeypatch.setenv("IDKIOSK_SETTINGS", str(FIXTURES / "settings-1.toml"))
    settings = load_settings()
    assert (settings.data, settings.keys) == (FIXTURES / "records", Path("/etc/idkiosk/keys"))
    assert settings.trust == FIXTURES / "issuers"
    assert load_section(PrivacySettings, "privacy").withhold == ("fin", "religion")


def test_with_nothing_set_the_xdg_folders_are_used(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    assert load_settings().data == tmp_path / "idkiosk"


def test_a_variable_overrides_the_file(file, monkeypatch):
    file.write_text("[lamp]\npin = 4\ndimmed = true\n")
    monkeypatch.setenv("IDKIOSK_LAMP_PIN", "17")
    assert load_section(Lamp, "lamp") == Lamp(17, True)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_opens(file, encoding):
    file.write_bytes('data = "/መዝገብ"\r\n'.encode(encoding))
    assert load_settings().data == Path("/መዝገብ")


@pytest.mark.parametrize("text", ["data =\u00a0\u201c/a\u201d", 'version = "1"\ndata = "/a"'])
def test_a_line_pasted_from_a_document_is_understood(file, text):
    file.write_text(text)
    assert load_settings().data == Path("/a")


@pytest.mark.parametrize("text", ["```toml\n[lamp]\npin = 4\n```\n", "> [lamp]\r\n>\r\n> > pin = 4"])
def test_a_block_from_a_chat_or_a_reply_is_understood(file, text):
    file.write_text(text)
    assert load_section(Lamp, "lamp").pin == 4


def test_typography_inside_a_sound_file_is_kept(file):
    file.write_text('data = "/Almaz\u2019s"')
    assert load_settings().data == Path("/Almaz\u2019s")


def test_an_empty_value_is_the_default(file, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "share"))
    file.write_text('data = ""\n[privacy]\nwithhold = ""')
    assert load_settings().data == tmp_path / "share" / "idkiosk"
    assert load_section(PrivacySettings, "privacy") == PrivacySettings()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[lamp]\npinn = 4", "no setting lamp.pinn"),
        ('[lamp]\npin = "four"', "lamp.pin must be a whole number"),
        ("[lamp\n", "not valid TOML.*line 1"),
        ("[lamb]\npin = 4", r"no table \[lamb\]"),
        ("version = 2", "version 2"),
        ('[lamp]\ntrust = "issuers"', "Put trust above the first"),
        ("[lamp]\n# caf\xe9", "not UTF-8 text, at line 2"),
    ],
)
def test_a_mistake_is_named(file, text, cause):
    file.write_text(text, encoding="cp1252")
    with pytest.raises(UsageError, match=cause):
        load_section(Lamp, "lamp")


@pytest.mark.parametrize("command", [["doctor", "--only", "settings"], ["hq", "serve"]])
def test_a_port_out_of_range_is_refused_by_name(file, command):
    file.write_text("[hq]\nport = 99999")
    done = CliRunner().invoke(main, command, env={"COLUMNS": "500"})
    assert done.exit_code and "hq.port must be from 0 to 65535" in done.output


@pytest.mark.parametrize("value", ["-1", "1e300", "nan", "99999999999999999999"])
@pytest.mark.parametrize("table", NUMBERED)
def test_no_number_may_be_absurd(file, table, value):
    numbers = [entry.name for entry in fields(NUMBERED[table]) if type(entry.default) in (int, float)]
    assert numbers
    # A kiosk may keep its records for ever.
    for key in (key for key in numbers if value == "-1" or not (table == "store" and key.startswith("keep_"))):
        file.write_text(f"[{table}]\n{key} = {value}")
        with pytest.raises(UsageError, match=f"{table}.{key}"):
            settings_tables()


def test_a_huge_file_is_refused_unread(file):
    with file.open("wb") as huge:
        huge.truncate(1 << 32)
    with pytest.raises(UsageError, match="larger than the limit"):
        load_settings()


def test_a_named_file_that_is_missing_is_an_error(file):
    with pytest.raises(UsageError, match="Cannot read the settings file"):
        load_settings()
