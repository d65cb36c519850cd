"""The typefaces that lines are set in. Jiret, WashRa and Roboto are for measuring and never for training."""

import subprocess
import tarfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from fontTools.ttLib import TTFont

from appliance.errors import KioskError

SYSTEM = Path("/usr/share/fonts")
MENBERE = "@fontsource/menbere@5.3.0"
Family = tuple[Path, ...]

# File patterns of each family, with how often it is picked.
_ETHIOPIC = {
    "AbyssinicaSIL-*": 6,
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
    "OCRB.otf": 2,
    "AbyssinicaSIL-*": 1,
}
_MRZ = {"OCRB.otf": 8, "DejaVuSansMono*": 1, "LiberationMono-*": 1}
_ARABIC = {
    "NotoNaskhArabic-*": 4,
    "NotoSansArabic-*": 3,
    "NotoKufiArabic-*": 1,
    "Amiri-*": 2,
    "Scheherazade*": 1,
    "DejaVuSans.ttf": 1,
    "DejaVuSans-Bold.ttf": 1,
    "FreeSerif.ttf": 1,
}
_URDU = {"NotoNastaliqUrdu-*": 2, "NotoNaskhArabic-*": 2, "NotoSansArabic-*": 1}
# No card is set in hairlines; slant is added when a line is drawn.
_UNUSED_STYLES = ("Thin", "Hair", "ExtraLight", "Italic", "Oblique", "ExtraCondensed", "SemiCondensed", "Math", "Black")


@dataclass(frozen=True)
class Fonts:
    """Families to pick from evenly; one that is listed twice is picked twice as often."""

    ethiopic: list[Family]
    latin: list[Family]
    mrz: list[Family]
    arabic: list[Family]
    urdu: list[Family]


@cache
def _installed() -> list[Path]:
    return sorted(path for path in SYSTEM.rglob("*.[ot]tf") if not any(s in path.name for s in _UNUSED_STYLES))


def _families(weights: dict[str, int]) -> list[Family]:
    families = []
    for pattern, weight in weights.items():
        family = tuple(path for path in _installed() if path.match(pattern))
        if not family:
            raise KioskError(f"No font matches {pattern}. Run this through tools/train, which installs the fonts.")
        families += [family] * weight
    return families


def _menbere(folder: Path) -> Family:
    """The one Ethiopic family that Debian lacks."""
    if not list(folder.glob("*.woff")):
        folder.mkdir(parents=True, exist_ok=True)
        packed = subprocess.run(["npm", "pack", "--silent", MENBERE], cwd=folder, check=True, capture_output=True)
        with tarfile.open(folder / packed.stdout.decode().strip()) as archive:
            for weight in (300, 400, 500, 700):
                name = f"menbere-ethiopic-{weight}-normal.woff"
                member = archive.extractfile(f"package/files/{name}")
                assert member is not None
                (folder / name).write_bytes(member.read())
    return tuple(sorted(folder.glob("*.woff")))


def training_fonts(downloads: Path) -> Fonts:
    ethiopic = _families(_ETHIOPIC) + [_menbere(downloads)] * 2
    return Fonts(ethiopic, _families(_LATIN), _families(_MRZ), _families(_ARABIC), _families(_URDU))


def held_out_fonts() -> Fonts:
    ethiopic = _families({"jiret.ttf": 1, "washra*b.ttf": 1})
    return Fonts(ethiopic, _families({"Roboto-[BMR]*.ttf": 1}), [], [], [])


@cache
def coverage(font: Path) -> frozenset[str]:
    with TTFont(font, lazy=True) as face:
        return frozenset(map(chr, face.getBestCmap()))
