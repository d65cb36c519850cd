"""Learns a card type from one example and the values printed on it. Writes a type, and reads no later card."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

from appliance.cards.catalog import TeachingError, checked_name, install_type, type_bytes
from appliance.cards.teach.learning import learn
from appliance.schema import Side
from appliance.vision.ocr import read_line
from appliance.vision.types import Page


def teach(
    name: str, example: Page | None, values: Mapping[str, str], folder: Path, *, side: Side | None = None
) -> Path:
    """Saves it in place of any type of that name. Values may be as printed or as a record keeps them."""
    name = checked_name(name)
    if example is None:
        raise TeachingError("The picture shows no card. Take it again.")
    return install_type(type_bytes(learn(name, example, values, partial(read_line, example.card.image), side)), folder)
