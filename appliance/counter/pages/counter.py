"""The counter page: the preview, one prompt at a time, and the other ways to start a record."""

from itertools import chain, islice
from typing import Any

from flask import Blueprint, Response, abort, flash, g, redirect, render_template, request, send_file, url_for
from flask.typing import ResponseReturnValue

from appliance.capture import PROMPTS
from appliance.capture.packs import parse_pack
from appliance.counter import display
from appliance.counter.kiosk import kiosk
from appliance.counter.languages import gettext as _
from appliance.counter.stock import pack_values
from appliance.counter.visit import Tie, Visit
from appliance.values.typed import NOT_AN_ICCID

pages = Blueprint("counter", __name__)

_TONES = {
    **dict.fromkeys(("whole_card", "closer", "glare", "more_light", "clear_scanner", "not_read"), "warn"),
    **dict.fromkeys(("hold_still", "reading", "turn_over", "scanning"), "good"),
    "lost": "fail",
}
_DRAFTS_SHOWN = 5
_LONGEST_CODE = 1000


@pages.get("/")
def counter() -> ResponseReturnValue:
    kiosk().feed.look_away()
    return render_template("counter.html", news=news(), **_tray())


@pages.get("/news")
def news() -> dict[str, Any]:
    parts = kiosk()
    parts.feed.watch(g.operator.name)
    view, state = parts.feed.station.view(), parts.desk.state
    prompt, tone = _prompt(view.prompt, state.visit)
    return {
        "prompt": prompt,
        "tone": tone,
        "detail": view.problem,
        "mode": view.mode if view.state == "ready" else "",
        "frame": view.frame if view.state == "ready" else 0,
        "card_in_view": view.outline is not None,
        "serial": state.serial,
        "review": url_for("review.review", record=state.visit.draft) if state.visit.step == "ready" else "",
    }


@pages.get("/preview.jpg")
def preview() -> ResponseReturnValue:
    return Response(kiosk().feed.station.preview() or abort(404), mimetype="image/jpeg")


@pages.get("/tray")
def tray() -> ResponseReturnValue:
    return render_template("_tray.html", **_tray())


@pages.post("/shutter")
def shutter() -> ResponseReturnValue:
    feed = kiosk().feed
    if not feed.is_reviewing:
        feed.watch(g.operator.name)
    feed.station.trigger()
    return "", 204


@pages.post("/upload")
def upload() -> ResponseReturnValue:
    parts, by = kiosk(), g.operator.name
    files = request.files.getlist("picture")
    shots = (shot for file in files for shot in parts.reader.read_file(file.read(), file.filename or ""))
    # Two sides uploaded together are one card by the clerk's word. Of more, only the print can tell.
    ahead = list(islice(shots, 3))
    is_pair = len(ahead) < 3 and [len(shot.sides) for shot in ahead] == [1, 1]
    drafts: list[str] = []
    failure = None
    for shot in chain(ahead, shots):
        tie: Tie = "clerk" if is_pair and drafts else ""
        drafts += [draft.id for draft in parts.desk.take(shot, by=by, tie=tie)]
        failure = parts.desk.state.stray or failure
    parked = parts.desk.state.visit.parked
    if len(set(drafts)) == 1 and not failure and not (parked and parked.shot):
        return redirect(url_for("review.review", record=drafts[0]))
    if len(set(drafts)) > 1 and not (parked and parked.shot):
        flash(_("The pictures are of different cards. Each has its own draft."), "warn")
        parts.desk.leave(by=by)
    parts.desk.set_aside(failure)
    return redirect(url_for(".counter"))


@pages.post("/by-hand")
def by_hand() -> ResponseReturnValue:
    parts = kiosk()
    stray = parts.desk.state.stray
    source = stray.shot.source if stray and stray.why == "no_card" else None
    draft = parts.desk.by_hand(by=g.operator.name, unread=parts.reader.read_whole(source) if source else None)
    return redirect(url_for("review.review", record=draft.id))


@pages.post("/stray")
def stray() -> ResponseReturnValue:
    """The clerk's answer about a side that parked a visit, or about a picture that made no draft."""
    desk, choice = kiosk().desk, request.form["choice"]
    # The answer is about the two pictures that the page showed, and another card may have been laid since.
    if request.form.get("draft", desk.state.visit.draft) == desk.state.visit.draft:
        if choice == "join":
            desk.join_parked(by=g.operator.name)
        elif choice == "apart":
            desk.keep_apart()
        else:
            desk.set_aside(None)
    return redirect(url_for(".counter"))


@pages.post("/leave")
def leave() -> ResponseReturnValue:
    if kiosk().desk.leave(by=g.operator.name):
        flash(_("The visit has ended. Its draft is under “Waiting for review”."), "ok")
    return redirect(url_for(".counter"))


@pages.post("/pack")
def pack() -> ResponseReturnValue:
    """What a hand scanner read. A review page takes it into its own boxes; otherwise it is the visit's."""
    parts, found = kiosk(), parse_pack([request.form["text"][:_LONGEST_CODE]])
    if found is None:
        return {"problem": _(NOT_AN_ICCID)}, 422
    draft = parts.store.find(request.form.get("record", ""))
    if draft is None:
        parts.desk.take_pack(found)
    return {"pack": display.all_boxes(pack_values(parts.store, found, draft))}


@pages.route("/specimens/<card>", methods=["GET", "POST"])
def specimen(card: str) -> ResponseReturnValue:
    demo = kiosk().demo
    if demo is None or card not in demo.cards:
        abort(404)
    if request.method == "GET":
        return send_file(demo.cards[card][0])
    demo.lay(card)
    return redirect(url_for(".counter"))


def _tray() -> dict[str, Any]:
    parts = kiosk()
    state = parts.desk.state
    visit = state.visit
    held = parts.desk.draft_of(visit)
    drafts = [draft for draft in parts.store.drafts(_DRAFTS_SHOWN + 1) if draft.id != visit.draft]
    return {
        "state": state,
        "held": held,
        "parked": parts.desk.draft_of(visit.parked.visit) if visit.parked else None,
        "pack": pack_values(parts.store, visit.pack, held) if visit.pack else None,
        "drafts": drafts[:_DRAFTS_SHOWN],
        "counts": parts.store.counts(),
    }


def _prompt(key: str, visit: Visit) -> tuple[str, str]:
    """Its words and its tone."""
    if visit.parked and visit.parked.shot and key in ("turn_over", "lay_card", "take_away"):
        return _("Are these one card? If not, go on with the new customer."), "warn"
    if key == "turn_over" and not visit.has_back:
        return _("If the card has a back, turn it over. If not, press Review now."), _TONES[key]
    return _(PROMPTS[key]), _TONES.get(key, "")
