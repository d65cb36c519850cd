"""The API in OpenAPI 3.1. A test holds it to the routes, and to the keys that a record really has."""

from collections.abc import Iterable
from typing import Any

from appliance.headquarters.crosschecks import FLAGS
from appliance.headquarters.entries import VERDICTS
from appliance.headquarters.export import CURSOR, OWN_COLUMNS
from appliance.headquarters.review import BILLING_STATUSES, LONGEST_NOTE
from appliance.records.pictures import KINDS
from appliance.schema import FIELD_KEYS

ROOT = "/api/v1"
USUAL_RECORDS, MOST_RECORDS = 100, 1000
RECORD_ID = "[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}"

Json = dict[str, Any]
_ERRORS = {
    400: "A parameter or the body is wrong. Nothing was changed.",
    401: "The token is missing, unknown or revoked.",
    403: "The token lacks the scope.",
    404: "There is no such thing, or it is in another region than the token's.",
    409: "The cursor is from before a restore, or the number is on several records.",
    413: "The body is larger than 1 MiB.",
    429: "The token's rate is exceeded. Retry-After gives the seconds to wait.",
    503: "The database or the picture store is out of reach. Try again.",
}


def description() -> Json:
    record_id = _parameter("record_id", "path", {"type": "string", "format": "uuid"}, "The record's `id`.")
    after = "The `next` of the last answer, or a record's `cursor`. Leave it out to begin with the first record."
    cursor = {"type": "string", "pattern": f"^(?:{CURSOR})?$"}
    picture = {"schema": {"type": "string", "format": "binary"}}
    report = _object(
        {
            "status": {"enum": list(BILLING_STATUSES)},
            "reason": _text("Shown to the shop.") | {"maxLength": LONGEST_NOTE},
            "record": _text("Needed only if the number is on several records.") | {"pattern": f"^{RECORD_ID}$"},
        },
        optional=("reason", "record"),
    )
    paths = {
        "/records": {
            "get": _operation(
                "listRecords",
                "records",
                "Records in the order they changed. One that is edited, flagged, judged or erased comes again under "
                "the same `id`. The list is empty at the end: keep `next`, and ask again later.",
                [
                    _parameter("after", "query", cursor, after),
                    _parameter(
                        "limit",
                        "query",
                        {"type": "integer", "minimum": 1, "default": USUAL_RECORDS},
                        f"No more than {MOST_RECORDS} are given at once.",
                    ),
                ],
                _as_json(_object({"records": {"type": "array", "items": _named("Record")}, "next": cursor})),
                (400, 409),
            )
        },
        "/records/{record_id}": {
            "get": _operation("getRecord", "records", "One record.", [record_id], _as_json(_named("Record")), (404,))
        },
        "/records/{record_id}/pictures/{kind}": {
            "get": _operation(
                "getPicture",
                "pictures",
                "One of a record's pictures, if it has that kind and its retention has not ended.",
                [record_id, _parameter("kind", "path", {"enum": list(KINDS)}, "Which picture.")],
                {"image/jpeg": picture, "image/webp": picture},
                (404,),
            )
        },
        "/numbers/{number}/status": {
            "put": _operation(
                "reportNumber",
                "billing",
                "Says what billing did with a number. The shop sees it after its next sync. It is safe to repeat.",
                [
                    _parameter(
                        "number", "path", {"type": "string"}, "The service number, as +251911234567 or 0911234567."
                    )
                ],
                _as_json(_object({"record": _text(), "service_number": _text(), "status": _text()})),
                (400, 404, 409, 413),
            )
            | {"requestBody": {"required": True, "content": _as_json(report)}}
        },
        "/openapi.json": {
            "get": _operation("describe", "", "This description.", [], _as_json({"type": "object"}), ()),
        },
    }
    return {
        "openapi": "3.1.0",
        "info": {"title": "idkiosk headquarters", "version": "1", "description": "Every call is audited."},
        "servers": [{"url": ROOT}],
        "paths": paths,
        "components": {
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
            "schemas": {"Record": _record(), "Error": _object({"error": _text(), "status": {"type": "integer"}})},
        },
    }


