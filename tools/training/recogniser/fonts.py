"""The typefaces that lines are set in. Jiret, WashRa and Roboto are for measuring and never for training."""

import subprocess
import tarfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from fontTools.ttLib import TTFont

from appliance.errors import KioskError
from tools.specimens.truth import Split

SYSTEM = Path("/usr/share/fonts")
# The Ethiopic families that Debian lacks: Fontsource's name and version, and how often each is picked.
_FETCHED = (("menbere", "5.3.0", 2), ("google-sans", "5.3.1", 3), ("agbalumo", "5.3.0", 1))
Family = tuple[Path, ...]

# File patterns of each family, with how often it is picked.
_ETHIOPIC = {
    "AbyssinicaSIL-*": 8,
    "NotoSansEthiopic-[BR]*[dr].ttf": 2,
    "NotoSansEthiopic-*": 3,
    "NotoSerifEthiopic-[BR]*[dr].ttf": 2,
    "NotoSerifEthiopic-*": 3,
    "FreeSerif.ttf": 4,
    "zelan.ttf": 2,
    "fantuwua.ttf": 2,
    "hiwua.ttf": 1,
    "wookianos.ttf": 2,
    "yebse.ttf": 1,
    "tint.ttf": 1,
    "goffer.ttf": 1,
    "yigezubisratgothic.ttf": 1,
    "unifont.otf": 1,
}
_LATIN = {
    "LiberationSans-*": 5,
    "LiberationSerif-*": 4,
    "LiberationMono-*": 1,
    "NotoSans-[BR]*[dr].ttf": 2,
    "NotoSans-*": 3,
    "NotoSerif-*": 2,
    "DejaVuSans*": 3,
    "DejaVuSerif*": 1,
    "FreeSans*": 1,
    "FreeSerif*": 1,
    "FreeMonoBold.ttf": 1,
    "OpenSans-*": 1,
    "Lato-*": 2,
    "Carlito-*": 2,
    "Caladea-*": 1,
    "NimbusSansNarrow-*.otf": 2,
    "URWGothic-*.otf": 1,
    "URWBookman-*.otf": 1,
    "[CP]05[29]-*.otf": 1,
    "Cantarell-*": 1,
    "PT[SNFM]*.ttf": 2,
    "Oxygen-Sans*": 1,
    "Inconsolata.otf": 1,
    "Inter-*": 2,
    "Andika-*": 1,
    "CharisSIL-*": 1,
    "Cabin-*": 1,
    "B612*": 1,
    "NimbusSans-*.otf": 2,
    "NimbusMonoPS-*.otf": 2,
    "OCRB.otf": 2,
    "AbyssinicaSIL-*": 1,
}
_MRZ = {"OCRB.otf": 8, "DejaVuSansMono*": 1, "LiberationMono-*": 1}
_ARABIC = {
    "NotoNaskhArabic-*": 4,
    "NotoSansArabic-*": 3,
    "NotoKufiArabic-*": 1,
    "Amiri-*[dr].ttf": 4,
    "Scheherazade*": 2,
    "Lateef-[BMR]*": 1,
    "Harmattan-*": 1,
    "Kacst[BLNQ]*": 2,
    "KacstOffice.ttf": 1,
    "DejaVuSans.ttf": 1,
    "DejaVuSans-Bold.ttf": 1,
    "FreeSerif*": 1,
}
_URDU = {"NotoNastaliqUrdu-*": 2, "NotoNaskhArabic-*": 2, "NotoSansArabic-*": 1}
# No card is set in hairlines; slant is added when a line is drawn.
_UNUSED_STYLES = ("Thin", "Hair", "ExtraLight", "Italic", "Oblique", "ExtraCondensed", "SemiCondensed", "Math", "Black")

# True italics, whose letters differ from the upright ones, and which must not pass for handwriting.
_ITALICS = ("LiberationSerif-*Italic.ttf", "LiberationSans-*Italic.ttf", "NotoSans-Italic.ttf", "Carlito-Italic.ttf")


@dataclass(frozen=True)
class Fonts:
    """Families to pick from evenly; one that is listed twice is picked twice as often."""

    ethiopic: list[Family]
    latin: list[Family]
    mrz: list[Family]
    arabic: list[Family]
    urdu: list[Family]
    split: Split  # of the names, and of the letter forms that the simulated pen follows


@cache
def _installed() -> list[Path]:
    used = (path for path in SYSTEM.rglob("*.[ot]tf") if not any(style in path.name for style in _UNUSED_STYLES))
    return sorted([*used, *(path for name in _ITALICS for path in SYSTEM.rglob(name))])


def _families(weights: dict[str, int]) -> list[Family]:
    families = []
    for pattern, weight in weights.items():
        family = tuple(path for path in _installed() if path.match(pattern))
        if not family:
            raise KioskError(f"No font matches {pattern}. Run this through tools/train, which installs the fonts.")
        families += [family] * weight
    return families


def _fetched(name: str, version: str, folder: Path) -> Family:
    pattern = f"{name}-ethiopic-[3457]00-normal.woff"
    if not list(folder.glob(pattern)):
        folder.mkdir(parents=True, exist_ok=True)
        command = ["npm", "pack", "--silent", f"@fontsource/{name}@{version}"]
        packed = subprocess.run(command, cwd=folder, check=True, capture_output=True)
        with tarfile.open(folder / packed.stdout.decode().strip()) as archive:
            for member in archive:
                if Path(member.name).match(pattern) and (font := archive.extractfile(member)):
                    (folder / Path(member.name).name).write_bytes(font.read())
    return tuple(sorted(folder.glob(pattern)))


def training_fonts(downloads: Path) -> Fonts:
    ethiopic = _families(_ETHIOPIC)
    for name, version, weight in _FETCHED:
        ethiopic += [_fetched(name, version, downloads)] * weight
    return Fonts(ethiopic, _families(_LATIN), _families(_MRZ), _families(_ARABIC), _families(_URDU), "train")


def held_out_fonts() -> Fonts:
    ethiopic = _families({"jiret.ttf": 1, "washra*b.ttf": 1})
    return Fonts(ethiopic, _families({"Roboto-[BMR]*.ttf": 1}), [], [], [], "held-out")


@cache
def coverage(font: Path) -> frozenset[str]:
    with TTFont(font, lazy=True) as face:
        return frozenset(map(chr, face.getBestCmap()))
