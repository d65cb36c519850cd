import io
import logging
import re
import tempfile
from contextlib import closing
from http.client import HTTPConnection

import pytest

from appliance.counter import guards
from appliance.counter.logs import WithoutValues
from appliance.counter.server import LOOPBACK, listening
from appliance.counter.sessions import Sessions
from tests.counter.made import TSEHAY
from tests.counter.visitor import Visitor, text

OPEN_TO_ALL = {"/healthz", "/pulse", "/language", "/first-run", "/sign-in", "/recover", "/static/<path:filename>"}


def addresses(app, record):
    """Every method of every route, so that a new page is tested without being listed."""
    samples = {"record": record.id, "side": "front", "kind": "front", "key": "full_name", "card": "01-fayda"}
    samples["purpose"] = "again"
    for rule in app.url_map.iter_rules():
        if rule.rule not in OPEN_TO_ALL:
            path = re.sub(r"<(?:[^>]*:)?(\w+)>", lambda found: samples[found[1]], rule.rule)
            yield from ((method, path) for method in rule.methods & {"GET", "POST"})


def recovery_code(page):
    return re.search(r'id="recovery-code">([\d ]+)<', page.text)[1]


def test_a_supervisor_who_forgot_the_pin_gets_back_in_with_the_recovery_code(supervisor, stranger, kiosk):
    assert "You have no recovery code" in text(supervisor.get("/manage"))
    form = {
        "name": "Almaz",
        "code": recovery_code(supervisor.post("/manage/recovery-code")),
        "pin": "1357",
        "pin_again": "1357",
    }
    assert 'href="/recover"' in stranger.get("/sign-in").text
    assert "not right" in text(stranger.post("/recover", form | {"code": "1" * 16}))
    assert "not the same" in text(stranger.post("/recover", form | {"pin_again": "1"}))
    assert recovery_code(stranger.post("/recover", form)) != form["code"]
    assert stranger.get("/manage").request.path == "/manage"
    assert supervisor.get("/").request.path == "/sign-in"
    assert "not right" in text(supervisor.post("/recover", form))
    assert supervisor.sign_in("Almaz", "1357").request.path == "/"


def test_the_first_run_makes_a_supervisor_once(stranger, app, kiosk):
    assert stranger.get("/").request.path == "/first-run"
    slip = stranger.post("/first-run", {"name": "Almaz", "pin": "2580", "pin_again": "2581"})
    assert "not the same" in text(slip)
    assert "4 to 12 digits." in text(stranger.post("/first-run", {"name": "Almaz", "pin": "1", "pin_again": "1"}))
    assert recovery_code(stranger.post("/first-run", {"name": "Almaz", "pin": "2580", "pin_again": "2580"}))
    assert stranger.get("/").request.path == "/"
    late = Visitor(app).post("/first-run", {"name": "Other", "pin": "1111", "pin_again": "1111"})
    assert late.request.path == "/sign-in"
    assert [(one.name, one.role) for one in kiosk.store.operators.all()] == [("Almaz", "supervisor")]


def test_the_first_run_is_not_offered_to_the_network(stranger, kiosk):
    form = {"name": "Almaz", "pin": "2580", "pin_again": "2580"}
    tablet = {"base_url": "https://kiosk.test", "headers": {"Referer": "https://kiosk.test/"}}
    assert stranger.post("/first-run", form, **tablet).status_code == 403
    assert kiosk.store.operators.all() == []


def test_nothing_is_shown_or_done_without_signing_in(stranger, clerk, app, kiosk, registered):
    token = stranger.token()
    tried = list(addresses(app, registered))
    assert len(tried) > 30
    for method, path in tried:
        answer = stranger.client.open(path, method=method, data={"csrf_token": token, "version": 1})
        assert answer.status_code == 401 or answer.location.startswith("/sign-in"), path
        assert "Tsehay" not in answer.text
    assert kiosk.store.get(registered.id) == registered


def test_no_form_is_taken_without_its_token(supervisor, app, registered):
    for path in [path for method, path in addresses(app, registered) if method == "POST"]:
        answer = supervisor.client.post(path, data={"version": 1})
        assert (answer.status_code, "open too long" in answer.text) == (400, True), path


def test_a_clerk_cannot_reach_the_supervisors_pages(clerk, app, registered):
    token = clerk.token()
    theirs = [(method, path) for method, path in addresses(app, registered) if path.startswith("/manage")]
    assert {
        clerk.client.open(path, method=method, data={"csrf_token": token}).status_code for method, path in theirs
    } == {403}
    assert "Manage" not in text(clerk.get("/"))


def test_health_is_answered_to_anybody_and_says_nothing_more(stranger, registered):
    answer = stranger.get("/healthz")
    assert (answer.status_code, answer.json, answer.headers.get("Set-Cookie")) == (200, {"status": "ok"}, None)


