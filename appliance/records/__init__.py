"""The kiosk's encrypted store: records and their versions, pictures, operators, the audit trail and the clock."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from appliance.records.record import Act, Change, Guardian, ReadField, Record, SideInfo
    from appliance.records.store import Store, open_store

__all__ = ["Act", "Change", "Guardian", "ReadField", "Record", "SideInfo", "Store", "open_store"]


def __getattr__(name: str) -> Any:
    """Imported on first use: the units that run before the kiosk at each boot need only `files`."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(
        importlib.import_module(f"{__name__}.{'store' if name.lower().endswith('store') else 'record'}"), name
    )
