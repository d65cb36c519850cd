"""From a page's regions to its fields: identify, locate, decode, settle. Knows no database."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from appliance.cards.pipeline import interpret

__all__ = ["interpret"]


def __getattr__(name: str) -> Any:
    # Loaded on first use: headquarters needs only the catalog, and no OpenCV.
    if name != "interpret":
        raise AttributeError(name)
    from appliance.cards.pipeline import interpret

    return interpret
