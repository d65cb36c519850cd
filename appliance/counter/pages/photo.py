"""The customer's photo, from the kiosk's second camera or from the tablet's own."""

from flask import Blueprint, flash, g, redirect, request, url_for
from flask.typing import ResponseReturnValue

from appliance.capture.photo import take_photo
from appliance.capture.sources.base import DeviceError
from appliance.counter.kiosk import kiosk
from appliance.counter.languages import gettext as _
from appliance.counter.pages.review import draft_of
from appliance.errors import BadPictureError
from appliance.records.pictures import photo_of

pages = Blueprint("photo", __name__)


@pages.post("/records/<record>/photo")
def photo(record: str) -> ResponseReturnValue:
    parts, draft, file = kiosk(), draft_of(record), request.files.get("picture")
    try:
        if file is None and parts.options.photo_source:
            image = take_photo(parts.options.photo_source)
        else:
            image = parts.reader.load(file.read() if file else b"")
        parts.store.attach(draft.id, {"customer": photo_of(image)}, by=g.operator.name)
    except (BadPictureError, DeviceError) as error:
        flash(f"{_('The photo was not taken.')} {error}", "fail")
    return redirect(url_for("review.review", record=record))
