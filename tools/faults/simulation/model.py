"""The rule, in terms that owe nothing to how the product keeps it.

Every value that anybody types is unique. The model knows only which value was typed over which, and what each place
shows. From that it says whether anything has been lost.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

PICTURES, ERASURE = "pictures", "erasure"


class RuleBrokenError(Exception):
    def __init__(self, rule: str, detail: str) -> None:
        super().__init__(f"{rule}: {detail}")
        self.rule = rule


@dataclass(frozen=True)
class Seen:
    """A confirmed record as one place shows it."""

    values: frozenset[str]
    is_erased: bool = False
    has_pictures: bool = False
    is_synced: bool = False

    @property
    def content(self) -> frozenset[str] | None:
        return None if self.is_erased else self.values


View = Mapping[str, Seen]
# A record's id, and one of its values, PICTURES or ERASURE.
Fact = tuple[str, str]


@dataclass
class Model:
    facts: set[Fact] = field(default_factory=set)  # all that must still be somewhere
    typed_over: dict[str, set[str]] = field(default_factory=dict)
    in_conflict: set[str] = field(default_factory=set)  # values that lost a conflict, and were reported as such
    written_off: set[Fact] = field(default_factory=set)
    lost_by_headquarters: set[Fact] = field(default_factory=set)
    erased_at_headquarters: set[str] = field(default_factory=set)
    confirmed_at: dict[str, float] = field(default_factory=dict)

    def learn(self, view: View, now: float) -> None:
        """Whatever a kiosk or headquarters shows as confirmed must be kept from now on."""
        for record_id, seen in view.items():
            self.confirmed_at.setdefault(record_id, now)
            self.facts.update((record_id, value) for value in seen.values)
            self.facts.update([(record_id, ERASURE)] * seen.is_erased + [(record_id, PICTURES)] * seen.has_pictures)

    def holds(self, view: View, fact: Fact) -> bool:
        """A value is also accounted for by one that was typed over it, by a reported conflict, and by an erasure."""
        seen, what = view.get(fact[0]), fact[1]
        if seen is None or seen.is_erased or what == ERASURE:
            return bool(seen and seen.is_erased)
        return seen.has_pictures if what == PICTURES else self._stands(what, seen.values)

    def missing_from(self, views: Iterable[View]) -> set[Fact]:
        missing = self.facts
        for view in filter(None, views):
            missing = {fact for fact in missing if fact[0] not in view or not self.holds(view, fact)}
        return missing

    def check_nothing_is_lost(self, views: Iterable[View], *, may_lose: Iterable[Fact] = ()) -> None:
        """`may_lose` is what a person has just destroyed, if it was the last copy."""
        lost = self.missing_from(views)
        if unexcused := lost - set(may_lose):
            raise RuleBrokenError("lost", f"{min(unexcused)} is at no kiosk, on no stick and not at headquarters")
        self.facts -= lost
        self.written_off |= lost

    def check_headquarters(self, before: View, after: View) -> None:
        """It never stops showing an edit, a picture or an erasure in silence."""
        for fact in self.facts if before is not after else ():
            if before.get(fact[0]) != after.get(fact[0]) and self.holds(before, fact) and not self.holds(after, fact):
                raise RuleBrokenError("undone", f"headquarters no longer shows {fact}")

    def check_sticks(self, before: Iterable[View], after: Iterable[View]) -> None:
        """Nobody takes off a stick what neither they nor headquarters hold: the kiosk that wrote it may be dead.

        `after` is the sticks, headquarters, and the kiosk that has just had its turn.
        """
        carried = self.facts - self.missing_from(before) - self.lost_by_headquarters
        if taken := carried & self.missing_from(after):
            raise RuleBrokenError("taken off a stick", f"{min(taken)} was on its way to headquarters")

    def check_erasures(self, headquarters: View) -> None:
        """What it has once shown as erased it never shows again, even when it has been restored."""
        for record_id, seen in headquarters.items():
            if seen.is_erased:
                self.erased_at_headquarters.add(record_id)
            elif record_id in self.erased_at_headquarters:
                raise RuleBrokenError("unerased", f"{record_id} is back at headquarters after its erasure")

    def check_retention(self, before: View, after: View, now: float, keep: tuple[float, float]) -> None:
        """`keep` is the seconds that must really have passed for pictures, and for a whole record."""
        for record_id, seen in before.items():
            later, age = after.get(record_id), now - self.confirmed_at[record_id]
            is_thinned = later and seen.has_pictures and not (later.has_pictures or later.is_erased)
            if (later is None and age < keep[1]) or (is_thinned and age < keep[0]):
                raise RuleBrokenError("deleted early", f"a kiosk let go of {record_id} after {age / 86400:.1f} days")

    def check_in_step(self, kiosk: View, headquarters: View, *, is_reported: bool) -> None:
        """After a sync that nothing hindered: `synced` is true, and whatever is not synced has been reported."""
        for record_id, seen in kiosk.items():
            theirs = headquarters.get(record_id)
            if seen.is_synced and (theirs is None or theirs.content != seen.content):
                raise RuleBrokenError(
                    "falsely synced", f"{record_id} is {seen} at a kiosk and {theirs} at headquarters"
                )
            if not seen.is_synced and not is_reported:
                raise RuleBrokenError("held in silence", f"{record_id} is not synced, and the sync reported nothing")

    def _stands(self, value: str, shown: frozenset[str]) -> bool:
        if value in shown or value in self.in_conflict:
            return True
        return any(self._stands(later, shown) for later in self.typed_over.get(value, ()))
