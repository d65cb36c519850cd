"""How the versions of a record descend from one another, and how two that do not are merged.

A version is named by the digest of its body, and its body lists its ancestors. So no two devices can give different
versions one name, whatever numbers they give them.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from appliance.records.record import Record

NAME_LENGTH = 16
# Older ones are found through the versions that are listed.
MOST_ANCESTORS = 100
CONFLICT = "conflict"
LONGEST_NOTE = 1000
_BY_ENTRY = ("fields", "flag_reasons", "proposed")
# Not what anybody typed: two pasts may differ in these without a conflict.
_BOOKKEEPING = (
    *("id", "version", "state", "operator", "created_at", "updated_at", "confirmed_at", "time_in_doubt", "generation"),
    *("ancestors", "origin", "doubts", "settled", "flags", "subscriber", "keep_until", "proposed", "flag_reasons"),
)


@dataclass(frozen=True)
class Version:
    """A confirmed version, or an erasure, as it was saved. The same text travels between kiosk and headquarters."""

    body: str

    @classmethod
    def of(
        cls, record: Record, generation: int, ancestors: Iterable[str] = (), more: Mapping[str, Any] | None = None
    ) -> "Version":
        values = {key: value for key, value in record.to_json().items() if key not in ("kiosk", "check")}
        values |= {"generation": generation, "doubts": record.doubts, "settled": record.settled}
        return cls(compact_json({**(more or {}), **values, "ancestors": list(ancestors)[-MOST_ANCESTORS:]}))

    @cached_property
    def values(self) -> dict[str, Any]:
        return dict(json.loads(self.body))

    @cached_property
    def record(self) -> Record:
        return Record.from_stored(self.values)

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.body.encode()).hexdigest()

    @property
    def name(self) -> str:
        return self.digest[:NAME_LENGTH]

    @property
    def fingerprint(self) -> str:
        """Tells versions apart, but unlike a name does not prove that one holds the version. Erasures are all alike."""
        return "erased" if self.is_erasure else self.digest[-NAME_LENGTH:]

    @property
    def number(self) -> int:
        return int(self.values["version"])

    @property
    def generation(self) -> int:
        return int(self.values["generation"])

    @property
    def is_erasure(self) -> bool:
        return bool(self.values["state"] == "erased")


@dataclass(frozen=True)
class Merged:
    version: Version
    conflicts: tuple[str, ...]  # the keys that both pasts changed, each in its own way
    note: str


def compact_json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def line_of(version: Version, known: Iterable[Version]) -> list[str]:
    """The names of the version's ancestors, and last its own."""
    by_name = {one.name: one for one in known}
    found, waiting = {version.name}, [version]
    while waiting:
        one = waiting.pop()
        listed = one.values["ancestors"] if "ancestors" in one.values else _presumed_parent(one, by_name.values())
        waiting += [by_name[name] for name in listed if name in by_name and name not in found]
        found.update(listed)
    found.remove(version.name)
    return [*sorted(found, key=lambda name: (by_name[name].number if name in by_name else 0, name)), version.name]


def _presumed_parent(version: Version, known: Iterable[Version]) -> list[str]:
    """The first release listed no ancestors. Its numbers rise with each edit, and its generation with each restore."""
    earlier = [
        one
        for one in known
        if "ancestors" not in one.values and one.number < version.number and one.generation <= version.generation
    ]
    return [max(earlier, key=lambda one: (one.number, one.generation)).name] if earlier else []


def reconcile(current: Version, arriving: Version, known: Iterable[Version], origin: str) -> Merged:
    """The version that holds all that both do: one of the two, or a new one that descends from both."""
    if current.is_erasure or arriving.is_erasure:
        return Merged(current if current.is_erasure else arriving, (), "")
    # Of two that could be the parent of a version without ancestors, the one that was here first is taken.
    versions = {one.name: one for one in (*known, current, arriving)}
    ours, theirs = line_of(current, versions.values()), line_of(arriving, versions.values())
    if arriving.name in ours or current.name in theirs:
        return Merged(current if arriving.name in ours else arriving, (), "")
    common = set(ours) & set(theirs)
    # Without the very version at which they parted, nothing shows who changed what: every difference is a conflict.
    base = next(
        (one for name, one in versions.items() if name in common and common <= set(line_of(one, versions.values()))),
        None,
    )
    earlier, later = (arriving, current) if _surely_before(arriving.record, current.record) else (current, arriving)
    return _merge(base, earlier, later, dict.fromkeys([*ours, *theirs]), origin)


def _surely_before(one: Record, other: Record) -> bool:
    return one.updated_at < other.updated_at and not (one.time_in_doubt or other.time_in_doubt)


def _merge(base: Version | None, earlier: Version, later: Version, ancestors: Iterable[str], origin: str) -> Merged:
    """Key by key. Where both changed one, the later value stands, and the note keeps the other."""
    was, one, other = _entries(base) if base else None, _entries(earlier), _entries(later)
    values: dict[str, Any] = {key: {} for key in _BY_ENTRY}
    notes = {}
    for place in {**other, **one}:
        key, entry = place
        value = one.get(place) if was is not None and other.get(place) == was.get(place) else other.get(place)
        is_lost = value != one.get(place) and (was is None or one.get(place) != was.get(place))
        if is_lost and key not in _BOOKKEEPING:
            notes[entry or key] = f"{entry or key}: {_shown(value)}, not {_shown(one.get(place))}"
        if not entry:
            values[key] = value
        elif value is not None:
            values[key][entry] = value
    for key in ("flags", "settled"):
        values[key] = list(
            dict.fromkeys([*other[key, ""], *one[key, ""], *[CONFLICT] * bool(notes and key == "flags")])
        )
    note = "; ".join(notes.values())[:LONGEST_NOTE]
    if notes:
        values["flag_reasons"][CONFLICT] = note
    values |= {key: later.values[key] for key in ("operator", "updated_at")}
    values |= {"version": max(earlier.number, later.number) + 1, "origin": origin}
    generation = max(earlier.generation, later.generation)
    return Merged(Version.of(Record.from_stored(values), generation, ancestors, values), tuple(notes), note)


def _entries(version: Version) -> dict[tuple[str, str], Any]:
    """With the defaults of keys that its release did not have, and with keys that this one does not know."""
    values = version.values | Version.of(version.record, version.generation).values
    entries = {(key, ""): value for key, value in values.items() if key not in _BY_ENTRY}
    return entries | {(key, entry): value for key in _BY_ENTRY for entry, value in values[key].items() if entry}


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        value = ", ".join(str(part) for part in value.values() if part)
    return "nothing" if value in (None, "") else str(value)
