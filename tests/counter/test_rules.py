"""The SIM rules, as a clerk meets them on the pages."""

import io
from dataclasses import replace
from datetime import timedelta

import pytest

from appliance.counter.housekeeping import clear_out
from appliance.counter.shots import decode
from appliance.paths import SPECIMENS
from appliance.records import Change
from appliance.schema import Field
from tests.counter.made import ABEBE, HOME, ICCID, OTHER_ICCID, TSEHAY, back_of, shot, stored
from tests.counter.visitor import review_form, text, warnings

FINISH = {"service_number": "0911556677", "consent": "on"}
HERS = "+251911223344"


def draft_with(kiosk, person=TSEHAY, signature=None, **values):
    return stored(kiosk, shot(person | HOME | values, signature=signature))


def show_card(kiosk, visitor, person):
    """Lays both sides for the visit that is waiting, and gives its review."""
    for side in (shot(person), back_of(person)):
        kiosk.desk.take(side, by="Chaltu")
    return visitor.get(visitor.get("/news").json["review"])


def child(kiosk):
    born = f"{kiosk.store.clock.today().year - 15}-01-01"
    return {"full_name": "Hana Abebe Kebede", "sex": "F", "birth_date": born, "id_number": "5555666677778888"}


def with_options(app, kiosk, **options):
    app.extensions["kiosk"] = app.jinja_env.globals["kiosk"] = replace(kiosk, options=replace(kiosk.options, **options))


def test_the_customer_sees_one_screen_in_their_language_before_agreeing(clerk, kiosk, draft):
    summary = clerk.submit(clerk.review(draft), {"service_number": "0911556677", "document_kind": "national_id"})
    wanted = (TSEHAY["full_name"], "091 155 6677", "National ID", "4821 7309", "Oromia", "15 May 1990", "to be erased")
    assert [words for words in wanted if words not in text(summary)] == []
    assert (kiosk.store.get(draft.id).state, kiosk.store.get(draft.id).consent) == ("draft", False)
    assert '<html lang="am">' in clerk.get(f"{summary.request.path}?language=am").text
    agreed = {"version": kiosk.store.get(draft.id).version, "consent": "on", "language": "am"}
    done = clerk.post(f"/records/{draft.id}/review", agreed)
    assert ("is registered" in text(done), f"/records/{draft.id}/receipt?language=am" in done.text) == (True, True)
    assert (kiosk.store.get(draft.id).consent, kiosk.store.get(draft.id).document_kind) == (True, "national_id")


def test_consent_is_not_taken_for_what_was_changed_after_the_summary(clerk, kiosk, draft):
    clerk.submit(clerk.review(draft), {"service_number": "0911556677"})
    seen = kiosk.store.get(draft.id).version
    kiosk.store.edit(draft.id, seen, Change({"region": "Afar"}), by="Abdi")
    assert clerk.post(f"/records/{draft.id}/review", {"version": seen, "consent": "on"}).status_code == 409


@pytest.mark.parametrize(
    ("typed", "flag"),
    [
        ({"expiry_date": "01/01/2020"}, "expired"),
        ({"full_name": "a"}, "implausible"),
        ({"birth_date": "1885"}, "implausible"),
        ({"service_number": "+254712345678"}, "implausible"),
    ],
)
def test_a_warning_needs_a_press_and_a_reason_and_stays_on_the_record(clerk, kiosk, draft, typed, flag):
    refused = clerk.submit(clerk.review(draft), FINISH | typed)
    assert (refused.status_code, warnings(refused), "Give a reason" in text(refused)) == (422, [flag], True)
    assert clerk.submit(refused, {"consent": "on"}).status_code == 422
    clerk.submit(refused, {f"reason.{flag}": "<i>Seen</i>", "consent": "on"})
    sent = kiosk.store.get(draft.id).to_json()
    assert (sent["state"], sent["flags"], sent["flag_reasons"]) == ("confirmed", [flag], {flag: "<i>Seen</i>"})
    assert "&lt;i&gt;Seen" in clerk.get(f"/records/{draft.id}").text


@pytest.mark.parametrize("quality", ["photocopy", "screen"])
def test_a_copy_or_a_screen_is_warned_of(clerk, kiosk, quality):
    made = shot(TSEHAY | HOME)
    copied = replace(
        made, reading=replace(made.reading, page=replace(made.reading.page, quality=(quality, "mirrored")))
    )
    refused = clerk.submit(clerk.review(stored(kiosk, copied)), FINISH)
    assert (warnings(refused), "Ask for the card itself" in text(refused)) == ([quality], True)
    clerk.submit(refused, {f"reason.{quality}": "original_seen", "consent": "on"})
    for page in (refused, clerk.get(f"/records/{kiosk.store.recent()[0].id}")):
        assert "no proof against forgery" in text(page)


