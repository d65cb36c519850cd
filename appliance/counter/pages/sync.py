"""Sending records to headquarters."""

from flask import Blueprint, flash, redirect, render_template, url_for
from flask.typing import ResponseReturnValue

from appliance.counter.kiosk import kiosk
from appliance.counter.languages import gettext as _
from appliance.counter.sticks import NO_STICK
from appliance.sync import find_sticks, sync_status

pages = Blueprint("sync", __name__, url_prefix="/sync")


@pages.get("")
def sync() -> ResponseReturnValue:
    return render_template("sync.html", status=sync_status(kiosk().store))


@pages.get("/progress")
def progress() -> ResponseReturnValue:
    return render_template("_progress.html", status=sync_status(kiosk().store))


@pages.post("/now")
def now() -> ResponseReturnValue:
    kiosk().sync.sync_now()
    return redirect(url_for(".sync"))


@pages.post("/stick")
def stick() -> ResponseReturnValue:
    if sticks := find_sticks():
        kiosk().sync.write_stick(sticks[0])
    else:
        flash(_(NO_STICK), "warn")
    return redirect(url_for(".sync"))
