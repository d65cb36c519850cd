"""The API under /api/v1/, which openapi.py describes. Every call needs a token, and is audited."""

import json
import logging
import math
import re
from collections.abc import Callable
from functools import cache
from itertools import islice
from typing import Any

from flask import Blueprint, Flask, Response, abort, g, request
from werkzeug.exceptions import HTTPException, TooManyRequests

from appliance.errors import KioskError
from appliance.headquarters import export, lookup, openapi, review
from appliance.headquarters.filing import picture_type
from appliance.headquarters.indexing import BATCH, catch_up
from appliance.headquarters.limits import RateLimit
from appliance.headquarters.office import Office
from appliance.headquarters.openapi import MOST_RECORDS, ROOT, USUAL_RECORDS
from appliance.headquarters.tokens import find_token
from appliance.records.errors import NotFoundError, StoreError
from appliance.records.pictures import KINDS
from appliance.values.phones import parse_phone

_STATUSES = ((NotFoundError, 404), (export.StaleCursorError, 409), (review.OutOfDateError, 409), (KioskError, 400))
log = logging.getLogger(__name__)


def is_api_call() -> bool:
    return request.path.startswith(f"{ROOT}/") or request.path == ROOT


def guard(app: Flask, office: Office) -> None:
    """On the app and not the blueprint, so that it also sees calls that match no route."""
    limit_of: Callable[[int], RateLimit] = cache(RateLimit)
    strangers = RateLimit(office.rules.refusals_a_minute)

    @app.before_request
    def require_token() -> None:
        if not is_api_call():
            return
        scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
        token = find_token(office, secret.strip()) if scheme.lower() == "bearer" else None
        if token is None:
            # Strangers cannot fill the audit trail.
            if not strangers.wait(request.remote_addr):
                office.log("API call refused", f"address {request.remote_addr}", detail="no valid token")
            abort(401, "Send a token as `Authorization: Bearer TOKEN`. `idkiosk hq add-token NAME` makes one.")
        g.token = token
        if wait := limit_of(token.a_minute).wait(token.name):
            raise TooManyRequests(f"This token may make {token.a_minute} calls a minute.", retry_after=math.ceil(wait))
        if "\0" in request.path:
            abort(404)
        catch_up(office, MOST_RECORDS // BATCH)


def refuse(office: Office, error: Exception) -> Response:
    headers = {}
    if isinstance(error, HTTPException):
        status, headers = error.code or 500, dict(error.get_headers())
        message = f"There is no such route. {ROOT}/openapi.json lists them." if status == 404 else error.description
    elif isinstance(error, StoreError):
        log.error("%s", error)
        status, message = 503, "Headquarters cannot use its database or its picture store just now. Try again."
    else:
        status, message = next(status for kind, status in _STATUSES if isinstance(error, kind)), str(error)
    if status == 401:
        headers["WWW-Authenticate"] = "Bearer"
    elif status < 500 and "token" in g:
        route = request.url_rule.rule if request.url_rule else "an unknown route"
        office.log("API call refused", g.token.actor, detail=f"{status} for {route}")
    return _json({"error": message, "status": status}, status, headers)


def routes(office: Office) -> Blueprint:
    api = Blueprint("api", __name__, url_prefix=ROOT)

    def region_for(scope: str) -> str:
        if scope not in g.token.scopes:
            abort(
                403, f"This token lacks the scope `{scope}`. Make one with `idkiosk hq add-token NAME --scope {scope}`."
            )
        return str(g.token.region)

    @api.get("/records")
    def list_records() -> Response:
        region, after = region_for("records"), request.args.get("after", "").strip()
        asked = request.args.get("limit", str(USUAL_RECORDS))
        if not re.fullmatch("[0-9]{1,30}", asked) or int(asked) < 1:
            abort(400, f"`limit` is a whole number from 1. At most {MOST_RECORDS} records are given at once.")
        limit = min(int(asked), MOST_RECORDS)
        start = export.read_cursor(office, after) if after else export.first_cursor(office)
        records = list(islice(export.changes(office, start, region, limit), limit))
        office.log("export", g.token.actor, detail=f"{len(records)} records after {after or 'the start'}")
        return _json(
            {"records": records, "next": export.next_cursor(start, records[-1]["cursor"]) if records else after}
        )

    @api.get("/records/<record_id>")
    def get_record(record_id: str) -> Response:
        # Some databases give a UUID back in capitals.
        found = lookup.find(office, record_id.lower(), region_for("records"))
        office.log("view", g.token.actor, found.record.id)
        return _json(found.to_json() | {"cursor": found.cursor})

    @api.get("/records/<record_id>/pictures/<kind>")
    def get_picture(record_id: str, kind: str) -> Response:
        return picture(office, record_id.lower(), kind, region_for("pictures"), by=g.token.actor)

    @api.put("/numbers/<number>/status")
    def report_number(number: str) -> Response:
        region, (status, reason, record_id) = region_for("billing"), _billing_report(request.get_data())
        found = review.record_for_number(office, parse_phone(number) or number, record_id, region)
        review.report_billing(office, found, status, reason, by=g.token.name)
        office.log("billing", g.token.actor, found.record.id, status)
        return _json({"record": found.record.id, "service_number": found.record.service_number, "status": status})

    @api.get("/openapi.json")
    def describe() -> Response:
        office.log("API description", g.token.actor)
        return _json(openapi.description())

    return api


def picture(office: Office, record_id: str, kind: str, region: str, *, by: str) -> Response:
    """The one way by which a picture leaves, for the pages too. If the look cannot be audited, it is not given."""
    lookup.find(office, record_id, region)
    if kind not in KINDS:
        raise NotFoundError(f"A picture is one of {', '.join(KINDS)}.")
    content = office.pictures.get(record_id, kind)
    office.log("view picture", by, record_id, kind)
    return Response(content, mimetype=picture_type(content))


def _billing_report(content: bytes) -> tuple[str, str, str]:
    try:
        body = json.loads(content)
    except (ValueError, RecursionError):
        body = None
    if not isinstance(body, dict) or body.get("status") not in review.BILLING_STATUSES:
        abort(400, f"Send a JSON object whose `status` is one of {', '.join(review.BILLING_STATUSES)}.")
    reason, record_id = body.get("reason", ""), body.get("record", "")
    if not isinstance(reason, str) or len(reason) > review.LONGEST_NOTE:
        abort(400, f"`reason` is text of at most {review.LONGEST_NOTE} characters.")
    if "record" in body and not (isinstance(record_id, str) and re.fullmatch(openapi.RECORD_ID, record_id)):
        abort(400, "`record` is a record's id.")
    return body["status"], reason, record_id.lower()


def _json(value: Any, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(json.dumps(value, ensure_ascii=False), status, headers, content_type="application/json")
