"""The supervisor's page about the shop: its name and place, and its stock of SIMs."""

from pathlib import Path

from flask import Blueprint, abort, flash, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from appliance.counter import proposals
from appliance.counter.completing import completions
from appliance.counter.kiosk import kiosk
from appliance.counter.languages import gettext as _
from appliance.counter.sticks import files_on
from appliance.counter.stock import count_stock, load_stock
from appliance.sync import find_sticks
from appliance.tables import LARGEST_FILE, TableError
from appliance.values.places import PLACE_KEYS
from appliance.values.scripts import tidy
from appliance.values.typed import LONGEST

pages = Blueprint("shop", __name__, url_prefix="/manage/shop")

_LISTS = (".csv", ".xlsx", ".xls", ".tsv", ".txt")


@pages.route("", methods=["GET", "POST"])
def shop() -> ResponseReturnValue:
    if request.method == "GET":
        return _page()
    typed = {key: tidy(request.form.get(key, ""))[:LONGEST] for key in ("name", *PLACE_KEYS)}
    proposals.set_shop(kiosk().store, typed, by=g.operator.name)
    flash(_("Saved."), "ok")
    return redirect(url_for(".shop"))


@pages.post("/complete/<key>")
def complete(key: str) -> ResponseReturnValue:
    return {"completions": completions(key, request.form)}


@pages.post("/stock")
def stock() -> ResponseReturnValue:
    if file := request.files.get("list"):
        content = file.read(LARGEST_FILE + 1)
    else:
        with (_on_sticks().get(request.form.get("name", "")) or abort(404)).open("rb") as chosen:
            content = chosen.read(LARGEST_FILE + 1)
    try:
        loaded = load_stock(kiosk().store, content, by=g.operator.name)
    except TableError as error:
        return _page(failure=str(error)), 422
    return _page(loaded=loaded), 422 if loaded.refused or not loaded.pairs else 200


def _on_sticks() -> dict[str, Path]:
    return {path.name: path for path in sorted(files_on(find_sticks())) if path.suffix.lower() in _LISTS}


def _page(**outcome: object) -> str:
    store = kiosk().store
    known = {"shop": proposals.shop(store), "count": count_stock(store), "files": list(_on_sticks())}
    return render_template("manage/shop.html", largest=LARGEST_FILE, **known, **outcome)
