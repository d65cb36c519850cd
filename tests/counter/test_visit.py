import time
from datetime import timedelta

import pytest

from appliance.capture import View
from appliance.counter.desk import QUIET_SECONDS, Desk
from appliance.counter.housekeeping import clear_out
from appliance.counter.shots import Shot
from appliance.records import Change
from appliance.result import Reading
from tests.counter.made import ABEBE, HOME, TSEHAY, back_of, doubt, in_one_picture, shot
from tests.counter.visitor import review_form, text, warnings

HER_FRONT, HIS_FRONT = (shot(person, card_type="addis_resident") for person in (TSEHAY, ABEBE))
HER_BACK = shot({"zone": "Arada", "house_number": "27"}, "back", "addis_resident")
HIS_BACK = shot({"zone": "Bole", "house_number": "804"}, "back", "addis_resident")


@pytest.fixture
def desk(kiosk):
    return kiosk.desk


def lay(desk, *shots, turned=False):
    return [desk.take(one, by="Chaltu", tie="turned" if turned else "", camera=True)[0] for one in shots]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("sides", "turned"),
    [
        ([shot(TSEHAY), back_of(TSEHAY)], False),
        ([shot(TSEHAY, card_type="unknown"), shot(HOME, "back", "unknown")], True),
        ([HER_FRONT, shot(HOME, "back", "addis_resident")], True),
    ],
    ids=["fayda", "unknown", "addis"],
)
def test_two_sides_join_in_either_order(desk, sides, turned, order):
    first, second = sides[::order]
    [half] = lay(desk, first)
    assert (desk.state.visit.draft, desk.state.visit.step) == (half.id, "card")
    [whole] = lay(desk, second, turned=turned)
    assert (whole.id, desk.state.visit.step, whole.fields, whole.flags) == (half.id, "ready", TSEHAY | HOME, ())
    assert (whole.read["birth_date"].side, whole.read["region"].side) == ("front", "back")


def test_a_back_left_by_one_customer_does_not_go_down_the_queue(desk, clerk, kiosk):
    left, front = lay(desk, HER_BACK, HIS_FRONT)
    assert (left.id != front.id, "Are these one card?" in text(clerk.get("/tray"))) == (True, True)
    [whole] = lay(desk, HIS_BACK, turned=True)
    assert (whole.id, whole.fields["zone"], kiosk.store.get(left.id)) == (front.id, "Bole", left)
    clerk.post("/stray", {"choice": "join"})
    assert kiosk.store.get(left.id) == left


def test_the_clerk_may_say_that_two_sides_are_one_card(desk, clerk, kiosk):
    front, back = lay(desk, HER_FRONT, HER_BACK)
    clerk.post("/stray", {"choice": "join", "draft": back.id})
    [whole] = kiosk.store.drafts()
    assert (whole.id, whole.fields["zone"], whole.flag_reasons) == (front.id, "Arada", {"sides_unmatched": "one_card"})
    assert clerk.get("/news").json["review"] == f"/records/{front.id}/review"


def test_an_answer_about_earlier_pictures_joins_no_later_ones(desk, clerk, kiosk):
    _, asked_about, _ = lay(desk, HER_FRONT, HER_BACK, HIS_FRONT)
    clerk.post("/stray", {"choice": "join", "draft": asked_about.id})
    assert kiosk.store.counts().drafts == 3


def test_what_was_typed_for_one_person_does_not_pass_to_the_next(desk, clerk, kiosk, draft):
    clerk.submit(clerk.review(draft), {"address": "Adama", "service_number": "0911000001", "consent": "on"}, to="save")
    clerk.post(f"/records/{draft.id}/lay/front")
    [other] = lay(desk, shot(ABEBE))
    clerk.post("/stray", {"choice": "join"})
    other, hers = kiosk.store.get(other.id), kiosk.store.get(draft.id)
    assert (other.fields, other.service_number, other.consent) == (ABEBE, "", False)
    assert (hers.name, hers.fields["address"], hers.consent) == (TSEHAY["full_name"], "Adama", False)


def test_a_second_customers_card_parks_the_first_visibly(desk, clerk):
    first, again, other = lay(desk, shot(TSEHAY), shot(TSEHAY), shot(ABEBE))
    assert first.id == again.id != other.id == desk.state.visit.draft
    for page in (clerk.get("/tray"), clerk.review(other)):
        assert "is under “Waiting for review”: Tsehay" in text(page)


