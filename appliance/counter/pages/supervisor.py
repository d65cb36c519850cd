"""The supervisor's pages about people and records: staff, the audit trail, erasure and taught cards."""

from flask import Blueprint, abort, flash, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from appliance.cards import catalog
from appliance.cards.teach import teach as teach_type
from appliance.counter import display
from appliance.counter.form import typed_reason
from appliance.counter.kiosk import kiosk
from appliance.counter.languages import gettext as _
from appliance.counter.pages.access import new_pin, show_recovery_code, staff_problem
from appliance.counter.pages.numbers import ask_reason, confirmed
from appliance.counter.pages.records import PAGE_SIZE, page_number
from appliance.counter.shots import WHOLE, Source
from appliance.counter.words import FIELDS
from appliance.errors import KioskError
from appliance.records import Record
from appliance.records.errors import BadValueError
from appliance.records.lifecycle import erase_customer
from appliance.schema import Side

pages = Blueprint("supervisor", __name__, url_prefix="/manage")


@pages.get("")
def staff() -> ResponseReturnValue:
    return render_template("manage/staff.html", operators=kiosk().store.operators.all())


@pages.route("/person", methods=["GET", "POST"])
def person() -> ResponseReturnValue:
    """Adds a person or, given a name, sets that person's PIN."""
    parts = kiosk()
    operators, by = parts.store.operators, g.operator.name
    known = (operators.get(request.args["name"]) or abort(404)) if "name" in request.args else None
    problem = ""
    if request.method == "POST":
        try:
            if known is None:
                role = "supervisor" if "supervisor" in request.form else "clerk"
                operators.add(request.form["name"], new_pin(), role, by=by)
            else:
                operators.set_pin(known.name, new_pin(), by=by)
                if known.name != by:
                    parts.sessions.end_all(known.name)
            flash(_("Saved."), "ok")
            return redirect(url_for(".staff"))
        except BadValueError as error:
            problem = staff_problem(error)
    return render_template("manage/person.html", known=known, problem=problem), 422 if problem else 200


@pages.post("/person/active")
def active() -> ResponseReturnValue:
    name = request.form["name"]
    kiosk().store.operators.set_active(name, request.form["active"] == "yes", by=g.operator.name)
    kiosk().sessions.end_all(name)
    return redirect(url_for(".staff"))


@pages.get("/audit")
def audit() -> ResponseReturnValue:
    page = page_number()
    entries = kiosk().store.audit.entries(request.args.get("record", ""), PAGE_SIZE + 1, (page - 1) * PAGE_SIZE)
    return render_template("manage/audit.html", entries=entries[:PAGE_SIZE], page=page, more=len(entries) > PAGE_SIZE)


@pages.post("/recovery-code")
def recovery_code() -> ResponseReturnValue:
    if kiosk().store.operators.get(g.operator.name) is None:  # the demo's visitor
        return redirect(url_for(".staff"))
    return show_recovery_code(g.operator.name, url_for(".staff"))


@pages.route("/erase/<record>", methods=["GET", "POST"])
def erase(record: str) -> ResponseReturnValue:
    parts = kiosk()
    current = confirmed(record)
    if not (reason := typed_reason(request.form, "reason")):
        return ask_reason("erase.html", current)
    kept = erase_customer(parts.store, current, reason, by=g.operator.name)
    parts.desk.refresh()
    if kept:
        last = display.day(max(filter(None, (one.keep_until for one in kept))))
        flash(_("The customer’s numbers are cancelled. The records will be erased after %(day)s.", day=last), "ok")
    else:
        flash(_("The customer is erased. Headquarters will erase them at the next sync."), "ok")
    return redirect(url_for("records.search"))


@pages.route("/types", methods=["GET", "POST"])
def types() -> ResponseReturnValue:
    parts = kiosk()
    if request.method == "POST":
        catalog.remove_type(request.form["name"], parts.settings.taught_types)
        parts.store.audit.log("teach", by=g.operator.name, detail=f"removed {request.form['name']}")
        return redirect(url_for(".types"))
    return render_template("manage/types.html", types=catalog.list_types(parts.settings.taught_types))


@pages.route("/teach/<record>/<any(front, back):side>", methods=["GET", "POST"])
def teach(record: str, side: Side) -> ResponseReturnValue:
    parts = kiosk()
    example = parts.store.get(record)
    if side not in example.pictures or example.state == "draft":
        abort(404)
    # A value that the reader found on the other side, or in a code, is not in this side's print.
    elsewhere = {key for key, found in example.read.items() if found.side != side or found.source == "qr"}
    keys = [key for key in example.fields if key not in elsewhere]
    problem = detail = ""
    if request.method == "POST":
        keys = [key for key in request.form.getlist("key") if key in example.fields]
        try:
            _teach(request.form["name"].strip(), example, side, keys)
            flash(_("The kiosk now knows this kind of card."), "ok")
            return redirect(url_for(".types"))
        except catalog.ValuesNotFoundError as error:
            labels = ", ".join(_(FIELDS[key]) for key in error.keys)
            problem = _("Not found on this side: %(fields)s. Untick them and try again.", fields=labels)
        except KioskError as error:
            problem, detail = _("The card was not learnt."), str(error)
    parts.store.audit.log("view", by=g.operator.name, record=record)
    page = render_template("manage/teach.html", record=example, side=side, keys=keys, problem=problem, detail=detail)
    return page, 422 if problem else 200


def _teach(name: str, example: Record, side: Side, keys: list[str]) -> None:
    parts = kiosk()
    info = example.sides[side]
    flat = Source(parts.store.picture(example.id, side), info.width, info.height, WHOLE)
    reading = parts.reader.read_within(flat, WHOLE).reading
    values = {key: example.fields[key] for key in keys}
    teach_type(name, reading.page, values, parts.settings.taught_types, side=side)
    parts.store.audit.log("teach", by=g.operator.name, record=example.id, detail=f"taught {name}")