def test_a_number_that_another_person_holds_is_warned_of_by_name(clerk, kiosk, registered):
    draft = draft_with(kiosk, ABEBE)
    refused = clerk.submit(clerk.review(draft), FINISH | {"service_number": HERS})
    assert (warnings(refused), f'/records/{registered.id}"><bdi>Tsehay' in refused.text) == (["number_in_use"], True)
    clerk.submit(refused, {"reason.number_in_use": "number_reissued", "consent": "on"})
    assert kiosk.store.get(draft.id).flags == ("number_in_use",)


def test_a_number_sold_while_the_summary_was_open_is_still_caught(clerk, kiosk, draft):
    clerk.submit(clerk.review(draft), {"service_number": HERS})
    kiosk.store.create(change=Change(ABEBE | HOME, service_number=HERS), by="Abdi", confirm=True)
    page = clerk.post(f"/records/{draft.id}/review", {"version": kiosk.store.get(draft.id).version, "consent": "on"})
    assert warnings(page) == ["number_in_use"]
    clerk.submit(page, {"reason.number_in_use": "earlier_mistake", "consent": "on"})
    assert kiosk.store.get(draft.id).flag_reasons == {"number_in_use": "earlier_mistake"}


def test_a_changed_name_no_longer_passes_as_signed(clerk, kiosk):
    signed = Field(TSEHAY["full_name"], 1.0, "verified", "qr")
    draft = draft_with(kiosk, signature="valid", full_name=signed)
    assert 'data-signed="false" hidden' in clerk.review(draft).text
    clerk.submit(clerk.review(draft), FINISH | {"full_name": "Hana Girma", "reason.identity_edited": "misread"})
    page = clerk.get(f"/records/{draft.id}").text
    assert ('data-signed="true" hidden' in page, 'data-signed="false">Differs' in page) == (True, True)
    assert kiosk.store.get(draft.id).to_json()["flags"] == ["identity_edited"]


def test_an_edit_that_raises_a_warning_needs_a_reason_too(clerk, kiosk, registered):
    refused = clerk.submit(clerk.review(registered), {"expiry_date": "01/01/2020"})
    assert (refused.status_code, kiosk.store.get(registered.id).version) == (422, 1)
    clerk.submit(refused, {"reason.expired": "supervisor_agrees"})
    assert kiosk.store.get(registered.id).flag_reasons == {"expired": "supervisor_agrees"}


def test_a_childs_guardian_shows_their_own_card_and_is_the_subscriber(clerk, kiosk):
    draft = draft_with(kiosk, child(kiosk))
    typed = FINISH | {"reason.minor": "birth_certificate", "guardian_name": "Any Body", "guardian_id_number": "1"}
    assert "Read the guardian’s card." in text(clerk.submit(clerk.review(draft), typed))
    assert "The guardian’s card" in text(clerk.post(f"/records/{draft.id}/guardian"))
    page = show_card(kiosk, clerk, ABEBE | {"expiry_date": "2020-01-01"})
    page = clerk.submit(page, {"reason.expired": "renewal_applied"})
    assert page.request.path == f"/records/{draft.id}/review"
    clerk.submit(page, {"consent": "on"})
    record = kiosk.store.get(draft.id)
    assert (record.state, record.subscriber, record.name) == ("confirmed", "guardian", "Hana Abebe Kebede")
    assert record.subscriber_fields.items() >= ABEBE.items()
    assert (record.flags, kiosk.store.counts().drafts) == (("minor", "guardian_flagged"), 0)
    assert clerk.get(f"/records/{draft.id}/guardian_back.jpg").mimetype == "image/jpeg"
    assert "Subscriber</dt><dd><bdi>Abebe Kebede Alemu" in clerk.get(f"/records/{draft.id}/receipt").text


@pytest.mark.parametrize(
    ("other", "complaint"),
    [({}, "customer’s own card"), ({"full_name": "Dawit Abebe", "id_number": "12"}, "must be 18 or over")],
)
def test_a_child_is_nobodys_guardian(clerk, kiosk, other, complaint):
    draft = draft_with(kiosk, child(kiosk))
    clerk.post(f"/records/{draft.id}/guardian")
    refused = clerk.submit(show_card(kiosk, clerk, child(kiosk) | other), {"reason.minor": "birth_certificate"})
    assert (complaint in text(refused), kiosk.store.get(draft.id).guardian) == (True, None)


