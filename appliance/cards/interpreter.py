"""From a page to its findings, a step at a time."""

import re
from collections.abc import Collection
from pathlib import Path

from appliance.cards.card_types import CardSide, card_side, recognise
from appliance.cards.coded import Coded, fan_field, read_codes, with_print, zone_fields
from appliance.cards.faint_labels import find_faint_labels
from appliance.cards.growing import address_rows, grow
from appliance.cards.guessing import guess, set_contacts_aside
from appliance.cards.mrz import read_zone
from appliance.cards.printed import PrintReader
from appliance.cards.privacy import set_sensitive_aside
from appliance.cards.second_opinions import SecondOpinions
from appliance.cards.sheet import Sheet, cut_sheet
from appliance.cards.spans import Reread, Span
from appliance.schema import FIELD_KEYS, SENSITIVE, Findings, Reason, Side
from appliance.vision.types import Page, Region

_MISSING_PACK = {"vie": Reason.MISSING_VIETNAMESE, "ara": Reason.MISSING_ARABIC, "urd": Reason.MISSING_URDU}


def interpret(
    page: Page, *, trust: Path | None = None, reread: Reread | None = None, withhold: Collection[str] | None = None
) -> Findings:
    """`trust` is the folder of issuers' keys; by default all that is sensitive is withheld."""
    again = SecondOpinions(reread)
    lines = [region for region in page.regions if region.kind == "text" and region.text.strip()]
    has_portrait = any(region.kind == "portrait" for region in page.regions)
    coded = read_codes(page, trust)
    if zone := read_zone(lines, again):
        coded.fields |= zone_fields(zone, page)
        lines = [line for line in lines if not any(line is used for used in zone.regions)]
    card = CardSide("mrz", zone.side) if zone else _card_side(lines, coded, has_portrait)
    if card.name == "fayda" and (fan := fan_field(coded)):
        coded.fields.setdefault("id_number", fan)
    if card.address_rows and not page.codes:
        coded.notes.append(Reason.UNREAD_QR)

    sheet = cut_sheet(lines, card, has_portrait)
    grow(sheet)
    if faint := find_faint_labels(sheet, SecondOpinions(None) if zone else again):
        sheet.relabel(faint)
        grow(sheet)
    _read_address_rows(sheet, lines)
    sensitive = set_sensitive_aside(sheet)
    if card.name == "fayda":
        sensitive += [("fin", box) for number, box in coded.numbers.items() if re.fullmatch(r"\d{12}", number)]
    set_contacts_aside(sheet)
    guess(sheet)
    printed = PrintReader(page, sheet, again, coded.fields).fields()
    fields = with_print(coded, printed, [line.text for line in lines])

    coded.notes += [_MISSING_PACK[pack] for pack in again.missing_packs if pack in _MISSING_PACK]
    kinds = SENSITIVE if withhold is None else withhold
    is_front = has_portrait or "birth_date" in fields or not fields
    side: Side = card.side if card.name != "unknown" else "front" if is_front else "back"
    return Findings(
        card.name,
        side,
        {key: fields[key] for key in FIELD_KEYS if key in fields},
        coded.signature,
        tuple(dict.fromkeys(box for kind, box in sensitive if kind in kinds)),
        tuple(dict.fromkeys(coded.notes)),
    )


def _card_side(lines: list[Region], coded: Coded, has_portrait: bool) -> CardSide:
    card = recognise([*(line.text for line in lines), *coded.numbers], has_portrait)
    return card_side("fayda", "back") if coded.signature and card.name != "fayda" else card


def _read_address_rows(sheet: Sheet, lines: list[Region]) -> None:
    """Its rows may hold words such as "Woreda" that are labels elsewhere, so they replace what pairing made of them."""
    if sheet.card.address_rows and (rows := address_rows(sheet, [Span.whole(line).trimmed() for line in lines])):
        regions = {id(span.region) for claim in rows for span in (*claim.spans, *claim.twins)}
        sheet.claims = [claim for claim in sheet.claims if id(claim.spans[0].region) not in regions] + rows
        sheet.looks = {span: look for span, look in sheet.looks.items() if id(span.region) not in regions}
