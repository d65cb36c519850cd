"""Card types that are learnt from one example and the values printed on it."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from appliance.cards.taught.errors import TeachingError, ValuesNotFoundError
from appliance.cards.taught.file import parse_type, type_bytes
from appliance.cards.taught.folder import checked_name, install_type, list_types, remove_type
from appliance.cards.taught.types import TaughtType
from appliance.schema import Findings, Side
from appliance.vision.types import Page

if TYPE_CHECKING:
    from appliance.cards.spans import Reread
    from appliance.result import Reading

__all__ = [
    "TaughtType",
    "TeachingError",
    "ValuesNotFoundError",
    "install_type",
    "list_types",
    "parse_type",
    "remove_type",
    "teach",
    "with_taught",
]


def teach(
    name: str, example: "Reading | Page", values: Mapping[str, str], folder: Path, *, side: Side | None = None
) -> Path:
    """Learns a type and saves it, in place of any of that name. Values may be as printed or as a record keeps them."""
    # Imported here: headquarters handles types too, and has no Tesseract.
    from functools import partial

    from appliance.cards.taught.learning import learn
    from appliance.vision.ocr import read_line

    name = checked_name(name)
    page = example if isinstance(example, Page) else example.page
    if page is None:
        raise TeachingError(getattr(example, "error", "") or "The picture shows no card. Take it again.")
    return install_type(type_bytes(learn(name, page, values, partial(read_line, page.card.image), side)), folder)


def with_taught(page: Page, findings: Findings, folder: Path, reread: "Reread", withhold: Collection[str]) -> Findings:
    """The findings, bettered by the taught type that the card is of, if any."""
    types = list_types(folder)
    if not types:
        return findings
    from appliance.cards.taught.matching import recognise
    from appliance.cards.taught.merging import merged

    match = recognise(page, types)
    return merged(page, findings, match, reread, withhold) if match else findings
