"""The `[store]` table of the settings file."""

from dataclasses import dataclass

from appliance.errors import UsageError
from appliance.schema import FIELD_KEYS
from appliance.schema.fields import REQUIRED_KEYS

# What a record holds beside the card's fields, and may be required to.
RECORD_KEYS = ("service_number", "consent", "iccid")


@dataclass(frozen=True)
class StoreSettings:
    # "full_name" is met by a name in any script, "address" by any part of an address.
    required: tuple[str, ...] = REQUIRED_KEYS
    keep_pictures_days: float = 30.0  # from the receipt until the pictures leave the kiosk
    keep_records_days: float = 365.0  # from the receipt until the whole record does
    warn_below_mb: int = 500  # free space below which the disk is called low
    most_numbers: int = 5  # live numbers that one subscriber may hold; 0 for no limit

    def __post_init__(self) -> None:
        for key in self.required:
            if key not in FIELD_KEYS + RECORD_KEYS:
                raise UsageError(f"store.required: {key!r} is none of {', '.join(FIELD_KEYS + RECORD_KEYS)}.")
        if self.most_numbers < 0:
            raise UsageError("store.most_numbers must be 0 or more.")
        if not (self.keep_pictures_days >= 0 and self.keep_records_days >= 0):
            raise UsageError("store.keep_pictures_days and store.keep_records_days must be 0 or more.")
