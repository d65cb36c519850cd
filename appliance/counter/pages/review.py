"""Checking, correcting and confirming a record."""

from collections.abc import Mapping

from flask import Blueprint, abort, flash, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from appliance.counter import display
from appliance.counter.form import Edits, read_form, values_of
from appliance.counter.kiosk import kiosk
from appliance.counter.languages import N_
from appliance.counter.languages import gettext as _
from appliance.counter.review_rows import make_sheet
from appliance.counter.words import FIELDS
from appliance.records import Record
from appliance.records.customers import with_flags
from appliance.records.errors import ConflictError
from appliance.schema import Side

pages = Blueprint("review", __name__, url_prefix="/records/<record>")

_NEEDED = N_("This is needed.")
_UNCHECKED = N_("Correct this, or tick that it is right.")
_UNSEEN_WARNING = N_("Read the warning at the top first.")
_NO_CONSENT = N_("Ask the customer, and tick this if they agree.")


@pages.route("/review", methods=["GET", "POST"])
def review(record: str) -> ResponseReturnValue:
    parts = kiosk()
    current = parts.store.get(record)
    if current.state == "erased":
        return redirect(url_for("records.record", record=record))
    if request.method == "GET":
        parts.feed.look_away()
        parts.desk.opened(record)
        parts.store.audit.log("view", by=g.operator.name, record=record)
        return _page(current, {})
    try:
        return _submit(current, _edits(current))
    except ConflictError:
        return _conflict(parts.store.get(record))


@pages.post("/save")
def save(record: str) -> ResponseReturnValue:
    """The page calls this as the clerk types. Only a draft is written; a confirmed record waits for Save."""
    store = kiosk().store
    current = store.get(record)
    edits = _edits(current)
    current = _write(current, edits) if current.state == "draft" else edits.applied(current)
    values = values_of(current)
    return {
        "version": current.version,
        "problems": {key: _(problem) for key, problem in edits.problems.items()},
        "boxes": {name: text for key, value in values.items() for name, text in display.boxes(key, value).items()},
        "spelled": {key: display.spelled(key, value) for key, value in values.items()},
        "warnings": render_template("_warnings.html", record=current),
        "minor": "minor" in current.flags,
    }


@pages.post("/lay/<any(front, back):side>")
def lay(record: str, side: Side) -> ResponseReturnValue:
    if kiosk().store.get(record).state != "draft":
        abort(404)
    kiosk().desk.ask_for(record, side)
    return redirect(url_for("counter.counter"))


@pages.post("/discard")
def discard(record: str) -> ResponseReturnValue:
    kiosk().store.discard(record, request.form.get("version", 0, int), by=g.operator.name)
    kiosk().desk.closed(record)
    flash(_("The draft was discarded."), "ok")
    return redirect(url_for("counter.counter"))


@pages.app_template_global()
def warnings(record: Record) -> list[str]:
    names = {"expired": "expired", "minor": "under_18", "signature_invalid": "bad_signature"}
    found = [names[flag] for flag in with_flags(kiosk().store, record).flags if flag in names]
    return found + ["already_registered"] * bool(kiosk().store.same_id(record))


def _edits(current: Record) -> Edits:
    """A form from an older version is refused, unless it says just what is stored: a reply was lost, then."""
    edits = read_form(request.form, current, kiosk().store.clock.today())
    if request.form.get("version", type=int) != current.version and (edits.change_anything or edits.problems):
        raise ConflictError(current)
    return edits


def _submit(current: Record, edits: Edits) -> ResponseReturnValue:
    parts = kiosk()
    is_draft = current.state == "draft"
    wanted = edits.applied(current)
    problems = _unfinished(wanted, is_draft) | edits.problems
    if set(warnings(wanted)) - set(request.form.getlist("warned")):
        problems["warnings"] = _UNSEEN_WARNING
    if problems:
        return _page(_write(current, edits) if is_draft else wanted, problems), 422
    if not is_draft:
        _write(current, edits)
        flash(_("The record is saved."), "ok")
        return redirect(url_for("records.record", record=current.id))
    parts.store.edit(current.id, current.version, edits.change(current), by=g.operator.name, confirm=True)
    parts.desk.closed(current.id)
    flash(_("The customer is registered."), "ok")
    return redirect(url_for("counter.counter"))


def _write(current: Record, edits: Edits) -> Record:
    if not edits.change_anything:
        return current
    return kiosk().store.edit(current.id, current.version, edits.change(current), by=g.operator.name)


def _unfinished(record: Record, is_draft: bool) -> dict[str, str]:
    parts = kiosk()
    asked = ["service_number"] if is_draft and parts.options.require_service_number else []
    if "under_18" in warnings(record):
        asked += ["guardian_name", "guardian_id_number"]
    values = values_of(record)
    needed = [*parts.store.missing(record), *(key for key in asked if not values[key])]
    problems = dict.fromkeys(needed, _NEEDED) | dict.fromkeys(record.doubts, _UNCHECKED)
    # Consent can be withdrawn later, so only a draft must have it.
    return problems | ({"consent": _NO_CONSENT} if is_draft and not record.consent else {})


def _conflict(current: Record) -> ResponseReturnValue:
    rivals = read_form(request.form, current, kiosk().store.clock.today()).values
    return _page(current, {}, rivals), 409


def _page(record: Record, problems: Mapping[str, str], rivals: Mapping[str, str] | None = None) -> str:
    store = kiosk().store
    missing = [key for key in store.missing(record) if key in FIELDS]
    return render_template(
        "review.html",
        record=record,
        sheet=make_sheet(record, missing, problems, request.form, rivals or {}),
        problems=problems,
        conflict=rivals is not None,
        minor="under_18" in warnings(record),
    )
