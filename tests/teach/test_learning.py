import json
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from appliance.cards import catalog as api
from appliance.cards.catalog import TeachingError, ValuesNotFoundError
from appliance.cards.teach import teach
from appliance.vision.types import FlatCard
from tests.teach.typeset import CARD, PORTRAIT, VALUES, card, line, read, taught, values_of

FIXTURE = Path(__file__).parents[1] / "fixtures" / "taught" / "guild-1.json"


def test_every_value_that_is_not_there_is_named(tmp_path):
    with pytest.raises(ValuesNotFoundError, match=r"birth_date='1964-08-13'.*club='Mekelle'") as refusal:
        taught(tmp_path, card(), VALUES | {"birth_date": "1964-08-13", "club": "Mekelle"})
    assert refusal.value.keys == ("birth_date", "club")
    assert not list(tmp_path.iterdir())


def test_part_of_a_date_is_not_a_value(tmp_path):
    with pytest.raises(ValuesNotFoundError):
        taught(tmp_path, card(), {"woreda": "08"})


def test_a_small_misreading_does_not_refuse_the_example(tmp_path):
    page = card("Abebe Kebcde Tola", "", "KX-2O4516", extra=[line("12.03.1964", 228, 290, unsure=[4])])
    taught(tmp_path, page, VALUES)
    assert values_of(read(tmp_path, card())) == VALUES


def test_withheld_print_cannot_be_taught_under_another_key(tmp_path):
    page = card(extra=[line("Religion: Orthodox", 60, 600)])
    with pytest.raises(ValuesNotFoundError, match="withheld"):
        taught(tmp_path, page, {"faith": "Orthodox"})


def test_the_file_is_the_same_whoever_the_example_was(tmp_path):
    def example(folder, name, birth, number, club, untaught, shade):
        image = CARD.image.copy()
        PORTRAIT.box.cut(image)[:] = shade
        page = card(name, birth, number, club, extra=[line("Plonk", 60, 560), line(untaught, 200, 560)])
        values = {"full_name": name, "birth_date": birth, "id_number": number}
        return taught(folder, replace(page, card=FlatCard(image, CARD.quad)), values).read_bytes()

    one = example(tmp_path / "1", "Abebe Kebede Tola", "22.08.1964", "KX-204518", "Dire Dawa", "Married", (20, 60, 200))
    other = example(tmp_path / "2", "Tigist Woldegiorgis", "30.11.1990", "LM-773001", "Jimma", "Single, 2", (99, 9, 9))
    assert one == other


@pytest.mark.parametrize("name", ["", "../up", "a/b", ".hidden", "Fayda", "unknown", "x" * 61])
def test_a_name_that_cannot_be_a_types_is_refused(tmp_path, name):
    with pytest.raises(TeachingError, match=r"called|built-in"):
        teach(name, card(), VALUES, tmp_path)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({}, "from 1 to"),
        ({"a b": "Abebe"}, "cannot be called"),
        ({"sex": "Abebe"}, "M or F"),
        ({"birth_date": "x"}, "date"),
    ],
)
def test_bad_values_are_refused_with_the_cause(tmp_path, values, cause):
    with pytest.raises(TeachingError, match=cause):
        taught(tmp_path, card(), values)


def test_a_type_of_version_1_is_still_read(tmp_path):
    assert api.install_type(FIXTURE.read_bytes(), tmp_path).name == "guild.json"
    assert values_of(read(tmp_path, card())) == VALUES


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_file_saved_by_another_editor_is_the_same_type(encoding):
    text = json.dumps(json.loads(FIXTURE.read_bytes()), indent=2).replace("\n", "\r\n")
    assert api.parse_type(text.encode(encoding)) == api.parse_type(FIXTURE.read_bytes())


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b'"version":1', b'"version":2', "version 2"),
        (b'"name":"guild"', b'"name":"../guild"', "cannot be called"),
        (b'"width":1280', b'"width":0', "fingerprint"),
        (b'"kind":"date"', b'"kind":"words"', "birth_date"),
        (b'"slots"', b'"slots', "not JSON"),
    ],
)
def test_a_damaged_file_is_refused_with_the_cause(tmp_path, old, new, cause):
    with pytest.raises(TeachingError, match=cause):
        api.install_type(FIXTURE.read_bytes().replace(old, new), tmp_path)
    assert not list(tmp_path.iterdir())


@given(st.data(), st.none() | st.integers(-9999, 9999) | st.sampled_from(["", "date", "x", [], {}, 0.5, [1, 2, 3]]))
def test_any_file_that_is_accepted_can_be_used(tmp_path_factory, data, junk):
    document = json.loads(FIXTURE.read_bytes())
    parent, key = document, data.draw(st.sampled_from(["fingerprint", "slots"]))
    while isinstance(node := parent[key], dict | list) and node and data.draw(st.integers(0, 9)):
        parent, key = node, data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
    parent[key] = junk
    folder = tmp_path_factory.mktemp("types")
    try:
        api.install_type(json.dumps(document).encode(), folder)
    except TeachingError:
        assert not api.list_types(folder)
    else:
        assert read(folder, card()).card_type in ("guild", "unknown")


def test_a_damaged_file_in_the_folder_stops_nothing_and_can_be_removed(tmp_path, caplog):
    taught(tmp_path, card(), VALUES)
    (tmp_path / "torn.json").write_bytes(FIXTURE.read_bytes()[:200])
    assert read(tmp_path, card()).card_type == "guild"
    assert "torn.json is not used" in caplog.text
    api.remove_type("torn", tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["guild.json"]


def test_teaching_again_takes_effect_at_once(tmp_path):
    taught(tmp_path, card(), VALUES)
    assert api.list_types(tmp_path)[0].keys == tuple(VALUES)
    taught(tmp_path, card(), {"club": "Dire Dawa"})
    assert api.list_types(tmp_path)[0].keys == ("club",)
