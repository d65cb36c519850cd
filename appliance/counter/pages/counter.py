"""The counter page: the preview, one prompt at a time, and the other ways to start a record."""

from typing import Any

from flask import Blueprint, Response, abort, flash, g, redirect, render_template, request, send_file, url_for
from flask.typing import ResponseReturnValue

from appliance.capture import PROMPTS
from appliance.counter.kiosk import kiosk
from appliance.counter.languages import gettext as _
from appliance.counter.words import STRAYS

pages = Blueprint("counter", __name__)

_TONES = {
    **dict.fromkeys(("whole_card", "closer", "glare", "more_light", "clear_scanner", "not_read"), "warn"),
    **dict.fromkeys(("hold_still", "reading", "turn_over", "scanning"), "good"),
    "lost": "fail",
}
_DRAFTS_SHOWN = 5


@pages.get("/")
def counter() -> ResponseReturnValue:
    return render_template("counter.html", news=news(), **_tray())


@pages.get("/news")
def news() -> dict[str, Any]:
    parts = kiosk()
    parts.feed.watch(g.operator.name)
    view, state = parts.feed.station.view(), parts.desk.state
    return {
        "prompt": _(PROMPTS[view.prompt]),
        "tone": _TONES.get(view.prompt, ""),
        "detail": view.problem,
        "mode": view.mode if view.state == "ready" else "",
        "frame": view.frame if view.state == "ready" else 0,
        "card_in_view": view.outline is not None,
        "serial": state.serial,
        "review": url_for("review.review", record=state.ready) if state.ready else "",
    }


@pages.get("/preview.jpg")
def preview() -> ResponseReturnValue:
    return Response(kiosk().feed.station.preview() or abort(404), mimetype="image/jpeg")


@pages.get("/tray")
def tray() -> ResponseReturnValue:
    return render_template("_tray.html", **_tray())


@pages.post("/shutter")
def shutter() -> ResponseReturnValue:
    kiosk().feed.watch(g.operator.name)
    kiosk().feed.station.trigger()
    return "", 204


@pages.post("/upload")
def upload() -> ResponseReturnValue:
    desk = kiosk().desk
    drafts: set[str] = set()
    failure = None
    for file in request.files.getlist("picture"):
        for shot in kiosk().reader.read_file(file.read(), file.filename or ""):
            draft = desk.take(shot, by=g.operator.name)
            if draft is None and drafts:
                # Another person's side cannot wait for the clerk here: the next picture would push it off the desk.
                draft = desk.settle_stray(join=False, by=g.operator.name)
            if draft:
                drafts.add(draft.id)
            else:
                failure = desk.state.stray
    if len(drafts) == 1 and not failure:
        return redirect(url_for("review.review", record=drafts.pop()))
    if len(drafts) > 1:
        flash(_(STRAYS["kept_apart"]), "warn")
    if len(drafts) > 1 or desk.state.ready:
        desk.clear()
    desk.set_aside(failure)
    return redirect(url_for(".counter"))


@pages.post("/by-hand")
def by_hand() -> ResponseReturnValue:
    store = kiosk().store
    kiosk().desk.clear()
    blank = next((draft for draft in store.drafts() if draft.version == 1 and not (draft.fields or draft.sides)), None)
    return redirect(url_for("review.review", record=(blank or store.create(by=g.operator.name)).id))


@pages.post("/stray")
def stray() -> ResponseReturnValue:
    desk, choice = kiosk().desk, request.form["choice"]
    if choice in ("join", "apart"):
        desk.settle_stray(join=choice == "join", by=g.operator.name)
    else:
        desk.set_aside(None)
    return redirect(url_for(".counter"))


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
    held = parts.desk.held()
    drafts = [draft for draft in parts.store.drafts(_DRAFTS_SHOWN + 1) if not (held and draft.id == held.id)]
    return {"state": parts.desk.state, "held": held, "drafts": drafts[:_DRAFTS_SHOWN], "counts": parts.store.counts()}
