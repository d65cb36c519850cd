import http.client
import shutil
import socket
import ssl

import pytest
from click.testing import CliRunner

from appliance.cli import main
from appliance.counter.certificate import own_certificate
from appliance.counter.server import LOOPBACK, listening
from appliance.errors import KioskError
from appliance.paths import SPECIMENS
from appliance.records import open_store
from appliance.settings import Settings
from tests.counter.waiting import eventually
from tools.browser import PATIENCE_SECONDS, Served, free_port


def test_a_served_kiosk_takes_files_unattended_feeds_the_watchdog_and_speaks_tls(tmp_path):
    inbox, port = tmp_path / "inbox", free_port()
    inbox.mkdir()
    for name in ("01-fayda-front.jpg", "01-fayda-back.jpg", "04-passport-front.jpg"):
        shutil.copy(SPECIMENS / name, inbox)
    variables = {
        "IDKIOSK_COUNTER_NETWORK_ADDRESS": LOOPBACK,
        "IDKIOSK_COUNTER_NETWORK_PORT": str(port),
        "NOTIFY_SOCKET": str(tmp_path / "notify"),
        "WATCHDOG_USEC": "4000000",
    }
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(variables["NOTIFY_SOCKET"])
        systemd.settimeout(PATIENCE_SECONDS)
        with Served(tmp_path, "serve", "--source", f"folder:{inbox}", variables=variables) as served:
            assert [systemd.recv(99), systemd.recv(99)] == [b"READY=1", b"WATCHDOG=1"]
            systemd.close()
            trusting = ssl.create_default_context(cafile=tmp_path / "keys" / "counter-tls.pem")
            tablet = http.client.HTTPSConnection(LOOPBACK, port, context=trusting, timeout=PATIENCE_SECONDS)
            tablet.request("GET", "/records")
            assert tablet.getresponse().headers["Location"].startswith("/sign-in")
            tablet.close()
            with open_store(Settings(tmp_path / "data", tmp_path / "keys")) as store:
                eventually(lambda: sum(len(draft.sides) for draft in store.drafts()) == 3)
                assert sorted(len(draft.sides) for draft in store.drafts()) == [1, 2]
    assert served.process.returncode == 0


def test_a_port_in_use_is_named(app):
    with listening(app, LOOPBACK, 0) as port, pytest.raises(KioskError, match=f"port {port}: Address already in use"):
        listening(app, LOOPBACK, port).__enter__()


@pytest.mark.parametrize("megabytes", [30, 130], ids=["by the pages", "by the server"])
def test_a_huge_upload_is_refused_and_breaks_no_pipe(app, megabytes):
    with listening(app, LOOPBACK, 0) as port:
        connection = http.client.HTTPConnection(LOOPBACK, port, timeout=PATIENCE_SECONDS)
        head = {"Content-Length": str(megabytes * 10**6), "Content-Type": "multipart/form-data; boundary=x"}
        connection.request("POST", "/sign-in", [bytes(10**6)] * megabytes, head)
        assert connection.getresponse().status == 413
        connection.close()


def test_the_certificate_is_kept_until_the_names_change(tmp_path):
    first = own_certificate(tmp_path, ["kiosk.test"]).read_bytes()
    assert own_certificate(tmp_path, ["kiosk.test"]).read_bytes() == first
    path = own_certificate(tmp_path, ["kiosk.test", "192.0.2.7"])
    assert (path.read_bytes() != first, path.stat().st_mode & 0o777) == (True, 0o600)


@pytest.mark.parametrize(
    ("variable", "value", "named"),
    [
        ("COUNTER_LANGUAGE", "fr", "counter.language"),
        ("COUNTER_IDLE_MINUTES", "0", "counter.idle_minutes"),
        ("COUNTER_NETWORK_ADDRESS", "0.0.0.0", "counter.network_names"),
        ("COUNTER_CERTIFICATE", "a.pem", "counter.certificate_key"),
        ("COUNTER_SOURCE", "webcam", "webcam"),
        ("PRIVACY_WITHHOLD", "fim", "privacy.withhold"),
    ],
)
def test_a_wrong_setting_is_named_before_anything_starts(monkeypatch, tmp_path, variable, value, named):
    monkeypatch.setenv("IDKIOSK_COUNTER_SOURCE", f"replay:{tmp_path}")
    monkeypatch.setenv(f"IDKIOSK_{variable}", value)
    result = CliRunner().invoke(main, ["serve", "--port", "0"])
    assert (result.exit_code, named in result.stderr) == (2, True)
