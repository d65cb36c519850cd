"""What belongs to no one region: users, tokens, what all kiosks are sent, headquarters' key and the audit trail."""

import sys

from flask import Blueprint, flash, redirect, request, url_for
from flask.typing import ResponseReturnValue

from appliance.errors import KioskError
from appliance.headquarters import broadcast, card_types, fleet, regions, rotation, tokens, users
from appliance.headquarters.lookup import PAGE
from appliance.headquarters.names import name_key
from appliance.headquarters.pages.common import after, as_national_admin, noting_problem, office, show, status, user
from appliance.settings import SHARED

pages = Blueprint("admin", __name__)


@pages.route("/users", methods=["GET", "POST"])
def list_users() -> ResponseReturnValue:
    by, form = as_national_admin(), request.form
    if request.method == "POST":
        with noting_problem():
            name, action = form["name"], form["action"]
            if name_key(name) == name_key(by):
                raise KioskError("You cannot change or remove yourself here, so that one admin always remains.")
            if action == "remove":
                users.remove_user(office(), name, by=by)
                return _done(f"{name} can no longer sign in.")
            if action == "add" and users.find_user(office(), name):
                raise KioskError(f"There is a user called {name} already.")
            password = form["password"] if form["password"] or action == "add" else None
            users.set_user(office(), name, password, form["role"], region=form["region"], by=by)
            return _done(f"{name} can sign in as {form['role']}.")
    everyone = users.list_users(office())
    return show(
        "users",
        users=everyone,
        chosen=next((one for one in everyone if one.name == request.args.get("change")), None),
        roles=users.ROLES,
        # A user's region may have lost its last kiosk, and the form must not then fall back to all regions.
        regions=sorted({*regions.all_regions(office().rows), *(one.region for one in everyone if one.region)}),
        shortest=users.SHORTEST_PASSWORD,
    ), status()


@pages.route("/tokens", methods=["GET", "POST"])
def list_tokens() -> ResponseReturnValue:
    by, form, secret = as_national_admin(), request.form, ""
    if request.method == "POST":
        with noting_problem():
            if "revoke" in form:
                tokens.revoke_token(office(), form["revoke"], by=by)
                return _done(f"The token {form['revoke']} no longer works.")
            scopes, rate = form.getlist("scope"), form.get("rate", 0, int)
            secret = tokens.add_token(
                office(), form["name"], by=by, scopes=scopes, region=form["region"], a_minute=rate
            )
    return show(
        "tokens",
        tokens=tokens.list_tokens(office()),
        secret=secret,
        scopes=tokens.SCOPES,
        usual=tokens.USUAL_SCOPES,
        rate=tokens.USUAL_RATE,
        regions=regions.all_regions(office().rows),
    ), status()


@pages.route("/settings", methods=["GET", "POST"])
def settings() -> ResponseReturnValue:
    by, form = as_national_admin(), request.form
    if request.method == "POST":
        with noting_problem():
            if "withdraw" in form:
                broadcast.withdraw_issuer(office(), form["withdraw"], by=by)
            elif "key" in request.files:
                broadcast.add_issuer(office(), form["name"], request.files["key"].read(), by=by)
            else:
                broadcast.set_settings(office(), form["settings"], by=by)
            return _done("Each kiosk gets the change at its next sync.")
    active = [kiosk for kiosk in fleet.kiosks_in(office(), "") if not kiosk.revoked_at]
    return show(
        "settings",
        text=form.get("settings", broadcast.settings_text(office().rows)),
        shared=[f"{table}.{key}" for table, keys in SHARED.items() for key in keys],
        issuers=broadcast.issuers(office().rows),
        active=len(active),
        current=broadcast.count_holding(office().rows, active),
    ), status()


@pages.route("/key", methods=["GET", "POST"])
def key() -> ResponseReturnValue:
    by = as_national_admin()
    if request.method == "POST":
        with noting_problem():
            if "retire" in request.form:
                rotation.retire(office(), request.form["retire"], by=by)
                return _done("The key is retired.")
            return _done(f"The new key is {rotation.rotate(office(), by=by)}. Back it up, and copy it to every server.")
    return show("key", keys=rotation.key_uses(office())), status()


@pages.route("/card-types", methods=["GET", "POST"])
def list_types() -> ResponseReturnValue:
    form = request.form
    if request.method == "GET":
        offers = card_types.offers(office())
        mine = set(fleet.names_in(office(), user().region))
        return show(
            "card_types",
            published=card_types.published(office()),
            offers=[offer for offer in offers if offer.kiosk in mine],
        )
    if "withdraw" in form:
        card_types.withdraw(office(), form["withdraw"], by=as_national_admin())
        return _done(f"Each kiosk removes {form['withdraw']} at its next sync.")
    name = card_types.publish_offer(office(), form["publish"], by=as_national_admin())
    return _done(f"Each kiosk gets {name} at its next sync.")


@pages.get("/audit")
def audit() -> str:
    as_national_admin()
    record_id, who = (request.args.get(key, "").strip() for key in ("record", "who"))
    actors = [one.name for one in users.list_users(office())] + [one.actor for one in tokens.list_tokens(office())]
    who = next((actor for actor in actors if name_key(actor) == name_key(who)), who)
    entries = office().rows(
        f"""SELECT at, actor, action, record_id, detail FROM audit WHERE at < ?
        {"AND record_id = ? AND record_id != ''" * bool(record_id)} {"AND actor = ?" * bool(who)}
        ORDER BY at DESC LIMIT {PAGE + 1}""",
        [float(after().partition("_")[0] or sys.maxsize), *filter(None, (record_id, who))],
    )
    return show("audit", entries=entries, record_id=record_id, who=who, actors=actors)


def _done(message: str) -> ResponseReturnValue:
    flash(message)
    return redirect(url_for(str(request.endpoint)), 303)
