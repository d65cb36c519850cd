"""The `[store]` table of the settings file."""

import math
from dataclasses import dataclass

from appliance.errors import UsageError
from appliance.schema import FIELD_KEYS
from appliance.schema.fields import REQUIRED_KEYS
from appliance.settings import ranged

# What a record holds beside the card's fields, and may be required to.
RECORD_KEYS = ("service_number", "consent", "iccid")


@dataclass(frozen=True)
class StoreSettings:
    # "full_name" is met by a name in any script, "address" by any part of an address.
    required: tuple[str, ...] = REQUIRED_KEYS
    keep_pictures_days: float = ranged(30.0, 0, math.inf)  # switched on, from the receipt until the pictures leave
    keep_records_days: float = ranged(365.0, 0, math.inf)  # and until the whole record does
    warn_below_mb: int = ranged(500, 0, 10**9)  # free space below which the disk is called low
    most_numbers: int = ranged(5, 0, 10**6)  # live numbers that one subscriber may hold; 0 for no limit

    def __post_init__(self) -> None:
        for key in self.required:
            if key not in FIELD_KEYS + RECORD_KEYS:
                raise UsageError(f"store.required: {key!r} is none of {', '.join(FIELD_KEYS + RECORD_KEYS)}.")
