import pytest

from appliance.headquarters import lookup
from appliance.headquarters.indexing import catch_up

NAMES = {"full_name": "Tsehay Gebre Medhin Mariam", "full_name_ethiopic": "ፀሐይ ገብረ መድህን ማርያም"}


def found(office, text, region=""):
    catch_up(office)
    return [one.record.id for one in lookup.search(office, text, region)[0]]


def test_a_record_is_found_however_its_name_or_number_is_typed(on_both, office, gondar):
    record = gondar.register(NAMES | {"id_number": "0123456789012345"}, service_number="+251911234567")
    gondar.register({"full_name": "Hana Girma", "full_name_ethiopic": "ሐና ግርማ"})
    for typed in (
        *("tsehay", "Tse", "mariam tsehay", "tse geb mar", "Tsehay Gebremedhin Mariam", "tsehay G/Medhin", "tsehay m"),
        *("Tsehai Maryam", "maryam", "ጸሀይ", "ፀሐይ ገ/መድህን", "ማርያም ገብረ", "tsehay ማርያም"),
        *("0123 4567", "012345678901", "2345", "0911234567", "+251 911 23", "00251911234567", "911234567", "4567"),
    ):
        assert found(office, typed) == [record.id], typed
    for typed in ("tsehay girma", "0911234568", "%", "_", "+", "¬", "tsehayyz"):
        assert found(office, typed) == [], typed
    assert found(office, "tsehay", "Amhara") == [record.id] and found(office, "tsehay", "Oromia") == []


@pytest.mark.parametrize("name", ["Mohammed Ahmed Zerihun", "Mohammed Mohaba"])
def test_an_old_record_is_found_behind_any_number_of_namesakes(office, gondar, monkeypatch, name):
    monkeypatch.setattr(lookup, "MOST_CANDIDATES", 3)
    old = gondar.register({"full_name": name})
    for other in ("Mohammed Ahmed Ali", "Mohammed Zerihun Ali", "Ahmed Zerihun Ali") * 4:
        gondar.register({"full_name": other})
    assert found(office, name)[0] == old.id
    assert lookup.search(office, "mohammed q", "") == ([], True)


def test_a_search_of_all_regions_is_newest_first_across_them(on_both, office, gondar, jimma, new_shop):
    shops, made = (gondar, jimma, new_shop("No region")), []
    for at in range(6):
        made.append(shops[at % 3].register({"full_name": "Tsehay Tola"}).id)
        catch_up(office)
    for region, wanted in (("", made), ("Oromia", made[1::3]), ("Afar", [])):
        assert [one.record.id for one in lookup.search(office, "tsehay tola", region)[0]] == wanted[::-1]
