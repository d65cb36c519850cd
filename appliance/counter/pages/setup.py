"""An installed kiosk's first pages, which stand in for a technician's shell, and the page shown during an update."""

import os
from pathlib import Path
from typing import Any

from flask import Blueprint, flash, g, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue

from appliance.counter.guards import on_own_screen
from appliance.counter.kiosk import kiosk
from appliance.counter.languages import LANGUAGES, N_
from appliance.counter.languages import gettext as _
from appliance.counter.pages.access import new_pin, staff_problem
from appliance.counter.pages.upkeep import typed_moment
from appliance.counter.sticks import enrolment_files
from appliance.device.binding import code_of
from appliance.device.system_clock import set_clock
from appliance.device.system_update import TRIAL_FILE
from appliance.errors import KioskError
from appliance.records.clock import LOCAL
from appliance.records.errors import BadValueError
from appliance.records.keys import DEVICE_SECRET
from appliance.sync import enrol, find_sticks
from appliance.sync.enrolment import Enrolment

# Before there is a supervisor, and after.
pages = Blueprint("setup", __name__, url_prefix="/setup")
later_pages = Blueprint("setup_later", __name__, url_prefix="/setup")

STEPS = {
    "setup.language": N_("Language"),
    "setup.clock": N_("Clock"),
    "setup.camera": N_("Camera"),
    "setup.supervisor": N_("Supervisor"),
    "setup_later.codes": N_("Recovery codes"),
    "setup_later.join": N_("Headquarters"),
}
_LANGUAGE, _UNFINISHED = "setup.language", "setup.unfinished"
_BY = "set-up"
# What to change about the stand and the lamps, where the counter page says what to do with one card.
_ADVICE = {
    "cut_off": N_("Part of the card is outside the picture. Move it to the middle, or raise the camera."),
    "too_small": N_("The card is too small in the picture. Lower the camera."),
    "dark": N_("The picture is too dark. Add light from both sides."),
    "blur": N_("The picture is not sharp. Raise the camera a little, or turn its focus ring."),
    "glare": N_("There is glare on the card. Move the lamps lower and to the sides."),
}


@pages.before_app_request
def _lead_the_way() -> ResponseReturnValue | None:
    if "language" not in g or kiosk().demo or not (_home() / "good").exists():
        return None
    store = kiosk().store
    if "language" not in request.cookies and (chosen := store.recall(_LANGUAGE)) in LANGUAGES:
        g.language = chosen
    if (_home() / TRIAL_FILE).exists():
        # An update that may yet be rolled back takes no customers.
        return render_template("setup/updating.html"), 503, {"Refresh": "5"}
    if request.endpoint == "access.sign_in" and on_own_screen() and not store.operators.all():
        return redirect(url_for("setup.language"))
    unfinished = request.endpoint == "counter.counter" and g.operator and g.operator.role == "supervisor"
    if unfinished and (step := store.recall(_UNFINISHED)) in STEPS:
        return redirect(url_for(step))
    return None


@pages.before_request
def _only_while_new() -> ResponseReturnValue | None:
    if kiosk().demo or kiosk().store.operators.all():
        return redirect(url_for("access.sign_in"))
    if not on_own_screen():
        return render_template("failure.html", message=_("Set the kiosk up on its own screen first.")), 403
    return None


@pages.route("/language", methods=["GET", "POST"])
def language() -> ResponseReturnValue:
    if (chosen := request.form.get("language")) not in LANGUAGES:
        return _page("language")
    kiosk().store.remember(_LANGUAGE, chosen)
    response = redirect(url_for(".clock"))
    response.delete_cookie("language")
    return response


@pages.route("/clock", methods=["GET", "POST"])
def clock() -> ResponseReturnValue:
    store, problem = kiosk().store, ""
    if request.method == "POST":
        try:
            set_clock(store, store.clock.now() if "right" in request.form else typed_moment(), by=_BY)
            return redirect(url_for(".camera"))
        except (ValueError, OverflowError, KioskError):
            problem = _("Type today’s date as day/month/year, and the time like 14:30.")
    status = store.clock.status()
    return _page("clock", problem, status=status, now=status.now.astimezone(LOCAL))


