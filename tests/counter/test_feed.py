from dataclasses import replace

import pytest

from appliance.capture import Capture
from appliance.records.errors import DiskFullError
from tests.counter.made import ABEBE, HOME, TSEHAY, back_of, shot
from tests.counter.visitor import text


def capture(made, key, origin="file"):
    return Capture(made.reading, made.reading.page.card.image, key, origin)


def test_a_camera_takes_pictures_only_while_the_counter_page_is_open(kiosk, clerk, monkeypatch):
    told = []
    monkeypatch.setattr(kiosk.feed.station, "expect", told.append)
    clerk.get("/news")
    assert told[-1] == "any"
    kiosk.feed.take(capture(shot(TSEHAY), "1", "camera"))
    assert told[-1] == "other_side"
    kiosk.feed.take(capture(back_of(TSEHAY), "2", "camera"))
    review = clerk.get("/news").json["review"]
    assert told[-1] == "nothing"
    clerk.get(review)
    assert told[-1] == "nothing"
    clerk.get(review.replace("review", "news"))
    clerk.get("/news")  # on another screen
    assert told[-1] == "pack"
    clerk.get("/")
    assert told[-1] == "any"
    clerk.post("/sign-out")
    assert told[-1] == "nothing"


@pytest.mark.parametrize(("turned", "sides"), [(True, [2]), (False, [1, 1])])
def test_a_bare_back_joins_only_if_the_camera_saw_the_turn(kiosk, clerk, turned, sides):
    clerk.get("/news")
    kiosk.feed.take(capture(shot(TSEHAY, "front", "addis_resident"), "1", "camera"))
    kiosk.feed.take(replace(capture(shot(HOME, "back", "addis_resident"), "2", "camera"), turned=turned))
    assert [(len(draft.sides), draft.flags) for draft in kiosk.store.drafts()] == [(count, ()) for count in sides]


def test_a_card_scanned_during_a_review_leaves_the_visit_alone(kiosk, clerk, draft):
    clerk.review(draft)
    clerk.get(f"/records/{draft.id}/news")
    kiosk.feed.take(capture(shot(ABEBE), "1", "scanner"))
    assert (kiosk.desk.held().id, kiosk.store.counts().drafts) == (draft.id, 2)


def test_a_file_offered_again_after_a_restart_makes_no_second_draft(kiosk):
    for _ in range(2):
        kiosk.feed.take(capture(shot(TSEHAY), "same file"))
    assert [draft.operator for draft in kiosk.store.drafts()] == ["kiosk"]


def test_a_scanned_back_of_another_person_is_kept_apart_and_the_clerk_told(kiosk, clerk):
    clerk.get("/news")
    kiosk.feed.take(capture(shot(TSEHAY), "1", "scanner"))
    kiosk.feed.take(capture(back_of(ABEBE), "2", "scanner"))
    assert [len(draft.sides) for draft in kiosk.store.drafts()] == [1, 1]
    assert "another person’s card" in text(clerk.get("/tray"))


def test_a_card_that_cannot_be_stored_is_reported_and_left_with_the_station(kiosk, clerk, monkeypatch):
    def refuse(*_, **__):
        raise DiskFullError("The disk is full.")

    with monkeypatch.context() as full, pytest.raises(DiskFullError):
        full.setattr(kiosk.store, "create", refuse)
        kiosk.feed.take(capture(shot(TSEHAY), "1"))
    assert "could not be saved" in text(clerk.get("/tray"))
    kiosk.feed.take(capture(shot(TSEHAY), "1"))
    assert (kiosk.store.counts().drafts, kiosk.desk.state.stray) == (1, None)
