import pytest

from appliance.counter.desk import Desk
from appliance.counter.shots import Shot
from appliance.records import Change
from appliance.result import Reading
from tests.counter.made import ABEBE, HOME, TSEHAY, back_of, shot
from tests.counter.visitor import text


@pytest.fixture
def desk(kiosk):
    return kiosk.desk


def lay(desk, *shots, attended=True):
    return [desk.take(one, by="Chaltu", attended=attended) for one in shots]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    "sides",
    [
        [shot(TSEHAY), back_of(TSEHAY)],
        [shot(TSEHAY, card_type="unknown"), shot(HOME, "back", "unknown")],
        [shot(TSEHAY, card_type="addis_resident"), shot(HOME, "back", "addis_resident")],
    ],
    ids=["fayda", "unknown", "addis"],
)
def test_two_sides_join_in_either_order(desk, sides, order):
    first, second = sides[::order]
    [half] = lay(desk, first)
    assert (desk.state.hand.draft, desk.state.ready) == (half.id, "")
    [whole] = lay(desk, second)
    assert (whole.id, desk.state.ready, whole.fields) == (half.id, half.id, TSEHAY | HOME)
    assert (whole.read["birth_date"].side, whole.read["region"].side) == ("front", "back")


def test_a_passport_needs_no_back_and_takes_none_that_was_left_lying(desk):
    _, draft = lay(desk, shot(HOME, "back", "addis_resident"), shot(ABEBE, card_type="mrz"))
    assert (desk.state.ready, draft.fields) == (draft.id, ABEBE)


def test_another_persons_back_is_caught_and_the_right_one_still_joins(desk, clerk):
    draft, refused = lay(desk, shot(TSEHAY), back_of(ABEBE))
    assert refused is None
    assert "belongs to another person" in text(clerk.get("/tray"))
    [whole] = lay(desk, back_of(TSEHAY))
    assert (whole.id, desk.state.stray) == (draft.id, None)


def test_a_caught_back_can_be_a_new_customers(desk, clerk, kiosk):
    lay(desk, shot(TSEHAY), back_of(ABEBE))
    clerk.post("/stray", {"choice": "apart"})
    assert [(one.name, set(one.sides)) for one in kiosk.store.drafts()] == [
        (ABEBE["full_name"], {"back"}),
        (TSEHAY["full_name"], {"front"}),
    ]


def test_joining_a_caught_back_anyway_puts_its_fields_in_doubt(desk, clerk, kiosk):
    lay(desk, shot(TSEHAY), back_of(ABEBE))
    clerk.post("/stray", {"choice": "join"})
    [draft] = kiosk.store.drafts()
    assert {"full_name", "id_number", "region"} <= set(draft.doubts)


def test_the_same_front_again_is_a_retake_and_another_front_a_new_customer(desk):
    first, again, other = lay(desk, shot(TSEHAY), shot(TSEHAY), shot(ABEBE))
    assert first.id == again.id != other.id
    assert desk.state.hand.draft == other.id


def test_a_back_that_comes_much_later_is_not_joined_on_trust(kiosk):
    now = [0.0]
    desk = Desk(kiosk.store, lambda: now[0])
    [front] = lay(desk, shot(TSEHAY, card_type="addis_resident"))
    now[0] += 600
    [back] = lay(desk, shot(HOME, "back", "addis_resident"))
    assert back.id != front.id


def test_files_nobody_watches_join_only_where_their_print_ties_them(desk):
    addis = shot(ABEBE, card_type="addis_resident"), shot(HOME, "back", "addis_resident")
    hers, his, anybodys, her_back = lay(desk, shot(TSEHAY), *addis, back_of(TSEHAY), attended=False)
    assert hers.id == her_back.id
    assert len({hers.id, his.id, anybodys.id}) == 3
    assert (desk.state.hand, desk.state.ready) == (None, "")


def test_namesakes_are_not_joined(desk):
    namesake = TSEHAY | {"id_number": ABEBE["id_number"]}
    front, back = lay(desk, shot(TSEHAY), back_of(namesake), attended=False)
    assert front.id != back.id


def test_a_retake_keeps_what_was_typed_and_goes_back_to_review(desk, clerk, kiosk, draft):
    kiosk.store.edit(draft.id, draft.version, Change({"kebele": "04"}), by="Chaltu")
    clerk.post(f"/records/{draft.id}/lay/front")
    [better] = lay(desk, shot(TSEHAY | HOME | {"woreda": "Adama"}))
    assert (better.id, better.fields["kebele"], better.fields["woreda"]) == (draft.id, "04", "Adama")
    assert clerk.get("/news").json["review"] == f"/records/{draft.id}/review"


def test_a_draft_under_review_takes_no_further_side(desk, clerk):
    [draft] = lay(desk, shot(TSEHAY, card_type="addis_resident"))
    clerk.review(draft)
    [next_customer] = lay(desk, shot(HOME, "back", "addis_resident"))
    assert next_customer.id != draft.id


def test_a_picture_without_a_card_is_offered_for_corners(desk, clerk):
    lay(desk, Shot(Reading("", "no_card"), shot(TSEHAY).source))
    assert "No card was found" in text(clerk.get("/"))
    assert clerk.get("/corners/source.jpg").mimetype == "image/jpeg"
    clerk.post("/stray", {"choice": "drop"})
    assert clerk.get("/corners").status_code == 404


def test_the_unmasked_source_is_forgotten_with_its_draft(desk, clerk, draft):
    assert desk.source(draft.id, "front")
    clerk.post(f"/records/{draft.id}/discard", {"version": draft.version})
    assert desk.source(draft.id, "front") is None
    assert clerk.review(draft).status_code == 404
