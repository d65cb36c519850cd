import select
import socket
import ssl
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime

import pytest
from werkzeug import Response
from werkzeug.serving import make_ssl_devcert

from appliance.headquarters.kiosks import add_kiosk, id_of_name, revoke
from appliance.headquarters.office import open_office
from appliance.headquarters.receiving import receive
from appliance.headquarters.server import create_app
from appliance.records import Change
from appliance.records.clock import Machine
from appliance.settings import Settings
from appliance.sync import SyncService, enrol, sync_status
from appliance.sync.errors import SyncError
from appliance.sync.exchange import Exchange
from appliance.sync.link import CutError
from appliance.sync.network import sync_network
from appliance.sync.service import retry_wait
from appliance.sync.settings import SyncSettings


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_records_edits_and_erasures_arrive(on_both, kiosk, office, register, exported):
    kept, erased = register(kiosk, 64), register(kiosk, 64)
    draft = kiosk.create(by="Almaz")
    assert sync_network(kiosk).receipts == 2
    assert kiosk.get(kept.id).state == "synced"
    kiosk.edit(kept.id, 1, Change({"kebele": "09"}), by="Almaz")
    kiosk.erase(erased.id, 1, by="Almaz")
    assert kiosk.get(kept.id).state == "confirmed"
    assert (sync_network(kiosk).receipts, sync_network(kiosk).receipts) == (2, 0)
    [row] = exported()
    assert row == kiosk.get(kept.id).to_json() | {"cursor": row["cursor"]}
    assert {record_id for (record_id,) in office.rows("SELECT record_id FROM attachments")} == {kept.id}
    assert office.rows("SELECT DISTINCT record_id FROM entries JOIN postings ON number = -place") == [(kept.id,)]
    assert kiosk.get(draft.id).state == "draft"
    status = sync_status(kiosk)
    assert (status.backlog, status.problem, status.running, bool(status.last_success)) == (0, "", False, True)


@pytest.mark.parametrize(
    ("reply", "problem"),
    [
        (Response("<html>Welcome! Buy a bundle.</html>"), "not_headquarters"),
        (Response('{"ok": true}', mimetype="application/json"), "not_headquarters"),
        (Response("", 302, {"Location": "/login"}), "not_headquarters"),
        (Response(b"x" * 3_000_000), "not_headquarters"),
        (Response("", 503), "busy"),
        (Response("", 429, {"Retry-After": "600"}), "busy"),
    ],
)
def test_nothing_but_a_receipt_marks_a_record_as_synced(kiosk, site, register, reply, problem):
    record = register(kiosk)
    site.app = reply
    with pytest.raises(SyncError):
        sync_network(kiosk)
    assert (kiosk.get(record.id).state, sync_status(kiosk).problem) == ("confirmed", problem)


def test_another_headquarters_is_not_believed(kiosk, site, register, tmp_path, exported):
    register(kiosk)
    with open_office(Settings(data=tmp_path / "other", keys=tmp_path / "other"), create=True) as other:
        site.app = create_app(other)
        with pytest.raises(SyncError, match="not this kiosk's headquarters"):
            sync_network(kiosk)
        assert exported(office=other) == []


class FrailLink:
    """Passes so many bytes on each connection and then breaks it; after `total` bytes it is dead."""

    def __init__(self, port, each, total):
        self.port, self.each, self.total, self.passed = port, each, total, 0
        self.listener = socket.create_server(("127.0.0.1", 0))
        threading.Thread(target=self.run, daemon=True).start()

    def run(self):
        with suppress(OSError):
            while True:
                near, _ = self.listener.accept()
                with near, socket.create_connection(("127.0.0.1", self.port)) as far, suppress(OSError):
                    left = self.each
                    while left > 0 and self.passed < self.total:
                        source = select.select([near, far], [], [])[0][0]
                        if not (piece := source.recv(2048)):
                            break
                        (far if source is near else near).sendall(piece)
                        left -= len(piece)
                        self.passed += len(piece)


def test_a_packet_goes_on_from_where_the_link_died(on_both, kiosk, site, register, monkeypatch):
    record = register(kiosk, 300)
    size = sum(len(kiosk.picture(record.id, kind)) for kind in record.pictures)
    link = FrailLink(site.port, each=20_000, total=size)
    with link.listener:
        monkeypatch.setenv("IDKIOSK_SYNC_URL", f"http://127.0.0.1:{link.listener.getsockname()[1]}")
        with pytest.raises(SyncError, match="broke"):
            sync_network(kiosk)
        assert size > 80_000 and kiosk.get(record.id).state == "confirmed"
        link.passed, link.total = 0, size * 0.7
        assert sync_network(kiosk).receipts == 1
    assert list(kiosk.settings.data.glob("*.upload")) == []


class SlowLink:
    """Carries 3 kB a second by the kiosk's clock, and breaks whenever it has carried `unbroken` more bytes."""

    url, HEAD_BYTES = "http://headquarters.invalid", 115

    def __init__(self, office, unbroken):
        self.office, self.unbroken, self.left, self.sent = office, unbroken, unbroken, 0

    def machine(self):
        return Machine(time.time(), self.sent / 3000, "")

    def post(self, content):
        self.sent += len(content) + self.HEAD_BYTES
        self.left -= len(content) + self.HEAD_BYTES
        if self.left < 0:
            self.left = self.unbroken
            raise CutError("offline", "The link broke.")
        return 200, "", receive(self.office, content, "network").signed

    def close(self):
        pass


