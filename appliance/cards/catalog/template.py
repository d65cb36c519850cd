"""What is kept of an example: places and forms, never text or pixels. Places are in the example's flat pixels."""

from dataclasses import dataclass
from typing import Annotated, Literal

from msgspec import Meta

from appliance.schema import Box
from appliance.values.dates import Calendar
from appliance.values.scripts import Script

Small = Annotated[int, Meta(ge=-10_000, le=10_000)]
Kind = Literal["name", "words", "number", "date", "sex", "nationality", "phone"]
Order = Literal["dmy", "mdy", "ymd"]
# The paper's colour is kept for so many cells across and down: far too few to show a face or a letter.
PAPER_GRID = (16, 10)


@dataclass(frozen=True)
class Line:
    """A line of print. Of any but fixed print only the end where it begins is kept, so its length is not."""

    y: Small
    height: Small
    left: Small | None
    right: Small | None
    means: tuple[str, ...] = ()  # the fields that it is a label for, if it is in the kiosk's own word lists

    @property
    def is_fixed(self) -> bool:
        return self.left is not None and self.right is not None

    @property
    def ends(self) -> tuple[int, int]:
        """An end that is not kept is given as the other."""
        kept = [end for end in (self.left, self.right) if end is not None]
        return kept[0], kept[-1]


@dataclass(frozen=True)
class Picture:
    kind: Literal["portrait", "logo", "signature", "barcode", "stamp", "fingerprint", "graphic"]
    box: Box


@dataclass(frozen=True)
class Fingerprint:
    width: Small
    height: Small
    lines: tuple[Line, ...]
    pictures: tuple[Picture, ...]
    level_rules: tuple[Small, ...]
    upright_rules: tuple[Small, ...]
    paper: tuple[
        Small | None, ...
    ]  # each cell's redness, then each cell's blueness; None under a picture of the holder


@dataclass(frozen=True)
class Place:
    """Where one line of a value is printed."""

    room: Box  # as high as the line, and as long as its neighbours allow
    start: Small  # how far into the room the value began
    turn: Small = 0
    right_to_left: bool = False
    # If it shares a run of words with other print: so many words before it, in it and after it.
    words: tuple[Small, ...] = ()


@dataclass(frozen=True)
class Form:
    kind: Kind
    script: Script | None = None
    shape: str = ""  # of a number: 9 for a digit, A for a letter, and the marks between them
    calendar: Calendar = "gregorian"
    calendar_known: bool = True
    order: Order | None = None  # of a date that the kiosk's own rules do not read as the teacher did
    dates: Small = 1  # 2 if it is printed in both calendars


@dataclass(frozen=True)
class Slot:
    key: str
    form: Form
    places: tuple[Place, ...]
    rivals: tuple[Place, ...] = ()  # other places where the example had the same value
    by_label: bool = False  # whether the kiosk read the example's value rightly without being taught
