"""What a page's barcodes and machine-readable zone hold, and the candidates that they give."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from appliance.cards.catalog import CardType
from appliance.cards.codes.fayda_qr import read_fayda_qr
from appliance.cards.codes.mrz import Zone, read_zone
from appliance.cards.decode.grammars import NumberGrammar
from appliance.cards.decode.hidden import is_hidden
from appliance.cards.decode.rereads import Rereads
from appliance.schema import Box, Candidate, Reason, Signature
from appliance.vision.types import Page, Region


@dataclass(frozen=True, eq=False)
class Codes:
    print: tuple[Region, ...]  # the lines that are no part of the zone
    zone: Zone | None
    numbers: Mapping[str, Box]  # what the barcodes other than QR codes hold
    signed: tuple[Candidate, ...]
    signature: Signature | None
    notes: tuple[str, ...]


def read_codes(page: Page, trust: Sequence[Path], again: Rereads) -> Codes:
    lines = [region for region in page.regions if region.kind == "text" and region.text.strip()]
    zone = read_zone(lines, again)
    numbers, signed, signature = {}, [], None
    notes: list[str] = []
    for code in page.codes:
        if "QR" not in code.symbology:
            numbers[code.payload.decode("latin-1").strip()] = code.box
        elif qr := read_fayda_qr(code.payload, trust):
            signature, notes = qr.signature, [*notes, *qr.notes]
            signed = [
                Candidate(key, value, 1.0, "qr", code.box, checked=signature == "valid", doubt=qr.doubt)
                for key, value in qr.values.items()
            ]
        else:
            notes.append(Reason.UNKNOWN_QR)
    unzoned = tuple(line for line in lines if not (zone and any(line is used for used in zone.regions)))
    return Codes(unzoned, zone, numbers, tuple(signed), signature, tuple(notes))


def coded_candidates(page: Page, codes: Codes, card: CardType) -> tuple[Candidate, ...]:
    found = list(codes.signed)
    for key, (hypotheses, box) in codes.zone.values.items() if codes.zone else ():
        failed = codes.zone and not codes.zone.consistent and hypotheses.best.verified
        hidden = Reason.HIDDEN if is_hidden(page, box) and not hypotheses.best.verified else ""
        found.append(hypotheses.candidate(key, "mrz", box, Reason.CHECK_DIGIT if failed else hidden))
    for text, box in codes.numbers.items():
        # Most barcodes hold a serial number. One counts by itself only where the type says that it is the ID number.
        if card.verhoeff and re.fullmatch(card.number_pattern, text):
            [parse] = NumberGrammar(card.number_pattern, card.verhoeff)(text)
            found.append(Candidate("id_number", parse.value, 1.0, "barcode", box, parse.verified, parse.doubt))
        elif text.isprintable():
            found.append(Candidate("id_number", text.upper(), 1.0, "barcode", box, witness=True))
    return tuple(candidate for candidate in found if candidate.value)
