"""The Flask application."""

import logging
import secrets

from flask import Flask, flash, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_wtf.csrf import CSRFError
from werkzeug.exceptions import HTTPException

from appliance.counter import display, guards, housekeeping, words
from appliance.counter.banners import banners, unread_notices
from appliance.counter.kiosk import Kiosk
from appliance.counter.languages import LANGUAGES, N_, gettext
from appliance.counter.pages import (
    access,
    corners,
    counter,
    day,
    network,
    numbers,
    photo,
    records,
    review,
    setup,
    shop,
    supervisor,
    sync,
    upkeep,
)
from appliance.errors import KioskError
from appliance.paths import WEB
from appliance.records.errors import ConflictError, DamagedStoreError, DiskFullError, NotFoundError
from appliance.records.lifecycle import NumberEndedError

log = logging.getLogger(__name__)

_NOT_HERE = N_("This page or record is not here. It may have been discarded or erased.")
_WENT_WRONG = N_("That did not work. What was saved before is safe.")
_REFUSALS = {
    403: N_("Only a supervisor may do this."),
    404: _NOT_HERE,
    413: guards.TOO_LARGE,
}
_FAILURES: dict[type[Exception], tuple[int, str]] = {
    NotFoundError: (404, _NOT_HERE),
    ConflictError: (409, N_("Another window changed this record. Nothing was overwritten.")),
    NumberEndedError: (409, N_("The number is no longer live on that record.")),
    DiskFullError: (
        507,
        N_("The disk is full, so nothing new can be saved. Send the records and call the supervisor."),
    ),
    DamagedStoreError: (500, N_("The kiosk’s records are damaged. Do not switch it off. Call the supervisor.")),
}


def create_app(kiosk: Kiosk) -> Flask:
    app = Flask(__name__, template_folder=WEB / "templates" / "counter", static_folder=WEB / "static")
    app.extensions["kiosk"] = kiosk
    # No session outlives the server, so neither need the key. Cookies ignore ports: hence the two names.
    app.config.update(
        SECRET_KEY=secrets.token_bytes(),
        SESSION_COOKIE_NAME="idkiosk_demo" if kiosk.demo else "idkiosk_counter",
        RUN=secrets.token_hex(8),
    )
    guards.guard(app)
    for module in (access, counter, review, photo, corners, records, numbers, day, shop, sync, supervisor, upkeep):
        app.register_blueprint(module.pages)
    for blueprint in (network.pages, setup.pages, setup.later_pages):
        app.register_blueprint(blueprint)
    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True
    app.jinja_env.globals.update(
        _=gettext, kiosk=kiosk, words=words, display=display, guards=guards, languages=LANGUAGES, banners=banners
    )
    app.jinja_env.globals.update(expiry=housekeeping.expiry, unread_notices=unread_notices)
    app.register_error_handler(CSRFError, _stale_page)
    app.register_error_handler(Exception, _failure)
    return app


def _stale_page(error: Exception) -> ResponseReturnValue:
    message = N_("The page was open too long. Please try again.")
    if request.endpoint in ("access.sign_in", "access.recover", "access.first_run"):
        flash(gettext(message), "warn")
        return redirect(url_for(request.endpoint))
    return _failure_page(400, message)


def _failure(error: Exception) -> ResponseReturnValue:
    if isinstance(error, HTTPException):
        return _failure_page(error.code or 500, _REFUSALS.get(error.code or 500, _WENT_WRONG))
    if isinstance(error, KioskError):
        status, message = _FAILURES.get(type(error), (400, _WENT_WRONG))
        return _failure_page(status, message, "" if status in (404, 409) else str(error))
    log.error("%s failed.", request.endpoint, exc_info=error)
    return _failure_page(500, _WENT_WRONG)


def _failure_page(status: int, message: str, detail: str = "") -> ResponseReturnValue:
    if "X-CSRFToken" in request.headers:
        return {"problem": gettext(message)}, status
    if "language" not in g:
        return message, status, {"Content-Type": "text/plain; charset=utf-8"}
    return render_template("failure.html", message=gettext(message), detail=detail), status
