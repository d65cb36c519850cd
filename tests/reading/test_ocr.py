"""Real Tesseract, with our model, on fonts that it was not trained on wherever there is one."""

from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

from appliance.cards.spans import PARTING
from appliance.errors import MissingModelError
from appliance.paths import MODELS
from appliance.vision.ocr import read_line
from appliance.vision.strips import WAYS
from appliance.vision.types import Box, Region
from tools.training.recogniser import measure

JIRET, ROBOTO = "jiret.ttf", "Roboto-Regular.ttf"


def printed(text, font, size=34, ink=(20, 20, 20), paper=(235, 240, 230)):
    face = ImageFont.truetype(next(Path("/usr/share/fonts").rglob(font)), size)
    picture = Image.new("RGB", (round(face.getlength(text)) + 120, 240), paper)
    ImageDraw.Draw(picture).text((60, 90), text, ink, face)
    card = np.array(picture)
    return card, Region("text", ink_box(card))


def ink_box(card):
    left, top, width, height = cv2.boundingRect((np.abs(card[..., 1] - float(card[0, 0, 1])) > 50).view(np.uint8))
    return Box(left, top, left + width, top + height)


@pytest.mark.parametrize(
    ("text", "font"),
    [
        ("አበበ ከበደ ወልዴ", JIRET),
        ("ቓኸዥ ኟጧፗ", "AbyssinicaSIL-Regular.ttf"),
        ("ጥር ፲፪ ቀን ፲፱፻፹፭", JIRET),
        ("ሴት | Female", "AbyssinicaSIL-Regular.ttf"),
        ("Meseret Tadesse 1993/Jun/11", ROBOTO),
        ("Nguyễn Thị Hương", ROBOTO),
        ("P<ETHBEKELE<<ALMAZ<<<<<<<", "OCRB.otf"),
        ("محمد سالم 1985/03/21", "DejaVuSans.ttf"),
    ],
)
def test_one_model_reads_every_script(text, font):
    line = read_line(*printed(text, font))
    assert line.text == text
    assert "".join(glyph.text for glyph in line.glyphs) == text


@pytest.mark.parametrize("font", [JIRET, "washrab.ttf"])
@pytest.mark.parametrize("text", ["ሐጎስ ገ.መድኅን", "ትርሐስ ወ.ሚካኤል", "ዘውዴ፡ግርማ፡ኃይሉ", "ደሳለኝ ማሞ በበለ"])
def test_a_dot_a_wordspace_and_a_doubled_letter_are_kept(text, font):
    assert read_line(*printed(text, font)).text == text


@pytest.mark.parametrize("way", range(len(WAYS)))
@pytest.mark.parametrize(("ink", "paper"), [((255, 255, 255), (20, 90, 40)), ((200, 30, 30), (240, 240, 220))])
def test_light_and_coloured_print_reads_in_every_way(way, ink, paper):
    assert read_line(*printed("Resident 4471", ROBOTO, ink=ink, paper=paper), way=way).text == "Resident 4471"


@pytest.mark.parametrize("size", [16, 90])
def test_small_and_large_print(size):
    assert read_line(*printed("Hawassa 2468", ROBOTO, size)).text == "Hawassa 2468"


@pytest.mark.parametrize("turn", [0, 1, 2, 3])
def test_a_turned_line_is_read_and_its_letters_are_placed(turn):
    card, _ = printed("7 Adama", ROBOTO)
    first_letter = card.copy()
    first_letter[:, 84:] = card[0, 0]
    card, first_letter = (np.ascontiguousarray(np.rot90(picture, turn)) for picture in (card, first_letter))
    line = read_line(card, Region("text", ink_box(card), turn=turn))
    assert line.text == "7 Adama"
    assert line.glyphs[0].box.meet(ink_box(first_letter)).area > 0.6 * ink_box(first_letter).area


def test_a_sloping_line_is_levelled():
    card, region = printed("Bahir Dar Kebele Fourteen 2468", ROBOTO)
    card = cv2.warpAffine(card, cv2.getRotationMatrix2D(region.box.centre, -5, 1), card.shape[1::-1], borderMode=1)
    assert read_line(card, Region("text", region.box, slope=0.0875)).text == "Bahir Dar Kebele Fourteen 2468"


def test_print_blurred_beyond_reading_is_doubtful():
    card, region = printed("246835792", ROBOTO)
    assert min(glyph.confidence for glyph in read_line(card, region).glyphs) > 0.95
    assert read_line(cv2.GaussianBlur(card, (0, 0), 6), region).confidence < 0.8


def test_letters_keep_their_places_when_bare_paper_follows():
    card, region = printed("MUSTERMANN", ROBOTO)
    card = cv2.copyMakeBorder(card, 0, 0, 0, 400, cv2.BORDER_REPLICATE)
    line = read_line(card, Region("text", region.box._replace(right=region.box.right + 250)))
    assert line.text == "MUSTERMANN"
    assert abs(line.glyphs[-1].box.right - region.box.right) < region.box.height


def test_stacked_arabic_is_read_widened():
    names = ["سلیم وسیم ندیم", "ثمینہ جاوید بیگم", "محمد بشیر حسین", "نسرین یاسمین"]
    lines = [printed(name, "NotoNastaliqUrdu-Regular.ttf") for name in names]
    first = [read_line(*line) for line in lines]
    second = [read_line(card, known) for (card, _), known in zip(lines, first, strict=True)]
    narrow, wide = (measure.character_error([line.text for line in read], names) for read in (first, second))
    assert wide < narrow


def test_a_stock_pack_gives_a_second_opinion():
    line = read_line(*printed("Hà Nội 2468", ROBOTO), language="vie")
    # Stock packs see marks in a bare margin; the fields strip them.
    assert line.text.strip(PARTING) == "Hà Nội 2468"
    assert line.glyphs[0].box.left < line.glyphs[-1].box.left


def test_a_missing_pack_is_named_with_its_cure():
    with pytest.raises(MissingModelError, match="apt install tesseract-ocr-zzz"):
        read_line(*printed("12", ROBOTO), language="zzz")


def test_damaged_lines_in_unmet_fonts_are_read_and_sure_letters_are_right():
    sample = measure.held_out_lines(150, seed=3)
    ours = [measure.read_ours(line.grey, line.ink) for line in sample]
    assert measure.character_error([region.text for region in ours], [line.text for line in sample]) < 0.025
    sure = [right for chance, right in measure.chances_and_outcomes(ours, sample) if chance > 0.99]
    assert len(sure) > 1000 and np.mean(sure) > 0.995


def test_the_model_is_small():
    assert (MODELS / "idcard.traineddata").stat().st_size < 5_000_000
