import csv
import io
import json
from dataclasses import replace
from datetime import UTC, date, datetime

import pytest

from appliance.records import Act, Change, Guardian
from appliance.records.customers import same_person
from appliance.records.errors import WrongPinError, WrongStateError
from appliance.records.export import export_store
from appliance.records.rows import parse_version, version_body

BY = {"by": "Almaz"}
HANA = {"full_name": "Hana Girma", "full_name_ethiopic": "ሀና ግርማ", "id_number": "77", "birth_date": "1980-01-01"}


@pytest.fixture
def flags(store, reading, person):
    def flags(change=None, signature=None, **values):
        return store.create([reading(signature=signature, **person | values)], change, confirm=True, **BY).flags

    return flags


def test_a_clean_card_has_no_flag(flags):
    assert flags(Change(service_number="0911000001")) == ()


def test_a_card_is_good_to_the_end_of_its_last_day_month_or_year(flags, store):
    today = store.clock.today()
    assert [flags(expiry_date=last) for last in (str(today), f"{today:%Y-%m}", f"{today:%Y}")] == [()] * 3
    assert flags(expiry_date=str(today.year - 1)) == ("expired",)


def test_a_birth_year_alone_may_leave_the_age_open(flags, store, monkeypatch):
    monkeypatch.setattr(store.clock, "today", lambda: date(2026, 6, 1))
    found = [flags(birth_date=born) for born in ("2007", "2008", "2009", "2008-06-01", "2008-06-02")]
    assert found == [(), ("age_unknown",), ("minor",), (), ("minor",)]


@pytest.mark.parametrize(
    "change",
    [
        Change({"full_name": "a"}),
        Change({"birth_date": "1885-01-01"}),
        Change(service_number="+254712345678"),
        Change(guardian=Guardian("Tsehay Gebremedhin", "1")),
        Change(guardian=Guardian("Somebody Else", "0123456789012345")),
    ],
)
def test_an_unlikely_value_is_flagged(flags, change):
    assert flags(change) == ("implausible",)


def test_changing_what_was_signed_is_flagged_and_retyping_it_is_not(flags, person):
    signed = {"signature": "valid", "full_name": (person["full_name"], "verified", "qr")}
    assert flags(Change({"full_name": "Tsehay Gebre Alemu"}), **signed) == ("identity_edited",)
    assert flags(Change({"full_name": person["full_name"].upper(), "region": "Afar"}), **signed) == ()
    assert flags(Change({"id_number": "5"}), id_number=("6", "verified", "barcode")) == ("identity_edited",)
    assert flags(Change({"id_number": "5"})) == ()


def test_a_record_without_a_card_is_typed(register):
    assert register().flags == ("typed",)


@pytest.mark.parametrize("copy", ["photocopy", "screen"])
def test_a_copy_is_flagged(store, reading, person, copy):
    read = reading(**person)
    assert store.create([replace(read, page=replace(read.page, quality=(copy,)))], **BY).flags == (copy,)


def test_a_number_is_in_use_only_while_it_is_live_on_another_persons_record(store, flags):
    number = Change(service_number="0911000001")
    assert [flags(number), flags(number), flags(number, **HANA)] == [(), (), ("number_in_use",)]
    for record in store.recent():
        store.edit(record.id, record.version, Change(number_status="cancelled"), **BY)
    assert flags(number, **HANA) == ()
    assert flags(Change(service_number="0911000002"), phone="+251911000003") == ()
    assert flags(Change(service_number="0911000003"), **HANA) == ()


def test_the_limit_counts_the_numbers_that_a_guardian_holds_for_children(store, flags, person):
    store.rules = replace(store.rules, most_numbers=2)
    for_child = Change(service_number="0911000001", guardian=Guardian(person["full_name"], person["id_number"]))
    assert flags(for_child, **HANA) == ()
    assert [flags(Change(service_number=f"091100000{n}")) for n in (2, 3)] == [(), ("too_many_numbers",)]


def test_a_reason_stays_with_its_flag_and_lapses_with_its_cause(store, reading, person):
    change = Change({"full_name": "a"}, reasons={"implausible": "as_on_card", "expired": "worn"})
    draft = store.create([reading(**person)], change, **BY)
    assert draft.flag_reasons == {"implausible": "as_on_card"}
    assert store.edit(draft.id, 1, Change({"birth_date": "1885"}), **BY).flag_reasons == {}


def test_a_confirmed_record_keeps_its_flags_and_exports_them(store, reading, person):
    change = Change(reasons={"expired": "renewal_applied"})
    record = store.create([reading(**person, expiry_date="2020-01-01")], change, confirm=True, **BY)
    store.edit(record.id, 1, Change({"expiry_date": "2090-01-01"}), **BY)
    assert json.loads(b"".join(export_store(store, "jsonl", **BY)))["flags"] == ["expired"]
    [row] = csv.DictReader(io.StringIO(b"".join(export_store(store, "csv", **BY)).decode("utf-8-sig")))
    assert (row["flags"], row["flag_reasons"]) == ("expired", "expired: renewal_applied")


def test_a_version_comes_back_whole_and_a_malformed_one_is_refused(register):
    act = Act(datetime(2026, 11, 30, tzinfo=UTC), "Almaz", "customer_asked")
    record = replace(register(), kiosk="", number_ended=act, withdrawal=act, erasure=act, guardian_fields=HANA)
    assert parse_version(version_body(record, 0)) == record
    assert record.keep_until == date(2027, 3, 1)
    for wrong in ({"flags": [1]}, {"flag_reasons": ["x"]}, {"iccid": 5}, {"withdrawal": "x"}):
        with pytest.raises(TypeError):
            parse_version(json.dumps(json.loads(version_body(record, 0)) | wrong))


def test_a_card_shown_as_proof_cannot_be_confirmed(store, person):
    with pytest.raises(WrongStateError):
        store.create(change=Change(person, purpose="guardian"), confirm=True, **BY)


def test_two_kebeles_cards_with_one_number_are_two_people(person):
    assert not same_person(HANA, person | {"id_number": "77"})
    assert same_person(HANA, {"full_name_ethiopic": "ሐና ግርማ", "id_number": "77"})
    assert same_person(HANA, HANA | {"id_number": "EP123"})
    assert not same_person(HANA, HANA | {"id_number": "78", "birth_date": "1981-01-01"})


def test_a_recovery_code_works_once_and_only_for_its_supervisor(store):
    store.operators.add_first("Almaz", "2580")
    store.operators.add("Bekele", "1111", "supervisor", **BY)
    code = store.operators.new_recovery_code("Almaz")
    for name, typed in (("Bekele", code), ("Almaz", code[::-1]), ("Almaz", ""), ("Nobody", code)):
        with pytest.raises(WrongPinError):
            store.operators.recover(name, typed, "4321")
    store.operators.recover("almaz", code.replace(" ", "-"), "4321")
    assert store.operators.sign_in("Almaz", "4321").role == "supervisor"
    with pytest.raises(WrongPinError):
        store.operators.recover("Almaz", code, "9999")
