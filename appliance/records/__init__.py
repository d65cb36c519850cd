"""The kiosk's encrypted store: records and their versions, pictures, operators, the audit trail and the clock."""

from appliance.records.record import Act, Change, Guardian, ReadField, Record, SideInfo
from appliance.records.store import Store, open_store

__all__ = ["Act", "Change", "Guardian", "ReadField", "Record", "SideInfo", "Store", "open_store"]
