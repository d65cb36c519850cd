"""Checking and correcting a record, showing it to the customer, and confirming it."""

from collections.abc import Mapping
from dataclasses import replace

from flask import Blueprint, abort, flash, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from markupsafe import Markup

from appliance.counter import display
from appliance.counter.completing import completions
from appliance.counter.finishing import missing, needs_guardian, unfinished
from appliance.counter.flag_warnings import needs_supervisor, warnings_of
from appliance.counter.form import Edits, read_form, typed_reason, values_of
from appliance.counter.kiosk import kiosk
from appliance.counter.languages import N_, use_customers_language
from appliance.counter.languages import gettext as _
from appliance.counter.pages.numbers import use_proof
from appliance.counter.proposals import shop, with_proposals
from appliance.counter.review_rows import make_sheet
from appliance.counter.stock import number_of, pack_values
from appliance.counter.words import FIELDS
from appliance.records import Change, Record, lifecycle
from appliance.records.customers import with_flags
from appliance.records.editing import with_change
from appliance.records.errors import ConflictError
from appliance.records.record import PROOFS
from appliance.schema import Side

pages = Blueprint("review", __name__, url_prefix="/records/<record>")

_WHY_CANCELLED = N_("Say why the number is cancelled.")


@pages.route("/review", methods=["GET", "POST"])
def review(record: str) -> ResponseReturnValue:
    parts = kiosk()
    current = parts.store.get(record)
    if current.state == "erased":
        return redirect(url_for("records.record", record=record))
    if request.method == "GET":
        parts.feed.look_away()
        if current.state == "draft":
            current = parts.desk.open(record, by=g.operator.name)
        parts.store.audit.log("view", by=g.operator.name, record=record)
        return _page(_judged(current), {})
    try:
        return _submit(current, _edits(current))
    except ConflictError:
        return _conflict(parts.store.get(record))


@pages.post("/save")
def save(record: str) -> ResponseReturnValue:
    """The page calls this as the clerk types. Only a draft is written; a confirmed record waits for Save."""
    current = kiosk().store.get(record)
    edits = _edits(current)
    current = _judged(_write(current, edits)) if current.state == "draft" else _judged(current, edits)
    values = values_of(current)
    return {
        "version": current.version,
        "problems": {key: _(problem) for key, problem in edits.problems.items()},
        "boxes": display.all_boxes(values),
        "spelled": {key: display.spelled(key, value) for key, value in values.items()},
        "proposed": sorted(current.proposed_keys),
        "warnings": render_template("_warnings.html", **_warnings(current)),
        "unanswered": [flag for flag in current.flags if flag not in current.flag_reasons],
        "minor": "minor" in current.flags,
        "signature_holds": current.signature_holds,
    }


@pages.get("/news")
def news(record: str) -> ResponseReturnValue:
    """Keeps the visit open while its review is, and brings a SIM pack that was laid meanwhile."""
    parts = kiosk()
    draft = parts.store.get(record)
    pack = parts.desk.stay(draft)
    is_here = parts.desk.state.visit.draft == record
    if is_here:
        parts.feed.watch_review(wants_pack=not (draft.iccid or pack or draft.purpose in PROOFS))
    view = parts.feed.station.view()
    return {
        "pack": display.all_boxes(pack_values(parts.store, pack, draft)) if pack else None,
        "shutter": is_here and view.state == "ready" and view.mode != "files" and not draft.iccid,
    }


@pages.post("/complete/<key>")
def complete(record: str, key: str) -> ResponseReturnValue:
    return {"completions": completions(key, request.form)}


@pages.get("/summary")
def summary(record: str) -> ResponseReturnValue:
    """The one screen that the clerk turns to the customer."""
    parts = kiosk()
    draft = _judged(parts.store.get(record))
    if draft.state != "draft":
        return redirect(url_for("records.record", record=record))
    if draft.purpose in PROOFS or unfinished(parts.store, parts.options, draft):
        return redirect(url_for(".review", record=record))
    parts.feed.look_away()
    use_customers_language()
    return render_template("summary.html", record=draft, values=values_of(draft))


@pages.post("/lay/<any(front, back):side>")
def lay(record: str, side: Side) -> ResponseReturnValue:
    kiosk().desk.ask_for(draft_of(record).id, side, by=g.operator.name)
    return redirect(url_for("counter.counter"))


@pages.post("/guardian")
def guardian(record: str) -> ResponseReturnValue:
    kiosk().desk.begin(Change(purpose="guardian", concerns=draft_of(record).id), by=g.operator.name)
    return redirect(url_for("counter.counter"))


