import base64
import json
import re
import tomllib
from datetime import date, timedelta
from random import Random

import cv2
import ethiocalendar
import numpy as np
import pytest
import zxingcpp
from click.testing import CliRunner
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding

from appliance.errors import KioskError
from appliance.paths import PACKAGE, SPECIMENS
from appliance.values.scripts import squash
from appliance.vision.types import FLAT_SIZE, Box
from tools.specimens import KINDS, SPLITS, codes, draw_card, fonts
from tools.specimens.__main__ import main
from tools.specimens.formats import written
from tools.specimens.people import LEXICON, invent_holder
from tools.training.recogniser.text import Writer


@pytest.mark.parametrize("kind", KINDS)
def test_every_line_lies_on_the_card_and_clear_of_the_others(kind):
    card = draw_card(3, kind, "held-out")
    lines = [mark.box for mark in card.marks if mark.kind == "text"]
    inside = Box(1, 1, card.image.shape[1] - 1, card.image.shape[0] - 1)
    assert max(card.image.shape) == FLAT_SIZE
    assert card.fields
    for number, line in enumerate(lines):
        assert inside.meet(line) == line
        assert all(line.meet(other).area < 0.1 * line.area for other in lines[:number])


def test_a_seed_gives_the_same_card_every_time():
    assert np.array_equal(draw_card(5, "kebele").image, draw_card(5, "kebele").image)


@pytest.mark.parametrize("layout", range(4))
def test_a_layout_keeps_its_design_while_the_holder_changes(layout):
    one, other = (draw_card(seed, "unseen", layout=layout) for seed in (1, 2))
    assert one.marks[:4] == other.marks[:4]
    assert list(one.fields) == list(other.fields)
    assert one.fields["birth_date"].values != other.fields["birth_date"].values


def test_splits_share_no_name_and_held_out_fonts_are_nowhere_else():
    names = [{part for seed in range(60) for part in invent_holder(seed, s).name.ethiopic.split()} for s in SPLITS]
    assert len(set.union(*names)) == sum(map(len, names))
    for table in (fonts.ETHIOPIC, fonts.LATIN):
        assert not set(sum(table["held-out"], ())) & set(sum(table["train"] + table["tune"], ()))


def test_held_out_names_are_in_no_list_of_the_kiosk_or_of_the_text_model():
    def words_of(*texts):
        return {squash(word) for text in texts for word in re.findall(r"[^\W\d_]+", text)}

    tables = tomllib.loads((LEXICON.parent / "specimens" / "held-out-names.toml").read_text(encoding="utf-8"))
    held_out = words_of(*(names for table in tables.values() for names in table.values()))
    lists = [path.read_text(encoding="utf-8") for path in (*LEXICON.glob("*.tsv"), *(PACKAGE / "data").rglob("*.toml"))]
    trained = [" ".join(words) for words in Writer(Random(1), "train").words.values()]
    assert words_of(*invent_holder(1, "held-out").name) <= held_out
    assert not held_out & words_of(*lists, *trained)


def test_ethiopian_dates_agree_with_an_independent_calendar():
    for day in (date(1950, 1, 1) + timedelta(days) for days in range(0, 33000, 7)):
        theirs = ethiocalendar.fromgretoethio(day)
        assert written(day, "{ey}-{em}-{ed}") == f"{theirs.year}-{theirs.month:02}-{theirs.day:02}"
    assert written(date(1995, 1, 20), "{emonth} {gd} {gy}") == "ጥር ፲፪ ፲፱፻፹፯"


def test_machine_zones_match_the_examples_in_icao_9303():
    anna = codes.Traveller("ERIKSSON", "ANNA MARIA", "UTO", "D23145890", "F", date(1974, 8, 12), date(2012, 4, 15))
    assert codes.machine_zone(anna, "td2")[1] == "D231458907UTO7408122F1204159<<<<<<<6"
    assert codes.machine_zone(anna, "td1")[1] == "7408122F1204159UTO<<<<<<<<<<<6"
    assert [len(line) for line in codes.machine_zone(anna, "td3")] == [44, 44]


def test_a_fayda_carries_its_number_in_both_codes_under_the_demo_key():
    front, back = draw_card(8, "fayda_front"), draw_card(8, "fayda_back")
    (number,) = front.fields["id_number"].values
    assert zxingcpp.read_barcode(front.image).text == number
    body, signed = zxingcpp.read_barcode(back.image).text.split(":SIGN:")
    header, signature = signed.split("..")
    assert f":A:{number}:" in body
    key = serialization.load_pem_public_key((SPECIMENS / "trust" / "specimen-issuer.pem").read_bytes())
    message = header.encode() + b"." + base64.urlsafe_b64encode(body.encode()).rstrip(b"=")
    key.verify(base64.urlsafe_b64decode(signature + "=="), message, padding.PKCS1v15(), hashes.SHA256())


def test_a_set_says_where_things_are_in_the_photograph(tmp_path):
    assert CliRunner().invoke(main, ["set", str(tmp_path), "--count", "1", "--kind", "fayda_front"]).exit_code == 0
    truth = json.loads((tmp_path / "truth.jsonl").read_text(encoding="utf-8"))
    quad = next(np.float32(region["quad"]) for region in truth["regions"] if region["kind"] == "portrait")
    move = cv2.getPerspectiveTransform(quad, Box(0, 0, 40, 50).corners())
    seen = cv2.warpPerspective(cv2.imread(str(tmp_path / truth["image"])), move, (40, 50))
    card = draw_card(0, "fayda_front")
    drawn = next(mark.box for mark in card.marks if mark.kind == "portrait").cut(card.image)
    assert np.corrcoef(seen.ravel(), cv2.resize(drawn, (40, 50)).ravel())[0, 1] > 0.85


def test_the_demo_truth_lists_every_picture():
    truth = json.loads((SPECIMENS / "truth.json").read_text(encoding="utf-8"))
    assert set(truth) == {path.name for path in SPECIMENS.glob("*.jpg")}


def test_an_unknown_kind_is_refused_with_the_known_ones():
    with pytest.raises(KioskError, match="fayda_front"):
        draw_card(0, "library_card")
