"""Runs the visit at the counter. The camera, the scanner, uploads and the pages all change it through here."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from appliance.capture.packs import Pack
from appliance.counter.proposals import lacks_nothing, with_proposals
from appliance.counter.shots import Shot, Source
from appliance.counter.stock import pack_values
from appliance.counter.visit import Parked, Tie, Verdict, Visit, is_blank, is_unread, judge, side_shown
from appliance.records import Change, Record, Store
from appliance.records.joining import is_one_sided, is_two_sided
from appliance.schema import Side

# With nothing laid or pressed for this long, the customer has gone.
QUIET_SECONDS = 180.0
_SOURCES_KEPT = 8
_UNMATCHED = "sides_unmatched"


@dataclass(frozen=True)
class Stray:
    """A picture that made no draft. The counter page says why, and what can be done."""

    why: Literal["no_card", "unreadable", "not_saved"]
    shot: Shot
    detail: str = ""


@dataclass(frozen=True)
class DeskState:
    visit: Visit = field(default_factory=Visit)
    stray: Stray | None = None
    serial: int = 0  # grows with each change, so that pages know when to look again


class Desk:
    def __init__(self, store: Store, clock: Callable[[], float] = time.monotonic) -> None:
        self._store = store
        self._clock = clock
        self._lock = threading.RLock()
        self._state = DeskState()
        self._stirred = clock()
        self._sources: OrderedDict[tuple[str, str], Source] = OrderedDict()

    @property
    def state(self) -> DeskState:
        with self._lock:
            if self._clock() - self._stirred > QUIET_SECONDS and (self._state.visit != Visit() or self._state.stray):
                self._change(Visit())
            return self._state

    def held(self) -> Record | None:
        """The draft of the customer at the counter."""
        return self.draft_of(self.state.visit)

    def draft_of(self, visit: Visit) -> Record | None:
        draft = self._store.find(visit.draft) if visit.draft else None
        return draft if draft and draft.state == "draft" else None

    def source(self, draft: str, side: str) -> Source | None:
        return self._sources.get((draft, side))

    def take(self, shot: Shot, *, by: str, tie: Tie = "", camera: bool = False) -> list[Record]:
        """Stores what a picture shows while a clerk is at the counter page, and gives the draft of each side."""
        with self._lock:
            seen = self.state.visit.on_camera
            if len(shot.sides) > 1:
                # The clerk asked for one side, which says nothing of which of these it is.
                self._change(replace(self._state.visit, asked=None))
            drafts = [
                self._admit(side, by, "" if its_tie == "turned" and not seen else its_tie)
                for side, its_tie in _tied(shot, tie)
            ]
            if shot.pack:
                self.take_pack(shot.pack)
            self._change(replace(self._state.visit, on_camera=camera and len(drafts) == 1), _stray(shot))
            return drafts

    def take_unattended(self, shot: Shot, *, by: str) -> list[Record]:
        """Stores a picture that is of nobody at the counter, so the visit stays as it is."""
        with self._lock:
            drafts: list[Record] = []
            for side, tie in _tied(shot, ""):
                verdict = judge(drafts[-1], side.reading, tie) if drafts else None
                if verdict and verdict.joins:
                    drafts.append(self._join(drafts[-1], side, verdict, by, said=False))
                else:
                    drafts.append(self._complete_parked(side, by) or self._start(side, by))
            stray = self.state.stray
            self._state = replace(
                self._state, stray=_stray(shot) or (stray if stray and stray.why != "not_saved" else None)
            )
            self._touch()
            return drafts

    def take_pack(self, pack: Pack) -> None:
        with self._lock:
            self._change(replace(self.state.visit, pack=pack))

    def join_parked(self, *, by: str) -> Record | None:
        """The clerk says that the side which parked a visit is of that customer's card after all."""
        with self._lock:
            visit, own = self.state.visit, self.held()
            parked = visit.parked
            earlier = self.draft_of(parked.visit) if parked else None
            if not (parked and parked.shot and own and earlier):
                return None
            verdict = judge(earlier, parked.shot.reading, "", parked.visit.asked)
            if not (verdict.joins or verdict.may_join):
                return None
            with self._store.database.writing():
                draft = self._join(earlier, parked.shot, verdict, by, said=True)
                self._store.discard(own.id, own.version, by=by)
            self._forget(own.id)
            self._go_on(replace(parked.visit, pack=visit.pack or parked.visit.pack, on_camera=False), draft)
            return draft

    def keep_apart(self) -> None:
        """The clerk says that the two are different customers."""
        with self._lock:
            visit, draft = self.state.visit, self.held()
            if visit.parked and draft:
                self._go_on(replace(visit, parked=replace(visit.parked, shot=None)), draft)

    def begin(self, change: Change | None = None, *, by: str) -> Record:
        """A new visit for a purpose, such as another SIM or a guardian's card, which then waits for the card."""
        with self._lock:
            draft = self._store.create(change=change, by=by)
            self._change(Visit(draft.id, parked=self._park(by) if draft.purpose != "guardian" else None))
            return draft

    def by_hand(self, *, by: str, unread: Shot | None = None) -> Record:
        """The draft to type into: this visit's if its card could not be read, or else a new visit's."""
        with self._lock:
            held, visit = self.held(), self.state.visit
            if unread:
                return self._admit(unread, by, "")
            if held and (is_blank(held) or (visit.step == "card" and is_unread(held))):
                return held
            draft = self._store.create(by=by)
            self._change(self._next_visit(draft, by))
            return draft

    def open(self, record: str, *, by: str) -> Record:
        """The clerk reviews this draft, so it is the visit's. It takes the SIM pack and what can be proposed."""
        with self._lock:
            visit = self.state.visit
            with self._store.database.writing():
                draft = self._store.get(record)
                if visit.draft == record and visit.pack:
                    values = pack_values(self._store, visit.pack, draft)
                    change = Change(iccid=values["iccid"], service_number=values.get("service_number"))
                    draft = self._store.edit(record, draft.version, change, by=by)
                draft = with_proposals(self._store, draft, by=by)
            parked = replace(visit.parked, shot=None) if visit.parked else None
            if visit.draft != record:
                parked = None if visit.step == "review" else self._park(by)
            self._change(Visit(record, "review", parked=parked))
            return draft

    def stay(self, draft: Record) -> Pack | None:
        """The draft's review is still open. Gives a SIM pack that has been shown for it and that it still lacks."""
        with self._lock:
            visit = self.state.visit
            if visit.draft != draft.id:
                return None
            self._change(replace(visit, pack=None) if visit.pack and draft.iccid else visit, self._state.stray)
            return self._state.visit.pack

    def ask_for(self, draft: str, side: Side, *, by: str) -> None:
        with self._lock:
            parked = None if self.state.visit.draft == draft else self._park(by)
            self._change(Visit(draft, asked=side, parked=parked))

    def read_again(self, record: str, shot: Shot, side: Side, *, by: str) -> Record:
        """A side from other corners of its own picture. If they are around another card, that is a new customer."""
        with self._lock:
            self.ask_for(record, side, by=by)
            draft = self._store.get(record)
            verdict = judge(draft, shot.reading, "", side)
            if verdict.differs and not verdict.joins:
                return self._admit(shot, by, "")
            moved = not shot.overlaps(self.source(record, side))
            verdict = replace(verdict, side=side, unproven=verdict.unproven and moved)
            return self._join(draft, shot, verdict, by, said=True)

    def leave(self, *, by: str) -> Record | None:
        """Ends the visit. Gives its draft, which waits for review, unless there was nothing in it."""
        with self._lock:
            parked = self._park(by)
            self._change(Visit())
            return self.draft_of(parked.visit) if parked else None

    def closed(self, draft: str) -> None:
        """The draft was confirmed or discarded."""
        with self._lock:
            self._forget(draft)
            if self._state.visit.draft == draft:
                self._change(Visit())
            self._touch()

    def set_aside(self, stray: Stray | None) -> None:
        with self._lock:
            self._change(self.state.visit, stray)

    def refresh(self) -> None:
        """The drafts were changed from elsewhere, so open pages are to list them again."""
        with self._lock:
            self._touch()

    def _admit(self, shot: Shot, by: str, tie: Tie) -> Record:
        visit = self._state.visit
        with self._store.database.writing():
            held = self.held()
            verdict = judge(held, shot.reading, tie, visit.asked) if held else None
            if held and verdict and verdict.joins:
                draft = self._join(held, shot, verdict, by, said=tie != "picture")
                visit = replace(visit, parked=replace(visit.parked, shot=None) if visit.parked else None)
            elif completed := self._complete_parked(shot, by):
                draft, visit = completed, self._next_visit(completed, by)
            else:
                draft = self._start(shot, by)
                visit = self._next_visit(draft, by)
                if visit.parked and verdict and verdict.may_join:
                    visit = replace(visit, parked=replace(visit.parked, shot=shot, differs=verdict.differs))
        self._go_on(visit, draft)
        return draft

    def _next_visit(self, draft: Record, by: str) -> Visit:
        """A SIM pack that was shown before any card is this customer's. One shown for another draft is not."""
        visit = self._state.visit
        return Visit(draft.id, pack=None if visit.draft else visit.pack, parked=self._park(by))

    def _park(self, by: str) -> Parked | None:
        held = self.held()
        if held and is_blank(held):
            self._store.discard(held.id, held.version, by=by)
            return None
        return Parked(replace(self._state.visit, parked=None)) if held else None

    def _go_on(self, visit: Visit, draft: Record) -> None:
        is_asking = bool(visit.parked and visit.parked.shot)
        is_ready = not is_asking and (visit.asked in draft.sides or self._is_whole(draft))
        visit = replace(visit, asked=None, has_side=True, has_back=any(map(is_two_sided, draft.sides.values())))
        self._change(replace(visit, step="ready" if is_ready else "card"))

    def _is_whole(self, draft: Record) -> bool:
        sides = draft.sides.values()
        if len(sides) == 2 or any(map(is_one_sided, sides)):
            return True
        return not any(map(is_two_sided, sides)) and lacks_nothing(self._store, draft)

    def _complete_parked(self, shot: Shot, by: str) -> Record | None:
        """Only its print can give a side to a customer who is not at the counter."""
        for draft in self._store.drafts():
            verdict = judge(draft, shot.reading) if len(draft.sides) == 1 and draft.purpose == "new" else None
            if verdict and verdict.joins and (verdict.turns or verdict.side not in draft.sides):
                return self._join(draft, shot, verdict, by, said=False)
        return None

    def _start(self, shot: Shot, by: str) -> Record:
        draft = self._store.create([shot.reading], by=by)
        self._keep_source(draft.id, side_shown(shot.reading), shot)
        return draft

    def _join(self, draft: Record, shot: Shot, verdict: Verdict, by: str, *, said: bool) -> Record:
        """`said`: the clerk has said that they are one card, which is the reason for the flag."""
        turns = verdict.turns
        with self._store.database.writing():
            side = None if turns else verdict.side
            joined = self._store.add_side(draft.id, draft.version, shot.reading, by=by, side=side, force=True)
            if verdict.unproven:
                flag = Change(flags=(_UNMATCHED,), reasons={_UNMATCHED: "one_card" if said else ""})
                joined = self._store.edit(draft.id, joined.version, flag, by=by)
        if turns and (source := self._sources.pop((draft.id, "front"), None)):
            self._sources[draft.id, "back"] = source
        self._keep_source(draft.id, verdict.side, shot)
        return joined

    def _keep_source(self, draft: str, side: str, shot: Shot) -> None:
        self._sources.pop((draft, side), None)
        if shot.source:
            self._sources[draft, side] = shot.source
        if len(self._sources) > _SOURCES_KEPT:
            self._sources.popitem(last=False)

    def _forget(self, draft: str) -> None:
        for side in ("front", "back"):
            self._sources.pop((draft, side), None)

    def _touch(self) -> None:
        self._state = replace(self._state, serial=self._state.serial + 1)

    def _change(self, visit: Visit, stray: Stray | None = None) -> None:
        self._stirred = self._clock()
        if visit is not self._state.visit or stray is not self._state.stray:
            self._state = DeskState(visit, stray, self._state.serial + 1)


def _tied(shot: Shot, tie: Tie) -> Sequence[tuple[Shot, Tie]]:
    """Each side in the picture, with what ties it to the one before. Among three or more, nothing does."""
    sides = shot.sides
    second: Tie = "picture" if len(sides) == 2 else ""
    return [(side, second if place else tie if len(sides) == 1 else "") for place, side in enumerate(sides)]


def _stray(shot: Shot) -> Stray | None:
    reading = shot.reading
    if reading.status == "read" or shot.pack:
        return None
    detail = ": ".join(filter(None, (reading.source, reading.error)))
    return Stray("no_card" if reading.status == "no_card" else "unreadable", shot, detail)
