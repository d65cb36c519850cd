import io
import json

import pytest

from appliance.counter.shots import decode
from appliance.paths import SPECIMENS
from appliance.records.errors import DiskFullError
from appliance.schema import Reason
from tests.counter.made import ABEBE, HOME, TSEHAY, doubt, shot, stored
from tests.counter.visitor import doubts, review_form, text

FINISH = {"service_number": "0911 55 66 77", "consent": "on"}


def draft_with(kiosk, signature=None, **values):
    return stored(kiosk, shot(TSEHAY | HOME | values, signature=signature))


def test_a_clean_draft_is_confirmed_unchanged_with_consent_and_number(clerk, kiosk, draft):
    done = clerk.submit(clerk.review(draft), FINISH)
    record = kiosk.store.get(draft.id)
    assert "The customer is registered" in text(done)
    assert (record.state, record.fields, record.settled) == ("confirmed", TSEHAY | HOME, ())
    assert (record.consent, record.service_number, record.operator) == (True, "+251911556677", "Chaltu")


@pytest.mark.parametrize(
    ("typed", "complaint"),
    [
        ({"service_number": ""}, "This is needed"),
        ({"service_number": "12345"}, Reason.NOT_A_PHONE),
        ({"id_number": ""}, "This is needed"),
        ({"birth_date": "31/02/1990"}, Reason.NO_SUCH_DAY),
        ({"birth_date": "11/06/2093"}, Reason.UNLIKELY_DATE),
        ({"birth_date.ethiopian": "07/13/1982"}, Reason.NO_SUCH_DAY),
    ],
)
def test_a_refusal_names_its_cause_and_loses_nothing(clerk, kiosk, draft, typed, complaint):
    page = clerk.submit(clerk.review(draft), FINISH | {"kebele": "04"} | typed)
    assert (page.status_code, complaint in text(page)) == (422, True)
    assert all(review_form(page).get(name) == value for name, value in typed.items())
    assert (kiosk.store.get(draft.id).state, kiosk.store.get(draft.id).fields["kebele"]) == ("draft", "04")


def test_a_doubt_comes_first_and_must_be_looked_at(clerk, kiosk):
    draft = draft_with(kiosk, region=doubt("Oromla", "Oromia"))
    page = clerk.review(draft)
    assert page.text.index('data-key="region"') < page.text.index('data-key="full_name_ethiopic"')
    assert Reason.UNCLEAR in text(page)
    assert "Orom<mark>i</mark>a" in page.text
    refused = clerk.submit(page, FINISH)
    assert (refused.status_code, doubts(refused)) == (422, ["region"])
    clerk.submit(refused, {"accept": "region", "consent": "on"})
    assert kiosk.store.get(draft.id).state == "confirmed"


def test_what_the_card_lacks_is_asked_for(clerk, kiosk):
    page = clerk.review(stored(kiosk, shot(TSEHAY, card_type="unknown")))
    assert (doubts(page), "by-hand" in page.text) == (["nationality"], True)
    assert "Ethiopia</bdi></button>" in page.text
    foreign = clerk.review(stored(kiosk, shot(ABEBE, card_type="unknown")))
    assert doubts(foreign) == ["nationality", "address"]
    assert "Ethiopia</bdi></button>" not in foreign.text


@pytest.mark.parametrize(
    ("typed", "kept"),
    [
        ({"birth_date": "1/1/2000", "birth_date.ethiopian": ""}, "2000-01-01"),
        ({"birth_date": "", "birth_date.ethiopian": "22/4/1992"}, "2000-01-01"),
        ({"birth_date.ethiopian": "06/13/2015"}, "2023-09-11"),
        ({"birth_date": "15/5/1990"}, "1990-05-15"),
        ({"birth_date": "12-3-85"}, "1985-03-12"),
        ({"birth_date": "1985"}, "1985"),
    ],
)
def test_a_date_is_typed_in_either_calendar(clerk, kiosk, draft, typed, kept):
    page = clerk.review(draft)
    assert (review_form(page)["birth_date"], review_form(page)["birth_date.ethiopian"]) == ("15/05/1990", "07/09/1982")
    clerk.submit(page, typed, to="save")
    assert kiosk.store.get(draft.id).fields["birth_date"] == kept