def test_a_required_photo_comes_from_the_tablet_and_stands_beside_the_portrait(app, clerk, kiosk, draft):
    with_options(app, kiosk, require_photo=True)
    assert "Take the customer’s photo" in text(clerk.submit(clerk.review(draft), FINISH))
    address = f"/records/{draft.id}/photo"
    assert "The photo was not taken" in text(clerk.post(address, [("picture", (io.BytesIO(b"text"), "a.jpg"))]))
    page = clerk.post(address, [("picture", (io.BytesIO((SPECIMENS / "03-kebele-front.jpg").read_bytes()), "a.jpg"))])
    assert page.text.index("/customer.jpg") < page.text.index("/portrait.jpg") < page.text.index("Is this the person")
    clerk.submit(page, FINISH)
    assert kiosk.store.get(draft.id).state == "confirmed"
    assert decode(kiosk.store.picture(draft.id, "customer")).shape == (480, 640, 3)


def test_the_photo_comes_from_a_second_camera(app, clerk, kiosk, draft):
    with_options(app, kiosk, photo_source=f"replay:{SPECIMENS / '04-passport-front.jpg'}")
    clerk.post(f"/records/{draft.id}/photo")
    assert decode(kiosk.store.picture(draft.id, "customer")).std() > 20


def test_another_sim_needs_the_card_again_and_makes_a_whole_record(clerk, kiosk, registered):
    assert "Another SIM: the customer’s card" in text(clerk.post(f"/records/{registered.id}/again"))
    second = kiosk.desk.held()
    refused = clerk.submit(clerk.review(second), TSEHAY | HOME | FINISH | {"reason.typed": "no_camera"})
    assert "The card must be shown" in text(refused)
    kiosk.desk.leave(by="Chaltu")
    clerk.post(f"/records/{registered.id}/again")
    [second] = kiosk.desk.take(shot(TSEHAY, signature="valid"), by="Chaltu")
    clerk.submit(clerk.review(second), FINISH)
    second = kiosk.store.get(second.id)
    assert (second.state, second.fields, second.signature) == ("confirmed", TSEHAY | HOME, "valid")
    assert ({"front", "portrait"} <= set(second.pictures), second.concerns) == (True, registered.id)


def test_another_persons_card_gets_nothing_from_the_earlier_record(clerk, kiosk, registered):
    clerk.post(f"/records/{registered.id}/again")
    [draft] = kiosk.desk.take(shot(ABEBE), by="Chaltu")
    page = clerk.review(draft)
    assert (warnings(page), review_form(page)["region"], review_form(page)["phone"]) == (["holder_differs"], "", "")


def test_only_a_supervisor_allows_more_numbers_than_the_limit(clerk, supervisor, kiosk, registered):
    kiosk.store.rules = replace(kiosk.store.rules, most_numbers=1)
    draft, typed = draft_with(kiosk), FINISH | {"reason.too_many_numbers": "business"}
    clerk.submit(clerk.review(draft), typed)
    assert "Only a supervisor can allow" in text(clerk.submit(clerk.review(draft), typed))
    supervisor.submit(supervisor.review(draft), typed)
    assert (kiosk.store.get(draft.id).state, kiosk.store.get(draft.id).flags) == ("confirmed", ("too_many_numbers",))


def test_a_number_is_cancelled_with_its_subscribers_card_and_a_reason(clerk, kiosk, registered):
    clerk.post(f"/records/{registered.id}/cancel")
    strangers = clerk.submit(
        show_card(kiosk, clerk, ABEBE), {"reason": "sim_lost", "reason.holder_differs": "new_card"}
    )
    assert (strangers.status_code, kiosk.store.get(registered.id).holds_number) == (422, True)
    clerk.post(f"/records/{registered.id}/cancel")
    page = show_card(kiosk, clerk, TSEHAY)
    assert "Say why" in text(clerk.submit(page))
    assert "Number cancelled" in text(clerk.submit(page, {"reason": "sim_lost"}))
    record = kiosk.store.get(registered.id)
    assert (record.number_status, record.number_ended.reason, kiosk.store.counts().confirmed) == (
        "cancelled",
        "sim_lost",
        1,
    )
    assert "no longer live" in text(clerk.post(f"/records/{registered.id}/release"))
    assert warnings(clerk.submit(clerk.review(draft_with(kiosk, ABEBE)), FINISH | {"service_number": HERS})) == []


