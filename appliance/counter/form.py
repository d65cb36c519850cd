"""A posted review form, compared with the record that it is about."""

from dataclasses import dataclass, field
from datetime import date
from typing import get_args

from werkzeug.datastructures import MultiDict

from appliance.counter.display import boxes
from appliance.counter.words import FIELDS, LABELS
from appliance.records import Change, Guardian, Record
from appliance.records.editing import is_possible
from appliance.records.flags import FLAGS
from appliance.schema import DocumentKind, Reason
from appliance.values.scripts import tidy
from appliance.values.typed import LONGEST, BadValueError, normalise

_PARSED_AS = {"guardian_name": "guardian_name", "guardian_id_number": "id_number", "guardian_phone": "phone"}


@dataclass(frozen=True)
class Edits:
    values: dict[str, str] = field(default_factory=dict)  # those that differ from the record, in stored form
    problems: dict[str, str] = field(default_factory=dict)  # by key: why what was typed cannot be stored
    accepted: tuple[str, ...] = ()
    consent: bool | None = None
    reasons: dict[str, str] = field(default_factory=dict)  # by flag
    document_kind: DocumentKind | None = None

    @property
    def change_anything(self) -> bool:
        return bool(self.values or self.accepted or self.consent or self.reasons or self.document_kind)

    def change(self, record: Record) -> Change:
        values = values_of(record) | self.values
        return Change(
            fields={key: value for key, value in self.values.items() if key in FIELDS},
            accept=self.accepted,
            service_number=self.values.get("service_number"),
            iccid=self.values.get("iccid"),
            consent=self.consent,
            guardian=Guardian(*(values[key] for key in _PARSED_AS)) if self.values.keys() & _PARSED_AS else None,
            reasons=self.reasons,
            document_kind=self.document_kind,
        )


def values_of(record: Record) -> dict[str, str]:
    """A value, perhaps empty, for every key that the form has."""
    values = dict.fromkeys(LABELS, "") | record.fields
    values |= {"service_number": record.service_number, "iccid": record.iccid}
    if guardian := record.guardian:
        values |= zip(_PARSED_AS, (guardian.name, guardian.id_number, guardian.phone), strict=True)
    return values


def read_form(form: MultiDict[str, str], record: Record, today: date) -> Edits:
    """What the form lacks stays as it is. Consent is given here, and withdrawn only by an act of its own."""
    values, problems = {}, {}
    for key, stored in values_of(record).items():
        try:
            if (value := _typed_value(form, key, stored)) != stored:
                if not is_possible(key, value, today):
                    raise BadValueError(key, value, Reason.UNLIKELY_DATE)
                values[key] = value
        except BadValueError as error:
            problems[key] = error.reason
    if record.keeps_number and record.state == "draft":
        values.pop("service_number", None)
    accepted = tuple(key for key in form.getlist("accept") if key in record.doubts and key not in problems)
    consent = "consent" in form and not (record.consent or record.withdrawal)
    given = {flag: typed_reason(form, f"reason.{flag}") for flag in FLAGS if f"reason.{flag}" in form}
    reasons = {flag: reason for flag, reason in given.items() if reason != record.flag_reasons.get(flag, "")}
    kinds = (kind for kind in get_args(DocumentKind) if kind == form.get("document_kind") != record.document_kind)
    return Edits(values, problems, accepted, consent or None, reasons, next(kinds, None))


def typed_reason(form: MultiDict[str, str], name: str) -> str:
    """The reason that was pressed, or the one typed in the box of the same name."""
    return next(filter(None, map(tidy, form.getlist(name))), "")[:LONGEST]


def _typed_value(form: MultiDict[str, str], key: str, stored: str) -> str:
    """Of a date's two boxes, the one that was changed counts."""
    before = boxes(key, stored)
    posted = {name: form[name].strip() for name in before if name in form}
    if posted and not any(posted.values()):
        return ""
    for name, text in posted.items():
        if text and text != before[name]:
            calendar = "ethiopian" if name.endswith(".ethiopian") else "gregorian"
            if (value := normalise(_PARSED_AS.get(key, key), text, calendar)) != stored:  # type: ignore[arg-type]
                return value
    return stored
