"""`idkiosk add` with one picture that shows two documents."""

import json
from dataclasses import replace

import pytest
from click.testing import CliRunner

from appliance.cli.records import add
from appliance.errors import KioskError
from tests.counter.made import ABEBE, HOME, TSEHAY, back_of, doubt, in_one_picture, shot

BARE_BACK = shot({"zone": "Arada"}, "back", "addis_resident")


@pytest.fixture
def add_picture(tmp_path, monkeypatch):
    def run(picture, *options):
        monkeypatch.setattr("appliance.read_cards", lambda _: [picture.reading])
        folders = {"IDKIOSK_DATA": str(tmp_path / "data"), "IDKIOSK_KEYS": str(tmp_path / "keys")}
        done = CliRunner().invoke(add, ["page.jpg", *options], env=folders, catch_exceptions=False)
        return json.loads(done.stdout), done.stderr

    return run


def test_both_sides_make_a_whole_record_which_is_flagged_if_no_print_ties_them(add_picture):
    record, _ = add_picture(in_one_picture(back_of(TSEHAY), shot(TSEHAY)), "--confirm")
    assert (record["state"], record["fields"], record["flags"]) == ("confirmed", TSEHAY | HOME, [])
    record, _ = add_picture(in_one_picture(shot(ABEBE, card_type="addis_resident"), BARE_BACK))
    assert (record["fields"], record["flags"]) == (ABEBE | {"zone": "Arada"}, ["sides_unmatched"])


@pytest.mark.parametrize(
    "sides",
    [
        (shot(TSEHAY), back_of(ABEBE)),
        (shot(TSEHAY), back_of(TSEHAY | {"id_number": ABEBE["id_number"]})),
        (shot(TSEHAY), shot({"full_name": doubt("Ab~b")})),
        (shot(TSEHAY, card_type="unknown"), shot({}, card_type="unknown")),
        (shot(ABEBE, card_type="mrz"), BARE_BACK),
    ],
    ids=["another's back", "a namesake's back", "a blurred front", "two portraits", "a passport and a back"],
)
def test_two_peoples_cards_are_refused_and_flagged_if_forced(add_picture, sides):
    with pytest.raises(KioskError, match="not of one person's card"):
        add_picture(in_one_picture(*sides))
    assert "sides_unmatched" in add_picture(in_one_picture(*sides), "--force")[0]["flags"]


def test_a_copy_is_warned_of_as_a_hint(add_picture):
    made = shot(TSEHAY | HOME)
    copied = replace(made, reading=replace(made.reading, page=replace(made.reading.page, quality=("photocopy",))))
    assert "(photocopy). This is only a hint, and no proof against forgery." in add_picture(copied)[1]
