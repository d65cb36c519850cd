"""The [privacy] table of the settings."""

from dataclasses import dataclass

from appliance.errors import UsageError
from appliance.schema import SENSITIVE


@dataclass(frozen=True)
class PrivacySettings:
    withhold: tuple[str, ...] = SENSITIVE  # what is struck from text and masked in pictures; ["nothing"] for none

    def __post_init__(self) -> None:
        if unknown := set(self.withhold) - {*SENSITIVE, "nothing"}:
            raise UsageError(f"privacy.withhold cannot hold {min(unknown)!r}. Known: {', '.join(SENSITIVE)}, nothing.")
