"""What a kiosk asks about its records, and what it does with headquarters' word on them."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Any

from appliance.records import Store, retention, rows
from appliance.records.lineage import CONFLICT, Version
from appliance.records.notices import Notice
from appliance.sync.envelope import Document

Entry = dict[str, Any]


@dataclass
class Taken:
    reopened: int = 0
    changed: int = 0  # records that took headquarters' version
    conflicts: list[Notice] = field(default_factory=list)
    vouched: dict[str, float] = field(default_factory=dict)  # for how many seconds headquarters has held each


def wanted(store: Store, limit: int, *, besides: Collection[str] = (), pending: Iterable[str] = ()) -> list[str]:
    """The records to ask about: those that may differ from headquarters', and those that are due to leave."""
    most = limit + len(besides)
    ids = dict.fromkeys([*pending, *store.outbox.to_ask(most), *retention.due(store, most)])
    return [record_id for record_id in ids if record_id not in besides][:limit]


def can_wait(store: Store, asks: Collection[str], just_sent: Collection[str]) -> bool:
    """Whether these only make sure of receipts that have just come, which the next sync's hello does for nothing."""
    unsettled = "SELECT 1 FROM records WHERE id = ? AND receipted_at IS NULL"
    is_routine = all(one in just_sent and not store.database.rows(unsettled, [one]) for one in asks)
    return is_routine and not (asks and retention.due(store, 1))


def names_of(store: Store, record_id: str) -> list[str]:
    with store.database.reading() as db:
        return [version.name for version in rows.load_versions(db, record_id)]


def take_news(store: Store, news: Document, asked_in_round: int) -> Taken:
    taken, (mark, _) = Taken(), store.recall("mark") or ("", 0)
    # With two sticks under way, an answer can be to a mark that has since been replaced. It then settles nothing.
    follows = news.word("asked_mark") == mark
    if follows:
        store.remember("mark", [news.word("mark"), news.take("cursor", int)])
        if mark and not news.take("known", bool):
            store.outbox.doubt_all(unsync=True)
    for record_id, entry in (news.take("changes", dict) | news.take("answers", dict)).items():
        _Word(store, record_id, entry, taken, follows).take(asked_in_round)
    return taken


@dataclass(frozen=True)
class _Word:
    """Headquarters' word on one record. It has `holds` if the kiosk asked, and otherwise only tells of a change."""

    store: Store
    record_id: str
    entry: Entry
    taken: Taken
    follows: bool

    def take(self, asked_in_round: int) -> None:
        store, entry = self.store, self.entry
        with store.database.writing() as db:
            versions = rows.load_versions(db, self.record_id)
            theirs = Version(entry["body"]) if "body" in entry else None
            if not versions:
                return
            own = versions[-1]
            if own.record.state == "draft":
                # A back-up can hold as a draft what was confirmed, and then erased, after it was made.
                if entry.get("current") == "erased":
                    rows.delete_record(db, self.record_id)
                return
            lacking = self._lacking(versions)
            if theirs and self._replaces(theirs, own):
                rows.save_version(db, own := theirs)
                store.audit.log("erase" if own.is_erasure else "edit", by="headquarters", record=self.record_id)
                self.taken.changed += 1
            agreed = entry.get("current") == own.fingerprint
            items = {item.version: item for item in store.outbox.items_of(self.record_id)}
            lost = [items[number].sequence for number in lacking if number in items]
            self.taken.reopened += store.outbox.reopen(lost, asked_in_round)
            if own.number in lacking:
                store.outbox.add(self.record_id, own.number)
            is_settled = agreed and not lacking and self.follows
            self._note(agreed, is_settled)
            self._post_notices()
            if agreed and not lacking and "age" in entry and own is not theirs:
                self.taken.vouched[self.record_id] = entry["age"]
        if own is theirs and own.is_erasure:
            store.keys.note_erasure(store.id, self.record_id)

    def _lacking(self, versions: list[Version]) -> set[int]:
        """The numbers of the versions that must go again: the current one, and those that this store made."""
        if "holds" not in self.entry or self.entry.get("current") == "erased":
            return set()
        items = [item.version for item in self.store.outbox.items_of(self.record_id)]
        lacking = {one.number for one in versions if one.name not in self.entry["holds"]}
        lacking &= {*items, versions[-1].number}
        has_pictures = self.store.database.rows("SELECT 1 FROM pictures WHERE record_id = ?", [self.record_id])
        return lacking | set(items[:1] if has_pictures and self.entry.get("no_pictures") else ())

    def _replaces(self, theirs: Version, own: Version) -> bool:
        """Headquarters' version has in it every version that headquarters holds. An edit that it lacks goes first."""
        if own.is_erasure or theirs.is_erasure:
            return not own.is_erasure
        return theirs.number > own.number and own.name in (
            *self.entry.get("holds", ()),
            *theirs.values.get("ancestors", ()),
        )

    def _note(self, agreed: bool, is_settled: bool) -> None:
        was_asking = self.store.database.value("SELECT ask FROM records WHERE id = ?", [self.record_id])
        # Word of a change does not say that headquarters has the earlier versions and the pictures.
        self.store.outbox.note(
            self.record_id, agreed=agreed, ask=not is_settled or (was_asking and "holds" not in self.entry)
        )

    def _post_notices(self) -> None:
        for kind, body in self.entry.get("notices", {}).items():
            notice = Notice.from_body(self.record_id, kind, body)
            if self.store.notices.post(notice) and kind == CONFLICT:
                self.taken.conflicts.append(notice)
