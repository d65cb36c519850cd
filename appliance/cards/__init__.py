"""Regions to fields. Knows no database."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from appliance.cards.interpreter import interpret

__all__ = ["interpret"]


def __getattr__(name: str) -> Any:
    # Loaded on first use: headquarters needs only `values` and `names`, and no OpenCV.
    if name != "interpret":
        raise AttributeError(name)
    from appliance.cards.interpreter import interpret

    return interpret