def test_wrong_pins_lock_a_clerk_out_until_the_supervisor_sets_a_new_one(stranger, clerk, supervisor):
    assert "not right" in text(stranger.sign_in("Chaltu", "0000"))
    assert any(stranger.sign_in("Chaltu", "0000").status_code == 429 for _ in range(9))
    assert "Too many wrong PINs" in text(stranger.sign_in("Chaltu", "2580"))
    supervisor.post("/manage/person?name=Chaltu", {"pin": "1357", "pin_again": "1357"})
    assert stranger.sign_in("Chaltu", "1357").request.path == "/"
    assert clerk.get("/").request.path == "/sign-in"


def test_a_session_ends_when_idle_however_much_its_page_polls(clerk, kiosk, monkeypatch):
    now = kiosk.sessions._clock()
    for minutes, path, lasts in [
        (4, "/records", True),
        (8, "/pulse?touched", True),
        (12, "/news", True),
        (14, "/news", False),
    ]:
        monkeypatch.setattr(kiosk.sessions, "_clock", lambda minutes=minutes: now + 60 * minutes)
        clerk.get(path)
        assert clerk.get("/pulse").json["signed_in"] is lasts, minutes


def test_signing_out_ends_the_session_in_the_server(clerk, app):
    copy = Visitor(app)
    copy.client.set_cookie("idkiosk_counter", clerk.client.get_cookie("idkiosk_counter").value)
    assert copy.get("/").request.path == "/"
    clerk.post("/sign-out")
    assert copy.get("/").request.path == "/sign-in"


def test_sessions_of_one_person_can_be_ended():
    sessions = Sessions(60)
    hers, his = sessions.begin("Almaz"), sessions.begin("Abebe")
    sessions.end_all("Almaz")
    assert [sessions.operator(token, active=False) for token in (hers, his, "")] == [None, "Abebe", None]


@pytest.mark.parametrize(
    ("wanted", "reached"),
    [("/records?q=a", "/records?q=a"), ("//shop.test/", "/"), ("/\\shop.test", "/"), ("https://shop.test/", "/")],
)
def test_signing_in_leads_only_to_the_kiosks_own_pages(stranger, clerk, wanted, reached):
    form = {"name": "Chaltu", "pin": "2580", "next": wanted}
    assert stranger.post("/sign-in", form, follow_redirects=False).location == reached


@pytest.mark.parametrize(
    ("address", "status"),
    [
        ("http://127.0.0.1:8080", 200),
        ("http://localhost", 200),
        ("https://kiosk.test:8443", 200),
        ("http://kiosk.test", 400),
        ("http://shop.test", 400),
        ("https://shop.test", 400),
    ],
)
def test_only_the_kiosks_own_names_are_answered(stranger, address, status):
    assert stranger.get("/healthz", base_url=address).status_code == status


def test_answers_forbid_foreign_content_and_caching(clerk, registered):
    for path in ("/", f"/records/{registered.id}/front.jpg", "/nowhere"):
        headers = clerk.get(path).headers
        assert headers["Content-Security-Policy"].startswith("default-src 'none'")
        assert "unsafe" not in headers["Content-Security-Policy"]
        assert headers["Cache-Control"] == "no-store"


def test_the_cookie_is_secure_on_the_network(stranger, clerk):
    cookie = stranger.get("/sign-in", base_url="https://kiosk.test").headers["Set-Cookie"]
    assert all(flag in cookie for flag in ("Secure", "HttpOnly", "SameSite=Strict"))


def test_too_large_a_request_is_refused_naming_the_limit(clerk, monkeypatch):
    monkeypatch.setattr(guards, "UPLOAD_BYTES", 3_000_000)
    answer = clerk.post("/upload", [("picture", (io.BytesIO(bytes(3_000_001)), "card.jpg"))])
    assert (answer.status_code, "50 MB" in answer.text) == (413, True)
    assert clerk.post("/by-hand", [("picture", (io.BytesIO(bytes(2_000_000)), "card.jpg"))]).status_code == 413


def test_an_absurd_upload_is_refused_before_any_of_it_is_sent(app):
    with listening(app, LOOPBACK, 0) as port, closing(HTTPConnection(LOOPBACK, port, timeout=120)) as connection:
        connection.request("POST", "/upload", headers={"Content-Length": str(10**13)})
        answer = connection.getresponse()
        assert (answer.status, b"50 MB" in answer.read()) == (413, True)


def test_an_upload_is_never_spooled_to_disk(app):
    with app.test_request_context("/upload", method="POST", data={"a": (io.BytesIO(bytes(900_000)), "a")}) as context:
        assert not isinstance(context.request.files["a"].stream, tempfile.SpooledTemporaryFile)


def test_a_crash_is_logged_without_the_customers_details(clerk, kiosk, registered, monkeypatch, caplog):
    def fail(text, limit):
        raise ValueError(text)

    monkeypatch.setattr(kiosk.store, "search", fail)
    caplog.handler.setFormatter(WithoutValues())
    with caplog.at_level(logging.INFO):
        answer = clerk.get("/records", query_string={"q": TSEHAY["full_name"]})
    assert (answer.status_code, "What was saved before is safe" in answer.text) == (500, True)
    assert "ValueError" in caplog.text
    assert "Tsehay" not in caplog.text