def test_a_parked_customers_back_still_finds_her_draft(desk):
    hers, _, whole = lay(desk, shot(TSEHAY), back_of(ABEBE), back_of(TSEHAY))
    assert (whole.id, desk.state.visit.step) == (hers.id, "ready")


def test_joining_another_persons_back_anyway_puts_its_fields_in_doubt(desk, clerk, kiosk):
    lay(desk, shot(TSEHAY), back_of(ABEBE), turned=True)
    assert "another person’s card" in text(clerk.get("/tray"))
    clerk.post("/stray", {"choice": "join"})
    [draft] = kiosk.store.drafts()
    assert {"full_name", "id_number", "region"} <= set(draft.doubts)
    assert "sides_differ" in draft.flags


@pytest.mark.parametrize("card", [shot(ABEBE, card_type="mrz"), shot(TSEHAY | HOME, card_type="unknown")])
def test_a_one_sided_card_needs_no_back_and_takes_none_that_was_left_lying(desk, card):
    _, draft = lay(desk, HER_BACK, card)
    desk.keep_apart()
    assert (desk.state.visit.step, "zone" in draft.fields) == ("ready", False)


def test_a_card_that_may_have_no_back_is_not_just_told_to_turn_over(desk, clerk, kiosk, monkeypatch):
    monkeypatch.setattr(kiosk.feed.station, "view", lambda: View(prompt="turn_over"))
    lay(desk, shot(TSEHAY, card_type="unknown"))
    assert "If the card has a back" in clerk.get("/news").json["prompt"]
    lay(desk, shot(ABEBE))
    assert clerk.get("/news").json["prompt"] == "Turn the card over."


@pytest.mark.parametrize("ending", ["/leave", "/sign-out", "silence", "review"])
def test_a_visit_that_has_ended_takes_no_further_side(kiosk, clerk, monkeypatch, ending):
    [front] = lay(kiosk.desk, HER_FRONT)
    if ending == "silence":
        monkeypatch.setattr(kiosk.desk, "_clock", lambda: time.monotonic() + QUIET_SECONDS + 1)
    else:
        clerk.review(front) if ending == "review" else clerk.post(ending)
    [back] = lay(kiosk.desk, HIS_BACK, turned=True)
    assert (back.id != front.id, set(kiosk.store.get(front.id).sides)) == (True, {"front"})


def test_files_nobody_watches_join_only_where_their_print_ties_them(desk):
    files = shot(TSEHAY), HIS_FRONT, HER_BACK, back_of(TSEHAY), back_of(TSEHAY | {"id_number": "1111222233334444"})
    hers, his, anybodys, her_back, namesakes = (desk.take_unattended(one, by="kiosk")[0].id for one in files)
    assert (hers, len({hers, his, anybodys, namesakes}), desk.held()) == (her_back, 4, None)


def test_namesakes_are_not_joined(desk):
    front, back = lay(desk, shot(TSEHAY), back_of(TSEHAY | {"id_number": ABEBE["id_number"]}), turned=True)
    assert front.id != back.id


@pytest.mark.parametrize("way", [Desk.take, Desk.take_unattended])
def test_one_picture_of_both_sides_makes_a_whole_draft(desk, clerk, way):
    half, whole = way(desk, in_one_picture(shot(TSEHAY), back_of(TSEHAY)), by="Chaltu")
    assert (half.id, whole.fields, whole.flags) == (whole.id, TSEHAY | HOME, ())
    _, unproven = way(desk, in_one_picture(HIS_BACK, HIS_FRONT), by="Chaltu")
    assert (unproven.fields["zone"], unproven.flag_reasons) == ("Bole", {})
    assert warnings(clerk.review(unproven)) == ["sides_unmatched"]


def test_one_picture_of_two_peoples_cards_makes_two_drafts(desk):
    hers, his = desk.take(in_one_picture(shot(TSEHAY), back_of(ABEBE)), by="Chaltu")
    assert (hers.fields, his.name) == (TSEHAY, ABEBE["full_name"])


def test_two_peoples_cards_with_both_their_sides_in_one_picture_make_two_whole_drafts(desk, kiosk):
    desk.take(in_one_picture(shot(TSEHAY), shot(ABEBE), back_of(TSEHAY), back_of(ABEBE)), by="Chaltu")
    drafts = sorted(kiosk.store.drafts(), key=lambda draft: draft.name)
    assert [(draft.fields, draft.flags) for draft in drafts] == [(ABEBE | HOME, ()), (TSEHAY | HOME, ())]


