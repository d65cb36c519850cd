"""Where a value is printed."""

from dataclasses import dataclass

from appliance.cards.catalog.template import Form
from appliance.cards.spans import Span, around
from appliance.schema import Box


@dataclass(frozen=True, eq=False)
class Location:
    key: str
    spans: tuple[Span, ...]  # in the order in which they are read
    role: float = 1.0  # the chance that this is that field
    whole: float = 1.0  # the chance that it is all of it and no more
    label: str = ""  # the text of its label
    is_listed: bool = False  # whether that label is a wording of the lists
    doubt: str = ""
    form: Form | None = None  # what a taught example says of the value
    start: Box | None = None  # where that example's value began

    @property
    def box(self) -> Box:
        return around(self.spans)
