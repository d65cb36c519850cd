"""idkiosk as a library. The names in `__all__` are its public API; everything else may change."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from appliance.api import read_card, read_cards
    from appliance.errors import KioskError
    from appliance.result import Reading
    from appliance.schema import Field
    from appliance.settings import Settings

__all__ = ["Field", "KioskError", "Reading", "Settings", "read_card", "read_cards"]

# Imported on first use: headquarters and `sync` never load OpenCV or Tesseract.
_HOMES = {
    "Field": "schema",
    "KioskError": "errors",
    "Reading": "result",
    "Settings": "settings",
    "read_card": "api",
    "read_cards": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
