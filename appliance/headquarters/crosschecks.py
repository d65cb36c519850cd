"""The flags that only headquarters can raise, because they follow from several shops' records."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import sqrt

from appliance.headquarters.entries import SHARED_ID, Entry
from appliance.headquarters.settings import HeadquartersSettings
from appliance.records.customers import same_person
from appliance.records.flags import FLAGS as KIOSK_FLAGS
from appliance.schema import NAME_KEYS
from appliance.values.names import same_name

CLERK_STANDS_OUT = "clerk_stands_out"
FLAGS = KIOSK_FLAGS | {
    "id_name_mismatch": "The ID number is on another record under another name",
    CLERK_STANDS_OUT: "The clerk types or overrides far more often than others do",
}
# A clerk stands out whose share is surely above both of these. With fewer records, no share says much.
TIMES_THE_OTHERS, LEAST_SHARE, FEWEST_RECORDS = 2, 0.1, 20
# Standard deviations. Of ten thousand clerks who are exactly at the limit, about a dozen would be marked by chance.
SURENESS = 3


@dataclass(frozen=True)
class Check:
    key: str  # the entries that share this column are judged together
    flags: tuple[str, ...]  # all that it can raise
    judge: Callable[[Sequence[Entry], HeadquartersSettings], set[tuple[int, str]]]  # entries' numbers and their flags


def holding(group: Sequence[Entry]) -> list[Entry]:
    """Those whose numbers are live, oldest first. A transfer or a new SIM ends the record that it follows."""
    followed = {entry.follows for entry in group}
    live = (entry for entry in group if entry.is_live and entry.record_id not in followed)
    return sorted(live, key=lambda entry: (entry.confirmed_at, entry.number))


def _one_number(group: Sequence[Entry], _: HeadquartersSettings) -> set[tuple[int, str]]:
    live = holding(group)
    return {
        (one.number, "number_in_use")
        for one in live
        if any(other.holder != one.holder and not same_person(one.holder, other.holder) for other in live)
    }


def _one_id(group: Sequence[Entry], _: HeadquartersSettings) -> set[tuple[int, str]]:
    standing = [entry for entry in group if entry.review != "rejected"]
    names = {entry.number: tuple(entry.holder[key] for key in NAME_KEYS if key in entry.holder) for entry in standing}
    spellings = set(names.values()) - {()}
    disputed = {
        one
        for one in spellings
        if any(not any(same_name(a, b) for a in one for b in other) for other in spellings - {one})
    }
    found = {(number, "id_name_mismatch") for number, name in names.items() if name in disputed}
    is_shared = len({entry.kiosk_id for entry in group}) > 1
    return found | {(entry.number, SHARED_ID) for entry in group if is_shared}


def _one_subscriber(group: Sequence[Entry], rules: HeadquartersSettings) -> set[tuple[int, str]]:
    live = holding(group)
    if len(live) <= rules.most_numbers:
        return set()
    people: list[tuple[dict[str, str], list[str]]] = []
    found = set()
    for entry in live:
        who = entry.guardian or entry.holder
        numbers = next((numbers for other, numbers in people if other == who or same_person(other, who)), None)
        if numbers is None:
            people.append((who, numbers := []))
        if entry.service_number not in numbers:
            numbers.append(entry.service_number)
        if numbers.index(entry.service_number) >= rules.most_numbers:
            found.add((entry.number, "too_many_numbers"))
    return found


CHECKS = (
    Check("service_number", ("number_in_use",), _one_number),
    Check("person", ("id_name_mismatch", SHARED_ID), _one_id),
    Check("subscriber", ("too_many_numbers",), _one_subscriber),
)


def stands_out(times: int, records: int, all_times: int, all_records: int) -> bool:
    """Whether a clerk who did a thing in `times` of `records` does it far more than everybody else together."""
    others = all_records - records
    if min(records, others) < FEWEST_RECORDS:
        return False
    # The lower end of Wilson's interval for the clerk's share.
    share, spread = times / records, SURENESS**2 / records
    least = (share + spread / 2 - sqrt(spread * (share * (1 - share) + spread / 4))) / (1 + spread)
    return least > max(TIMES_THE_OTHERS * (all_times - times) / others, LEAST_SHARE)
