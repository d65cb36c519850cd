import random
from collections import Counter
from datetime import UTC, datetime, timedelta

import pytest

from appliance.headquarters import entries, indexing, upkeep
from appliance.headquarters.crosschecks import stands_out
from appliance.headquarters.filing import erase_record
from appliance.headquarters.importing import import_stick
from appliance.headquarters.indexing import catch_up
from appliance.headquarters.postings import index_terms
from appliance.records import Change, Guardian
from appliance.sync.network import sync_network
from appliance.sync.stick import sync_stick
from tests.counter.waiting import eventually
from tests.headquarters.visitors import Caller

NUMBER = "+251911000111"
TSEHAY = {"full_name": "Tsehay Tola Girma", "full_name_ethiopic": "ፀሐይ ቶላ ግርማ", "id_number": "0123456789012345"}


def test_one_number_on_two_people_flags_both_until_one_lets_go(on_both, gondar, jimma, exported, held):
    first = gondar.register(service_number=NUMBER)
    same = jimma.register(first.fields, service_number=NUMBER)
    rows = exported()
    assert [row["flags"] for row in rows] == [[], []]
    other = jimma.register(service_number=NUMBER)
    again = {row["id"]: row["flags"] for row in exported(rows[-1]["cursor"])}
    assert again == {record.id: ["number_in_use"] for record in (first, same, other)}
    jimma.edit(other, number_status="cancelled")
    assert held("flags", first, same, other) == [[]] * 3


def test_a_transfer_is_no_double_sale(gondar, held):
    first = gondar.register(service_number=NUMBER)
    assert held("flags", first, gondar.register(service_number=NUMBER, purpose="transfer", concerns=first.id)) == [
        [],
        [],
    ]


def test_one_id_with_two_names_but_not_with_two_scripts(on_both, gondar, jimma, held):
    latin, ethiopic = (gondar.register(TSEHAY) for _ in range(2))
    gondar.edit(latin, {"full_name": "Tsehai Tola Girma", "full_name_ethiopic": "", "id_number": "0123 4567 8901 2345"})
    gondar.edit(ethiopic, {"full_name": ""})
    assert held("flags", latin, ethiopic) == [[], []]
    thief = jimma.register({"id_number": TSEHAY["id_number"]})
    assert held("flags", latin, thief) == [["id_name_mismatch"]] * 2


def test_two_kebeles_may_each_have_a_card_number_117(gondar, jimma, held):
    records = [
        shop.register({"id_number": "117", "kebele": kebele}) for shop, kebele in ((gondar, "01"), (jimma, "02"))
    ]
    assert held("flags", *records) == [[], []]


def test_numbers_beyond_the_limit_are_flagged_across_shops(gondar, jimma, held):
    own = [shop.register(TSEHAY) for shop in (gondar, jimma, gondar, jimma, gondar)]
    child = jimma.register(guardian=Guardian(TSEHAY["full_name"], TSEHAY["id_number"]))
    assert held("flags", *own, child) == [[]] * 5 + [["too_many_numbers"]]
    gondar.edit(own[0], number_status="cancelled")
    assert held("flags", child) == [[]]


def test_a_clerk_who_types_far_more_than_the_others(on_both, gondar, jimma, held, admin):
    at = datetime(2025, 3, 10, tzinfo=UTC)
    usual = [gondar.register(at=at, flags=("typed",) * (n % 10 == 0)) for n in range(30)]
    odd = [jimma.register(at=at, operator="Bekele", flags=("typed",) * (n > 2)) for n in range(22)]
    assert held("flags", usual[0], odd[0], odd[-1]) == [["typed"], [], ["typed", "clerk_stands_out"]]
    page = admin.get("/reports/clerks?month=2025-03").text
    assert page.count("Typing") == 1 and page.index("Bekele") < page.index("Typing") < page.index("Almaz")


def test_chance_alone_seldom_makes_a_clerk_stand_out():
    chance = random.Random(1)
    counts = [sum(chance.random() < 0.15 for _ in range(40)) for _ in range(2000)]
    assert not any(stands_out(count, 40, sum(counts), 80_000) for count in counts)
    assert stands_out(30, 40, sum(counts), 80_000) and not stands_out(5, 5, sum(counts), 80_000)


def test_verdicts_empty_the_queue_and_a_change_brings_a_record_back(on_both, gondar, jimma, held, signed_in):
    reviewer = signed_in("Dawit", "reviewer")
    now = datetime.now(UTC)
    owner, thief = gondar.register(service_number=NUMBER), jimma.register(service_number=NUMBER)
    expired, copy = (
        gondar.register(at=now - timedelta(n), flags=(flag,)) for n, flag in ((2, "expired"), (1, "screen"))
    )
    assert copy.id not in reviewer.get("/queue?flag=expired").text
    assert reviewer.judge(expired, "approved").location == f"/records/{copy.id}"
    assert "Write a note" in reviewer.judge(copy, "returned").text
    reviewer.judge(copy, "returned", "Ask for the card itself.")
    reviewer.judge(thief, "rejected", "Sold twice.")
    assert held("review", owner, thief, expired, copy) == [None, "rejected", "approved", "returned"]
    assert held("flags", owner, thief) == [[], ["number_in_use"]]
    assert "Nothing is waiting" in reviewer.get("/queue").text

    gondar.edit(copy, {"kebele": "09"})
    jimma.register(service_number=expired.service_number)
    assert held("review", expired, copy) == [None, None]
    assert all(record.id in reviewer.get("/queue").text for record in (expired, copy))


