"""What a document says, and then where it is printed."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from appliance.schema import FIELD_KEYS, Box


@dataclass
class Entry:
    """A label and its value."""

    role: str  # one of the model's ROLES; empty for a heading
    labels: list[str]  # one for each language
    values: list[str]  # the same value in each script or calendar; or its lines, if `stacked`
    manner: str = ""  # if it must differ from the document's
    stacked: bool = False
    unreadable: str = ""  # the value in a script that the kiosk does not know, printed before it
    followers: list["Entry"] = field(default_factory=list)  # further values under the same label
    own_row: bool = False


@dataclass
class Content:
    genre: str
    titles: list[str] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    loose: list[Entry] = field(default_factory=list)  # printed in a corner or under the portrait
    sideways: Entry | None = None
    footer: list[Entry] = field(default_factory=list)
    manner: str = "above"
    portrait: bool = True
    has_zone: bool = False
    right_to_left: bool = False
    truth: dict[str, list[str]] = field(default_factory=dict)  # the fields, each with the values that are right
    withheld: list[str] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        """Its truth, as `tools.score` takes it."""
        fields = {key: {"values": values} for key, values in self.truth.items()}
        return {"group": self.genre, "fields": fields, "absent": [key for key in FIELD_KEYS if key not in fields]}


@dataclass
class Print:
    text: str
    left: float
    baseline: float
    size: float
    role: str = ""
    is_label: bool = False
    entry: int = -1  # the same for a value's lines and scripts, and for its label
    label: int = -1  # the entry whose label it stands under
    turn: int = 0
    faint: bool = False  # print that reads as nonsense: a signature, a stamp, a pattern

    @property
    def width(self) -> float:
        return width_of(self.text, self.size)


@dataclass
class Document:
    content: Content
    width: int
    height: int
    prints: list[Print]
    portrait: Box | None


def sign_width(sign: str) -> float:
    """In ems, for an average font."""
    return 0.3 if sign in " .,:/|'iljI()" else 0.74 if sign >= "ሀ" else 0.68 if sign.isupper() else 0.55


@lru_cache(maxsize=1024)
def width_of(text: str, size: float) -> float:
    return size * sum(map(sign_width, text))
