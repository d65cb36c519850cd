import pytest

from appliance.records import Change
from tests.counter.made import ABEBE, HOME, TSEHAY
from tests.counter.visitor import review_form, text


@pytest.mark.parametrize("typed", ["ጸሀይ", "tsehay", "4821 7309 6512 4873", "0922334455", "0911223344"])
def test_a_customer_is_found_by_name_in_either_script_id_or_phone(clerk, kiosk, registered, typed):
    kiosk.store.create(change=Change(ABEBE | HOME | {"phone": ""}), by="Chaltu", confirm=True)
    page = text(clerk.get("/records", query_string={"q": typed}))
    assert TSEHAY["full_name_ethiopic"] in page
    assert "Abebe" not in page


def test_a_search_that_finds_nobody_says_so(clerk, registered):
    assert "Nobody was found" in text(clerk.get("/records", query_string={"q": 'Zewdu" OR *'}))


def test_the_list_goes_on_over_pages(clerk, kiosk, monkeypatch):
    monkeypatch.setattr("appliance.counter.pages.records.PAGE_SIZE", 2)
    for name in ("Abebe", "Bekele", "Chala"):
        kiosk.store.create(change=Change(ABEBE | HOME | {"full_name": name}), by="Chaltu", confirm=True)
    first, second = text(clerk.get("/records")), text(clerk.get("/records?page=2"))
    assert [word in first for word in ("Chala", "Bekele", "Abebe", "Older")] == [True, True, False, True]
    assert [word in second for word in ("Bekele", "Abebe", "Older")] == [False, True, False]
    assert clerk.get(f"/records?page={10**30}").status_code == 200


def test_the_counter_shows_todays_count_and_the_backlog(clerk, registered, draft):
    page = clerk.get("/").text
    assert '<dd id="today">1</dd>' in page
    assert '<dd id="backlog">1</dd>' in page
    assert f"/records/{draft.id}/review" in page


def test_another_sim_starts_from_the_details_but_asks_for_consent_again(clerk, registered):
    form = review_form(clerk.post(f"/records/{registered.id}/again"))
    assert (form["full_name"], form["service_number"], form.get("consent")) == (TSEHAY["full_name"], "", None)


def test_viewing_editing_export_and_erasure_are_audited(clerk, supervisor, kiosk, registered):
    clerk.submit(clerk.review(registered), {"region": "Amhara"})
    assert TSEHAY["id_number"] in supervisor.post("/manage/export", {"format": "jsonl"}).text
    supervisor.post(f"/manage/erase/{registered.id}", {"version": 2})
    done = {(entry.by, entry.action) for entry in kiosk.store.audit.entries()}
    assert {("Chaltu", "view"), ("Chaltu", "edit"), ("Almaz", "export"), ("Almaz", "erase")} <= done
    trail = text(supervisor.get("/manage/audit"))
    assert ("Erased" in trail, "Amhara" in trail) == (True, False)


def test_an_erased_record_shows_nothing_of_the_customer(supervisor, registered):
    supervisor.post(f"/manage/erase/{registered.id}", {"version": registered.version})
    for page in (supervisor.review(registered), supervisor.get("/records?q=tsehay")):
        assert (page.status_code, "Tesfaye" in page.text) == (200, False)
    assert supervisor.get(f"/records/{registered.id}/front.jpg").status_code == 404
