from concurrent.futures import ThreadPoolExecutor

import pytest

from appliance.errors import BadPictureError
from appliance.records import Change, Guardian, open_store
from appliance.records.errors import (
    BadValueError,
    ConflictError,
    IncompleteError,
    NotFoundError,
    OtherPersonError,
    WrongStateError,
)
from appliance.result import Reading
from appliance.schema import Reason
from appliance.vision.types import Box

BY = {"by": "Almaz"}
ABEBE = {"full_name": "Abebe Kebede Tola", "id_number": "1111222233334444", "birth_date": "1990-01-02"}


@pytest.mark.parametrize("order", [1, -1])
def test_sides_join_in_either_order(store, reading, order):
    sides = [reading(**ABEBE, sex="M"), reading("back", **ABEBE, region="Oromia")][::order]
    at_once = store.create(sides, **BY)
    first = store.create(sides[:1], **BY)
    one_by_one = store.add_side(first.id, first.version, sides[1], **BY)
    for record in (at_once, one_by_one):
        assert record.fields == ABEBE | {"sex": "M", "region": "Oromia"}
        assert (record.read["id_number"].status, record.read["sex"].status) == ("verified", "read")
        assert (record.read["region"].side, record.read["region"].box) == ("back", Box(100, 20, 200, 40))
        assert set(record.pictures) == {"front", "back", "portrait"}
        assert store.picture(record.id, "back").startswith(b"\xff\xd8")


def test_sides_that_disagree_are_doubted_with_both_values(store, reading):
    record = store.create([reading(**ABEBE), reading("back", **ABEBE | {"birth_date": "1990-07-02"})], **BY)
    assert record.doubts == ("birth_date",)
    assert record.read["birth_date"].alternatives == ("1990-07-02",)
    assert record.to_json()["check"] == {"birth_date": Reason.SIDES_DISAGREE}


def test_a_signed_code_mends_doubtful_print_but_not_sure_print(store, reading):
    back = reading("back", signature="valid", full_name=("Abebe Kebede Tola", "verified", "qr"))
    doubtful = store.create([reading(full_name=("Abebe Kcbede Tola", "check")), back], **BY)
    assert (doubtful.name, doubtful.doubts) == ("Abebe Kebede Tola", ())
    assert store.create([reading(full_name="Abebe Kebede Tula"), back], **BY).doubts == ("full_name",)


def test_print_does_not_vouch_for_a_forged_code(store, reading):
    back = reading("back", signature="invalid", id_number=(ABEBE["id_number"], "check", "qr"))
    record = store.create([reading(**ABEBE), back], **BY)
    assert (record.doubts, record.flags) == (("id_number",), ("signature_invalid",))


@pytest.mark.parametrize(
    "back",
    [
        {"full_name": "Hana Girma Alemu", "id_number": "9876501298765012"},
        {"id_number": "9876501298765012"},
        {"full_name": "Abebe Kebede Bula", "id_number": "9876501298765012", "birth_date": "1995-03-03"},
        {"full_name_ethiopic": "ሀና ግርማ አለሙ"},
        {"full_name": ("Hana Girma Alemu", "check"), "id_number": ("9876501298765012", "check")},
        {"card_type": "addis_resident"},
    ],
)
def test_another_persons_back_is_caught(store, reading, back):
    draft = store.create([reading(**ABEBE)], **BY)
    with pytest.raises(OtherPersonError):
        store.add_side(draft.id, 1, reading("back", **back, region="Afar"), **BY)
    assert store.get(draft.id) == draft
    assert "region" in store.add_side(draft.id, 1, reading("back", **back, region="Afar"), force=True, **BY).doubts


def test_a_garbled_name_alone_is_not_another_person(store, reading):
    record = store.create([reading(**ABEBE | {"full_name": ("A~ ~~e", "check")}), reading("back", **ABEBE)], **BY)
    assert record.doubts == ("full_name",)


