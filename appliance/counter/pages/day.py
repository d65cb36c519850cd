"""The end of a day: what each clerk registered, and what is still unsent."""

from collections import Counter
from datetime import date, datetime, time, timedelta

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from appliance.counter.kiosk import kiosk
from appliance.records.clock import LOCAL
from appliance.records.record import write_time

pages = Blueprint("day", __name__)

_FIRST_DAY = date(2000, 1, 2)


@pages.get("/day")
def day() -> ResponseReturnValue:
    store = kiosk().store
    today = store.clock.today()
    shown = min(max(request.args.get("on", today, date.fromisoformat), _FIRST_DAY), today)
    midnight, one_day = datetime.combine(shown, time(), LOCAL), timedelta(days=1)
    # A record's first version is the one that was confirmed, and names the clerk who confirmed it.
    rows = store.database.rows(
        """SELECT body ->> 'operator', state = 'confirmed', coalesce(json_array_length(body, '$.flags'), 0) > 0
        FROM records JOIN versions ON record_id = id
        AND versions.version = (SELECT min(version) FROM versions WHERE record_id = id)
        WHERE confirmed_at >= ? AND confirmed_at < ?""",
        [write_time(midnight), write_time(midnight + one_day)],
    )
    clerks: dict[str, Counter[str]] = {}
    for clerk, unsent, flagged in rows:
        clerks.setdefault(clerk, Counter()).update(registered=1, unsent=unsent, flagged=flagged)
    oldest = store.database.value("SELECT confirmed_at FROM records WHERE state = 'confirmed' ORDER BY number LIMIT 1")
    return render_template(
        "day.html",
        day=shown,
        earlier=shown - one_day,
        later=shown + one_day if shown < today else None,
        clerks=dict(sorted(clerks.items())),
        total=sum(clerks.values(), Counter()),
        counts=store.counts(),
        oldest=oldest and datetime.fromisoformat(oldest),
    )
