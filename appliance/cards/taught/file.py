"""A taught type as JSON. A file may come from another kiosk, so nothing in it is taken on trust."""

import dataclasses
import json
import re
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from appliance.cards.taught.errors import TeachingError
from appliance.cards.taught.types import PAPER_GRID, TaughtType
from appliance.schema import DATE_KEYS
from appliance.vision.types import Box

FORMAT = "idkiosk card type"
VERSION = 1
LARGEST_FILE = 100_000
LARGEST_NUMBER = 10_000
MOST_FIELDS = 40
MOST_LINES_A_VALUE = 5
KEY = re.compile(r"[^\W\d_][\w-]{0,39}")


def type_bytes(taught: TaughtType) -> bytes:
    document = {"format": FORMAT, "version": VERSION, **dataclasses.asdict(taught)}
    return json.dumps(document, ensure_ascii=False, separators=(",", ":")).encode() + b"\n"


def parse_type(data: bytes) -> TaughtType:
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
    taught: TaughtType = _built(TaughtType, document, "the type")
    _check(taught)
    return taught


def _damaged(where: str) -> TeachingError:
    return TeachingError(f"This card type is damaged, in {where}. Teach the card again.")


def _built(wanted: Any, given: Any, where: str) -> Any:
    """`given` as the annotated type `wanted`."""
    origin, arguments = get_origin(wanted), get_args(wanted)
    if origin in (Union, UnionType):
        return None if given is None and NoneType in arguments else _built(arguments[0], given, where)
    if origin is Literal and given in arguments:
        return given
    if origin is tuple and isinstance(given, list):
        return tuple(_built(arguments[0], item, where) for item in given)
    if wanted is Box and len(edges := _built(tuple[int, ...], given, where)) == 4 and Box(*edges).area:
        return Box(*edges)
    if isinstance(wanted, type) and dataclasses.is_dataclass(wanted) and isinstance(given, dict):
        hints = get_type_hints(wanted)
        needed = {field.name for field in dataclasses.fields(wanted) if field.default is dataclasses.MISSING}
        if needed <= given.keys() <= hints.keys():
            return wanted(**{name: _built(hints[name], value, name) for name, value in given.items()})
    if type(given) is wanted and (wanted is not int or abs(given) <= LARGEST_NUMBER):
        return given
    raise _damaged(where)


def _check(taught: TaughtType) -> None:
    marks = taught.fingerprint
    if min(marks.width, marks.height, *(line.height for line in marks.lines)) < 1 or not marks.lines:
        raise _damaged("fingerprint")
    if any(line.left is None and line.right is None for line in marks.lines):
        raise _damaged("lines")
    if len(marks.paper) != 2 * PAPER_GRID[0] * PAPER_GRID[1]:
        raise _damaged("paper")
    if not 0 < len(set(taught.keys)) == len(taught.slots) <= MOST_FIELDS or not all(map(KEY.fullmatch, taught.keys)):
        raise _damaged("slots")
    for slot in taught.slots:
        places = slot.places + slot.rivals
        odd = any(p.turn not in range(4) or len(p.words) not in (0, 3) or min(p.words, default=0) < 0 for p in places)
        undated = slot.key in DATE_KEYS and slot.form.kind != "date"
        if odd or undated or not slot.places or len(places) > MOST_LINES_A_VALUE or not slot.form.shape.isprintable():
            raise _damaged(slot.key)