def test_two_tabs_never_overwrite_each_other_silently(clerk, kiosk, draft):
    one, other = clerk.review(draft), clerk.review(draft)
    clerk.submit(one, {"region": "Amhara"}, to="save")
    assert clerk.submit(other, {"region": "Sidama"}, to="save").status_code == 409
    clash = clerk.submit(other, FINISH | {"region": "Sidama"})
    assert (clash.status_code, doubts(clash), review_form(clash)["region"]) == (409, ["region"], "Amhara")
    assert review_form(clash)["service_number"] == FINISH["service_number"]
    assert json.dumps({"region": "Sidama"}) in clash.text.replace("&#34;", '"')
    assert (kiosk.store.get(draft.id).state, kiosk.store.get(draft.id).fields["region"]) == ("draft", "Amhara")


def test_pressing_confirm_twice_makes_one_record(clerk, kiosk, draft):
    page = clerk.review(draft)
    assert [clerk.submit(page, FINISH).status_code for _ in range(2)] == [200, 200]
    assert len(kiosk.store.history(draft.id)) == 1


def test_a_confirmed_record_changes_only_on_save_and_stays_complete(clerk, kiosk, registered):
    page = clerk.review(registered)
    assert clerk.submit(page, {"region": "Amhara"}, to="save").json["version"] == registered.version
    assert clerk.submit(page, {"region": "Amhara", "id_number": ""}).status_code == 422
    assert kiosk.store.get(registered.id) == registered
    saved = clerk.submit(page, {"region": "Amhara"})
    assert "<del><bdi>Oromia</bdi></del> <ins><bdi>Amhara</bdi></ins>" in saved.text
    assert (kiosk.store.get(registered.id).version, kiosk.store.get(registered.id).consent) == (2, True)


def test_text_from_a_card_stays_text(clerk, kiosk):
    markup = '"><img src=x> %(a)s {{ 7*7 }}'
    draft = draft_with(kiosk, full_name=markup, address=doubt(markup, markup + "!"))
    for page in (clerk.review(draft), clerk.get("/"), clerk.get("/records?drafts"), clerk.get(f"/records?q={markup}")):
        assert "<img src=x" not in page.text
        assert "&lt;img src=x&gt; %(a)s {{ 7*7 }}" in page.text


def test_a_crop_is_the_fields_own_piece_of_the_card(clerk, draft):
    height, width = decode(clerk.get(f"/records/{draft.id}/crops/full_name.jpg").data).shape[:2]
    assert 500 <= width < 560
    assert 40 <= height < 70
    assert clerk.get(f"/records/{draft.id}/crops/kebele.jpg").status_code == 404


def test_typing_by_hand_leaves_no_heap_of_empty_drafts(clerk, kiosk):
    assert clerk.post("/by-hand").request.path == clerk.post("/by-hand").request.path
    assert kiosk.store.counts().drafts == 1
    clerk.post("/leave")
    assert kiosk.store.counts().drafts == 0


def test_a_full_disk_is_named(clerk, kiosk, monkeypatch):
    def refuse(**_):
        raise DiskFullError("No room.")

    monkeypatch.setattr(kiosk.store, "create", refuse)
    answer = clerk.post("/by-hand")
    assert (answer.status_code, "The disk is full" in text(answer)) == (507, True)


@pytest.mark.parametrize(
    "content", [b"", b"Not a picture.", (SPECIMENS / "01-fayda-front.jpg").read_bytes()[:900]], ids=len
)
def test_a_bad_upload_gets_a_sentence(clerk, kiosk, content):
    page = clerk.post("/upload", [("picture", (io.BytesIO(content), "ካርድ.jpg"))])
    assert "cannot be read as a picture. ካርድ.jpg: " in text(page)
    assert kiosk.store.counts().drafts == 0


def test_both_sides_uploaded_at_once_make_one_draft(clerk, kiosk):
    files = [("picture", (SPECIMENS / f"01-fayda-{side}.jpg").open("rb")) for side in ("back", "front")]
    page = clerk.post("/upload", files)
    [draft] = kiosk.store.drafts()
    assert (page.request.path, set(draft.sides)) == (f"/records/{draft.id}/review", {"front", "back"})


@pytest.mark.parametrize("xs", [[0.5] * 4, [0, 1, 1], [0, 1, 1, "nan"], [0, 7, 7, 0], [0, 1, 0.2, 0]], ids=str)
def test_corners_that_enclose_no_card_are_refused(clerk, kiosk, draft, xs):
    form = [("x", x) for x in xs] + [("y", y) for y in (0, 0, 0.2, 1)]
    assert clerk.post(f"/records/{draft.id}/corners/front", form).status_code == 422
    assert kiosk.store.get(draft.id) == draft
