"""Dragging the corners and reading again: for a side of a draft, or for a picture in which no card was found."""

from flask import Blueprint, Response, abort, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from appliance.counter.kiosk import kiosk
from appliance.counter.languages import gettext as _
from appliance.counter.shots import WHOLE, BadCornersError, Source
from appliance.schema import Side

pages = Blueprint("corners", __name__)

_OF_A_DRAFT = "/records/<record>/corners/<any(front, back):side>"


@pages.route("/corners", methods=["GET", "POST"])
@pages.route(_OF_A_DRAFT, methods=["GET", "POST"])
def corners(record: str | None = None, side: Side = "front") -> ResponseReturnValue:
    parts = kiosk()
    source = _source(record, side)
    draft = parts.store.get(record) if record else None
    problem = ""
    if request.method == "POST":
        across, down = (request.form.getlist(axis, float) for axis in "xy")
        try:
            shot = parts.reader.read_within(source, list(zip(across, down, strict=False)))
            if shot.reading.status != "read":
                raise BadCornersError("Nothing was read between the corners.")
        except BadCornersError:
            problem = _("Put one circle on each corner of the card.")
        else:
            by = g.operator.name
            read = [parts.desk.read_again(draft.id, shot, side, by=by)] if draft else parts.desk.take(shot, by=by)
            parked = parts.desk.state.visit.parked
            if not read or (parked and parked.shot):
                return redirect(url_for("counter.counter"))
            return redirect(url_for("review.review", record=read[0].id))
    parts.feed.look_away()
    return render_template("corners.html", source=source, record=draft, problem=problem), 422 if problem else 200


@pages.get("/corners/source.jpg")
@pages.get(f"{_OF_A_DRAFT}/source.jpg")
def source(record: str | None = None, side: Side = "front") -> ResponseReturnValue:
    return Response(_source(record, side).jpeg, mimetype="image/jpeg")


def _source(record: str | None, side: Side) -> Source:
    parts = kiosk()
    if record is None:
        stray = parts.desk.state.stray
        return (stray.shot.source if stray else None) or abort(404)
    draft = parts.store.get(record)
    if draft.state != "draft" or side not in draft.sides:
        abort(404)
    # After a restart only the flat card is left; its corners can still be drawn in.
    size = draft.sides[side].width, draft.sides[side].height
    return parts.desk.source(record, side) or Source(parts.store.picture(record, side), *size, WHOLE)
