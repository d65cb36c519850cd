"""The supervisor's pages about the machine: its health, its clock, copies of its data, and joining headquarters."""

from collections.abc import Callable, Iterable
from datetime import date, datetime
from pathlib import Path

from flask import Blueprint, Response, abort, flash, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from appliance.counter.kiosk import kiosk
from appliance.counter.languages import gettext as _
from appliance.counter.sticks import NO_STICK, enrolment_files, write_file
from appliance.device.doctor import Check, run_checks
from appliance.device.support import support_bundle
from appliance.device.system_clock import set_clock
from appliance.errors import KioskError
from appliance.records.backup import back_up
from appliance.records.clock import LOCAL, LONGEST_REST_SECONDS
from appliance.records.export import MEDIA_TYPES, export_store
from appliance.sync import enrol, find_sticks, sync_status
from appliance.values.typed import normalise

pages = Blueprint("upkeep", __name__, url_prefix="/manage")

_WORST_FIRST = ("fail", "warn", "ok", "unknown")


@pages.get("/health")
def health() -> ResponseReturnValue:
    checks = sorted(_checks(), key=lambda check: _WORST_FIRST.index(check.level))
    return render_template("manage/health.html", checks=checks)


@pages.route("/clock", methods=["GET", "POST"])
def clock() -> ResponseReturnValue:
    store_clock, problem = kiosk().store.clock, ""
    if request.method == "POST":
        try:
            moment, before = typed_moment(), store_clock.now()
            set_clock(kiosk().store, moment, by=g.operator.name)
            flash(_("The clock is set."), "ok")
            # The two calendars are seven or eight years apart.
            if abs((moment - before).total_seconds()) > LONGEST_REST_SECONDS:
                flash(_("The clock has moved by more than a year. Check the date and the calendar."), "warn")
            return redirect(url_for(".clock"))
        except (ValueError, OverflowError, KioskError):
            problem = _("Type today’s date as day/month/year, and the time like 14:30.")
    status = store_clock.status()
    page = render_template("manage/clock.html", status=status, now=status.now.astimezone(LOCAL), problem=problem)
    return page, 422 if problem else 200


@pages.get("/copies")
def copies() -> ResponseReturnValue:
    return render_template("manage/copies.html")


@pages.post("/export")
def export() -> ResponseReturnValue:
    kind, store, by = request.form["format"], kiosk().store, g.operator.name
    if kind not in MEDIA_TYPES:
        abort(400)
    return _hand_over("records", kind, MEDIA_TYPES[kind], lambda: export_store(store, kind, by=by))


@pages.post("/support")
def support() -> ResponseReturnValue:
    return _hand_over("support", "zip", "application/zip", lambda: [support_bundle(kiosk().settings, _checks())])


@pages.post("/backup")
def backup() -> ResponseReturnValue:
    return _onto_stick(lambda stick: back_up(kiosk().store, stick, by=g.operator.name))


@pages.post("/enrol")
def join() -> ResponseReturnValue:
    chosen = request.files.get("enrolment")
    files = [chosen.read()] if chosen else enrolment_files(find_sticks())
    if len(files) != 1:
        flash(_("Plug in a stick that has this kiosk’s file from headquarters, and no other kiosk’s."), "warn")
        return redirect(url_for("sync.sync"))
    is_shut_out = sync_status(kiosk().store).problem == "revoked"
    name = enrol(kiosk().store, files[0], by=g.operator.name, force=is_shut_out)
    flash(_("This kiosk has joined headquarters as %(name)s.", name=name), "ok")
    return redirect(url_for("sync.sync"))


def _checks() -> list[Check]:
    parts = kiosk()
    return run_checks(parts.settings, store=parts.store, view=parts.feed.station.view())


def typed_moment() -> datetime:
    calendar = "ethiopian" if request.form.get("calendar") == "ethiopian" else "gregorian"
    day = date.fromisoformat(normalise("issue_date", request.form["date"], calendar))  # type: ignore[arg-type]
    digits = "".join(filter(str.isdigit, request.form["time"]))
    return datetime(day.year, day.month, day.day, int(digits[:-2]), int(digits[-2:]), tzinfo=LOCAL)


def _hand_over(title: str, suffix: str, media_type: str, make: Callable[[], Iterable[bytes]]) -> ResponseReturnValue:
    name = f"idkiosk-{title}-{kiosk().store.clock.now().astimezone(LOCAL):%Y%m%d-%H%M%S}.{suffix}"
    if request.form.get("to") == "stick":
        return _onto_stick(lambda stick: write_file(stick / name, make()))
    return Response(make(), content_type=media_type, headers={"Content-Disposition": f"attachment; filename={name}"})


def _onto_stick(write: Callable[[Path], Path]) -> ResponseReturnValue:
    if sticks := find_sticks():
        flash(_("%(name)s is on the stick. It is safe to remove.", name=write(sticks[0]).name), "ok")
    else:
        flash(_(NO_STICK), "warn")
    return redirect(url_for(".copies"))
