"""Headquarters' pages. Each but the sign-in needs a user, and whatever changes or discloses in bulk needs an admin."""

import logging
import math
import time
from datetime import datetime
from typing import Any

from flask import Blueprint, Flask, Response, abort, current_app, flash, g, redirect, request, session, url_for
from flask import render_template as render
from flask.typing import ResponseReturnValue
from flask_wtf.csrf import CSRFError
from werkzeug.exceptions import HTTPException

from appliance.errors import KioskError
from appliance.headquarters import card_types, kiosks, lookup, users, wording
from appliance.headquarters.export import export_office
from appliance.headquarters.filing import erase_record, picture_type
from appliance.headquarters.limits import RateLimit
from appliance.headquarters.office import Office
from appliance.records.clock import LOCAL
from appliance.records.errors import NotFoundError, StoreError
from appliance.records.export import MEDIA_TYPES

PAGE = lookup.PAGE
LAST_PAGE = 100_000
pages = Blueprint("hq", __name__)
log = logging.getLogger(__name__)


def install(app: Flask, office: Office) -> None:
    app.extensions["office"] = office
    app.extensions["sign_ins"] = RateLimit(office.rules.sign_ins_a_minute)
    app.jinja_env.filters.update(wording.FILTERS)
    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True
    app.register_blueprint(pages)
    app.register_error_handler(HTTPException, _refusal)
    app.register_error_handler(KioskError, _failure)


def _office() -> Office:
    office: Office = current_app.extensions["office"]
    return office


def _show(name: str, **values: Any) -> str:
    return render(f"headquarters/{name}.html", user=g.get("user"), page=_page(), page_size=PAGE, **values)


def _page() -> int:
    return min(max(request.values.get("page", 0, int), 0), LAST_PAGE) if request.blueprint and g.get("user") else 0


def _admin() -> str:
    if not g.user.is_admin:
        abort(403, "Only an admin may do this.")
    return str(g.user.name)


def _refusal(error: HTTPException) -> ResponseReturnValue:
    stale = "This page was open for too long. Go back, load it again, and try once more."
    message = (
        stale if isinstance(error, CSRFError) else "There is no such page." if error.code == 404 else error.description
    )
    return _show("error", message=message), error.code or 500


def _failure(error: KioskError) -> ResponseReturnValue:
    if isinstance(error, StoreError):
        log.error("%s", error)
        return _show("error", message="Headquarters cannot use its database just now. The server's log says why."), 503
    return _show("error", message=str(error)), 404 if isinstance(error, NotFoundError) else 400


@pages.before_request
def require_user() -> ResponseReturnValue | None:
    if any("\0" in text for text in (request.path, *request.values.values())):
        abort(400, "The request holds a NUL character.")
    user = users.find_user(_office(), session["user"]) if "user" in session else None
    g.user = user if user and user.token == session.get("token") else None
    return None if g.user or request.endpoint == "hq.sign_in" else redirect(url_for(".sign_in"))


@pages.route("/sign-in", methods=["GET", "POST"])
def sign_in() -> ResponseReturnValue:
    problem, status = "", 200
    if request.method == "POST":
        if wait := current_app.extensions["sign_ins"].wait(request.remote_addr):
            abort(429, f"Too many attempts to sign in from this address. Try again in {math.ceil(wait)} seconds.")
        try:
            user = users.sign_in(_office(), request.form.get("name", ""), request.form.get("password", ""))
        except users.SignInError as error:
            problem, status = str(error), 401
        else:
            session.clear()
            session.update(user=user.name, token=user.token)
            session.permanent = True
            return redirect(url_for(".list_kiosks"), 303)
    return _show("sign_in", problem=problem, has_users=users.has_users(_office())), status


@pages.post("/sign-out")
def sign_out() -> ResponseReturnValue:
    users.sign_out(_office(), g.user)
    session.clear()
    return redirect(url_for(".sign_in"), 303)


