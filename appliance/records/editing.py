"""How a side or a typed change alters a record, and when a record may be confirmed."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date

from appliance.records.errors import BadValueError, OtherPersonError
from appliance.records.flags import implausible_keys
from appliance.records.joining import differences, join
from appliance.records.record import Change, Guardian, Record, SideInfo
from appliance.schema import ADDRESS_KEYS, FIELD_KEYS, NAME_KEYS, Reason, Side
from appliance.values import typed
from appliance.values.names import fold
from appliance.values.periods import first_day

UNKNOWN_KEY = "There is no such field."
# What a change sets as it is: the kiosk makes these, and nobody types them.
_UNTYPED = (
    *("consent", "document_kind", "purpose", "concerns", "guardian_fields"),
    *("number_status", "number_ended", "withdrawal", "erasure"),
)


def with_side(record: Record, side: Side, info: SideInfo, *, force: bool) -> Record:
    """What a person typed or accepted stays, but is doubted again if the new side surely says otherwise."""
    unlike = {key for held in record.sides.values() for key in differences(held, info)}
    if unlike and not force:
        raise OtherPersonError(tuple(sorted(unlike)))
    sides = {**record.sides, side: info}
    read = join(sides)
    fields = _values(replace(record, read=read))
    doubts = {key for key, found in read.items() if found.status == "check" and key not in record.settled}
    doubts |= set(record.doubts) & set(record.settled)
    for key in record.settled:
        found, before = info.fields.get(key), record.sides[side].fields.get(key) if side in record.sides else None
        is_news = found is not None and found.status != "check" and (before is None or before.value != found.value)
        if found and is_news and key in fields and fold(found.value) != fold(fields[key]):
            doubts.add(key)
    if len(sides) == 2 and differences(sides["front"], sides["back"]):
        doubts |= sides["back"].fields.keys() & fields.keys()
    ordered = [sides[name] for name in ("front", "back") if name in sides]
    signatures = [one.signature for one in ordered if one.signature]
    return replace(
        record,
        sides=sides,
        read=read,
        fields={key: fields[key] for key in _in_order(fields)},
        doubts=_in_order(doubts),
        card_type=next((one.card_type for one in ordered if one.card_type != "unknown"), "unknown"),
        document_kind=next(
            (one.document_kind for one in ordered if one.document_kind != "other"), record.document_kind
        ),
        signature="invalid" if "invalid" in signatures else next(iter(signatures), None),
    )


def with_change(record: Record, change: Change, today: date) -> Record:
    before = record
    if change.proposed is not None:
        record = replace(record, proposed=dict(change.proposed))
        record = replace(record, fields=_values(record))
    typed = {key: record.fields.get(key, "") for key in change.accept} | dict(change.fields)
    fields, settled = dict(record.fields), set(record.settled)
    for key, text in typed.items():
        if key not in FIELD_KEYS and key not in fields:
            raise BadValueError(key, UNKNOWN_KEY)
        if text != fields.get(key, "") or key in record.doubts:
            fields[key] = _normalise(key, text)
            if fields[key] != record.fields.get(key) and not is_possible(key, fields[key], today):
                raise BadValueError(key, Reason.UNLIKELY_DATE)
            settled.add(key)
    record = replace(
        record,
        fields={key: fields[key] for key in _in_order(fields) if fields[key]},
        doubts=tuple(key for key in record.doubts if key not in typed),
        settled=_in_order(settled),
    )
    record = replace(record, flags=(*record.flags, *(flag for flag in change.flags if flag not in record.flags)))
    if change.service_number is not None:
        record = replace(record, service_number=_normalise("service_number", change.service_number, "phone"))
    if change.iccid is not None:
        record = replace(record, iccid=_normalise("iccid", change.iccid))
    record = replace(record, **{key: value for key in _UNTYPED if (value := getattr(change, key)) is not None})
    if change.guardian is not None:
        guardian = Guardian(
            _normalise("guardian_name", change.guardian.name),
            _normalise("guardian_id_number", change.guardian.id_number, "id_number"),
            _normalise("guardian_phone", change.guardian.phone, "phone"),
        )
        record = replace(record, guardian=None if guardian == Guardian() else guardian)
        if record.guardian != before.guardian and change.guardian_fields is None:
            record = replace(record, guardian_fields={})
    return _with_reasons(before, record, change.reasons, today)


def is_possible(key: str, value: str, today: date) -> bool:
    """Catches a slip in the century of a typed date of birth."""
    return key != "birth_date" or not value or first_day(value) <= today


def missing_keys(record: Record, required: Iterable[str]) -> tuple[str, ...]:
    present = set(record.fields)
    for key, met in (
        ("full_name", present & set(NAME_KEYS)),
        ("address", present & set(ADDRESS_KEYS)),
        ("service_number", record.service_number),
        ("consent", record.consent or record.withdrawal),
        ("iccid", record.iccid),
    ):
        if met:
            present.add(key)
    return tuple(key for key in required if key not in present)


def _values(record: Record) -> dict[str, str]:
    """What a person settled outranks what was read, and that outranks what was proposed."""
    unsettled = record.proposed | {key: found.value for key, found in record.read.items()}
    fields = {key: value for key, value in unsettled.items() if key not in record.settled}
    return fields | {key: value for key, value in record.fields.items() if key in record.settled}


def _with_reasons(before: Record, record: Record, given: Mapping[str, str], today: date) -> Record:
    """A reason was given for one cause, so it lapses when the flag gets another."""
    lapsed = {
        "number_in_use": record.service_number != before.service_number,
        "sim_in_use": record.iccid != before.iccid,
        "implausible": set(implausible_keys(record, today)) - set(implausible_keys(before, today)),
    }
    reasons = {flag: reason for flag, reason in record.flag_reasons.items() if not lapsed.get(flag)}
    reasons |= {flag: _normalise(flag, reason) for flag, reason in given.items()}
    return replace(record, flag_reasons={flag: reason for flag, reason in reasons.items() if reason})


def _normalise(key: str, text: str, form: str = "") -> str:
    try:
        return typed.normalise(form or key, text.encode(errors="replace").decode())
    except typed.BadValueError as error:
        raise BadValueError(key, error.reason) from error


def _in_order(keys: Iterable[str]) -> tuple[str, ...]:
    wanted = set(keys)
    return (*(key for key in FIELD_KEYS if key in wanted), *sorted(wanted - set(FIELD_KEYS)))
