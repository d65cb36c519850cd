"""Several customers' sides, presses, silences and restarts in random orders: no record mixes two people unflagged.

The clerk here is careless, and presses One card and Retake whoever is there. Only the camera tells the truth.
"""

import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from appliance.counter.desk import QUIET_SECONDS, Desk
from appliance.counter.shots import Shot
from appliance.records import Change
from appliance.vision.types import FlatCard
from tests.counter.made import doubt, shot

# Two are namesakes, two are brothers, and two kebeles have each issued the number 17.
PEOPLE = (
    ("fayda", "Abebe Kebede Alemu", "4821730965124873"),
    ("fayda", "Abebe Kebede Alemu", "9035518827406612"),
    ("addis_resident", "Chala Tolosa Gudeta", "AA0012345"),
    ("addis_resident", "Challi Tolosa Gudeta", "AA0012346"),
    ("unknown", "Hana Girma Desta", "17"),
    ("unknown", "Fatuma Seid Umer", "17"),
)
MIXED = {"sides_unmatched", "sides_differ"}
STEPS = 100


def side(person, which, *, blurred=False):
    """Every side says whose it is in a field that no rule compares: `issue_place` or `place_of_origin`."""
    card_type, name, number = PEOPLE[person]
    values = {"issue_place" if which == "front" else "place_of_origin": f"P{person}"}
    if which == "front" or card_type == "fayda":
        values |= (
            {"full_name": doubt(f"Xq Z{'abcdef'[person]}")} if blurred else {"full_name": name, "id_number": number}
        )
    reading = shot(values, which, card_type).reading
    small = FlatCard(np.zeros((8, 8, 3), np.uint8), reading.page.card.quad)
    return Shot(replace(reading, page=replace(reading.page, card=small)), None)


SIDES = {(p, s, b): side(p, s, blurred=b) for p in range(len(PEOPLE)) for s in ("front", "back") for b in (False, True)}


class Shop:
    def __init__(self, store, chance):
        self.store, self.chance, self.now, self.lying = store, chance, 0.0, None
        self.restart()

    def any_side(self, person=None):
        person = self.chance.randrange(len(PEOPLE)) if person is None else person
        return person, self.chance.choice(("front", "back")), self.chance.random() < 0.1

    def lay(self):
        self.lying = self.any_side(self.lying[0] if self.lying and self.chance.random() < 0.4 else None)
        self.desk.take(SIDES[self.lying], by="C", camera=True)

    def turn_over(self):
        if self.lying:
            person, which, blurred = self.lying
            self.lying = person, "back" if which == "front" else "front", blurred
            self.desk.take(SIDES[self.lying], by="C", tie="turned", camera=True)

    def upload_two(self):
        for tie in ("", "clerk"):
            self.desk.take(SIDES[self.any_side()], by="C", tie=tie)

    def scan_two_at_once(self):
        both = replace(SIDES[self.any_side()], others=(SIDES[self.any_side()],))
        self.chance.choice((self.desk.take, self.desk.take_unattended))(both, by="C")

    def drop_a_file(self):
        self.desk.take_unattended(SIDES[self.any_side()], by="kiosk")

    def type_in(self):
        """For the person whose card the review shows."""
        if draft := self.any_draft():
            draft = self.desk.open(draft.id, by="C")
            owner = min(owners(draft), default=f"P{self.chance.randrange(len(PEOPLE))}")
            self.store.edit(draft.id, draft.version, Change({"kebele": owner}), by="C")

    def ask_for_a_side(self):
        if draft := self.any_draft():
            self.desk.ask_for(draft.id, self.chance.choice(("front", "back")), by="C")

    def one_card(self):
        self.desk.join_parked(by="C")

    def new_customer(self):
        self.desk.keep_apart()

    def by_hand(self):
        self.desk.open(self.desk.by_hand(by="C").id, by="C")

    def customer_left(self):
        self.desk.leave(by="C")

    def finish(self):
        if draft := self.any_draft():
            self.store.discard(draft.id, draft.version, by="C")
            self.desk.closed(draft.id)

    def silence(self):
        self.now += QUIET_SECONDS + 1

    def restart(self):
        self.desk = Desk(self.store, lambda: self.now)

    def any_draft(self):
        drafts, held = self.store.drafts(), self.desk.held()
        return held if held and self.chance.random() < 0.7 else self.chance.choice(drafts) if drafts else None


ACTS = {
    **{Shop.lay: 8, Shop.turn_over: 4, Shop.finish: 4, Shop.type_in: 3, Shop.ask_for_a_side: 3, Shop.one_card: 2},
    **dict.fromkeys((Shop.upload_two, Shop.scan_two_at_once, Shop.drop_a_file, Shop.new_customer, Shop.by_hand), 1),
    **dict.fromkeys((Shop.customer_left, Shop.silence, Shop.restart), 1),
}


def owners(record):
    return {record.fields[key] for key in ("issue_place", "place_of_origin", "kebele") if key in record.fields}


@pytest.mark.parametrize("seed", range(8))
def test_no_record_holds_two_peoples_data_unflagged(kiosk, seed):
    chance = random.Random(seed)
    shop, done, seen = Shop(kiosk.store, chance), [], Counter()
    with kiosk.store.database.writing():  # one transaction, for speed
        for act in chance.choices(list(ACTS), list(ACTS.values()), k=STEPS):
            act(shop)
            done.append((act.__name__, shop.lying))
            for draft in kiosk.store.drafts():
                flagged = bool(MIXED & set(draft.flags))
                assert len(owners(draft)) <= 1 or flagged, (draft.fields, done[-6:])
                seen["whole"] += len(draft.sides) == 2 and not flagged
    assert seen["whole"], "A desk that joins nothing, or flags everything, would pass too."
