"""What a kiosk last said of its own condition. One of the first release says nothing."""

import json
from dataclasses import dataclass, fields

# A Raspberry Pi begins to slow itself down at this heat.
HOT_CELSIUS = 80
# More than a slow link adds between a kiosk's reading of its clock and headquarters' own.
CLOCK_SECONDS = 600


@dataclass(frozen=True)
class Health:
    clock_ahead: float | None = None  # in seconds; a stick cannot tell
    clock_in_doubt: bool | None = None
    celsius: float | None = None
    under_voltage: bool | None = None
    overdue: int | None = None  # unsent records that are late already
    broadcast: str = ""  # the digest of the settings and issuers' keys that it holds

    @classmethod
    def from_text(cls, text: str) -> "Health":
        told = json.loads(text or "{}")
        # A kiosk may send any number for a truth.
        told |= {key: bool(told[key]) for key in ("clock_in_doubt", "under_voltage") if told.get(key) is not None}
        return cls(**{key: value for key, value in told.items() if key in _KEYS})

    @property
    def clock_is_out(self) -> bool:
        return abs(self.clock_ahead or 0) > CLOCK_SECONDS

    @property
    def troubles(self) -> list[str]:
        found = {
            "Clock": self.clock_is_out or self.clock_in_doubt,
            "Hot": (self.celsius or 0) >= HOT_CELSIUS,
            "Weak power supply": self.under_voltage,
        }
        return [trouble for trouble, holds in found.items() if holds]


_KEYS = {one.name for one in fields(Health)}
