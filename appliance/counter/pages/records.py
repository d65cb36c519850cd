"""Finding a customer, and a record with its pictures and history."""

import unicodedata
from itertools import pairwise

import numpy as np
from flask import Blueprint, Response, abort, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from appliance.counter.form import values_of
from appliance.counter.kiosk import kiosk
from appliance.counter.languages import use_customers_language
from appliance.counter.proposals import shop
from appliance.counter.shots import decode, encode
from appliance.counter.words import FIELDS
from appliance.records import Record
from appliance.records.customers import records_of

pages = Blueprint("records", __name__, url_prefix="/records")

PAGE_SIZE = 50
_LAST_PAGE = 10**6
_LONGEST_SEARCH = 100
# A box this much taller than wide holds print that runs up the card's edge.
_SIDEWAYS = 2.0
_TALLEST_LETTER = 40


@pages.get("")
def search() -> ResponseReturnValue:
    store = kiosk().store
    text, page = request.args.get("q", "").strip()[:_LONGEST_SEARCH], page_number()
    if text:
        found = store.search(text, PAGE_SIZE)
    elif "news" in request.args:
        found = [store.get(one) for one in dict.fromkeys(told.record_id for told in store.notices.unread(PAGE_SIZE))]
    elif "drafts" in request.args:
        found = store.drafts(page * PAGE_SIZE + 1)[(page - 1) * PAGE_SIZE :]
    else:
        found = store.recent(PAGE_SIZE + 1, (page - 1) * PAGE_SIZE)
    store.audit.log("search", by=g.operator.name)
    more = len(found) > PAGE_SIZE
    return render_template(
        "records.html", text=text, found=found[:PAGE_SIZE], page=page, more=more, counts=store.counts()
    )


@pages.get("/<record>")
def record(record: str) -> ResponseReturnValue:
    store = kiosk().store
    current = store.get(record)
    if current.state == "draft":
        return redirect(url_for("review.review", record=record))
    store.audit.log("view", by=g.operator.name, record=record)
    history = _history(store.history(record))
    others = records_of(store, current)
    notices = store.notices.of(record)
    if any(told.unread for told in notices):
        store.notices.mark_seen(record)
    return render_template(
        "record.html", record=current, values=values_of(current), history=history, others=others, notices=notices
    )


@pages.get("/<record>/receipt")
def receipt(record: str) -> ResponseReturnValue:
    store = kiosk().store
    current = store.get(record)
    if current.state not in ("confirmed", "synced"):
        abort(404)
    store.audit.log("view", by=g.operator.name, record=record, detail="receipt")
    use_customers_language()
    return render_template("receipt.html", record=current, clerk=store.history(record)[0].operator, shop=shop(store))


@pages.get("/<record>/<any(front, back, portrait, signature, customer, guardian_front, guardian_back):kind>.jpg")
def picture(record: str, kind: str) -> ResponseReturnValue:
    return Response(kiosk().store.picture(record, kind), mimetype="image/jpeg")


@pages.get("/<record>/crops/<key>.jpg")
def crop(record: str, key: str) -> ResponseReturnValue:
    store = kiosk().store
    found = store.get(record).read.get(key)
    if found is None or found.box is None:
        abort(404)
    box = found.box
    sideways = box.height > _SIDEWAYS * box.width and len(found.value) > 2
    letter = min(box.width, box.height, _TALLEST_LETTER)
    box = box.grown(letter / 4, letter / 2) if sideways else box.grown(letter / 2, letter / 4)
    if "wide" in request.args and not sideways:
        # A value in doubt may go on beyond where the reader stopped, so its crop shows more of the line.
        ahead, behind = 4 * letter, letter
        left, right = (ahead, behind) if unicodedata.bidirectional(found.value[0]) == "AL" else (behind, ahead)
        box = box._replace(left=box.left - left, right=box.right + right)
    piece = box.cut(decode(store.picture(record, found.side)))
    if not piece.size:
        abort(404)
    return Response(encode(np.rot90(piece, -1) if sideways else piece), mimetype="image/jpeg")


def page_number() -> int:
    return min(max(request.args.get("page", 1, int), 1), _LAST_PAGE)


def _history(versions: list[Record]) -> list[tuple[Record, dict[str, tuple[str, str]]]]:
    """Newest first, each version since confirmation with what it changed. The first shows the clerk's corrections."""
    kept = [version for version in versions if version.state != "draft"]
    if not kept:
        return []
    first = kept[0]
    read = {key: found.value for key, found in first.read.items()}
    corrected = {key: (value, first.fields.get(key, "")) for key, value in read.items() if key in FIELDS}
    steps = [(first, corrected)]
    for before, after in pairwise(kept):
        old = values_of(before)
        steps.append((after, {key: (old[key], value) for key, value in values_of(after).items()}))
    return [
        (version, {key: pair for key, pair in pairs.items() if pair[0] != pair[1]}) for version, pairs in steps[::-1]
    ]