def _record() -> Json:
    texts = {"type": "object", "additionalProperties": {"type": "string"}}
    time = {"type": "string", "format": "date-time"}
    act = _or_null(_object({"at": time, "by": _text(), "reason": _text()}))
    return _object(
        {
            "id": {"type": "string", "format": "uuid"},
            "version": {"type": "integer"},
            "state": {"enum": ["synced", "erased"], "description": "An erased record has no fields."},
            "fields": texts | {"description": f"Any of {', '.join(FIELD_KEYS)}, and a taught card type's own."},
            "service_number": _text("The number that was issued, in E.164."),
            "consent": {"type": "boolean"},
            "guardian": _or_null(_object({"name": _text(), "id_number": _text(), "phone": _text()})),
            "card_type": _text(),
            "signature": _or_null(_text("Of the card's code: valid, invalid or unknown_issuer.")),
            "kiosk": _text("The shop's name."),
            "operator": _text("Who made this version."),
            "created_at": time,
            "updated_at": time,
            "confirmed_at": _or_null(time),
            "time_in_doubt": {"type": "boolean", "description": "The kiosk did not trust its clock."},
            "document_kind": _text("national_id, resident_id, passport, driving_licence or other."),
            "flags": {"type": "array", "items": _text(), "description": f"So far: {', '.join(FLAGS)}."},
            "flag_reasons": texts | {"description": "By flag, the reason that the clerk gave."},
            "iccid": _text("The SIM's serial number."),
            "proposed": texts | {"description": "Values that the kiosk proposed, neither read nor typed."},
            "purpose": _text("new, again, transfer or replacement."),
            "concerns": _text("The id of the earlier record, unless the purpose is new."),
            "subscriber": {"enum": ["customer", "guardian"]},
            "guardian_fields": texts | {"description": "From the guardian's own card."},
            "number_status": _text("At the shop: active, cancelled, transferred or replaced."),
            "number_ended": act,
            "withdrawal": act | {"description": "Of consent."},
            "erasure": act | {"description": "Asked for, and waiting for keep_until."},
            "keep_until": _or_null({"type": "string", "format": "date"}),
            "shop_region": _text("The region that the kiosk belongs to."),
            "review": {"enum": list(VERDICTS), "description": "Absent unless a verdict stands."},
            "review_note": _text(),
            "billing": {"enum": list(BILLING_STATUSES)},
            "billing_reason": _text(),
            "cursor": _text("A list can go on after this record."),
        },
        optional=OWN_COLUMNS,
    )


def _operation(name: str, scope: str, about: str, parameters: list[Json], content: Json, errors: Iterable[int]) -> Json:
    failures = {
        str(status): {"description": _ERRORS[status], "content": _as_json(_named("Error"))}
        for status in sorted({401, 429, 503, *errors, *[403] * bool(scope)})
    }
    return {
        "operationId": name,
        "description": about,
        "security": [{"token": [scope] if scope else []}],
        "parameters": parameters,
        "responses": {"200": {"description": "Done.", "content": content}, **failures},
    }


def _parameter(name: str, place: str, schema: Json, about: str) -> Json:
    return {"name": name, "in": place, "required": place == "path", "schema": schema, "description": about}


def _object(properties: Json, optional: Iterable[str] = ()) -> Json:
    return {"type": "object", "properties": properties, "required": [key for key in properties if key not in optional]}


def _text(about: str = "") -> Json:
    return {"type": "string", **({"description": about} if about else {})}


def _or_null(schema: Json) -> Json:
    return schema | {"type": [schema["type"], "null"]}


def _named(name: str) -> Json:
    return {"$ref": f"#/components/schemas/{name}"}


def _as_json(schema: Json) -> Json:
    return {"application/json": {"schema": schema}}
