"""One side of a card type, and the types that ship with the kiosk, from the files in data/types."""

import re
from functools import cache
from typing import Any

import msgspec

from appliance.cards.catalog.template import Fingerprint, Slot
from appliance.schema import FIELDS, DocumentKind, Side
from appliance.values.languages import DATA, checked, languages, load


class CardType(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """docs/card-types.md explains each key. A taught type is recognised by its fingerprint, any other by its print."""

    name: str = "unknown"
    side: Side = "front"
    fingerprint: Fingerprint | None = None
    slots: tuple[Slot, ...] = ()

    titles: str = ""  # worth 2 points each
    marks: str = ""  # worth 1
    patterns: tuple[str, ...] = ()  # regular expressions on a line, worth 2
    points: int = 3
    portrait: bool | None = None  # False if this side never has one
    zone: bool = False  # it has machine-readable lines
    signed: bool = False  # it has a signed QR code

    kind: DocumentKind | None = None
    language: str = ""
    month_first: bool = False
    number_pattern: str = ""
    verhoeff: bool = False
    never: tuple[str, ...] = ()  # fields that its print does not give
    withheld_above: str = ""  # all values above this heading are withheld
    holds_fin: bool = False  # any long number that is no field is withheld

    def __post_init__(self) -> None:
        if odd := (set(self.never) - FIELDS.keys()) | ({self.language} - {"", *languages()}):
            raise ValueError(f"There is no field or language {min(odd)!r}")
        for pattern in (*self.patterns, self.number_pattern):
            try:
                re.compile(pattern)
            except re.error as error:
                raise ValueError(f"{pattern!r} is no regular expression: {error}") from None

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(slot.key for slot in self.slots)

    @property
    def example(self) -> Fingerprint:
        assert self.fingerprint, "only a taught type has one"
        return self.fingerprint

    @property
    def self_checking(self) -> bool:
        """It is read by its codes and check digits, so a taught type may only add what those lack."""
        return self.zone or self.signed or self.verhoeff


@cache
def built_in_types() -> tuple[CardType, ...]:
    sides = []
    for file in sorted((DATA / "types").glob("[!.]*.toml")):
        shared = load(file, dict[str, Any])
        own = {side: checked(file, shared.pop(side), dict[str, Any]) for side in ("front", "back") if side in shared}
        sides += [
            checked(file, shared | keys | {"name": file.stem, "side": side}, CardType) for side, keys in own.items()
        ]
    return tuple(sides)
