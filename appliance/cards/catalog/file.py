"""A taught type as JSON. A file may come from another kiosk, so nothing in it is taken on trust."""

import json
import re

import msgspec

from appliance.cards.catalog.errors import TeachingError
from appliance.cards.catalog.template import PAPER_GRID, Fingerprint, Slot
from appliance.cards.catalog.types import CardType
from appliance.schema import DATE_KEYS

FORMAT = "idkiosk card type"
VERSION = 1
LARGEST_FILE = 100_000
MOST_FIELDS = 40
MOST_LINES_A_VALUE = 5
KEY = re.compile(r"[^\W\d_][\w-]{0,39}")
_TAUGHT_KEYS = ("name", "side", "fingerprint", "slots")


def type_bytes(taught: CardType) -> bytes:
    document = {"format": FORMAT, "version": VERSION} | {key: getattr(taught, key) for key in _TAUGHT_KEYS}
    return msgspec.json.encode(document) + b"\n"


def parse_type(data: bytes) -> CardType:
    if len(data) > LARGEST_FILE:
        raise TeachingError(f"This is not a card type: it is larger than {LARGEST_FILE} bytes.")
    try:
        document = json.loads(data)
    except (ValueError, RecursionError):
        raise TeachingError("This is not a card type: it is not JSON, or is cut short.") from None
    if not isinstance(document, dict) or document.pop("format", None) != FORMAT:
        raise TeachingError("This is not a card type: it is JSON of another kind.")
    if (version := str(document.pop("version", None))) != str(VERSION):
        raise TeachingError(f"This card type is of version {version[:20]}, not {VERSION}. Update the kiosk.")
    if document.keys() != set(_TAUGHT_KEYS):
        raise _damaged("the type")
    try:
        taught = msgspec.convert(document, CardType)
    except (msgspec.ValidationError, UnicodeError) as error:
        raise _damaged(str(error).rpartition("$.")[2].strip("`")[:60]) from None
    _check(taught.fingerprint, taught.slots)
    return taught


def _damaged(where: str) -> TeachingError:
    return TeachingError(f"This card type is damaged, in {where}. Teach the card again.")


def _check(marks: Fingerprint | None, slots: tuple[Slot, ...]) -> None:
    if not marks or not marks.lines or min(marks.width, marks.height, *(line.height for line in marks.lines)) < 1:
        raise _damaged("fingerprint")
    if any(line.left is None and line.right is None for line in marks.lines):
        raise _damaged("lines")
    if len(marks.paper) != 2 * PAPER_GRID[0] * PAPER_GRID[1]:
        raise _damaged("paper")
    keys = {slot.key for slot in slots}
    if not 0 < len(keys) == len(slots) <= MOST_FIELDS or not all(map(KEY.fullmatch, keys)):
        raise _damaged("slots")
    for slot in slots:
        places = slot.places + slot.rivals
        odd = any(p.turn not in range(4) or len(p.words) not in (0, 3) or min(p.words, default=0) < 0 for p in places)
        undated = slot.key in DATE_KEYS and slot.form.kind != "date"
        if odd or undated or not slot.places or len(places) > MOST_LINES_A_VALUE or not slot.form.shape.isprintable():
            raise _damaged(slot.key)
