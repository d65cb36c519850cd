"""An installed kiosk's first pages and its network page. systemctl and nmcli are stand-ins; the boot check has both."""

import os
import re
from datetime import datetime

import pytest
from playwright.sync_api import expect

from appliance.capture import View
from appliance.device import system_clock
from appliance.device.system_update import TRIAL_FILE
from appliance.records.clock import LOCAL
from tests.counter.visitor import Visitor, text
from tools.browser import PATIENCE_SECONDS, Served, chromium

ALMAZ = {"name": "Almaz", "pin": "2580", "pin_again": "2580"}
NMCLI = r"""
case "$*" in
*"device status") printf 'wifi:disconnected:\nloopback:connected (externally):lo\n' ;;
*"wifi list") printf 'Shop\\: <b>:40\n:90\nShop\\: <b>:70\n' ;;
*"connection show") cat $0.saved 2>/dev/null || true ;;
*"wifi connect"*) echo 802-11-wireless:Shop:1234 >$0.saved; read -r word; [ "$word" = "right one" ] || exit 4 ;;
*"delete uuid 1234") rm $0.saved ;;
esac
"""


@pytest.fixture
def installed(tmp_path):
    (tmp_path / "good").mkdir()


@pytest.fixture
def program(tmp_path, monkeypatch):
    def write(name, script=""):
        (tmp_path / name).write_text(f'#!/bin/sh\necho "$@" >>$0.calls\n{script}')
        (tmp_path / name).chmod(0o755)
        monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
        return tmp_path / f"{name}.calls"

    return write


def test_a_new_kiosk_is_set_up_page_by_page_and_goes_on_after_a_power_cut(installed, stranger, app, kiosk):
    assert stranger.get("/").request.path == "/setup/language"
    assert stranger.post("/setup/language", {"language": "am"}).request.path == "/setup/clock"
    assert '<html lang="am"' in Visitor(app).get("/").text
    assert stranger.post("/setup/clock", {"right": "yes"}).request.path == "/setup/camera"
    assert stranger.post("/setup/supervisor", ALMAZ | {"pin_again": "2581"}).status_code == 422
    stranger.post("/setup/supervisor", ALMAZ)

    later = Visitor(app)
    assert later.get("/setup/codes").request.path == "/sign-in"
    code = re.search(r'id="pin-code"[^>]*>([^<]+)', later.sign_in("Almaz", "2580").text)[1]
    assert later.post("/setup/codes").request.path == "/setup/join"
    assert later.post("/setup/join").status_code == 422
    assert later.post("/setup/join", {"later": "yes"}).request.path == "/"
    assert later.get("/setup/codes").request.path == "/", "the codes are shown only once"
    assert kiosk.store.operators.recover("Almaz", code, "1357").role == "supervisor"


def test_the_first_pages_are_not_offered_to_the_network(installed, stranger):
    assert stranger.get("/setup/camera/preview.jpg", base_url="https://kiosk.test").status_code == 403


def test_the_typed_date_goes_to_the_system_and_an_impossible_one_does_not(stranger, program, tmp_path, monkeypatch):
    calls = program("systemctl")
    monkeypatch.setattr(system_clock, "UNIT", tmp_path)
    typed = {"calendar": "ethiopian", "date": "15/04/2019", "time": "14:30"}
    assert stranger.post("/setup/clock", typed | {"date": "15/04/1990"}).status_code == 422
    assert not calls.exists()
    stranger.post("/setup/clock", typed)
    asked = int(calls.read_text().partition("idkiosk-clock@")[2])
    assert 0 <= asked - datetime(2026, 12, 24, 14, 30, tzinfo=LOCAL).timestamp() < 600


@pytest.mark.parametrize(
    ("view", "words"),
    [
        (View(state="lost"), "Check its cable"),
        (View(state="ready"), "Lay any ID card"),
        (View(state="ready", outline=((0, 0),), faults=("glare", "too_small")), "Lower the camera"),
        (View(state="ready", outline=((0, 0),)), "is good"),
        (View(state="ready", mode="button"), "scanner is ready"),
    ],
)
def test_the_camera_test_gives_one_piece_of_advice(stranger, kiosk, monkeypatch, view, words):
    monkeypatch.setattr(kiosk.feed.station, "view", lambda: view)
    assert words in stranger.get("/setup/camera/advice").json["text"]


def test_the_camera_test_is_live_in_a_browser(tmp_path):
    (tmp_path / "camera").mkdir()
    with Served(tmp_path, "serve", "--source", f"replay:{tmp_path / 'camera'}") as served, chromium() as browser:
        page, patience = browser.new_page(), PATIENCE_SECONDS * 1000
        page.goto(f"{served.url}/setup/camera", timeout=patience)
        expect(page.locator("#preview")).to_be_visible(timeout=patience)
        expect(page.locator("#advice")).to_contain_text("Lay any ID card", timeout=patience)


def test_no_customer_is_taken_while_an_update_is_on_trial(installed, clerk, tmp_path):
    (tmp_path / TRIAL_FILE).touch()
    assert [clerk.get(path).status_code for path in ("/", "/healthz")] == [503, 200]


def test_wifi_is_joined_and_a_wrong_password_leaves_nothing(supervisor, clerk, program, tmp_path):
    calls = program("nmcli", NMCLI)
    assert clerk.get("/manage/network").status_code == 403
    page = supervisor.get("/manage/network")
    assert (text(page).count("Shop: <b>"), "Shop: <b> 70%" in text(page)) == (1, True)
    wrong = supervisor.post("/manage/network/wifi", {"wifi": "Shop: <b>", "password": "wrong one"})
    assert (wrong.status_code, (tmp_path / "nmcli.saved").exists()) == (422, False)
    assert "has joined" in text(supervisor.post("/manage/network/wifi", {"other": "Shop", "password": "right one"}))
    assert "connect Shop hidden yes" in calls.read_text()
    assert " one" not in calls.read_text(), "a password is never on a command line"
    assert supervisor.post("/manage/network/modem", {"apn": "two words"}).status_code == 422
    assert "forgotten" in text(supervisor.post("/manage/network/forget", {"uuid": "1234"}))


def test_without_networkmanager_the_page_says_so(supervisor, program):
    program("nmcli", "exit 8")
    assert "not set up from here" in text(supervisor.get("/manage/network"))