@pages.get("/camera")
def camera() -> ResponseReturnValue:
    return _page("camera", advice=advice())


@pages.get("/camera/advice")
def advice() -> dict[str, Any]:
    """No picture is taken or stored here: the station only previews while nobody is at the counter page."""
    view = kiosk().feed.station.view()
    if view.state == "starting":
        tone, text = "", _("Starting the camera or scanner.")
    elif view.state == "lost":
        tone, text = "fail", _("The camera or scanner is not answering. Check its cable.")
    elif view.mode != "live":
        tone, text = "ok", _("The scanner is ready. It needs no adjusting.")
    elif view.outline is None:
        tone, text = "", _("Lay any ID card under the camera. Nothing is stored.")
    elif fault := next((fault for fault in _ADVICE if fault in view.faults), None):
        tone, text = "warn", _(_ADVICE[fault])
    else:
        tone, text = "ok", _("The picture is good. Fix the camera and the lamps where they are.")
    frame = view.frame if view.state == "ready" and view.mode == "live" else 0
    return {"tone": tone, "text": text, "detail": view.problem, "frame": frame}


@pages.get("/camera/preview.jpg")
def preview() -> ResponseReturnValue:
    picture = kiosk().feed.station.preview()
    return picture or b"", 200 if picture else 404, {"Content-Type": "image/jpeg"}


@pages.route("/supervisor", methods=["GET", "POST"])
def supervisor() -> ResponseReturnValue:
    parts, problem = kiosk(), ""
    if request.method == "POST":
        try:
            # Noted first, so that a power cut cannot lose the steps that are left.
            parts.store.remember(_UNFINISHED, "setup_later.codes")
            operator = parts.store.operators.add_first(request.form["name"], new_pin())
            session["token"] = parts.sessions.begin(operator.name)
            return redirect(url_for("setup_later.codes"))
        except BadValueError as error:
            problem = staff_problem(error)
    return _page("supervisor", problem)


@later_pages.before_request
def _only_while_unfinished() -> ResponseReturnValue | None:
    step = kiosk().store.recall(_UNFINISHED)
    return None if step == request.endpoint else redirect(url_for(step if step in STEPS else "counter.counter"))


@later_pages.route("/codes", methods=["GET", "POST"])
def codes() -> ResponseReturnValue:
    store = kiosk().store
    if request.method == "POST":
        store.remember(_UNFINISHED, "setup_later.join")
        session.pop("pin_code", None)
        return redirect(url_for(".join"))
    # Made once, because a new one at each reload would undo the one that is being written down.
    if "pin_code" not in session:
        session["pin_code"] = store.operators.new_recovery_code(g.operator.name)
    secret = os.environ.get(DEVICE_SECRET)
    board_code = code_of(Path(secret).read_bytes()) if secret else ""
    return _page("codes", pin_code=session["pin_code"], board_code=board_code)


@later_pages.route("/join", methods=["GET", "POST"])
def join() -> ResponseReturnValue:
    store, problem = kiosk().store, ""
    if request.method == "POST" and "later" not in request.form:
        problem = _enrol_from_stick()
    if Enrolment.of(store) or "later" in request.form:
        store.remember(_UNFINISHED, None)
        return redirect(url_for("counter.counter"))
    return _page("join", problem)


def _enrol_from_stick() -> str:
    """Gives what is wrong, if anything."""
    files = enrolment_files(find_sticks())
    if len(files) != 1:
        return _("Plug in a stick that has this kiosk’s file from headquarters, and no other kiosk’s.")
    try:
        name = enrol(kiosk().store, files[0], by=g.operator.name)
    except KioskError as error:
        return str(error)
    flash(_("This kiosk has joined headquarters as %(name)s.", name=name), "ok")
    return ""


def _home() -> Path:
    return kiosk().settings.data.parent


def _page(name: str, problem: str = "", **values: object) -> ResponseReturnValue:
    return render_template(f"setup/{name}.html", steps=STEPS, problem=problem, **values), 422 if problem else 200
