"""What a registered customer may come back for: another SIM, a replacement, a transfer, to cancel, or to withdraw."""

from flask import Blueprint, abort, flash, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from appliance.counter.finishing import adopt_guardian, describe_flags
from appliance.counter.form import typed_reason
from appliance.counter.kiosk import kiosk
from appliance.counter.languages import gettext as _
from appliance.records import Change, Record
from appliance.records.customers import records_of
from appliance.records.lifecycle import NumberEndedError, end_number, withdraw_consent
from appliance.records.record import Purpose

pages = Blueprint("numbers", __name__, url_prefix="/records/<record>")


@pages.post("/<any(again, replacement, release, cancel):purpose>")
def begin(record: str, purpose: Purpose) -> ResponseReturnValue:
    """Each starts a visit that waits for the card."""
    earlier = confirmed(record)
    if purpose != "again" and not earlier.holds_number:
        raise NumberEndedError
    number = earlier.service_number if purpose == "replacement" else None
    kiosk().desk.begin(Change(purpose=purpose, concerns=record, service_number=number), by=g.operator.name)
    return redirect(url_for("counter.counter"))


@pages.route("/withdraw", methods=["GET", "POST"])
def withdraw(record: str) -> ResponseReturnValue:
    current = confirmed(record)
    if not (reason := typed_reason(request.form, "reason")):
        return ask_reason("withdraw.html", current)
    withdraw_consent(kiosk().store, current, reason, by=g.operator.name)
    return redirect(url_for("records.record", record=record))


def use_proof(proof: Record, reason: str) -> ResponseReturnValue:
    """Does what the card was shown for. The proof itself is not kept."""
    parts, by = kiosk(), g.operator.name
    if proof.purpose == "guardian":
        child = adopt_guardian(parts.store, proof, by=by)
        parts.desk.closed(proof.id)
        return redirect(url_for("review.review", record=child.id))
    with parts.store.database.writing():
        earlier = confirmed(proof.concerns)
        if not earlier.holds_number:
            raise NumberEndedError
        parts.store.audit.log("view", by=by, record=earlier.id, detail=f"card shown to {proof.purpose} the number")
        if proof.purpose == "cancel":
            end_number(parts.store, earlier.id, "cancelled", reason, by=by, card_flags=describe_flags(proof))
        parts.store.discard(proof.id, proof.version, by=by)
    parts.desk.closed(proof.id)
    if proof.purpose == "cancel":
        flash(_("The number is cancelled."), "ok")
        return redirect(url_for("records.record", record=earlier.id))
    transfer = Change(
        purpose="transfer",
        concerns=earlier.id,
        service_number=earlier.service_number,
        iccid=earlier.iccid,
        reasons={"subscriber_flagged": describe_flags(proof)},
    )
    parts.desk.begin(transfer, by=by)
    return redirect(url_for("counter.counter"))


def confirmed(record: str) -> Record:
    found = kiosk().store.get(record)
    return found if found.state in ("confirmed", "synced") else abort(404)


def ask_reason(template: str, record: Record) -> ResponseReturnValue:
    """Lists the customer's records, since the act concerns them all."""
    store, refused = kiosk().store, request.method == "POST"
    store.audit.log("view", by=g.operator.name, record=record.id)
    page = render_template(template, record=record, theirs=[record, *records_of(store, record)], refused=refused)
    return page, 422 if refused else 200
