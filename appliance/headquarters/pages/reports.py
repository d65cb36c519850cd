"""The overview, the regulator's list, the accuracy and clerks' tables, and the export."""

from collections import Counter
from datetime import date, datetime, timedelta

from flask import Blueprint, request
from flask.typing import ResponseReturnValue

from appliance.headquarters import charts, figures, fleet, kiosks, lookup, reports
from appliance.headquarters.entries import LATE_HOURS
from appliance.headquarters.export import export_office
from appliance.headquarters.lookup import PAGE, Listed, Selection
from appliance.headquarters.pages import common
from appliance.headquarters.pages.common import download, noting_problem, office, page, region, show, status, user
from appliance.records.clock import LOCAL

DAYS_SHOWN = 30
SHOPS_SHOWN = 6
pages = Blueprint("reports", __name__)


@pages.get("/")
def overview() -> str:
    last = _today()
    days = figures.days(office(), last - timedelta(DAYS_SHOWN - 1), last, region())
    shops = [kiosk for kiosk in fleet.kiosks_in(office(), region()) if not kiosk.revoked_at]
    silent = sorted((kiosk for kiosk in shops if kiosk.silent), key=lambda kiosk: kiosk.heard_at or 0)
    fell_silent = Counter(max(datetime.fromtimestamp(one.heard_at or 0, LOCAL).date(), min(days)) for one in silent)
    series = {subject: {day: days[day][subject] for day in days} for subject in ("records", "late")}
    series["silent"] = {day: fell_silent[day] for day in days}
    return show(
        "overview",
        today=days[last]["records"],
        totals={subject: sum(values.values()) for subject, values in series.items()},
        charts={subject: charts.by_day(values) for subject, values in series.items()},
        counts=figures.mark_counts(office(), region()),
        shops=len(shops),
        silent=silent,
        overdue=sorted((kiosk for kiosk in shops if kiosk.overdue), key=lambda kiosk: -kiosk.overdue),
        shown=SHOPS_SHOWN,
        days=DAYS_SHOWN,
        late_hours=LATE_HOURS,
        silent_days=office().rules.silent_days,
        region=region(),
        regions=common.region_choices(),
    )


@pages.get("/reports")
def registrations() -> ResponseReturnValue:
    found: list[Listed] = []
    with noting_problem():
        shop = request.args.get("shop", "").strip()
        kiosk_id = fleet.kiosk_named(office(), shop, region()).id if shop else ""
        chosen = Selection(*_days(), region(), kiosk_id, reports.mark_for(request.args.get("flag", "")))
        if form := request.args.get("format"):
            pieces = reports.registrations(office(), chosen, form, by=common.as_admin())
            return download(pieces, f"registrations-{chosen.first}-{chosen.last}", form)
        found = lookup.select(office(), chosen, common.after())
        office().log("list", user().name, detail=f"report, {len(found[:PAGE])} shown")
    shops = fleet.names_in(office(), region())
    return show("report", records=found, filters=reports.FILTERS, shops=shops, **_form()), status()


@pages.get("/reports/accuracy")
def accuracy() -> ResponseReturnValue:
    table = []
    with noting_problem():
        first, last = _days()
        if form := request.args.get("format"):
            return download(reports.accuracy_table(office(), first, last, region(), form), f"accuracy-{last}", form)
        table = figures.accuracy(office(), first.isoformat()[:7], last.isoformat()[:7], region())
    return show("accuracy", table=table, **_form()), status()


@pages.get("/reports/clerks")
def clerks() -> str:
    months = [_today().replace(day=1)]
    while len(months) < 12:
        months.append((months[-1] - timedelta(1)).replace(day=1))
    month = request.args.get("month") or f"{months[0]:%Y-%m}"
    listed, everybody = figures.clerks(office(), month, region())
    shown = listed[page() * PAGE :][: PAGE + 1]
    return show(
        "clerks",
        clerks=shown,
        shops={one.kiosk_id: kiosk for one in shown for kiosk in kiosks.list_kiosks(office(), one.kiosk_id)},
        everybody=everybody,
        months=months,
        month=month,
        page=page(),
        region=region(),
        regions=common.region_choices(),
    )


@pages.route("/export", methods=["GET", "POST"])
def export() -> ResponseReturnValue:
    by = common.as_admin()
    if request.method == "POST":
        with noting_problem():
            form, cursor = request.form.get("format", ""), request.form.get("after", "").strip()
            pieces = export_office(office(), form, by=by, after=cursor, region=user().region)
            return download(pieces, f"records-{datetime.now(LOCAL):%Y%m%d-%H%M}", form)
    return show("export"), status()


def _today() -> date:
    return datetime.now(LOCAL).date()


def _typed_days() -> tuple[str, str]:
    earlier = _today() - timedelta(DAYS_SHOWN - 1)
    return request.args.get("from") or earlier.isoformat(), request.args.get("to") or _today().isoformat()


def _days() -> tuple[date, date]:
    first, last = map(reports.read_day, _typed_days())
    reports.check_days(first, last)
    return first, last


def _form() -> dict[str, object]:
    first, last = _typed_days()
    return {"first": first, "last": last, "region": region(), "regions": common.region_choices()}