def test_a_retake_keeps_what_was_typed(store, reading):
    draft = store.create([reading(**ABEBE, region=("Orom", "check"), zone=("Ar", "check"))], **BY)
    store.edit(draft.id, 1, Change({"region": "Oromia"}), **BY)
    retaken = store.add_side(draft.id, 2, reading(**ABEBE, region=("0romia", "check"), zone="Arsi"), **BY)
    assert (retaken.fields["region"], retaken.fields["zone"], retaken.doubts) == ("Oromia", "Arsi", ())
    assert store.add_side(draft.id, 3, reading("back", region="Afar"), **BY).doubts == ("region",)


def test_an_unknown_cards_side_without_a_portrait_is_its_back(store, reading):
    front, back = reading(card_type="unknown", sex="M"), reading(card_type="unknown", portrait=False, zone="Arsi")
    for first, second in ((front, back), (back, front)):
        draft = store.create([first], **BY)
        for record in (store.add_side(draft.id, 1, second, **BY), store.create([first, second], **BY)):
            assert (record.read["sex"].side, record.read["zone"].side) == ("front", "back")
            assert set(record.pictures) == {"front", "back", "portrait"}


def test_a_picture_without_a_card_stores_nothing(store):
    with pytest.raises(BadPictureError, match=r"desk\.jpg"):
        store.create([Reading("desk.jpg", "no_card")], **BY)
    assert store.drafts() == []


def test_confirming_names_what_is_missing_or_in_doubt(store, reading):
    draft = store.create([reading(**ABEBE, sex=("M", "check"))], **BY)
    with pytest.raises(IncompleteError) as refusal:
        store.edit(draft.id, 1, Change({"nationality": "eth"}), confirm=True, **BY)
    assert (refusal.value.missing, refusal.value.doubts) == (("address",), ("sex",))
    assert store.get(draft.id) == draft

    change = Change({"nationality": "eth", "kebele": "07"}, ("sex",), "0911 234567", True, Guardian("Kebede Tola"))
    record = store.edit(draft.id, 1, change, confirm=True, **BY)
    assert (record.state, record.version, record.fields["nationality"]) == ("confirmed", 2, "ETH")
    assert (record.service_number, record.consent, record.guardian.name) == ("+251911234567", True, "Kebede Tola")
    assert record.read["sex"].status == "check"
    assert (store.counts().today, store.counts().drafts, store.counts().backlog) == (1, 0, 1)


def test_what_is_required_is_a_setting(settings, person, monkeypatch):
    monkeypatch.setenv("IDKIOSK_STORE_REQUIRED", "full_name,consent")
    with open_store(settings) as store:
        assert store.missing(store.create(change=Change(person), **BY)) == ("consent",)


def test_an_edit_is_a_new_version_and_a_stale_one_is_refused(store, register):
    record = register()
    store.edit(record.id, 1, Change({"region": "Tigray"}), by="Bekele")
    with pytest.raises(ConflictError) as conflict:
        store.edit(record.id, 1, Change({"region": "Afar"}), **BY)
    assert conflict.value.current.version == 2
    with pytest.raises(IncompleteError):
        store.edit(record.id, 2, Change({"sex": ""}), **BY)
    with pytest.raises(BadValueError, match="birth_date"):
        store.edit(record.id, 2, Change({"birth_date": "1993-02-30"}), **BY)
    assert store.edit(record.id, 2, Change({"region": "Tigray"}), **BY).version == 2
    assert [(v.operator, v.fields["region"]) for v in store.history(record.id)] == [
        ("Almaz", "Amhara"),
        ("Bekele", "Tigray"),
    ]
    assert [(e.action, e.detail) for e in store.audit.entries(record.id, limit=1)] == [("edit", "region")]


def test_of_edits_made_at_once_exactly_one_wins(store, register):
    record = register()

    def edit(number):
        try:
            return store.edit(record.id, 1, Change({"kebele": str(number)}), **BY).fields["kebele"]
        except ConflictError:
            return None

    with ThreadPoolExecutor(6) as pool:
        winners = list(filter(None, pool.map(edit, range(6))))
    assert winners == [store.get(record.id).fields["kebele"]]


