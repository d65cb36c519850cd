"""Headquarters' web service: the kiosks' one route, the API and the pages."""

import logging
import math
import signal
import sys
from collections.abc import Callable
from datetime import timedelta
from typing import Any

import waitress
from flask import Blueprint, Flask, Request, Response, request
from flask.sessions import SecureCookieSession, SecureCookieSessionInterface
from flask.typing import ResponseReturnValue
from flask_wtf.csrf import CSRFProtect
from waitress import utilities
from waitress.channel import HTTPChannel
from waitress.server import BaseWSGIServer
from waitress.task import ErrorTask
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from appliance.errors import KioskError
from appliance.headquarters import api, pages
from appliance.headquarters.kiosks import id_of_key
from appliance.headquarters.limits import RateLimit
from appliance.headquarters.office import Office
from appliance.headquarters.receiving import receive
from appliance.headquarters.upkeep import upkeep
from appliance.lingering import linger
from appliance.paths import WEB
from appliance.records.errors import StoreError
from appliance.sync.envelope import LARGEST_ENVELOPE, verify
from appliance.sync.errors import FINAL_CODES, BadPacketError
from appliance.sync.link import MEDIA_TYPE, ROUTE

HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; img-src 'self'; font-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
# Slow uploads wait in waitress's own loop and hold no thread, so many can be open at once.
MOST_CONNECTIONS = 900
log = logging.getLogger(__name__)


class _Refusal(ErrorTask):
    def execute(self) -> None:
        if isinstance(self.request.error, utilities.RequestEntityTooLarge):
            self.request.error.body = f"A packet or a file is at most {LARGEST_ENVELOPE} bytes."
            self.channel.is_still_sending = True
        super().execute()


class _Channel(HTTPChannel):
    error_task_class, is_still_sending = _Refusal, False

    def handle_close(self) -> None:
        if self.is_still_sending and self.socket:
            linger(self.socket)
        super().handle_close()


class _Sessions(SecureCookieSessionInterface):
    """Kiosks have no cookie, and merely making ready to read one slows intake."""

    def open_session(self, app: Flask, request: Request) -> SecureCookieSession | None:
        return None if request.path == ROUTE else super().open_session(app, request)


def create_app(office: Office) -> Flask:
    app = Flask(__name__, template_folder=WEB / "templates", static_folder=WEB / "static")
    app.config.update(
        SECRET_KEY=office.keys.sessions,
        MAX_CONTENT_LENGTH=LARGEST_ENVELOPE,
        SESSION_COOKIE_NAME="headquarters",
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_COOKIE_SECURE=bool(office.rules.proxy),
        PERMANENT_SESSION_LIFETIME=timedelta(minutes=office.rules.idle_minutes),
        WTF_CSRF_TIME_LIMIT=None,
    )
    app.session_interface = _Sessions()
    app.url_map.merge_slashes = False
    api.guard(app, office)
    protection = CSRFProtect(app)
    for routes in (_kiosk_routes(office), api.routes(office)):
        protection.exempt(routes)
        app.register_blueprint(routes)
    pages.install(app, office)

    @app.errorhandler(HTTPException)
    @app.errorhandler(KioskError)
    def refuse(error: Exception) -> ResponseReturnValue:
        return api.refuse(office, error) if api.is_api_call() else pages.refuse(error)

    @app.after_request
    def add_headers(response: Response) -> Response:
        # Kiosks pay for every byte, and are not browsers.
        if request.path != ROUTE:
            for name, value in HEADERS.items():
                response.headers.setdefault(name, value)
        return response

    return app


def serve(office: Office, host: str, port: int, announce: Callable[[str], None]) -> None:
    proxy = {"trusted_proxy": office.rules.proxy, "trusted_proxy_headers": "x-forwarded-for x-forwarded-proto"}
    address = f"[{host}]" if ":" in host else host
    sockets: dict[int, Any] = {}
    try:
        server = waitress.create_server(
            create_app(office),
            sockets,
            listen=f"{address}:{port}",
            threads=office.rules.threads,
            connection_limit=MOST_CONNECTIONS,
            asyncore_use_poll=True,
            # Well above the app's own limit, whose refusal is a page or JSON; beyond this it is a line of text.
            max_request_body_size=8 * LARGEST_ENVELOPE,
            recv_bytes=1 << 16,
            ident="idkiosk",
            **(proxy if office.rules.proxy else {}),
        )
    except (OSError, ValueError) as error:
        raise KioskError(f"Cannot listen on {address}:{port}: {getattr(error, 'strerror', error)}.") from error
    for listener in (one for one in sockets.values() if isinstance(one, BaseWSGIServer)):
        listener.channel_class = _Channel
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    announce(f"http://{address}:{getattr(server, 'effective_port', port)}/")
    with upkeep(office, lambda: bool(server.task_dispatcher.queue)):
        server.run()


def _kiosk_routes(office: Office) -> Blueprint:
    routes = Blueprint("kiosks", __name__)
    packets, refusals = RateLimit(office.rules.packets_a_minute), RateLimit(office.rules.refusals_a_minute)

    @routes.post(ROUTE)
    def take_packet() -> Response:
        content, address = request.get_data(cache=False), request.remote_addr
        try:
            envelope = verify(content)
        except BadPacketError:
            envelope = None
        # A mobile network puts many shops behind one address, so its refusals never shut out an enrolled kiosk.
        wait = refusals.wait(address, spend=False)
        if wait and not (envelope and id_of_key(office, envelope.signer)):
            return _refuse(429, f"Over {refusals.a_minute} packets a minute from this address were refused.", wait)
        if envelope and (wait := packets.wait(envelope.signer)):
            return _refuse(429, f"A kiosk may send {packets.a_minute} packets a minute.", wait)
        answer = receive(office, content, "network", envelope)
        if answer.refusal is None:
            return Response(answer.signed, mimetype=MEDIA_TYPE)
        refusals.wait(address)
        return Response(answer.signed, 403 if answer.refusal.code in FINAL_CODES else 400, mimetype=MEDIA_TYPE)

    @routes.get("/healthz")
    def health() -> Response:
        office.rows("SELECT 1 FROM meta LIMIT 1")
        return Response("ok\n", mimetype="text/plain")

    @routes.errorhandler(RequestEntityTooLarge)
    def too_large(_: RequestEntityTooLarge) -> Response:
        return _refuse(413, f"A packet is at most {LARGEST_ENVELOPE} bytes.")

    @routes.errorhandler(StoreError)
    def out_of_order(error: StoreError) -> Response:
        log.error("%s", error)
        return _refuse(503, "Headquarters cannot use its database just now. Nothing was taken.", 60)

    return routes


def _refuse(status: int, sentence: str, wait: float = 0) -> Response:
    return Response(sentence + "\n", status, {"Retry-After": str(math.ceil(wait))} if wait else {}, "text/plain")