def test_a_number_is_transferred_with_both_cards(clerk, kiosk, registered):
    clerk.post(f"/records/{registered.id}/release")
    assert "the new subscriber’s card" in text(clerk.submit(show_card(kiosk, clerk, TSEHAY)))
    page = show_card(kiosk, clerk, ABEBE)
    assert kiosk.store.get(registered.id).holds_number
    clerk.submit(page, FINISH)
    his, hers = kiosk.store.recent()
    assert (his.name, his.service_number, his.flags, his.concerns) == (ABEBE["full_name"], HERS, (), hers.id)
    assert (hers.number_status, kiosk.store.counts().drafts) == ("transferred", 0)


def test_a_number_moves_to_a_replacement_sim(clerk, kiosk, registered):
    kiosk.store.edit(registered.id, 1, Change(iccid=ICCID), by="Chaltu")
    clerk.post(f"/records/{registered.id}/replacement")
    page = clerk.submit(show_card(kiosk, clerk, TSEHAY), {"iccid": ICCID, "consent": "on"})
    assert "the SIM that is being replaced" in text(page)
    clerk.submit(page, {"iccid": OTHER_ICCID, "consent": "on"})
    new, old = kiosk.store.recent()
    assert (new.service_number, new.iccid, new.flags, old.number_status) == (HERS, OTHER_ICCID, (), "replaced")


@pytest.fixture
def by_passport(kiosk, registered):
    """Her second number, under another document. Somebody else's record is there to be left alone."""
    kiosk.store.create(change=Change(ABEBE | HOME, service_number="0911000002"), by="Abdi", confirm=True)
    change = Change(TSEHAY | HOME | {"id_number": "EP1234567"}, service_number="0911000003", consent=True)
    return kiosk.store.create(change=change, by="Abdi", confirm=True)


def test_another_document_does_not_get_round_the_limit(kiosk, by_passport):
    kiosk.store.rules = replace(kiosk.store.rules, most_numbers=2)
    licence = TSEHAY | HOME | {"id_number": "DL55512"}
    for values, flagged in ((licence, True), (licence | {"birth_date": "1970-01-01"}, False)):
        draft = kiosk.store.create(change=Change(values, service_number="0911000004"), by="Abdi")
        assert ("too_many_numbers" in draft.flags) == flagged


def test_withdrawal_is_a_dated_act_on_each_of_the_customers_records(clerk, kiosk, registered, by_passport):
    assert clerk.post(f"/records/{registered.id}/withdraw").status_code == 422
    page = text(clerk.post(f"/records/{registered.id}/withdraw", {"reason": "customer_asked"}))
    assert f"has withdrawn consent {kiosk.store.clock.today():%d/%m/%Y}" in page
    sent = {one.id: one.to_json() for one in kiosk.store.recent() if one.withdrawal}
    assert set(sent) == {registered.id, by_passport.id}
    for record in sent.values():
        assert (record["consent"], record["withdrawal"]["by"], record["flags"][-1]) == (
            False,
            "Chaltu",
            "consent_withdrawn",
        )


def test_erasure_is_by_customer_and_waits_as_long_as_the_law_says(
    supervisor, kiosk, registered, by_passport, draft, monkeypatch
):
    store, address = kiosk.store, f"/manage/erase/{registered.id}"
    refused = supervisor.post(address, {"version": registered.version})
    assert (refused.status_code, "091 100 0003" in text(refused), store.get(registered.id)) == (422, True, registered)
    assert "will be erased after" in text(supervisor.post(address, {"reason": "customer_asked"}))
    kept = store.get(by_passport.id)
    assert (kept.number_status, kept.name, store.find(draft.id)) == ("cancelled", TSEHAY["full_name"], None)
    began, asked_at = store.clock.counted(), store.clock.now()
    for days, running_days, erased in ((0, 0, 0), (95, 0, 0), (85, 30, 0), (95, 30, 2)):
        store.clock.set(asked_at + timedelta(days=days), by="Almaz")
        monkeypatch.setattr(store.clock, "counted", lambda days=running_days: began + days * 86400)
        assert clear_out(store, 0) == erased, days
    assert [record.name for record in store.recent()] == [ABEBE["full_name"]]
    for page in (supervisor.review(registered), supervisor.get("/records?q=tsehay")):
        assert (page.status_code, "Tesfaye" in page.text) == (200, False)
    assert supervisor.get(f"/records/{registered.id}/front.jpg").status_code == 404


def test_a_record_that_never_had_a_number_is_erased_at_once(supervisor, kiosk):
    record = kiosk.store.create(change=Change(ABEBE | HOME), by="Abdi", confirm=True)
    supervisor.post(f"/manage/erase/{record.id}", {"reason": "registered_in_error"})
    assert (kiosk.store.get(record.id).state, kiosk.store.audit.entries(record.id)[0].detail) == (
        "erased",
        "registered_in_error",
    )
