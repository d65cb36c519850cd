"""Draws cards of invented people, marked SPECIMEN, with the truth about each."""

from collections.abc import Callable

from appliance.errors import KioskError
from tools.specimens import ethiopian, foreign, travel, unseen
from tools.specimens.canvas import Canvas
from tools.specimens.truth import SPLITS, Mark, Specimen, Split, Truth

__all__ = ["KINDS", "SPLITS", "Mark", "Specimen", "Split", "Truth", "draw_card"]

_PRINTERS: dict[str, Callable[[Canvas], None]] = {
    "fayda_front": ethiopian.fayda_front,
    "fayda_back": ethiopian.fayda_back,
    "addis_front": ethiopian.addis_front,
    "addis_back": ethiopian.addis_back,
    "kebele": unseen.kebele,
    "unseen": unseen.unseen,
    "passport": travel.passport,
    "td1": travel.td1,
    "td2": travel.td2,
    "european": travel.european,
    "licence": travel.licence,
    "viet_front": foreign.viet_front,
    "viet_back": foreign.viet_back,
    "arabic": foreign.arabic,
    "urdu": foreign.urdu,
}
KINDS = tuple(_PRINTERS)


def draw_card(
    seed: int, kind: str = "fayda_front", split: Split = "tune", layout: int | None = None, pen: bool = False
) -> Specimen:
    """`seed` picks the holder, who is the same on every kind. `layout` picks the design, and is `seed` if not given.

    With `pen` the values are written by a simulated hand, which knows the Ethiopic and Latin scripts.
    """
    if kind not in KINDS or split not in SPLITS:
        raise KioskError(f"No specimen {kind!r} in split {split!r}. Kinds: {', '.join(KINDS)}. Splits: {SPLITS}.")
    # A front and its back share their fonts and inks.
    family = kind.removesuffix("_front").removesuffix("_back")
    canvas = Canvas(seed, f"{family}/{seed if layout is None else layout}", split, pen)
    _PRINTERS[kind](canvas)
    return canvas.card