@pytest.mark.parametrize("unbroken", [10**9, 100_000, 60_000, 40_000, 30_000])
def test_a_slow_link_is_sent_little_more_than_the_packets(office, new_kiosk, register, unbroken):
    kiosk, link = new_kiosk("Gondar"), SlowLink(office, unbroken)
    register(kiosk, 340)
    [size] = [len(Exchange(kiosk).packet(item)) for item in kiosk.outbox.pending()]
    kiosk.clock.machine = link.machine
    assert sync_network(kiosk, link=link).receipts == 1
    assert 100_000 < size < link.sent <= 1.25 * size


def test_a_silent_link_is_given_up(kiosk, register, monkeypatch):
    register(kiosk)
    with socket.create_server(("127.0.0.1", 0)) as deaf:
        monkeypatch.setenv("IDKIOSK_SYNC_URL", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        monkeypatch.setenv("IDKIOSK_SYNC_TIMEOUT_SECONDS", "0.05")
        monkeypatch.setattr("appliance.sync.link.QUEUED_BYTES_A_SECOND", 10**6)
        with pytest.raises(SyncError, match="no answer came in time"):
            sync_network(kiosk)


def test_one_refused_packet_does_not_hold_up_the_rest(kiosk, register, exported):
    bad, good = register(kiosk, 64), register(kiosk)
    kiosk.database.rows("UPDATE pictures SET content = x'00'")
    [fault] = sync_network(kiosk).faults
    assert bad.id in fault and "neither JPEG nor WebP" in fault
    assert [row["id"] for row in exported()] == [good.id]
    assert (sync_status(kiosk).set_aside, kiosk.get(bad.id).state) == (1, "confirmed")


def test_a_revoked_kiosk_is_told_so_and_keeps_its_records(on_both, kiosk, office, register, exported):
    register(kiosk)
    revoke(office, id_of_name(office, "gondar"), by="Admin")
    with pytest.raises(SyncError, match="revoked"):
        sync_network(kiosk)
    assert (exported(), sync_status(kiosk).problem, sync_status(kiosk).backlog) == ([], "revoked", 1)


def test_headquarters_sets_a_clock_that_is_in_1970(new_store, office, site, register):
    store = new_store("Dessie")
    store.clock.machine = lambda: Machine(60.0, 60.0, "boot")
    assert register(store).time_in_doubt
    enrol(store, add_kiosk(office, "Dessie", site.url, by="Admin").encode(), by="Almaz")
    status = store.clock.status()
    assert (status.in_doubt, status.source) == (False, "headquarters")
    assert abs((datetime.now(UTC) - status.now).total_seconds()) < 120


def test_tls_needs_a_trusted_certificate(kiosk, office, open_site, register, tmp_path, monkeypatch):
    certificate, key = make_ssl_devcert(str(tmp_path / "tls"), host="localhost")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    monkeypatch.setenv("IDKIOSK_SYNC_URL", f"https://localhost:{open_site(create_app(office), context).port}")
    register(kiosk)
    with pytest.raises(SyncError, match="certificate is not trusted"):
        sync_network(kiosk)
    monkeypatch.setenv("IDKIOSK_SYNC_CA_FILE", certificate)
    assert sync_network(kiosk).receipts == 1


def test_the_service_retries_by_itself_and_wakes_for_a_new_record(kiosk, site, register, stick, monkeypatch):
    monkeypatch.setenv("IDKIOSK_SYNC_FIRST_RETRY_SECONDS", "0.05")
    monkeypatch.setattr("appliance.sync.service.LOOK_EVERY_SECONDS", 0.05)
    headquarters, site.app = site.app, Response("", 503)
    register(kiosk)
    service = SyncService(kiosk)
    service.start()
    try:
        until(lambda: sync_status(kiosk).problem == "busy")
        site.app = headquarters
        until(lambda: sync_status(kiosk).backlog == 0)
        register(kiosk)
        until(lambda: sync_status(kiosk).backlog == 0)
        service.write_stick(stick)
        until(lambda: sync_status(kiosk).safe_to_remove)
        assert sync_status(kiosk).transport == "stick"
    finally:
        service.stop()


def test_the_wait_between_retries_doubles_up_to_a_limit():
    for failures, longest in ((1, 30), (2, 60), (5, 480), (7, 1800), (5000, 1800)):
        assert longest / 2 <= retry_wait(failures, SyncSettings()) <= longest


def test_limits_on_size_and_rate(new_kiosk, hq_settings, monkeypatch):
    monkeypatch.setenv("IDKIOSK_HQ_PACKETS_A_MINUTE", "3")
    monkeypatch.setenv("IDKIOSK_HQ_REFUSALS_A_MINUTE", "1")
    hello = Exchange(new_kiosk("Gondar")).hello()
    with open_office(hq_settings) as office:
        client = create_app(office).test_client()
        replies = [
            client.post("/v1/packets", data=body) for body in (b"x" * 2_000_000, hello, b"", b"junk", *[hello] * 3)
        ]
    assert [reply.status_code for reply in replies] == [413, 200, 400, 429, 200, 200, 429]
    assert "1048576 bytes" in replies[0].text and "3 packets a minute" in replies[-1].text
    assert int(replies[-1].headers["Retry-After"]) > 0
