"""Tesseract, in process: one engine for each thread and language, loaded once."""

import html
import os
import re
import threading
from functools import lru_cache
from pathlib import Path

import tesserocr

from appliance.errors import MissingModelError
from appliance.paths import MODELS
from appliance.vision.lattice import Letter, Step
from appliance.vision.types import Image

OWN = "idcard"
PIXELS_PER_STEP = 4
_STOCK_FOLDERS = ("/usr/share/tesseract-ocr/5/tessdata", "/usr/share/tessdata", "/usr/local/share/tessdata")
_CHOICE = re.compile(r"x_confs (\d+)'>([^<]*)<")

_of_thread = threading.local()


def model_folder(language: str) -> Path:
    """Where the language's model is. Several may be joined by `+`."""
    if language == OWN:
        if not (MODELS / f"{OWN}.traineddata").is_file():
            raise MissingModelError(f"The text model {OWN}.traineddata is missing. Install idkiosk again.")
        return MODELS
    for folder in map(Path, filter(None, (os.environ.get("TESSDATA_PREFIX"), *_STOCK_FOLDERS))):
        if all((folder / f"{name}.traineddata").is_file() for name in language.split("+")):
            return folder
    packages = " ".join(f"tesseract-ocr-{name}" for name in language.split("+"))
    raise MissingModelError(f"The language pack {language} is missing. Install it with: sudo apt install {packages}")


def _engine(language: str) -> tesserocr.PyTessBaseAPI:
    engines: dict[str, tesserocr.PyTessBaseAPI] = vars(_of_thread).setdefault("engines", {})
    if language not in engines:
        variables = {"tessedit_do_invert": "0", "debug_file": os.devnull}
        if language == OWN:
            variables |= {"lstm_choice_mode": "1", "lstm_choice_iterations": "0"}
        folder = model_folder(language)
        try:
            engines[language] = tesserocr.PyTessBaseAPI(
                str(folder), language, tesserocr.PSM.RAW_LINE, oem=tesserocr.OEM.LSTM_ONLY, variables=variables
            )
        except RuntimeError as error:
            raise MissingModelError(f"The model {language} in {folder} is damaged. Install it again.") from error
    return engines[language]


def _recognise(strip: Image, language: str, allowed: str = "") -> tesserocr.PyTessBaseAPI:
    engine = _engine(language)
    engine.SetVariable("tessedit_char_whitelist", allowed and allowed + " ")
    engine.SetImageBytes(strip.tobytes(), strip.shape[1], strip.shape[0], 1, strip.shape[1])
    engine.Recognize()
    return engine


@lru_cache(maxsize=2048)
def _step(*choices: tuple[str, str]) -> Step:
    # Tesseract rounds down to whole percent.
    return {html.unescape(text): (int(percent) + 0.5) / 100 for percent, text in choices}


def own_steps(strip: Image) -> list[Step]:
    """Our model's chances at each step along a strip. Only Tesseract's hOCR output has them."""
    steps = _recognise(strip, OWN).GetHOCRText(0).split("id='timestep")[1:]
    chances = [_step(*_CHOICE.findall(step)) for step in steps]
    # It leaves out the steps after the last letter, without which every letter would seem to stand further along.
    return chances + [{"": 1.0}] * (strip.shape[1] // PIXELS_PER_STEP - len(chances))


def stock_letters(strip: Image, language: str, allowed: str) -> list[Letter]:
    """What a stock pack reads, in reading order. Its letters' own scores mean little, so each gets its word's."""
    engine = _recognise(strip, language, allowed)
    if not engine.GetUTF8Text().strip():
        return []
    letters: list[Letter] = []
    symbol, word = tesserocr.RIL.SYMBOL, tesserocr.RIL.WORD
    for at in tesserocr.iterate_level(engine.GetIterator(), symbol):
        if at.Empty(symbol):
            continue
        left, _, right, _ = at.BoundingBox(symbol)
        place, chance = (left + right) / 2 / strip.shape[1], at.Confidence(word) / 100
        if letters and at.IsAtBeginningOf(word):
            letters.append(Letter(" ", chance, (letters[-1].place + place) / 2))
        letters += [Letter(character, chance, place) for character in at.GetUTF8Text(symbol) if character.isprintable()]
    return letters
