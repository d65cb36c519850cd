"""A drawn card and everything that is true of it."""

from dataclasses import dataclass, field
from typing import Literal

from appliance.vision.types import Box, Image, RegionKind

Split = Literal["train", "tune", "held-out"]
SPLITS: tuple[Split, ...] = ("train", "tune", "held-out")


@dataclass(frozen=True)
class Mark:
    """A line of text, boxed by its ink, or a picture."""

    kind: RegionKind
    box: Box
    text: str = ""
    turn: int = 0  # as in `Region`
    pen: bool = False


@dataclass(frozen=True)
class Truth:
    values: tuple[str, ...]  # any of them is right
    box: Box | None  # None for a value that is only in a code


@dataclass(eq=False)
class Specimen:
    image: Image
    card_type: str | None = None
    side: str | None = None
    marks: list[Mark] = field(default_factory=list)
    fields: dict[str, Truth] = field(default_factory=dict)
    texts: list[str] = field(default_factory=list)  # the values as printed
    absent: list[str] = field(default_factory=list)  # field keys that a reading must not have
    withheld: list[str] = field(default_factory=list)  # print that a reading must not repeat
