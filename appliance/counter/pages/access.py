"""The first run, signing in and out, and the little that is answered without either."""

import math
import re

from flask import Blueprint, current_app, g, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue

from appliance.counter.guards import on_own_screen
from appliance.counter.kiosk import kiosk
from appliance.counter.languages import LANGUAGES
from appliance.counter.languages import gettext as _
from appliance.records.errors import BadValueError, LockedOutError, WrongPinError

pages = Blueprint("access", __name__)

_OWN_PATH = re.compile(r"/(?!/)[\w/.%?&=+*~-]*")
_YEAR_SECONDS = 365 * 24 * 3600


@pages.get("/healthz")
def health() -> ResponseReturnValue:
    return {"status": "ok"}


@pages.get("/pulse")
def pulse() -> ResponseReturnValue:
    """Lets an open page lock itself when its session ends, and keeps its banners current."""
    return {
        "run": current_app.config["RUN"],
        "signed_in": bool(g.operator),
        "banners": render_template("_banners.html"),
    }


@pages.post("/language")
def language() -> ResponseReturnValue:
    response = redirect(_next_page())
    if (chosen := request.form.get("language")) in LANGUAGES:
        response.set_cookie("language", chosen, max_age=_YEAR_SECONDS, httponly=True, samesite="Strict")
    return response


@pages.route("/first-run", methods=["GET", "POST"])
def first_run() -> ResponseReturnValue:
    operators = kiosk().store.operators
    if kiosk().demo or operators.all():
        return redirect(url_for("counter.counter"))
    if not on_own_screen():
        return render_template("failure.html", message=_("Set the kiosk up on its own screen first.")), 403
    problem = ""
    if request.method == "POST":
        try:
            operators.add_first(request.form["name"], new_pin())
            name = operators.all()[0].name
            onward = _begin(name)
            return onward if "next" in request.values else show_recovery_code(name, url_for("counter.counter"))
        except BadValueError as error:
            problem = staff_problem(error)
    return render_template("first_run.html", problem=problem), 422 if problem else 200


@pages.route("/sign-in", methods=["GET", "POST"])
def sign_in() -> ResponseReturnValue:
    if g.operator and request.method == "GET":
        return redirect(_next_page())
    operators = kiosk().store.operators
    names = [operator.name for operator in operators.all() if operator.active]
    if not names:
        return redirect(url_for(".first_run"))
    problem, status = "", 200
    if request.method == "POST":
        try:
            return _begin(operators.sign_in(request.form.get("name", ""), request.form["pin"]).name)
        except WrongPinError:
            problem, status = _("That PIN is not right."), 401
        except LockedOutError as error:
            minutes = math.ceil(error.seconds / 60)
            problem, status = _("Too many wrong PINs. Try again in %(minutes)s min.", minutes=minutes), 429
    return render_template("sign_in.html", names=names, problem=problem), status


@pages.route("/recover", methods=["GET", "POST"])
def recover() -> ResponseReturnValue:
    """A supervisor who has forgotten their PIN sets a new one with the recovery code, and gets a new code."""
    parts = kiosk()
    names = [one.name for one in parts.store.operators.all() if one.active and one.role == "supervisor"]
    problem = ""
    if request.method == "POST":
        try:
            name = parts.store.operators.recover(request.form.get("name", ""), request.form["code"], new_pin()).name
            parts.sessions.end_all(name)
            _begin(name)
            return show_recovery_code(name, url_for("counter.counter"))
        except WrongPinError:
            problem = _("That recovery code is not right.")
        except BadValueError as error:
            problem = staff_problem(error)
    return render_template("recover.html", names=names, problem=problem), 422 if problem else 200


@pages.post("/sign-out")
def sign_out() -> ResponseReturnValue:
    parts = kiosk()
    parts.sessions.end(session.pop("token", ""))
    parts.feed.look_away()
    parts.desk.leave(by=g.operator.name)
    return redirect(url_for(".sign_in"))


def show_recovery_code(supervisor: str, onward: str) -> ResponseReturnValue:
    """Makes a new one. It is shown only this once."""
    operators = kiosk().store.operators
    g.operator = operators.get(supervisor)
    return render_template("recovery_code.html", code=operators.new_recovery_code(supervisor), onward=onward)


def new_pin() -> str:
    if request.form["pin"] != request.form["pin_again"]:
        raise BadValueError("pin_again", "The two PINs differ.")
    return request.form["pin"]


def staff_problem(error: BadValueError) -> str:
    if error.key == "pin_again":
        return _("The two PINs are not the same.")
    if error.key == "pin":
        return _("A PIN has 4 to 12 digits.")
    return _("Give a name that nobody else here has.")


def _begin(operator: str) -> ResponseReturnValue:
    kiosk().sessions.end(session.get("token", ""))
    session["token"] = kiosk().sessions.begin(operator)
    return redirect(_next_page())


def _next_page() -> str:
    wanted = request.values.get("next", "")
    return wanted if _OWN_PATH.fullmatch(wanted) else url_for("counter.counter")