def test_asking_for_a_back_takes_none_from_a_picture_of_anothers_card(desk, clerk, kiosk):
    [hers] = lay(desk, HER_FRONT)
    clerk.post(f"/records/{hers.id}/lay/back")
    _, his = desk.take(in_one_picture(HIS_BACK, HIS_FRONT), by="Chaltu")
    assert (kiosk.store.get(hers.id), his.name, his.fields["zone"]) == (hers, ABEBE["full_name"], "Bole")


def test_asking_for_a_back_takes_it_from_a_picture_of_both_sides(desk, clerk, kiosk):
    front, back = shot(TSEHAY, card_type="unknown"), shot(HOME, "back", "unknown")
    clerk.post(f"/records/{lay(desk, front)[0].id}/lay/back")
    desk.take(in_one_picture(front, back), by="Chaltu")
    [whole] = kiosk.store.drafts()
    assert (whole.fields, whole.read["region"].side) == (TSEHAY | HOME, "back")


def test_a_retake_keeps_what_was_typed_and_goes_back_to_review(desk, clerk, kiosk, draft):
    kiosk.store.edit(draft.id, draft.version, Change({"kebele": "04"}), by="Chaltu")
    clerk.post(f"/records/{draft.id}/lay/front")
    [better] = lay(desk, shot(TSEHAY | HOME | {"woreda": "Adama"}))
    assert (better.id, better.fields["kebele"], better.fields["woreda"]) == (draft.id, "04", "Adama")
    assert clerk.get("/news").json["review"] == f"/records/{draft.id}/review"


def test_a_picture_without_a_card_is_offered_for_corners(desk, clerk):
    desk.take(Shot(Reading("", "no_card"), shot(TSEHAY).source), by="Chaltu")
    assert "No card was found" in text(clerk.get("/"))
    assert clerk.get("/corners/source.jpg").mimetype == "image/jpeg"
    clerk.post("/stray", {"choice": "drop"})
    assert clerk.get("/corners").status_code == 404


@pytest.mark.parametrize(
    "failed",
    [Shot(Reading("", "no_card"), shot(TSEHAY).source), shot({"full_name": doubt("Ts~h")}, card_type="unknown")],
    ids=["not found", "not read"],
)
def test_typing_by_hand_keeps_the_picture_of_a_card_that_failed(desk, clerk, kiosk, failed):
    desk.take(failed, by="Chaltu")
    page = clerk.post("/by-hand")
    [draft] = kiosk.store.drafts()
    [side] = draft.sides
    assert f"/records/{draft.id}/{side}.jpg" in page.text
    typed = ABEBE | HOME | {"service_number": "0911000001", "reason.typed": "worn", "consent": "on"}
    clerk.submit(page, typed)
    assert (kiosk.store.get(draft.id).state, side in kiosk.store.get(draft.id).pictures) == ("confirmed", True)


def test_typing_by_hand_after_a_card_that_was_read_is_another_customer(desk, clerk):
    lay(desk, HER_BACK)
    assert review_form(clerk.post("/by-hand"))["zone"] == ""


def test_the_unmasked_source_is_forgotten_with_its_draft(desk, clerk, draft):
    assert desk.source(draft.id, "front")
    clerk.post(f"/records/{draft.id}/discard", {"version": draft.version})
    assert desk.source(draft.id, "front") is None
    assert clerk.review(draft).status_code == 404


def test_a_stale_draft_expires_after_the_page_has_said_so(kiosk, clerk, draft, registered, monkeypatch):
    store, began = kiosk.store, kiosk.store.clock.counted()
    assert "Kept until" in text(clerk.get("/"))
    assert clear_out(store, 72) == 0
    store.clock.set(store.clock.now() + timedelta(hours=73), by="Almaz")
    assert clear_out(store, 72) == 0, "A date alone must delete nothing."
    assert "Will be discarded soon" in text(clerk.get("/"))
    monkeypatch.setattr(store.clock, "counted", lambda: began + 10 * 3600)
    assert [clear_out(store, 72), store.find(draft.id), store.counts().confirmed] == [1, None, 1]


@pytest.mark.parametrize(("hours", "held"), [(0, False), (1, True)])
def test_a_draft_is_kept_by_the_setting_or_while_its_customer_is_there(kiosk, draft, monkeypatch, hours, held):
    store = kiosk.store
    store.clock.set(store.clock.now() + timedelta(days=9), by="Almaz")
    for counted in (0, 10**6):
        monkeypatch.setattr(store.clock, "counted", lambda counted=counted: counted)
        assert clear_out(store, hours, draft.id if held else "") == 0
