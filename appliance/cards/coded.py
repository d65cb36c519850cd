"""The fields that barcodes and machine-readable zones give, and how they stand with the print."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from rapidfuzz.distance import Levenshtein

from appliance.cards.fayda_qr import read_fayda_qr
from appliance.cards.grammars import has_check_digit
from appliance.cards.mrz import Zone
from appliance.cards.verdicts import flagged, is_hidden, set_against, verdict, verified
from appliance.schema import Field, Reason, Signature, Status
from appliance.values.names import fold, same_name
from appliance.values.scripts import squash
from appliance.vision.types import Box, Page


@dataclass
class Coded:
    fields: dict[str, Field] = field(default_factory=dict)
    numbers: dict[str, Box] = field(default_factory=dict)  # what the other barcodes hold
    signature: Signature | None = None
    notes: list[str] = field(default_factory=list)


def read_codes(page: Page, trust: Path | None) -> Coded:
    coded = Coded()
    for code in page.codes:
        if "QR" not in code.symbology:
            coded.numbers[code.payload.decode("latin-1").strip()] = code.box
        elif fayda := read_fayda_qr(code.payload, trust):
            status: Status = "check" if fayda.doubt else "verified" if fayda.signature == "valid" else "read"
            for key, value in fayda.values.items():
                coded.fields[key] = Field(value, 0.5 if fayda.doubt else 1.0, status, "qr", code.box, fayda.doubt)
            coded.signature = fayda.signature
            coded.notes += fayda.notes
        else:
            coded.notes.append(Reason.UNKNOWN_QR)
    return coded


def fan_field(coded: Coded) -> Field | None:
    """The FAN from the Code 128 on a Fayda card."""
    for number, box in coded.numbers.items():
        if re.fullmatch("[0-9]{16}", number):
            found = Field(number, 1.0, "verified", "barcode", box)
            return found if has_check_digit(number) else flagged(found, Reason.CHECK_DIGIT)
    return None


def zone_fields(zone: Zone, page: Page) -> dict[str, Field]:
    fields = {}
    for key, (opinion, box) in zone.opinions.items():
        doubt = Reason.CHECK_DIGIT if not zone.consistent and opinion.best.verified else ""
        if opinion.best.value:
            fields[key] = verdict(opinion, box, doubt=doubt, hidden=is_hidden(page, box), source="mrz")
    return fields


def with_print(coded: Coded, printed: dict[str, Field], lines: list[str]) -> dict[str, Field]:
    """Every field of the card. `lines` is its text, without a machine-readable zone."""
    fields = dict(printed)
    for key, found in coded.fields.items():
        if found.source == "mrz" and key == "full_name":
            fields[key] = _zone_name(found, printed.get(key), lines)
        else:
            reason = Reason.ZONE_DIFFERS if found.source == "mrz" else Reason.CODE_DIFFERS
            fields[key] = set_against(found, printed.get(key), reason)
    for key, other in (("full_name", "full_name_ethiopic"), ("full_name_ethiopic", "full_name")):
        # A genuine code can be copied onto another person's card.
        crossed = key in coded.fields and key not in printed and other in printed
        if crossed and printed[other].status != "check" and not same_name(fields[key].value, printed[other].value):
            fields[key] = flagged(fields[key], Reason.CODE_DIFFERS)
    number = fields.get("id_number")
    if number and number.source == "print":
        for text, box in coded.numbers.items():
            # Many barcodes hold a serial number, so only a near miss is a disagreement.
            distance = Levenshtein.distance(squash(text), squash(number.value))
            if distance == 0:
                fields["id_number"] = verified(number)
            elif distance <= len(squash(text)) // 4 and text.isprintable():
                scanned = Field(text.upper(), 1.0, "read", "barcode", box)
                fields["id_number"] = set_against(scanned, number, Reason.CODE_DIFFERS)
    return fields


def _zone_name(name: Field, printed: Field | None, lines: list[str]) -> Field:
    """The zone has no check digit for the name, but the page above it prints the same words."""
    words = fold(name.value).split()
    seen = {word for line in lines for word in fold(re.sub(r"[/\-]", " ", line)).split()}
    spelled = set(fold(_transliterated(" ".join(lines))).split())
    sure = printed if printed and printed.status != "check" else None
    if name.reason == Reason.NAME_CUT and printed:
        whole = fold(printed.value).split()
        if all(any(word.startswith(part) for word in whole) for part in words):
            return printed
    elif set(words) <= seen | spelled and (sure is None or len(fold(sure.value).split()) <= len(words)):
        return verified(name) if name.reason in ("", Reason.UNCLEAR, Reason.HIDDEN) else name
    if sure and squash(_transliterated(sure.value)) != squash(name.value):
        if name.status == "check":
            return flagged(sure, Reason.ZONE_DIFFERS, name.value)
        return flagged(replace(name, box=sure.box), Reason.ZONE_DIFFERS, sure.value)
    return name


def _transliterated(text: str) -> str:
    """As Doc 9303 allows a zone to spell them."""
    pairs = {"Ä": "AE", "Ö": "OE", "Ü": "UE", "Å": "AA", "Ø": "OE", "Æ": "AE", "-": " ", "/": " "}
    return text.upper().translate(str.maketrans(pairs))
