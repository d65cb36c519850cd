"""Adds to a claim the rest of its value: further along the row, on the lines below, and in the other script."""

from appliance.cards.kinds import KINDS
from appliance.cards.pairing import Claim, stands_beside
from appliance.cards.sheet import Sheet
from appliance.cards.spans import Span, mirrored, on_one_row, shared_width, text_of
from appliance.schema import Reason
from appliance.values.dates import calendar_marked
from appliance.values.names import same_name
from appliance.vision.types import Box

# Gaps in heights of the line: along the row within one value, between its two calendars, and to its next line.
ALONG = 1.5
ALONG_FOR_DATES = 4.0
DOWN = 1.5
# The next line of a value is in the same type; a label is smaller.
LEAST_HEIGHT = 0.62
# Anything read less surely than this is a speck or a pattern.
LEAST_CONFIDENCE = 0.6
MOST_ADDRESS_LINES = 3


def grow(sheet: Sheet) -> None:
    for claim in sheet.claims:
        _along(sheet, claim)
    for claim in sheet.claims:
        if claim.key in ("address", "place_of_origin"):
            _address_lines(sheet, claim)
        elif KINDS[claim.key] in ("name", "date", "place", "short") or claim.key == "emergency":
            _second_line(sheet, claim)
    find_twin_name(sheet)


def find_twin_name(sheet: Sheet) -> None:
    """The holder's name in the other script, wherever it stands."""
    for claim in sheet.claimed("name"):
        if not claim.twins and claim.label is None and not claim.doubt:
            _second_line(sheet, claim)
        if not claim.twins and len(sheet.claimed("name")) == 1:
            claim.twins = [span for span in sheet.free() if _is_twin_name(sheet, claim, span)][:1]


def _along(sheet: Sheet, claim: Claim) -> None:
    kind = KINDS[claim.key]
    backwards = claim.spans[0].script == "arabic"
    facing = mirrored if backwards else Box._make
    while True:
        last = facing(claim.spans[-1].level)
        reach = last.height * (ALONG_FOR_DATES if kind == "date" else ALONG)
        ahead = [
            span
            for span in _candidates(sheet, claim)
            if on_one_row(last, span.level) and -last.height < facing(span.level).left - last.right < reach
        ]
        span = min(ahead, key=lambda span: facing(span.level).left, default=None)
        if span is None or any(_parts(last, facing(label.span.level), facing(span.level)) for label in sheet.labels):
            return
        look = sheet.looks[span]
        if kind == "date":
            room = sum(len(sheet.looks[part].dates) for part in (*claim.spans, span)) <= 2
            belongs = room and (look.digits >= 2 or calendar_marked(span.text) is not None)
        elif kind in ("number", "phone"):
            belongs = look.digits >= look.letters and not look.dates and sheet.looks[claim.spans[0]].phone < 1
        else:
            belongs = look.letters >= 1 + (kind != "sex") and (look.digits == 0 or kind == "place")
        if not belongs:
            return
        claim.spans.append(span)


def _parts(before: Box, label: Box, after: Box) -> bool:
    return on_one_row(label, after) and before.centre[0] < label.centre[0] < after.centre[0]


def _candidates(sheet: Sheet, claim: Claim) -> list[Span]:
    turn = claim.spans[0].region.turn
    return [span for span in sheet.free() if span.region.turn == turn and span.confidence >= LEAST_CONFIDENCE]


def _next_line(sheet: Sheet, claim: Claim) -> list[Span]:
    """The free values on the row under a claim, unless a label comes first or stands before them."""
    last = claim.spans[-1].level
    own = Box.around(span.level for span in claim.spans)
    wide = Box.around([own, claim.label.span.level]) if claim.label else own
    under = [
        span
        for span in _candidates(sheet, claim)
        if span.level.centre[1] > last.bottom
        and span.level.top - last.bottom < DOWN * max(last.height, span.level.height)
        if shared_width(span.level, wide) > 0 and span.level.height >= LEAST_HEIGHT * last.height
    ]
    if not under:
        return []
    first = min(under, key=lambda span: span.level.top).level
    for label in sheet.labels:
        box = label.span.level
        if label is not claim.label and shared_width(box, wide) > 0 and last.bottom < box.centre[1] < first.bottom:
            return []
    later = [label for label in sheet.labels if label.takes_value and label.span.level.centre[1] > last.bottom]
    later = [label for label in later if label is not claim.label and shared_width(label.span.level, wide) > 0]
    row = [span for span in under if on_one_row(span.level, first)]
    return [span for span in row if not any(stands_beside(label, span) for label in later)]