@pages.post("/discard")
def discard(record: str) -> ResponseReturnValue:
    kiosk().store.discard(record, request.form.get("version", 0, int), by=g.operator.name)
    kiosk().desk.closed(record)
    flash(_("The draft was discarded."), "ok")
    return redirect(url_for("counter.counter"))


def draft_of(record: str) -> Record:
    found = kiosk().store.get(record)
    return found if found.state == "draft" else abort(404)


def _edits(current: Record) -> Edits:
    """A form from an older version is refused, unless it says just what is stored: a reply was lost, then."""
    store = kiosk().store
    edits = read_form(request.form, current, store.clock.today())
    if request.form.get("version", type=int) != current.version and (edits.change_anything or edits.problems):
        raise ConflictError(current)
    if g.operator.role != "supervisor":
        allowed = {flag: reason for flag, reason in edits.reasons.items() if not needs_supervisor(current, flag)}
        edits = replace(edits, reasons=allowed)
    has_number = edits.values.get("service_number", current.service_number) or "service_number" in edits.problems
    if not has_number and (listed := number_of(store, edits.values.get("iccid", ""))):
        edits = replace(edits, values=edits.values | {"service_number": listed})
    return edits


def _judged(record: Record, edits: Edits | None = None) -> Record:
    """As it would be, with the flags that it would have now: another record may have taken its number since."""
    store = kiosk().store
    return with_flags(store, with_change(record, edits.change(record), store.clock.today()) if edits else record)


def _submit(current: Record, edits: Edits) -> ResponseReturnValue:
    parts, by = kiosk(), g.operator.name
    is_draft = current.state == "draft"
    wanted = _judged(_write(current, edits)) if is_draft else _judged(current, edits)
    problems = unfinished(parts.store, parts.options, wanted) | edits.problems
    if wanted.purpose == "cancel" and not typed_reason(request.form, "reason"):
        problems.setdefault("record", _WHY_CANCELLED)
    if problems:
        return _page(wanted, problems), 422
    if not is_draft:
        _write(current, edits)
        flash(_("The record is saved."), "ok")
        return redirect(url_for("records.record", record=current.id))
    if wanted.purpose in PROOFS:
        return use_proof(wanted, typed_reason(request.form, "reason"))
    if "consent" not in request.form:
        return redirect(url_for(".summary", record=current.id))
    lifecycle.confirm(parts.store, wanted, Change(consent=True), by=by)
    parts.desk.closed(current.id)
    receipt = url_for("records.receipt", record=current.id, language=request.form.get("language"))
    flash(Markup('{} <a href="{}">{}</a>').format(_("The customer is registered."), receipt, _("Receipt")), "ok")
    return redirect(url_for("counter.counter"))


def _write(current: Record, edits: Edits) -> Record:
    """A draft's consent is stored only as it is confirmed, so that it is for just what the customer saw."""
    store, by, is_draft = kiosk().store, g.operator.name, current.state == "draft"
    edits = replace(edits, consent=None) if is_draft else edits
    if not edits.change_anything:
        return current
    with store.database.writing():
        written = store.edit(current.id, current.version, edits.change(current), by=by)
        written = with_proposals(store, written, by=by) if is_draft else written
    if not is_draft:
        store.database.empty_log()
    return written


def _conflict(current: Record) -> ResponseReturnValue:
    rivals = read_form(request.form, current, kiosk().store.clock.today()).values
    return _page(_judged(current), {}, rivals), 409


def _warnings(record: Record) -> dict[str, object]:
    store = kiosk().store
    return {
        "record": record,
        "warnings": warnings_of(store, record),
        "needs_guardian": needs_guardian(record),
        "known": store.same_id(record) if record.purpose in ("new", "again") else [],
    }


def _page(record: Record, problems: Mapping[str, str], rivals: Mapping[str, str] | None = None) -> str:
    parts = kiosk()
    lacking = [key for key in missing(parts.store, record) if key in FIELDS]
    visit = parts.desk.state.visit
    return render_template(
        "review.html",
        sheet=make_sheet(record, lacking, problems, request.form, rivals or {}, shop(parts.store)),
        problems=problems,
        conflict=rivals is not None,
        is_proof=record.purpose in PROOFS,
        earlier=parts.store.find(record.concerns),
        parked=parts.desk.draft_of(visit.parked.visit) if visit.parked and visit.draft == record.id else None,
        **_warnings(record),
    )