@pages.get("/")
def list_kiosks() -> str:
    everyone, text = kiosks.list_kiosks(_office()), request.args.get("name", "")
    chosen = [kiosk for kiosk in everyone if kiosks.name_key(text) in kiosks.name_key(kiosk.name)]
    chosen.sort(key=lambda kiosk: (not kiosk.needs_attention, bool(kiosk.revoked_at)))
    active = [kiosk for kiosk in everyone if not kiosk.revoked_at]
    figures = {
        "Kiosks": len(active),
        "Heard from in the last day": sum((kiosk.heard_at or 0) > time.time() - 86400 for kiosk in active),
        "Need attention": sum(kiosk.needs_attention for kiosk in active),
        "Packets received": sum(kiosk.received for kiosk in everyone),
    }
    return _show("kiosks", kiosks=chosen[_page() * PAGE :][: PAGE + 1], figures=figures, text=text)


@pages.get("/kiosks/<kiosk_id>")
def show_kiosk(kiosk_id: str) -> str:
    found = kiosks.list_kiosks(_office(), kiosk_id)
    if not found:
        raise NotFoundError("There is no such kiosk.")
    _office().log("list", g.user.name, detail=found[0].name)
    return _show("kiosk", kiosk=found[0], records=lookup.find_records(_office(), "", kiosk_id, _page()))


@pages.post("/kiosks/<kiosk_id>/revoke")
def revoke_kiosk(kiosk_id: str) -> ResponseReturnValue:
    kiosks.revoke(_office(), kiosk_id, by=_admin())
    return redirect(url_for(".show_kiosk", kiosk_id=kiosk_id), 303)


@pages.route("/records", methods=["GET", "POST"])
def search() -> str:
    # Posted, so that names and numbers stay out of a proxy's log and the browser's history.
    text = request.form.get("text", "")
    records = lookup.find_records(_office(), text, "", _page())
    _office().log("search" if text else "list", g.user.name, detail=f"{len(records[:PAGE])} shown")
    return _show("records", records=records, text=text)


@pages.get("/records/<record_id>")
def show_record(record_id: str) -> str:
    dossier = lookup.dossier(_office(), record_id)
    _office().log("view", g.user.name, record_id)
    return _show("record", dossier=dossier, record=dossier.record)


@pages.get("/records/<record_id>/<any(front, back, portrait, signature):kind>")
def picture(record_id: str, kind: str) -> Response:
    content = lookup.attachment(_office(), record_id, kind)
    return Response(content, mimetype=picture_type(content))


@pages.post("/records/<record_id>/erase")
def erase(record_id: str) -> ResponseReturnValue:
    erase_record(_office(), record_id, by=_admin())
    return redirect(url_for(".show_record", record_id=record_id), 303)


@pages.get("/shared-ids")
def shared_ids() -> str:
    _office().log("list", g.user.name, detail="shared IDs")
    return _show("shared_ids", groups=lookup.shared_ids(_office(), _page()))


@pages.route("/export", methods=["GET", "POST"])
def export() -> ResponseReturnValue:
    by = _admin()
    if request.method == "GET":
        return _show("export")
    form = request.form.get("format", "")
    pieces = export_office(_office(), form, by=by, after=request.form.get("after", "").strip())
    name = f"records-{datetime.now(LOCAL):%Y%m%d-%H%M}.{form}"
    return Response(
        pieces, headers={"Content-Disposition": f"attachment; filename={name}"}, content_type=MEDIA_TYPES[form]
    )


@pages.route("/card-types", methods=["GET", "POST"])
def list_types() -> ResponseReturnValue:
    office = _office()
    if request.method == "GET":
        return _show("card_types", published=card_types.published(office), offers=card_types.offers(office))
    if "withdraw" in request.form:
        card_types.withdraw(office, request.form["withdraw"], by=_admin())
        flash(f"Each kiosk removes {request.form['withdraw']} at its next sync.")
    else:
        name = card_types.publish_offer(office, request.form["publish"], by=_admin())
        flash(f"Each kiosk gets {name} at its next sync.")
    return redirect(url_for(".list_types"), 303)


@pages.get("/audit")
def audit() -> str:
    _admin()
    entries = _office().rows(
        "SELECT at, actor, action, record_id, detail FROM audit ORDER BY at DESC LIMIT ? OFFSET ?",
        [PAGE + 1, _page() * PAGE],
    )
    return _show("audit", entries=entries)
