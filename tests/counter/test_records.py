import re

import pytest

from appliance.records import Change
from appliance.records.clock import LOCAL
from appliance.records.notices import Notice
from appliance.values.dates import to_ethiopian
from tests.counter.made import ABEBE, HOME, TSEHAY
from tests.counter.visitor import text


@pytest.mark.parametrize("typed", ["ጸሀይ", "tsehay", "tesfay bekel", "4821 7309 6512 4873", "0922334455", "0911223344"])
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


def test_viewing_editing_and_export_are_audited(clerk, supervisor, kiosk, registered):
    clerk.submit(clerk.review(registered), {"region": "Amhara"})
    assert TSEHAY["id_number"] in supervisor.post("/manage/export", {"format": "jsonl"}).text
    supervisor.post(f"/manage/erase/{registered.id}", {"reason": "customer_asked"})
    done = {(entry.by, entry.action) for entry in kiosk.store.audit.entries()}
    assert {("Chaltu", "view"), ("Chaltu", "edit"), ("Almaz", "export"), ("Almaz", "edit")} <= done
    trail = text(supervisor.get("/manage/audit"))
    assert ("Edited" in trail, "Amhara" in trail) == (True, False)


def test_the_amharic_page_leads_with_the_ethiopic_name_and_the_ethiopian_date(clerk, registered):
    today = registered.confirmed_at.astimezone(LOCAL).date()
    own = to_ethiopian(today)
    assert f"{TSEHAY['full_name']} {TSEHAY['full_name_ethiopic']}" in text(clerk.get("/records"))
    clerk.post("/language", {"language": "am"})
    page = text(clerk.get("/records"))
    assert f"{TSEHAY['full_name_ethiopic']} {TSEHAY['full_name']}" in page
    assert (f"{own.day:02}/{own.month:02}/{own.year}" in page, f"{today:%d/%m/%Y}" in page) == (True, False)


def test_the_end_of_the_day_gives_each_clerks_count_and_what_is_unsent(clerk, kiosk, registered, draft):
    store = kiosk.store
    store.outbox.receipt(store.outbox.pending()[0])
    for number in "12":
        typed = store.create(change=Change(ABEBE | HOME | {"id_number": number}), by="Abdi", confirm=True)
    store.edit(typed.id, typed.version, Change({"kebele": "04"}), by="Chaltu")
    page = clerk.get("/day")
    unsent = str(store.counts().backlog - 2)
    assert re.findall(r"<tr><td><bdi>(.*?)</bdi></td><td>(\d+)</td><td>(\d+)</td><td>(\d+)", page.text) == [
        ("Abdi", "2", "2", "2"),
        ("Chaltu", "1", "0", unsent),
        ("All clerks", "3", "2", str(store.counts().backlog)),
    ]
    assert "Waiting for review: 1" in text(page)
    assert "Nobody was registered" in text(clerk.get("/day?on=0001-01-01"))
    assert "Abdi" in text(clerk.get("/day?on=yesterday"))


def test_word_from_headquarters_is_announced_until_its_record_is_opened(clerk, kiosk, registered):
    kiosk.store.notices.post(
        Notice(registered.id, "verdict", "returned", "<b>Blurred</b>", "Hana", kiosk.store.clock.now())
    )
    assert "word from headquarters: 1" in text(clerk.get("/"))
    assert registered.id in clerk.get("/records?news=1").text
    page = clerk.get(f"/records/{registered.id}")
    assert ("sent this record back" in text(page), "&lt;b&gt;Blurred" in page.text) == (True, True)
    assert "word from headquarters" not in text(clerk.get("/"))


def test_the_counts_follow_every_change_of_a_record(kiosk, registered, draft):
    store = kiosk.store
    other = store.create(change=Change(ABEBE | HOME), by="Abdi", confirm=True)
    for change in (
        lambda: store.outbox.receipt(store.outbox.pending()[0]),
        lambda: store.edit(registered.id, 1, Change({"kebele": "04"}), by="Abdi"),
        lambda: store.erase(other.id, 1, by="Abdi"),
        lambda: store.discard(draft.id, draft.version, by="Abdi"),
    ):
        change()
        counted = store.database.rows("SELECT state, receipted_at IS NULL, count(*) FROM records GROUP BY 1, 2")
        assert store.database.rows("SELECT * FROM tallies WHERE n ORDER BY 1, 2") == counted


def test_the_oromo_page_names_ethiopian_months_in_oromo(clerk, registered):
    clerk.post("/language", {"language": "om"})
    assert "7 Caamsaa 1982 A.L.I 15 Caamsaa 1990 A.L.A" in text(clerk.get(f"/records/{registered.id}"))
