"""systemd's end of the notify socket is the test's."""

import http.server
import socket
import threading
import time

import pytest
from click.testing import CliRunner

from appliance.capture import View
from appliance.cli import main
from appliance.device import lamp, screen, service
from appliance.device.service import answers, attend


class Station:
    working = True
    shown = View(state="ready", prompt="lay_card")

    def alive(self):
        return self.working

    def view(self):
        return self.shown


class Probe:
    def __init__(self):
        self.passes, self.asked = False, threading.Semaphore(0)

    def __call__(self):
        passes = self.passes
        self.asked.release()
        return passes

    def wait_for_rounds(self):
        while self.asked.acquire(blocking=False):
            pass
        assert all(self.asked.acquire(timeout=60) for _ in range(3))


@pytest.fixture
def systemd(tmp_path, monkeypatch):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(str(tmp_path / "notify"))
        listener.setblocking(False)
        monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "notify"))
        monkeypatch.setenv("WATCHDOG_USEC", "200000")

        def heard():
            messages = set()
            while True:
                try:
                    messages.add(listener.recv(99).decode())
                except BlockingIOError:
                    return messages

        yield heard


def test_the_watchdog_is_fed_only_while_the_work_is_alive(systemd, caplog):
    station, page = Station(), Probe()
    with attend(station, page):
        page.wait_for_rounds()
        assert systemd() == set(), "not ready before the page answers"
        page.passes = True
        page.wait_for_rounds()
        assert systemd() == {"READY=1", "WATCHDOG=1"}
        station.working = False
        wait_for(lambda: len(caplog.records) >= 1)
        systemd()
        wait_for(lambda: len(caplog.records) >= 4)
        assert systemd() == set()
    assert systemd() == {"STOPPING=1"}


def wait_for(condition):
    due = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < due
        time.sleep(0.01)


def test_a_page_answers_only_with_200(monkeypatch):
    class Page(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200 if self.path == "/healthz" else 503)
            self.end_headers()

    with http.server.HTTPServer(("127.0.0.1", 0), Page) as server:
        url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever).start()
        results = answers(f"{url}/healthz")(), answers(f"{url}/ill")()
        server.shutdown()
        monkeypatch.setattr("appliance.device.service._ANSWER_SECONDS", 0.1)
        assert (*results, answers(f"{url}/healthz")()) == (True, False, False)


def test_the_lamp_is_lit_for_a_card_dark_when_paused_and_blinks_for_a_fault(tmp_path, monkeypatch):
    brightness = tmp_path / "brightness"
    brightness.write_text("0")
    monkeypatch.setattr(lamp, "BRIGHTNESS", brightness)
    fitted, lost, states = lamp.Lamp(), View(state="lost", prompt="lost", problem="Unplugged."), ""
    for view in (Station.shown, View(prompt="reading"), View(prompt="paused"), lost, lost, lost, lost):
        fitted.follow(view)
        states += brightness.read_text()
    assert states == "1101010"
    with attend(Station()):
        wait_for(lambda: brightness.read_text() == "1")
    assert brightness.read_text() == "0"


def test_the_screen_says_once_why_the_kiosk_cannot_start(tmp_path, monkeypatch, capsys):
    for module in (service, screen):
        monkeypatch.setattr(module, "REFUSAL", tmp_path / "refusal")
    (tmp_path / "settings.toml").write_text('[counter]\nport = "eighty"\n')
    result = CliRunner().invoke(main, ["serve"], env={"IDKIOSK_SETTINGS": str(tmp_path / "settings.toml")})
    assert result.exit_code and (tmp_path / "refusal").stat().st_mode & 0o004
    screen.await_kiosk(iter([False, False, True]).__next__)
    (line,) = capsys.readouterr().out.splitlines()
    assert line.startswith("The kiosk cannot start.") and "port" in line


def test_a_browser_that_hangs_before_its_first_page_is_not_up(tmp_path, monkeypatch):
    monkeypatch.setattr(screen, "run", lambda *command, check: "726\n")
    monkeypatch.setattr(screen, "_NOT_SHOWN", tmp_path / "not-shown")
    assert screen.browser_is_up()
    (tmp_path / "not-shown").touch()
    assert not screen.browser_is_up()
