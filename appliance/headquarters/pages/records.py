"""Search, the review queue, and one record with all that can be done to it."""

from typing import Any

from flask import Blueprint, Response, flash, g, redirect, request, url_for
from flask.typing import ResponseReturnValue

from appliance.errors import KioskError
from appliance.headquarters import api, figures, lookup, review, wording
from appliance.headquarters.entries import LATE_HOURS
from appliance.headquarters.filing import erase_record
from appliance.headquarters.lookup import PAGE, Selection
from appliance.headquarters.pages import common
from appliance.headquarters.pages.common import after, noting_problem, office, page, region, show, user
from appliance.records.errors import BadValueError
from appliance.records.flags import in_order
from appliance.records.pictures import KINDS
from appliance.schema import FIELDS

LONGEST_SEARCH = 200
pages = Blueprint("records", __name__)


@pages.route("/records", methods=["GET", "POST"])
def search() -> str:
    # Posted, so that names and numbers stay out of a proxy's log and the browser's history.
    text = request.form.get("text", "").strip()[:LONGEST_SEARCH]
    if text:
        found, is_cut = lookup.search(office(), text, user().region, page())
    else:
        found, is_cut = lookup.select(office(), Selection(region=user().region), after()), False
    office().log("search" if text else "list", user().name, detail=f"{len(found[:PAGE])} shown")
    return show("records", records=found, text=text, is_cut=is_cut, page=page())


@pages.get("/queue")
def queue() -> str:
    counts, flag = figures.mark_counts(office(), region()), request.args.get("flag", "")
    flags = in_order({mark.removeprefix("open:") for mark in counts if mark.startswith("open:")})
    office().log("list", user().name, detail="review queue")
    return show(
        "queue",
        records=lookup.select(office(), _waiting(), after(), oldest_first=True),
        counts=counts,
        flags=flags,
        flag=flag,
        region=region(),
        regions=common.region_choices(),
    )


@pages.get("/shared-ids")
def shared_ids() -> str:
    office().log("list", user().name, detail="shared IDs")
    records, groups = lookup.shared_ids(office(), user().region, after())
    return show("shared_ids", records=records, groups=groups)


@pages.get("/records/<record_id>")
def show_record(record_id: str) -> ResponseReturnValue:
    dossier = lookup.dossier(office(), record_id, user().region)
    office().log("view", user().name, record_id)
    record, entry = dossier.listed.record, dossier.listed.entry
    others = [one for group in dossier.related.values() for one in group]
    return show(
        "record",
        dossier=dossier,
        record=record,
        entry=entry,
        seen=review.seen_as(entry),
        verdicts=review.verdicts_on(office(), record_id),
        pictures_of={one.record.id: office().pictures.kinds(one.record.id) for one in others},
        keys=sorted({*FIELDS, *record.fields}, key=lambda key: (FIELDS[key].shown if key in FIELDS else 99, key)),
        is_late=entry.hours_to_arrive > LATE_HOURS,
        longest_note=review.LONGEST_NOTE,
        queue=_queue_filter(),
    ), common.status()


@pages.get(f"/records/<record_id>/<any({', '.join(KINDS)}):kind>")
def picture(record_id: str, kind: str) -> Response:
    return api.picture(office(), record_id, kind, user().region, by=user().name)


@pages.post("/records/<record_id>/verdict")
def give_verdict(record_id: str) -> ResponseReturnValue:
    by, form = common.as_reviewer(), request.form
    listed = lookup.find(office(), record_id, user().region)
    with noting_problem():
        review.give_verdict(office(), listed, form["verdict"], form["note"], seen=form["seen"], by=by)
    if g.get("problem"):
        return show_record(record_id)
    flash(f"{wording.label(form['verdict'])}: {listed.record.name}. {listed.record.kiosk} is told at its next sync.")
    if listed.entry.review != "open":
        return redirect(url_for(".show_record", record_id=record_id), 303)
    for following in lookup.select(office(), _waiting(), listed.place, 1, oldest_first=True):
        return redirect(url_for(".show_record", record_id=following.record.id, **_queue_filter()), 303)
    return redirect(url_for(".queue", **_queue_filter()), 303)


@pages.post("/records/<record_id>/correct")
def correct(record_id: str) -> ResponseReturnValue:
    by, form = common.as_reviewer(), request.form
    listed = lookup.find(office(), record_id, user().region)
    typed = {name.removeprefix("field."): text for name, text in form.items() if name.startswith("field.")}
    with noting_problem():
        try:
            keys = review.correct(office(), listed, typed, form["why"], seen=form["seen"], by=by)
        except BadValueError as error:
            raise KioskError(f"{wording.label(error.key)}: {error.reason}") from error
        changed = f"Corrected: {', '.join(map(wording.label, keys))}. {listed.record.kiosk} gets it at its next sync."
        flash(changed if keys else "Nothing was changed.")
        return redirect(url_for(".show_record", record_id=record_id, **_queue_filter()), 303)
    return show_record(record_id)


@pages.post("/records/<record_id>/erase")
def erase(record_id: str) -> ResponseReturnValue:
    by = common.as_admin()
    erase_record(office(), lookup.find(office(), record_id, user().region).record.id, by=by)
    return redirect(url_for(".show_record", record_id=record_id), 303)


def _waiting() -> Selection:
    flag = request.args.get("flag", "")
    return Selection(region=region(), mark=f"open:{flag}" if flag else "open")


def _queue_filter() -> dict[str, Any]:
    """How the queue was narrowed. It goes along from record to record."""
    return {key: request.args.get(key) or None for key in ("flag", "region")}