def test_erasure_leaves_nothing_of_the_person(store, register, reading):
    record = register(reading(full_name="Tsehay Gebre Medhin"))
    erased = store.erase(record.id, 1, **BY)
    assert (erased.state, erased.version, erased.fields, erased.pictures, erased.read) == ("erased", 2, {}, (), {})
    assert store.search("Tsehay") == store.recent() == []
    tables = [name for (name,) in store.database.rows("SELECT name FROM sqlite_master WHERE type = 'table'")]
    everything = repr([store.database.rows(f"SELECT * FROM {table}") for table in tables]).lower()
    assert "almaz" in everything
    assert "sehay" not in everything and "456789012345" not in everything
    with pytest.raises(WrongStateError):
        store.edit(record.id, 2, Change({"sex": "F"}), **BY)


def test_only_a_draft_can_be_discarded(store, register):
    with pytest.raises(WrongStateError):
        store.discard(register().id, 1, **BY)
    draft = store.create(**BY)
    store.discard(draft.id, 1, **BY)
    with pytest.raises(NotFoundError):
        store.get(draft.id)


@pytest.mark.parametrize(
    "typed",
    [
        *("ጸሀይ", "ፀሐይ ገብረ", "ገብረመድህን", "tsehay", "MEDHIN tse", "Gebremedhin", "Tsehhay"),
        *("0123 4567 8901 2345", "012345", "2345"),
        *("0911234567", "+251 911 23", "911234", "00251911234567", "0722-000111"),
    ],
)
def test_search_finds(store, register, typed):
    wanted = register(phone="0911234567", service_number="0722000111")
    register(full_name="Hana Girma", full_name_ethiopic="ሀና ግርማ", id_number="777788889999")
    assert store.search(typed) == [wanted]


@pytest.mark.parametrize("typed", ["", "  ", '"', "*", "tsehay hana", 'x" OR "t', "NEAR(a b)", "%", "\0", "5" * 5000])
def test_search_finds_nothing(store, register, typed):
    register()
    assert store.search(typed) == []


@pytest.mark.parametrize(
    ("ethiopic", "latin"),
    [("ፀሐይ ገብረ", "Tsehay Gebre"), ("ጥላሁን በቀለ", "Tilahun Bekele"), ("መሐመድ ጫላ", "Mohammed Chala"), ("ዳኛቸው", "Dagnachew")],
)
def test_a_name_held_in_one_script_is_found_by_the_other(store, register, ethiopic, latin):
    register(full_name="", full_name_ethiopic="ሀና ግርማ")
    in_ethiopic = register(full_name="", full_name_ethiopic=ethiopic)
    in_latin = register(full_name=latin, full_name_ethiopic="")
    assert store.search(latin) == store.search(ethiopic) == [in_latin, in_ethiopic]


def test_a_birth_in_the_future_is_refused(register):
    with pytest.raises(BadValueError, match="birth_date: This date is unlikely"):
        register(birth_date="2093-06-11")


@pytest.mark.parametrize(
    ("held", "typed"),
    [
        *(("ፀሐይ ገብረመድህን", "ገ/መድህን"), ("ፀሐይ ገ/መድህን", "ገብረመድህን"), ("ኃይለ ሥላሴ ወልደማርያም", "ኃ/ሥላሴ ወ/ማርያም")),
        *(("Tsehay Gebremedhin", "G/Medhin"), ("Tsehay G/Medhin", "tsehay gebre medhin"), ("Woldemariam", "W.Mariam")),
        *(("Mariam Yirgu", "maryam"), ("Mohammed Seid", "Muhamad Said"), ("Welde Gebriel", "Woldegabriel")),
    ],
)
def test_search_finds_shortened_and_respelt_names(store, register, held, typed):
    register(full_name="Hana Girma", full_name_ethiopic="ሀና ግርማ")
    wanted = register(**{"full_name" if held.isascii() else "full_name_ethiopic": held})
    assert store.search(typed) == [wanted]


def test_the_typed_spelling_is_listed_before_others(store, register):
    exact, respelt = (register(full_name=f"{name} Yirgu") for name in ("Maryam", "Mariam"))
    assert store.search("maryam") == [exact, respelt]
    assert store.search("maryam", limit=1) == [exact]
