"""The kiosks: how each is doing, and adding, moving, replacing and revoking them."""

import base64
import time

from flask import Blueprint, flash, redirect, request, url_for
from flask.typing import ResponseReturnValue

from appliance.errors import KioskError
from appliance.headquarters import broadcast, fleet, kiosks, lookup, regions
from appliance.headquarters.lookup import PAGE, Selection
from appliance.headquarters.names import name_key
from appliance.headquarters.pages import common
from appliance.headquarters.pages.common import as_admin, noting_problem, office, page, region, show, status, user

pages = Blueprint("fleet", __name__)


@pages.get("/kiosks")
def list_kiosks() -> str:
    everyone, text = fleet.kiosks_in(office(), region()), request.args.get("name", "")
    chosen = [kiosk for kiosk in everyone if name_key(text) in name_key(kiosk.name)]
    chosen.sort(key=lambda kiosk: (not kiosk.needs_attention, bool(kiosk.revoked_at)))
    active = [kiosk for kiosk in everyone if not kiosk.revoked_at]
    figures = {
        "Kiosks": len(active),
        "Heard from in the last day": sum((kiosk.heard_at or 0) > time.time() - 86400 for kiosk in active),
        "Need attention": sum(kiosk.needs_attention for kiosk in active),
        "Packets received": sum(kiosk.received for kiosk in everyone),
    }
    return show(
        "kiosks",
        kiosks=chosen[page() * PAGE :][: PAGE + 1],
        figures=figures,
        text=text,
        page=page(),
        region=region(),
        regions=common.region_choices(),
    )


@pages.route("/kiosks/add", methods=["GET", "POST"])
def add() -> ResponseReturnValue:
    as_admin()
    if request.method == "POST":
        with noting_problem():
            form = request.form
            if "list" not in request.files:
                return _carry_out([fleet.Order(form["name"], form.get("region", ""), form["url"], "add")])
            if not request.files["list"].filename:
                raise KioskError("Choose a file first.")
            return _carry_out(fleet.read_orders(request.files["list"].read(), form["url"]))
    known = regions.all_regions(office().rows)
    return show("add_kiosks", regions=known, url=fleet.usual_url(office()), most=fleet.MOST_ORDERS), status()


@pages.get("/kiosks/<kiosk_id>")
def show_kiosk(kiosk_id: str) -> ResponseReturnValue:
    kiosk = fleet.kiosk_with_id(office(), kiosk_id, user().region)
    office().log("list", user().name, detail=kiosk.name)
    return show(
        "kiosk",
        kiosk=kiosk,
        records=lookup.select(office(), Selection(region=user().region, kiosk_id=kiosk_id), common.after()),
        has_settings=broadcast.count_holding(office().rows, [kiosk]),
        has_key=(kiosk.key_id or office().keys.id) == office().newest.id,
        regions=regions.all_regions(office().rows) if user().is_national_admin else [],
        url=fleet.usual_url(office()),
    ), status()


@pages.post("/kiosks/<kiosk_id>/revoke")
def revoke(kiosk_id: str) -> ResponseReturnValue:
    by = as_admin()
    kiosks.revoke(office(), fleet.kiosk_with_id(office(), kiosk_id, user().region).id, by=by)
    return redirect(url_for(".show_kiosk", kiosk_id=kiosk_id), 303)


@pages.post("/kiosks/<kiosk_id>/replace")
def replace(kiosk_id: str) -> ResponseReturnValue:
    as_admin()
    kiosk = fleet.kiosk_with_id(office(), kiosk_id, user().region)
    with noting_problem():
        return _carry_out([fleet.Order(kiosk.name, "", request.form["url"], "replace")])
    return show_kiosk(kiosk_id)


@pages.post("/kiosks/<kiosk_id>/move")
def move(kiosk_id: str) -> ResponseReturnValue:
    by, kiosk = common.as_national_admin(), fleet.kiosk_with_id(office(), kiosk_id, "")
    with noting_problem():
        fleet.carry_out(office(), [fleet.Order(kiosk.name, request.form["region"], "", "move")], by=by)
        flash("The kiosk is moved, and its records with it.")
        return redirect(url_for(".show_kiosk", kiosk_id=kiosk_id), 303)
    return show_kiosk(kiosk_id)


def _carry_out(orders: list[fleet.Order]) -> str:
    """The enrolment files are secret and are never stored, so the page itself carries them."""
    done = fleet.carry_out(office(), orders, by=user().name, within=user().region)
    name, content = done.download()
    return show("enrolled", done=done, name=name, content=base64.b64encode(content).decode())
