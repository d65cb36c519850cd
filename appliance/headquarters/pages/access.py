"""Signing in and out, and one's own password."""

import math

from flask import Blueprint, abort, current_app, flash, g, redirect, request, session, url_for
from flask.typing import ResponseReturnValue

from appliance.headquarters import users
from appliance.headquarters.indexing import catch_up
from appliance.headquarters.pages.common import noting_problem, office, show, status, user

pages = Blueprint("access", __name__)


def require_user() -> ResponseReturnValue | None:
    if any("\0" in text for text in (request.path, *request.values.values())):
        abort(400, "The request holds a NUL character.")
    found = users.find_user(office(), session["user"]) if "user" in session else None
    # The demo has a visitor who needs no password.
    g.user = found if found and found.token == session.get("token") else current_app.extensions.get("visitor")
    if g.user:
        # So that a page shows what has just been done. A backlog is left to the server's own thread.
        catch_up(office(), 2)
    return None if g.user or request.endpoint == "access.sign_in" else redirect(url_for("access.sign_in"))


@pages.route("/sign-in", methods=["GET", "POST"])
def sign_in() -> ResponseReturnValue:
    if request.method == "POST":
        if wait := current_app.extensions["sign_ins"].wait(request.remote_addr):
            abort(429, f"Too many attempts to sign in from this address. Try again in {math.ceil(wait)} seconds.")
        with noting_problem():
            return _begin(users.sign_in(office(), request.form.get("name", ""), request.form.get("password", "")))
    return show("sign_in", has_users=users.has_users(office())), 401 if g.get("problem") else 200


@pages.post("/sign-out")
def sign_out() -> ResponseReturnValue:
    users.sign_out(office(), user())
    session.clear()
    return redirect(url_for(".sign_in"), 303)


@pages.route("/password", methods=["GET", "POST"])
def password() -> ResponseReturnValue:
    if request.method == "POST":
        with noting_problem():
            me, new = users.sign_in(office(), user().name, request.form["password"]), request.form["new"]
            users.set_user(office(), me.name, new, me.role, region=me.region, by=me.name)
            onward = _begin(users.sign_in(office(), me.name, new))
            flash("Your password is changed.")
            return onward
    return show("password", shortest=users.SHORTEST_PASSWORD), status()


def _begin(signed_in: users.User) -> ResponseReturnValue:
    session.clear()
    session.update(user=signed_in.name, token=signed_in.token)
    session.permanent = True
    return redirect(url_for("reports.overview"), 303)