def _address_lines(sheet: Sheet, claim: Claim) -> None:
    for _ in range(MOST_ADDRESS_LINES - 1):
        line = [span for span in _next_line(sheet, claim) if sheet.looks[span].place > 0.5]
        if not line:
            return
        claim.spans += line
        _along(sheet, claim)


def _second_line(sheet: Sheet, claim: Claim) -> None:
    kind, first = KINDS[claim.key], claim.spans[0]
    for span in _next_line(sheet, claim)[:1]:
        look = sheet.looks[span]
        aligned = min(abs(span.level.left - first.level.left), abs(span.level.right - first.level.right))
        if kind == "date":
            years = [printed.year for part in (*claim.spans, span) for printed in sheet.looks[part].dates]
            if len(years) == 2 and look.dates and abs(years[0] - years[1]) in (7, 8):
                claim.spans.append(span)
        elif claim.key == "emergency":
            claim.spans.append(span)
        elif (
            not look.fit(claim.key)
            or aligned > 2 * first.level.height
            or not first.script
            or len(span.by_script()) > 1
            or ":" in span.region.text
        ):
            return
        elif span.script and span.script != first.script:
            if kind != "name" or abs(len(span.text.split()) - len(text_of(claim.spans).split())) <= 1:
                claim.twins.append(span)
        elif kind == "name" and _runs_on(claim, span):
            claim.spans.append(span)
            claim.doubt = claim.doubt or Reason.INCOMPLETE


def _runs_on(claim: Claim, span: Span) -> bool:
    """Whether a line can be the end of a long name."""
    text = text_of(claim.spans)
    alike = span.text.isupper() == text.isupper() and span.level.height > 0.8 * claim.spans[0].level.height
    return alike and claim.key == "name" and len(text.split()) <= 2 and len(span.text.split()) <= 2


def _is_twin_name(sheet: Sheet, claim: Claim, span: Span) -> bool:
    scripts = {span.script, claim.spans[0].script}
    return (
        scripts == {"ethiopic", "latin"} and sheet.looks[span].name == 1 and same_name(span.text, text_of(claim.spans))
    )


def address_rows(sheet: Sheet, lines: list[Span]) -> list[Claim]:
    """Fayda's address: under one label its region, zone and woreda, each in Ethiopic with Latin beneath."""
    keys = sheet.card.address_rows
    heads = [label.span for label in sheet.labelled("address") if label.strength > 0.7]
    above = heads or [span for span, look in sheet.looks.items() if look.nationality > 0.7 and span.confidence > 0.6]
    if not above:
        return []
    top, rows = above[0].region.box, []
    for line in sorted(lines, key=lambda line: line.box.top):
        if line.box.centre[1] < top.bottom or abs(line.box.left - top.left) > 2 * top.height or not line.text:
            continue
        if sum(map(str.isdecimal, line.text)) > 5 or len(line.text) > 32:
            break
        rows.append(line)
    if not heads and rows and (len(rows) > 2 * len(keys) or len(rows[0].by_script()) > 1):
        rows = rows[1:]
    groups: list[list[Span]] = []
    if len(rows) == 2 * len(keys):
        groups = [rows[at : at + 2] for at in range(0, len(rows), 2)]
    else:
        for row in rows:
            if groups and len(groups[-1]) == 1 and (groups[-1][0].script, row.script) == ("ethiopic", "latin"):
                groups[-1].append(row)
            else:
                groups.append([row])
    doubt = "" if len(groups) == len(keys) else Reason.NO_LABEL
    return [Claim(key, group[:1], doubt=doubt, twins=group[1:]) for key, group in zip(keys, groups, strict=False)]
