"""The typefaces of each split, and a line of text as an ink mask."""

import re
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from random import Random

import cv2
import numpy as np
from PIL import Image as Picture
from PIL import ImageDraw, ImageFont

from appliance.errors import KioskError
from appliance.vision.types import Image
from tools.specimens.truth import Split

Family = tuple[str, str]  # regular, bold


def _families(*names: str) -> list[Family]:
    return [(f"{name}-Regular", f"{name}-Bold") for name in names]


_ETHIOPIC = [*_families("NotoSansEthiopic", "NotoSerifEthiopic"), ("AbyssinicaSIL-Regular",) * 2, ("FreeSerif",) * 2]
_LATIN = [
    *_families("LiberationSans", "LiberationSans", "LiberationSerif", "NotoSans", "NotoSerif"),
    ("DejaVuSans", "DejaVuSans-Bold"),
    ("FreeSans", "FreeSansBold"),
]
ETHIOPIC: dict[Split, list[Family]] = {
    "train": _ETHIOPIC * 3 + [(name, name) for name in ("zelan", "fantuwua", "hiwua", "wookianos", "yebse", "tint")],
    "tune": _ETHIOPIC,
    "held-out": [("jiret", "jiret"), ("washrasb", "washrab")],
}
LATIN: dict[Split, list[Family]] = {
    "train": [
        *_LATIN,
        *_families("Lato", "Carlito", "OpenSans", "LiberationMono"),
        ("NotoSans-Condensed", "NotoSans-CondensedBold"),
        ("NotoSans-Light", "NotoSans-Black"),
        ("LiberationSans-Italic", "LiberationSans-Bold"),
        ("LiberationSerif-Italic", "LiberationSerif-Bold"),
        ("FreeMonoBold", "FreeMonoBold"),
        ("NotoSans-ExtraCondensed", "NotoSans-ExtraCondensedBold"),
    ],
    "tune": _LATIN,
    "held-out": [("Roboto-Regular", "Roboto-Bold"), ("Roboto-Regular", "Roboto-Medium")],
}
ARABIC = _families("NotoNaskhArabic", "NotoSansArabic", "NotoNaskhArabic", "NotoSansArabic", "NotoKufiArabic")
URDU = _families("NotoNastaliqUrdu", "NotoNastaliqUrdu", "NotoNaskhArabic")
MACHINE = "OCRB"
# The letter forms that a simulated pen follows: Ethiopic, then Latin.
PEN_MODELS: dict[Split, tuple[list[str], list[str]]] = {
    "train": (
        [
            *["NotoSansEthiopic-Regular", "NotoSansEthiopic-Light", "NotoSerifEthiopic-Light"],
            *["AbyssinicaSIL-Regular", "AbyssinicaSIL-Regular", "FreeSerif", "zelan", "fantuwua"],
        ],
        [
            *["NotoSans-Regular", "NotoSans-Italic", "FreeSans", "ComicNeue-Regular", "Andika-Regular", "DejaVuSans"],
            *["dkg", "Breip", "Rufscript010", "DancingScript-Regular", "Delphine", "SteveHand"],
        ],
    ),
    "tune": (["NotoSansEthiopic-Regular", "AbyssinicaSIL-Regular"], ["NotoSans-Regular", "DejaVuSans"]),
    "held-out": (["jiret", "washrasb"], ["Roboto-Regular"]),
}

_ARABIC_WORDS = "[\u0621-\u065f\u066e-\u06d3،]+(?: [\u0621-\u065f\u066e-\u06d3،]+)*"
_RUNS = re.compile(
    f"(?P<ethiopic>[\u1200-\u139f]+)|(?P<arabic>{_ARABIC_WORDS})|(?P<digits>[\u0660-\u0669\u06f0-\u06f9]+)"
)


@dataclass(frozen=True)
class Typeface:
    """A font for each script, by file name."""

    latin: str
    ethiopic: str = _ETHIOPIC[0][0]
    arabic: str = ARABIC[0][0]


def pick_typefaces(random: Random, split: Split, arabic: list[Family] = ARABIC) -> tuple[Typeface, Typeface]:
    """A regular and a bold that belong together."""
    regular, bold = zip(*map(random.choice, (LATIN[split], ETHIOPIC[split], arabic)), strict=True)
    return Typeface(*regular), Typeface(*bold)


def pick_pen_model(random: Random, split: Split) -> Typeface:
    ethiopic, latin = map(random.choice, PEN_MODELS[split])
    return Typeface(latin, ethiopic)


@cache
def _installed() -> dict[str, Path]:
    return {path.stem: path for path in Path("/usr/share/fonts").rglob("*.[ot]tf")}


@lru_cache(maxsize=2048)
def _font(name: str, size: int, shaped: bool) -> ImageFont.FreeTypeFont:
    if name not in _installed():
        raise KioskError(f"The font {name} is not installed. tools/test installs it, or tools/train for training.")
    engine = ImageFont.Layout.RAQM if shaped else ImageFont.Layout.BASIC
    return ImageFont.truetype(_installed()[name], size, layout_engine=engine)


def _runs(text: str, face: Typeface) -> list[tuple[str, str, bool]]:
    """(text, font, shaped) from left to right. Arabic words run leftwards; what stands between them does not."""
    spans = re.split(f"({_ARABIC_WORDS})", text)
    if len(spans) > 1:
        spans = [piece for span in spans for piece in re.split("(^[ :]+| +$)", span)][::-1]
    runs = []
    for span in spans:
        done = 0
        for match in _RUNS.finditer(span):
            font = face.ethiopic if match.lastgroup == "ethiopic" else face.arabic
            runs += [(span[done : match.start()], face.latin, False), (match[0], font, match.lastgroup == "arabic")]
            done = match.end()
        runs.append((span[done:], face.latin, False))
    return [run for run in runs if run[0]]


@lru_cache(maxsize=1024)
def typeset(text: str, face: Typeface, size: int, tracking: float = 0) -> tuple[Image, int]:
    """The line's ink, cut close, and how far its top stands above the baseline. `tracking` is in ems."""
    sheet = Picture.new("L", (round(size * (len(text) * (1.25 + tracking) + 2)), 4 * size))
    pen, x, baseline = ImageDraw.Draw(sheet), size / 2, round(2.8 * size)
    for run, name, shaped in _runs(text, face):
        font = _font(name, size, shaped)
        for piece in run if tracking and not shaped else [run]:
            pen.text((round(x), baseline), piece, 255, font, "ls")
            x += font.getlength(piece) + tracking * size
    ink = np.asarray(sheet)
    left, top, width, height = cv2.boundingRect(cv2.threshold(ink, 40, 255, cv2.THRESH_BINARY)[1])
    return ink[top : top + height, left : left + width].copy(), baseline - top
