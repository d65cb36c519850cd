"""What every request must pass, and what every answer carries. A page needs a sign-in unless it is listed here."""

import io
from typing import IO, Any
from urllib.parse import urlsplit

from flask import Flask, Request, abort, g, redirect, request, session, url_for
from flask.sessions import SecureCookieSessionInterface
from flask_wtf.csrf import CSRFProtect
from werkzeug import Response

from appliance.counter.demo import VISITOR
from appliance.counter.kiosk import kiosk
from appliance.counter.languages import LANGUAGES, N_
from appliance.records.operators import Operator

FILE_BYTES = 50 * 10**6
UPLOAD_BYTES = 2 * FILE_BYTES + 10**6  # a front and a back
TOO_LARGE = N_("This is too large. A picture may have 50 MB at most.")
_FORM_BYTES = 10**6
_LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")
_STATELESS = {"static", "access.health"}
_PUBLIC = {"access.sign_in", "access.recover", "access.first_run", "access.language", "access.pulse"}
# Asked for by the page itself, not by a person, so they do not keep a session alive.
_POLLED = {"access.pulse", "counter.news", "counter.preview", "counter.tray", "review.news", "sync.progress"}
_SUPERVISORS_ONLY = {"supervisor", "shop", "upkeep", "network", "setup_later"}
_UPLOADS = {"counter.upload", "photo.photo", "shop.stock"}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; font-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
}


class _MemoryRequest(Request):
    def _get_file_stream(self, *args: Any, **kwargs: Any) -> IO[bytes]:
        """Werkzeug would spool an uploaded card, unencrypted, to a temporary file."""
        return io.BytesIO()


class _Cookies(SecureCookieSessionInterface):
    def get_cookie_secure(self, app: Flask) -> bool:
        return request.is_secure


def guard(app: Flask) -> None:
    app.request_class = _MemoryRequest
    app.session_interface = _Cookies()
    # A token lasts as long as its session: the date of an offline kiosk jumps.
    app.config.update(MAX_CONTENT_LENGTH=_FORM_BYTES, SESSION_COOKIE_SAMESITE="Strict", WTF_CSRF_TIME_LIMIT=None)
    app.before_request(_check_host)
    app.before_request(_admit)
    CSRFProtect(app)  # last, since it reads the body
    app.after_request(_add_headers)


def on_own_screen() -> bool:
    """The shop's network is served only with TLS, so a plain request was made on the kiosk itself."""
    return not request.is_secure


def this_page() -> str:
    """Where to come back to after signing in or changing the language. An address that only takes forms will not do."""
    shown = request.url_rule and "GET" in (request.url_rule.methods or ())
    return request.full_path.rstrip("?") if shown else "/"


def _check_host() -> Response | None:
    """A foreign site whose name is pointed at this address must get nothing."""
    known = kiosk().options.network_hosts if request.is_secure else _LOOPBACK_NAMES
    try:
        if urlsplit(f"//{request.host}").hostname in known:
            return None
    except ValueError:
        pass
    return Response("The kiosk does not go by this name. See counter.network_names in its settings.\n", 400)


def _admit() -> Response | None:
    if request.endpoint in _STATELESS:
        return None
    parts = kiosk()
    chosen = request.cookies.get("language", "")
    g.language = chosen if chosen in LANGUAGES else parts.options.language
    g.operator = Operator(VISITOR, "supervisor", True) if parts.demo else _signed_in()
    if request.endpoint in _PUBLIC or request.blueprint == "setup" or request.endpoint is None:
        return None
    if g.operator is None:
        if request.endpoint in _POLLED or "X-CSRFToken" in request.headers:
            abort(401)
        return redirect(url_for("access.sign_in", next=None if this_page() == "/" else this_page()))
    if request.blueprint in _SUPERVISORS_ONLY and g.operator.role != "supervisor":
        abort(403)
    if request.endpoint in _UPLOADS:
        request.max_content_length = UPLOAD_BYTES
    return None


def _signed_in() -> Operator | None:
    parts = kiosk()
    active = request.endpoint not in _POLLED or "touched" in request.args
    name = parts.sessions.operator(session.get("token", ""), active=active)
    operator = parts.store.operators.get(name) if name else None
    return operator if operator and operator.active else None


def _add_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    if request.endpoint != "static":
        response.headers["Cache-Control"] = "no-store"
    return response
