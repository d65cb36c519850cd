"""Weighs the readings of one side against each other."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from appliance.result import Reading
from appliance.schema import NAME_KEYS, Candidate, Reason
from appliance.settle import same_holder, settle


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
    return any(map(_is_in_doubt, (last, *last.others)))


def choose(readings: Sequence[Reading]) -> tuple[int, Reading]:
    """The best reading and its place. Where two pictures are each sure of a different value, neither is."""
    place = max(range(len(readings)), key=lambda index: _merit(readings[index]))
    best = readings[place]
    rest = [document for reading in readings if reading is not best for document in (reading, *reading.others)]
    first, *others = (_weighed(document, rest) for document in (best, *best.others))
    return place, replace(first, others=tuple(others))


def same_side(reading: Reading, other: Reading) -> bool:
    """Whether both surely show one side of one card. In doubt they do not: a card missed is worse than one repeated."""
    if len(reading.others) > len(other.others):
        return False
    if (reading.findings.card_type, reading.findings.side) != (other.findings.card_type, other.findings.side):
        return False
    shared = reading.fields.keys() & other.fields.keys()
    equal = {key for key in shared if reading.fields[key].value == other.fields[key].value}
    # The card has not left the desk, so less ties the two than `same_holder` asks for: a short number does.
    naming = shared & {"id_number", *NAME_KEYS}
    tied = (naming & equal or not naming) and same_holder(reading.fields, other.fields) is not False
    return bool(tied) and 2 * len(equal) > max(len(reading.fields), len(other.fields))


def _is_in_doubt(document: Reading) -> bool:
    # A signature that cannot be verified is as doubtful in every picture.
    unsigned = document.findings.signature in ("invalid", "unknown_issuer")
    doubts = [field for field in document.fields.values() if field.status == "check"]
    return any(not (unsigned and field.source == "qr") for field in doubts) or not document.fields


def _weighed(best: Reading, rest: Sequence[Reading]) -> Reading:
    """Of several documents, each picture may list another first, so they are known by where they lie."""
    looks = [best, *(document for document in rest if _lies_on(document, best))]
    candidates = [Candidate.of(key, look.fields[key]) for key in best.fields for look in looks if key in look.fields]
    # Only the best picture is kept, so only its boxes mean anything.
    settled = settle(candidates, Reason.READINGS_DISAGREE)
    fields = {key: replace(field, box=best.fields[key].box) for key, field in settled.items()}
    return replace(best, findings=replace(best.findings, fields=fields))


def _lies_on(one: Reading, other: Reading) -> bool:
    if one.page is None or other.page is None:
        return True
    middle = one.page.card.quad.mean(axis=0).tolist()
    return cv2.pointPolygonTest(other.page.card.quad.astype(np.float32), middle, False) >= 0


def _merit(reading: Reading) -> tuple[int, int]:
    fields = [field for document in (reading, *reading.others) for field in document.fields.values()]
    return sum(field.status != "check" for field in fields), len(fields)
