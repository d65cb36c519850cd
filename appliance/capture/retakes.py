"""Weighs the readings of one side against each other."""

from collections.abc import Sequence
from dataclasses import replace

from appliance.result import Reading
from appliance.schema import Reason

# What tells one holder from another.
_IDENTITY = ("id_number", "full_name", "full_name_ethiopic", "full_name_arabic")


def has_print(reading: Reading) -> bool:
    """A wallet or a telephone has an outline too."""
    return bool(reading.fields or (reading.page and (reading.page.regions or reading.page.codes)))


def worth_another(readings: Sequence[Reading]) -> bool:
    """Another picture helps only while something is in doubt, and while the last one helped."""
    *earlier, last = readings
    if earlier and _merit(last) <= max(map(_merit, earlier)):
        return False
    if not has_print(last):
        return False
    # A signature that cannot be verified is as doubtful in every picture.
    unsigned = last.findings.signature in ("invalid", "unknown_issuer")
    doubts = [field for field in last.fields.values() if field.status == "check"]
    return any(not (unsigned and field.source == "qr") for field in doubts) or not last.fields


def choose(readings: Sequence[Reading]) -> tuple[int, Reading]:
    """The best reading and its place. Where two pictures are each sure of a different value, neither is."""
    place = max(range(len(readings)), key=lambda index: _merit(readings[index]))
    best = readings[place]
    fields = dict(best.fields)
    for key, field in best.fields.items():
        others = [reading.fields[key] for reading in readings if key in reading.fields]
        rivals = [other.value for other in others if other.status != "check" and other.value != field.value]
        if rivals and field.status != "verified":
            alternatives = tuple(dict.fromkeys((*rivals, *field.alternatives)))
            reason = field.reason or Reason.READINGS_DISAGREE
            fields[key] = replace(field, status="check", reason=reason, alternatives=alternatives)
    return place, replace(best, findings=replace(best.findings, fields=fields))


def same_side(reading: Reading, other: Reading) -> bool:
    """Whether both surely show one side of one card. In doubt they do not: a card missed is worse than one repeated."""
    if (reading.findings.card_type, reading.findings.side) != (other.findings.card_type, other.findings.side):
        return False
    shared = [key for key in reading.fields if key in other.fields]
    agreeing = [key for key in shared if reading.fields[key].value == other.fields[key].value]
    if "id_number" in shared and "id_number" not in agreeing:
        return False
    named = any(key in _IDENTITY for key in agreeing) or not any(key in _IDENTITY for key in shared)
    return named and 2 * len(agreeing) > max(len(reading.fields), len(other.fields))


def _merit(reading: Reading) -> tuple[int, int]:
    return sum(field.status != "check" for field in reading.fields.values()), len(reading.fields)
