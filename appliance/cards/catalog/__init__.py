"""The card types, built in and taught. Their files are checked when loaded. Loads neither OpenCV nor Tesseract."""

from appliance.cards.catalog.errors import TeachingError, ValuesNotFoundError
from appliance.cards.catalog.file import LARGEST_FILE, parse_type, type_bytes
from appliance.cards.catalog.folder import checked_name, install_type, list_types, remove_type
from appliance.cards.catalog.types import CardType, built_in_types

__all__ = [
    "LARGEST_FILE",
    "CardType",
    "TeachingError",
    "ValuesNotFoundError",
    "built_in_types",
    "checked_name",
    "install_type",
    "list_types",
    "parse_type",
    "remove_type",
    "type_bytes",
]
