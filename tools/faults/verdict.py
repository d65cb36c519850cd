"""The run's own account of what was confirmed, kept apart from kiosks and headquarters, and the judging against it."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

from tools.faults.jobs import Seen

PICTURES = {"front", "back", "portrait"}


@dataclass
class Verdict:
    events: Counter[str] = field(default_factory=Counter)
    findings: dict[tuple[str, str], None] = field(default_factory=dict)
    confirmed: dict[str, Seen] = field(default_factory=dict)
    billed: dict[str, Seen] = field(default_factory=dict)  # what a reader of the export's cursor has been told

    @property
    def records(self) -> int:
        return len(self.confirmed)

    @property
    def versions(self) -> int:
        return sum(seen.version for seen in self.confirmed.values())

    def count(self, kind: str) -> int:
        return sum(found == kind for found, _ in self.findings)

    def find(self, kind: str, what: str) -> None:
        self.findings[kind, what] = None

    def after_add(self, records: dict[str, Seen], fields: dict[str, str], acknowledged: bool) -> None:
        """An add that was cut off may have happened or not, but never in part."""
        new = {record_id: seen for record_id, seen in records.items() if record_id not in self.confirmed}
        if acknowledged and not new:
            self.find("lost", "an add that was acknowledged")
        if len(new) > 1:
            self.find("doubled", f"one add made {sorted(new)}")
        for record_id, seen in new.items():
            if (seen.version, seen.fields, set(seen.pictures)) != (1, fields, PICTURES):
                self.find("broken", f"{record_id} was stored in part")
        self.confirmed |= new

    def after_change(self, record_id: str, seen: Seen | None, kebele: str | None, acknowledged: bool) -> None:
        before = self.confirmed[record_id]
        after = Seen(before.version + 1, {})
        if kebele is not None:
            after = replace(before, version=after.version, fields=before.fields | {"kebele": kebele})
        if seen and _says(seen, after):
            self.confirmed[record_id] = after
        elif acknowledged or not (seen and _says(seen, before)):
            self.find("lost", f"{record_id} version {after.version}, on its kiosk")

    def check_receipts(self, receipted: set[tuple[str, int]], held: list[tuple[str, int]], erased: set[str]) -> None:
        for record_id, version in receipted - set(held):
            if record_id not in erased and self.confirmed[record_id].fields:
                self.find("lost", f"{record_id} version {version} has a receipt and is not at headquarters")

    def bill(self, exported: list[dict[str, Any]]) -> None:
        for row in exported:
            if row["id"] in self.billed and self.billed[row["id"]].version >= row["version"]:
                self.find("doubled", f"{row['id']} version {row['version']} was exported again, or out of order")
            self.billed[row["id"]] = Seen(row["version"], row["fields"])

    def judge(self, records: dict[str, Seen], held: list[tuple[str, int]]) -> None:
        for record_id in records.keys() - self.confirmed.keys():
            self.find("forged", f"{record_id} was never confirmed")
        times = Counter(held)
        for record_id, wanted in self.confirmed.items():
            if records.get(record_id) != wanted:
                self.find("lost", f"{record_id} is not at headquarters as its kiosk last had it")
            if wanted.fields != self.billed.get(record_id, Seen(0, {})).fields:
                self.find("lost", f"{record_id} was skipped by the export's cursor")
            for version in range(1, wanted.version + 1) if wanted.fields else (wanted.version,):
                if (count := times.pop((record_id, version), 0)) != 1:
                    self.find("doubled" if count else "lost", f"{record_id} version {version} is held {count} times")
        for record_id, version in times:
            self.find("forged", f"{record_id} version {version} was never made, or has outlived its erasure")


def _says(seen: Seen, wanted: Seen) -> bool:
    """Pictures are left out: retention may have taken them from the kiosk."""
    return (seen.version, seen.fields) == (wanted.version, wanted.fields)
