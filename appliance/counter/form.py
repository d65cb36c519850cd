"""A posted review form, compared with the record that it is about."""

from dataclasses import dataclass, field, replace
from datetime import date

from werkzeug.datastructures import MultiDict

from appliance.counter.display import boxes
from appliance.counter.words import FIELDS, LABELS
from appliance.records import Change, Guardian, Record
from appliance.records.editing import is_possible
from appliance.schema import Reason
from appliance.values.typed import BadValueError, normalise

_PARSED_AS = {"guardian_name": "guardian_name", "guardian_id_number": "id_number", "guardian_phone": "phone"}


@dataclass(frozen=True)
class Edits:
    values: dict[str, str] = field(default_factory=dict)  # those that differ from the record, in stored form
    problems: dict[str, str] = field(default_factory=dict)  # by key: why what was typed cannot be stored
    accepted: tuple[str, ...] = ()
    consent: bool | None = None

    @property
    def change_anything(self) -> bool:
        return bool(self.values or self.accepted or self.consent is not None)

    def change(self, record: Record) -> Change:
        return Change(
            fields={key: value for key, value in self.values.items() if key in FIELDS},
            accept=self.accepted,
            service_number=self.values.get("service_number"),
            consent=self.consent,
            guardian=self.applied(record).guardian if self.values.keys() & _PARSED_AS else None,
        )

    def applied(self, record: Record) -> Record:
        """The record as it would be, so that it can be judged before anything is written."""
        values = values_of(record) | self.values
        guardian = Guardian(*(values[key] for key in _PARSED_AS))
        return replace(
            record,
            fields={key: value for key, value in values.items() if value and key in FIELDS},
            doubts=tuple(key for key in record.doubts if key not in (*self.values, *self.accepted)),
            service_number=values["service_number"],
            consent=record.consent if self.consent is None else self.consent,
            guardian=guardian if record.guardian or self.values.keys() & _PARSED_AS else None,
        )


def values_of(record: Record) -> dict[str, str]:
    """A value, perhaps empty, for every key that the form has."""
    values = dict.fromkeys(LABELS, "") | record.fields | {"service_number": record.service_number}
    if guardian := record.guardian:
        values |= zip(_PARSED_AS, (guardian.name, guardian.id_number, guardian.phone), strict=True)
    return values


def read_form(form: MultiDict[str, str], record: Record, today: date) -> Edits:
    values, problems = {}, {}
    for key, stored in values_of(record).items():
        try:
            if (value := _typed_value(form, key, stored)) != stored:
                if not is_possible(key, value, today):
                    raise BadValueError(key, value, Reason.UNLIKELY_DATE)
                values[key] = value
        except BadValueError as error:
            problems[key] = error.reason
    accepted = tuple(key for key in form.getlist("accept") if key in record.doubts and key not in problems)
    consent = "consent" in form
    return Edits(values, problems, accepted, None if consent == record.consent else consent)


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
