"""The card on the counter: joins each shot to the draft in hand, or starts a new one."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

from appliance.counter.pairing import has_every_side, is_passport, same_holder, side_shown
from appliance.counter.shots import Shot, Source
from appliance.records import Record, Store
from appliance.records.errors import ConflictError, NotFoundError, OtherPersonError
from appliance.schema import Side

# Longer than it takes to turn a card over; after it, a back is more likely the next customer's.
_HAND_SECONDS = 180.0
_SOURCES_KEPT = 8


@dataclass(frozen=True)
class Hand:
    """The draft that the next side goes to."""

    draft: str
    since: float
    side: Side | None = None  # set if the clerk asked for this side


@dataclass(frozen=True)
class Stray:
    """A shot that did not go where the clerk expected. The counter page says why, and what can be done."""

    why: Literal["no_card", "other_person", "kept_apart", "unreadable", "not_saved"]
    shot: Shot
    detail: str = ""


@dataclass(frozen=True)
class DeskState:
    hand: Hand | None = None
    stray: Stray | None = None
    ready: str = ""  # a draft with every side, which the counter page is to open
    serial: int = 0  # grows with each change, so that pages know when to look again


class Desk:
    def __init__(self, store: Store, clock: Callable[[], float] = time.monotonic) -> None:
        self._store = store
        self._clock = clock
        self._taking = threading.RLock()
        self._changing = threading.Lock()
        self._state = DeskState()
        self._sources: OrderedDict[tuple[str, str], Source] = OrderedDict()

    @property
    def state(self) -> DeskState:
        hand = self._state.hand
        if hand and self._clock() - hand.since > _HAND_SECONDS:
            self.let_go()
        return self._state

    def take(self, shot: Shot, *, by: str, attended: bool = True) -> Record | None:
        """Store a shot. With nobody there to turn a card over, sides join only if their print ties them."""
        reading = shot.reading
        if reading.status != "read":
            detail = ": ".join(filter(None, (reading.source, reading.error)))
            self.set_aside(Stray("no_card" if reading.status == "no_card" else "unreadable", shot, detail))
            return None
        with self._taking:
            try:
                draft = self._place(shot, by, attended)
            except ConflictError:  # a tab saved the draft between our look and our write
                draft = self._place(shot, by, attended)
            if draft is None:
                self.set_aside(Stray("other_person", shot))
            elif attended:
                self._hold(draft)
            else:
                stray = self._state.stray
                self.set_aside(None if stray and stray.why == "not_saved" else stray)
            return draft

    def settle_stray(self, *, join: bool, by: str) -> Record | None:
        """Join a side that seemed another person's to the draft in hand after all, or give it a draft of its own."""
        with self._taking:
            hand, stray = self.state.hand, self.state.stray
            if stray is None or stray.why != "other_person":
                return None
            held = self.held() if join else None
            if hand and held:
                draft = self.put(held, stray.shot, _side(stray.shot, held, hand), by=by, force=True)
            else:
                draft = self.start(stray.shot, by=by)
            self._hold(draft)
            return draft

    def start(self, shot: Shot, *, by: str) -> Record:
        side = side_shown(shot.reading)
        draft = self._store.create([replace(shot.reading, findings=replace(shot.reading.findings, side=side))], by=by)
        self._keep_source(draft.id, side, shot)
        self._touch()
        return draft

    def put(self, draft: Record, shot: Shot, side: Side, *, by: str, force: bool = False) -> Record:
        joined = self._store.add_side(draft.id, draft.version, shot.reading, by=by, side=side, force=force)
        self._keep_source(draft.id, side, shot)
        return joined

    def held(self) -> Record | None:
        hand = self.state.hand
        try:
            draft = self._store.get(hand.draft) if hand else None
        except NotFoundError:
            return None
        return draft if draft and draft.state == "draft" else None

    def ask_for(self, draft: str, side: Side) -> None:
        self._change(DeskState(Hand(draft, self._clock(), side)))

    def set_aside(self, stray: Stray | None) -> None:
        self._change(replace(self._state, stray=stray))

    def let_go(self) -> None:
        """Of the draft in hand. A picture that failed is still reported."""
        stray = self._state.stray
        self._change(DeskState(stray=None if stray and stray.why == "other_person" else stray))

    def clear(self) -> None:
        self._change(DeskState())

    def opened(self, draft: str) -> None:
        """The draft is under review, so the next card is somebody else's."""
        state = self._state
        if draft in (state.ready, state.hand and state.hand.draft):
            self.let_go()

    def closed(self, draft: str) -> None:
        """The draft was confirmed or discarded."""
        with self._changing:
            for side in ("front", "back"):
                self._sources.pop((draft, side), None)
        self.opened(draft)
        self._touch()

    def source(self, draft: str, side: str) -> Source | None:
        return self._sources.get((draft, side))

    def _place(self, shot: Shot, by: str, attended: bool) -> Record | None:
        """The draft that took the shot; None if it was meant for the one in hand and is another person's."""
        reading, hand = shot.reading, self.state.hand
        held = self.held() if attended else None
        if hand and held:
            side = _side(shot, held, hand)
            # The same side again is a better picture of this card, or else the next customer's.
            completes = side not in held.sides and not is_passport(reading.findings.card_type, side)
            if hand.side or completes or same_holder(held, reading):
                try:
                    return self.put(held, shot, side, by=by)
                except OtherPersonError:
                    return None
        for draft in self._store.drafts():
            side = side_shown(reading, draft)
            if len(draft.sides) == 1 and side not in draft.sides and same_holder(draft, reading):
                try:
                    return self.put(draft, shot, side, by=by)
                except OtherPersonError:
                    continue
        return self.start(shot, by=by)

    def _hold(self, draft: Record) -> None:
        hand = self._state.hand
        if has_every_side(draft) or (hand and hand.draft == draft.id and hand.side in draft.sides):
            self._change(DeskState(ready=draft.id))
        else:
            self._change(DeskState(Hand(draft.id, self._clock())))

    def _keep_source(self, draft: str, side: str, shot: Shot) -> None:
        with self._changing:
            self._sources.pop((draft, side), None)
            if shot.source:
                self._sources[draft, side] = shot.source
            if len(self._sources) > _SOURCES_KEPT:
                self._sources.popitem(last=False)

    def _touch(self) -> None:
        with self._changing:
            self._state = replace(self._state, serial=self._state.serial + 1)

    def _change(self, state: DeskState) -> None:
        with self._changing:
            self._state = replace(state, serial=self._state.serial + 1)


def _side(shot: Shot, held: Record, hand: Hand) -> Side:
    """Only of an unknown card does the clerk know better than the reader which side it is."""
    unknown = shot.reading.findings.card_type == "unknown"
    return hand.side if hand.side and unknown else side_shown(shot.reading, held)
