"""A card of a kind that the kiosk has no labels for, typeset from text, so that a test says exactly what was read."""

from dataclasses import replace

import numpy as np

from appliance.cards import interpret
from appliance.cards.catalog import install_type, list_types
from appliance.cards.catalog.file import type_bytes
from appliance.cards.teach.learning import learn
from appliance.schema import SENSITIVE
from appliance.vision.types import Box, FlatCard, Glyph, Page, Region

CARD = FlatCard(np.full((807, 1280, 3), 230, np.uint8), Box(0, 0, 1280, 807).corners())
PORTRAIT = Region("portrait", Box(1000, 200, 1240, 520))
LETTER, HEIGHT = 14, 24
ROWS = {"Zorgle": "Abebe Kebede Tola", "Wumpus quix": "12.08.1964", "Vlim": "KX-204518", "Trabzonk frell": "Dire Dawa"}
VALUES = {"full_name": "Abebe Kebede Tola", "birth_date": "1964-08-12", "id_number": "KX-204518", "club": "Dire Dawa"}


def line(text, left, top, *, unsure=(), backwards=False):
    places = [len(text) - 1 - at if backwards else at for at in range(len(text))]
    boxes = [Box(left + LETTER * at, top, left + LETTER * (at + 1), top + HEIGHT) for at in places]
    glyphs = [Glyph(sign, 0.6 if at in unsure else 0.999, boxes[at]) for at, sign in enumerate(text)]
    return Region("text", Box.around(boxes), text, 0.99, tuple(glyphs))


def card(*values, labels=ROWS, merged=False, shift=(0, 0), extra=(), hidden=None):
    """A value that is left out is the usual one. With `merged`, a label and its value are read as one line."""
    x, y = shift
    regions = [line("QUUX FROBNITZ GUILD", 400 + x, 50 + y)]
    for row, label in enumerate(labels):
        value, top = (*values, *list(ROWS.values())[len(values) :])[row], 200 + 90 * row + y
        if merged:
            regions.append(line(f"{label} {value}", 60 + x, top))
        else:
            regions += [line(label, 60 + x, top)]
            regions += [line(value, 60 + x + LETTER * (len(label) + 1), top)] if value else []
    portrait = replace(PORTRAIT, box=Box(*(np.array(PORTRAIT.box) + [x, y] * 2).tolist()))
    return Page(CARD, (*regions, *extra, portrait), hidden=hidden)


def same_again(region, **_):
    return region


def taught(folder, page, values, name="guild"):
    return install_type(type_bytes(learn(name, page, values, same_again, None)), folder)


def read(folder, page, reread=same_again, withhold=SENSITIVE):
    return interpret(page, taught=list_types(folder), reread=reread, withhold=withhold)


def values_of(findings):
    return {key: field.value for key, field in findings.fields.items()}


def doubts_of(findings):
    return {key: field.reason for key, field in findings.fields.items() if field.status == "check"}