def test_nobody_judges_what_they_did_not_see(gondar, held, signed_in, admin):
    record, reviewer = gondar.register(flags=("expired",)), signed_in("Dawit", "reviewer")
    for meanwhile in (lambda: gondar.edit(record, {"kebele": "09"}), lambda: admin.judge(record, "rejected", "No.")):
        seen = reviewer.seen(record)
        meanwhile()
        page = reviewer.post(f"/records/{record.id}/verdict", verdict="approved", note="My note", seen=seen)
        assert page.status_code == 400 and "since you opened it" in page.text and "My note" in page.text
    viewer = signed_in("Selam", "viewer")
    assert viewer.post(f"/records/{record.id}/verdict", verdict="approved", note="", seen="").status_code == 403
    assert held("review", record) == ["rejected"]


@pytest.mark.parametrize("way", ["link", "stick"])
def test_verdicts_corrections_billing_and_erasures_reach_the_kiosk(way, office, kiosk, register, admin, stick):
    def sync():
        if way == "link":
            return sync_network(kiosk)
        for _ in range(2):
            sync_stick(kiosk, stick)
            import_stick(office, stick)
        return sync_stick(kiosk, stick)

    judged, corrected, erased = (register(kiosk) for _ in range(3))
    kiosk.edit(judged.id, 1, Change(service_number=NUMBER), by="Almaz")
    sync()
    admin.judge(judged, "returned", "Wrong woreda.")
    Caller(office, scopes=["billing"]).report("0911000111", status="refused", reason="Unpaid bill")
    form = {"seen": admin.seen(corrected), "why": "As on the card."}
    for wrong in ({"field.birth_date": "30/02/1990"}, {"field.id_number": ""}):
        assert admin.post(f"/records/{corrected.id}/correct", **form | wrong).status_code == 400
    admin.post(f"/records/{corrected.id}/correct", **form | {"field.phone": "0922 333444"})
    admin.post(f"/records/{erased.id}/erase")
    sync()
    told = {(notice.status, notice.note, notice.by) for notice in kiosk.notices.of(judged.id)}
    assert told == {("returned", "Wrong woreda.", "Hana"), ("refused", "Unpaid bill", "Billing")}
    assert kiosk.get(corrected.id).fields == corrected.fields | {"phone": "+251922333444"}
    assert kiosk.get(erased.id).state == "erased"


def test_an_erasure_leaves_nothing_of_the_person_in_any_table(gondar, admin, office):
    record = gondar.register(TSEHAY, service_number=NUMBER, flags=("expired",), pictures=["front"])
    admin.judge(record, "returned", "Tsehay's card has expired.")
    Caller(office, scopes=["billing"]).report(NUMBER, status="refused", reason="Tsehay owes")
    admin.post(f"/records/{record.id}/erase")
    catch_up(office)
    for (table,) in office.rows("SELECT name FROM sqlite_master WHERE type = 'table'"):
        content = repr(office.rows(f"SELECT * FROM {table}")).lower()
        assert not any(word in content for word in ("tsehay", "ቶላ", "911000111", "0123456789012345")), table


def test_marks_tallies_and_postings_always_follow_from_the_entries(on_both, office, gondar, jimma, monkeypatch):
    monkeypatch.setattr("appliance.headquarters.indexing.BATCH", 4)
    chance, held = random.Random(3), []
    for _ in range(80):
        shop, step = chance.choice((gondar, jimma)), chance.random()
        number, fields = f"+25191100000{chance.randrange(9)}", {"id_number": f"000000{chance.randrange(20)}"}
        if step < 0.5 or not held:
            held.append((shop, shop.register(fields, service_number=number, flags=("typed",) * (step < 0.1))))
        elif step < 0.75:
            shop, record = held.pop(chance.randrange(len(held)))
            held.append((shop, shop.edit(record, fields, service_number=number)))
        elif step < 0.85:
            erase_record(office, held.pop(chance.randrange(len(held)))[1].id, by="Hana")
        else:
            catch_up(office, 1)
    catch_up(office)
    stored = [entries.Entry.from_row(row) for row in office.rows(f"SELECT {entries.COLUMNS} FROM entries")]
    tallies = {tuple(row[:4]): row[4] for row in office.rows("SELECT * FROM tallies WHERE count != 0")}
    assert tallies == Counter(key for entry in stored for key in entries.tallies_of(entry))
    marks = {(mark, entry.number) for entry in stored for mark in entries.marks_of(entry)}
    assert set(map(tuple, office.rows("SELECT mark, number FROM marks"))) == marks
    postings = {(term, -entry.number) for entry in stored for term in index_terms(entry.terms.split())}
    assert set(map(tuple, office.rows("SELECT term, place FROM postings"))) == postings
    sold = Counter(record.service_number for _, record in held)
    twice = {record.id for _, record in held if sold[record.service_number] > 1}
    assert {entry.record_id for entry in stored if "number_in_use" in entry.flags} == twice != set()


def test_a_server_indexes_full_batches_by_itself_and_leaves_the_rest_to_a_reader(office, gondar, monkeypatch):
    for module in (indexing, upkeep):
        monkeypatch.setattr(module, "BATCH", 3)
    monkeypatch.setattr(upkeep, "RETENTION_SECONDS", 10**6)
    for _ in range(8):
        gondar.register()
    with upkeep.upkeep(office):
        eventually(lambda: indexing.waiting(office) < 3)
    assert indexing.waiting(office) == 2 and len(Caller(office).walk()[0]) == 8
