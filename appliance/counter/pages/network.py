"""The supervisor's page for Wi-Fi and a USB modem."""

import re

from flask import Blueprint, flash, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from appliance.counter.kiosk import kiosk
from appliance.counter.languages import N_
from appliance.counter.languages import gettext as _
from appliance.device import network as manager

pages = Blueprint("network", __name__, url_prefix="/manage/network")

_KINDS = {"cable": N_("Cable"), "wifi": N_("Wi-Fi"), "modem": N_("USB modem")}


@pages.get("")
def network() -> ResponseReturnValue:
    return _page()


@pages.post("/wifi")
def wifi() -> ResponseReturnValue:
    name = request.form.get("other") or request.form.get("wifi", "")
    if not name:
        return _page(_("Choose a network, or type its name."))
    try:
        manager.join_wifi(name, request.form.get("password", ""))
    except manager.NotFoundError:
        return _page(_("That network is not in reach."))
    except manager.NetworkError as error:
        return _page(_("The kiosk could not join that network. Check the password."), str(error))
    return _done(f"joined {name}", _("The kiosk has joined %(name)s.", name=name))


@pages.post("/modem")
def modem() -> ResponseReturnValue:
    apn, pin = request.form.get("apn", "").strip(), request.form.get("sim_pin", "").strip()
    if not re.fullmatch(r"[A-Za-z0-9._-]{0,63}", apn) or not re.fullmatch(r"([0-9]{4,8})?", pin):
        return _page(_("An APN has no spaces, and a SIM’s PIN has 4 to 8 digits."))
    manager.set_up_modem(apn, pin)
    return _done("set up the modem", _("Saved. The kiosk connects whenever the modem is plugged in."))


@pages.post("/forget")
def forget() -> ResponseReturnValue:
    for connection in manager.saved():
        if connection.uuid == request.form.get("uuid"):
            manager.forget(connection.uuid)
            return _done(f"forgot {connection.name}", _("The network is forgotten."))
    return redirect(url_for(".network"))


def _done(detail: str, message: str) -> ResponseReturnValue:
    kiosk().store.audit.log("network", by=g.operator.name, detail=detail)
    flash(message, "ok")
    return redirect(url_for(".network"))


def _page(problem: str = "", detail: str = "") -> ResponseReturnValue:
    try:
        found = {"links": manager.links(), "saved": manager.saved(), "in_reach": manager.wifi_in_reach()}
    except manager.NoManagerError:
        found = {}
    page = render_template("manage/network.html", kinds=_KINDS, problem=problem, detail=detail, **found)
    return page, 422 if problem else 200
