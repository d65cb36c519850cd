"""Stored values as a clerk reads them."""

from collections.abc import Mapping
from datetime import date, datetime
from difflib import SequenceMatcher

import phonenumbers
from babel import Locale
from babel.core import get_global
from flask import g
from markupsafe import Markup, escape

from appliance.counter import words
from appliance.counter.languages import gettext as _
from appliance.records import Record
from appliance.records.clock import LOCAL
from appliance.records.flags import COPY_CAVEAT, COPY_FLAGS, FLAGS, REASONS
from appliance.schema import ADDRESS_KEYS, NAME_KEYS
from appliance.values.dates import ETHIOPIAN_MONTHS, ETHIOPIAN_MONTHS_LATIN, EthiopianDate, to_ethiopian
from appliance.values.periods import first_day, last_day

_PHONES = ("phone", "service_number", "guardian_phone")
_FAN_DIGITS = 16
# Less alike than this, the marks would be scattered and help nobody.
_ALIKE = 0.8


def is_date(key: str) -> bool:
    return key.endswith("_date")


def boxes(key: str, value: str) -> dict[str, str]:
    """The text of each input of a field, by the input's name. A date has one for each calendar."""
    if key == "id_number" and value.isdigit() and len(value) == _FAN_DIGITS:
        return {key: " ".join(value[start : start + 4] for start in range(0, _FAN_DIGITS, 4))}
    if not is_date(key):
        return {key: _dialled(value) if key in _PHONES else value}
    if not value:
        return {key: "", f"{key}.ethiopian": ""}
    day, own, parts = _in_both_calendars(value)
    return {
        key: "/".join([f"{day.day:02}", f"{day.month:02}", str(day.year)][-parts:]),
        f"{key}.ethiopian": "/".join([f"{own.day:02}", f"{own.month:02}", str(own.year)][-parts:]),
    }


def all_boxes(values: Mapping[str, str]) -> dict[str, str]:
    return {name: text for key, value in values.items() for name, text in boxes(key, value).items()}


def spelled(key: str, value: str) -> str:
    """A date or a code in words, so that a slip shows. Empty for other values."""
    if value and is_date(key):
        day, own, parts = _in_both_calendars(value)
        month = Locale(g.language).months["format"]["wide"][day.month]
        ethiopian = " ".join([str(own.day), _ethiopian_month(own.month), str(own.year)][-parts:])
        gregorian = " ".join([str(day.day), str(month), str(day.year)][-parts:])
        return f"{ethiopian} {_('E.C.')} · {gregorian} {_('G.C.')}"
    if key == "nationality":
        code = get_global("territory_aliases").get(value, [""])[0]
        return str(Locale(g.language).territories.get(code) or Locale("en").territories.get(code, ""))
    return ""


def shown(key: str, value: str) -> str:
    if key == "sex":
        return _(words.SEXES.get(value, value))
    return spelled(key, value) or boxes(key, value)[key]


def contrasted(text: str, other: str) -> Markup:
    """`text`, with the letters marked by which it differs from `other`, if the two are alike."""
    matcher = SequenceMatcher(None, other, text, autojunk=False)
    if matcher.ratio() < _ALIKE:
        return escape(text)
    return Markup().join(
        escape(text[start:end]) if kind == "equal" else Markup("<mark>{}</mark>").format(text[start:end])
        for kind, *_other, start, end in matcher.get_opcodes()
        if start < end
    )


def moment(when: datetime) -> str:
    local = when.astimezone(LOCAL)
    return f"{day(local.date())} {local:%H:%M}"


def day(when: date) -> str:
    """In the calendar of the page's language."""
    own = to_ethiopian(when)
    return f"{own.day:02}/{own.month:02}/{own.year} {_('E.C.')}" if g.language == "am" else f"{when:%d/%m/%Y}"


def names(fields: Mapping[str, str]) -> list[str]:
    """A person's name in each script that it is held in. The Amharic page leads with the Ethiopic."""
    keys = sorted(NAME_KEYS, key=lambda key: (key, g.language) != ("full_name_ethiopic", "am"))
    return [fields[key] for key in keys if fields.get(key)]


def summary(record: Record) -> list[tuple[str, str]]:
    """All that will be stored but the name and the number, as captions and values that fit one screen."""
    fields, lines = record.fields, []
    for key in (key for key in words.FIELDS if key in fields and key not in (*NAME_KEYS, *ADDRESS_KEYS)):
        label = words.DOCUMENT_KINDS[record.document_kind] if key == "id_number" else words.LABELS[key]
        text = shown(key, fields[key])
        # The date of birth in both calendars, and the others in the customer's own.
        text = text.split(" · ")[g.language == "en"] if is_date(key) and key != "birth_date" else text
        lines.append((_(words.LABELS[key] if label == words.DOCUMENT_KINDS["other"] else label), text))
    parts = [(key, fields[key]) for key in words.FIELDS if key in ADDRESS_KEYS and key in fields]
    comma = "፣ " if g.language == "am" else ", "
    address = comma.join(f"{_(words.LABELS[key])} {part}" if part[0].isdigit() else part for key, part in parts)
    guardian = names(record.subscriber_fields)[:1] if record.guardian else []
    lines += [
        (_("Address"), address),
        (_("Guardian and subscriber"), "".join(guardian)),
        (_("SIM’s ICCID"), record.iccid),
    ]
    return [(label, text) for label, text in lines if text]


def ending(number: str) -> str:
    """Enough to know one's own by, on a slip that may be dropped."""
    return f"…{number[-min(4, len(number) // 2 + 1) :]}" if number else ""


def reason(given: str) -> str:
    return _(REASONS[given]) if given in REASONS else given


def flag(key: str) -> str:
    return _(FLAGS[key]) if key in FLAGS else key


def caveat(flag: str) -> str:
    return _(COPY_CAVEAT) if flag in COPY_FLAGS else ""


def card_name(card_type: str) -> str:
    return _(words.CARD_TYPES[card_type]) if card_type in words.CARD_TYPES else card_type.replace("_", " ").capitalize()


def _in_both_calendars(value: str) -> tuple[date, EthiopianDate, int]:
    """The day, or the middle of the month or year, and how many parts the date has."""
    first = first_day(value)
    middle = first + (last_day(value) - first) / 2
    return middle, to_ethiopian(middle), value.count("-") + 1


def _ethiopian_month(month: int) -> str:
    if g.language == "om":
        # Afaan Oromo has one set of names for both calendars, and the Ethiopian year begins in September.
        return str(Locale("om").months["format"]["wide"][(month + 7) % 12 + 1]) if month <= 12 else "Qaammee"
    return (ETHIOPIAN_MONTHS if g.language == "am" else ETHIOPIAN_MONTHS_LATIN)[month - 1]


def _dialled(number: str) -> str:
    try:
        return phonenumbers.format_out_of_country_calling_number(phonenumbers.parse(number), "ET")
    except phonenumbers.NumberParseException:
        return number
