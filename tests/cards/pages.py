"""Pages typeset from text, so that a test can say exactly what was read and how surely."""

import numpy as np

from appliance.cards import interpret
from appliance.vision.types import Box, FlatCard, Glyph, Page, Region

CARD = FlatCard(np.broadcast_to(np.uint8(230), (807, 1280, 3)), Box(0, 0, 1280, 807).corners())
PORTRAIT = Region("portrait", Box(1000, 200, 1240, 520))
LETTER = 14


def line(text, left, top, *, height=24, doubts=None, confidence=0.999, backwards=False):
    """`doubts` maps a letter's index to its chance and rivals. A tab is a wide gap."""
    widths = [4 * height if sign == "\t" else LETTER for sign in text]
    edges = np.cumsum([0, *widths]).tolist()
    glyphs = []
    for at, sign in enumerate(text.replace("\t", " ")):
        start = edges[-1] - edges[at + 1] if backwards else edges[at]
        chance, rivals = (doubts or {}).get(at, (confidence, {}))
        box = Box(left + start, top, left + start + widths[at], top + height)
        glyphs.append(Glyph(sign, chance, box, tuple(rivals.items())))
    box = Box(left, top, left + edges[-1], top + height)
    return Region("text", box, text.replace("\t", " "), confidence, tuple(glyphs))


def beside(*rows, top=150, pitch=60):
    return [
        region
        for at, (label, value) in enumerate(rows)
        for region in (line(label, 40, top + at * pitch), line(value, 520, top + at * pitch))
        if region.text
    ]


def below(*rows):
    return [
        region
        for at, (label, value) in enumerate(rows)
        for region in (line(label, 40, 120 + at * 85, height=18), line(value, 40, 148 + at * 85))
        if region.text
    ]


def above(*rows):
    return [
        region
        for at, (label, value) in enumerate(rows)
        for region in (line(value, 40, 120 + at * 110), line(label, 40, 150 + at * 110, height=18))
    ]


def in_line(*rows):
    return [line(f"{label}: {value}", 40, 150 + at * 60) for at, (label, value) in enumerate(rows)]


def read(regions, *, codes=(), hidden=None, portrait=True, **options):
    return interpret(Page(CARD, (*regions, *[PORTRAIT] * portrait), tuple(codes), hidden=hidden), **options)


def the_same(region, **_):
    """A second reading that agrees with the first."""
    return region


def values(findings):
    return {key: field.value for key, field in findings.fields.items()}


def flagged(findings):
    return {key: field.reason for key, field in findings.fields.items() if field.status == "check"}
