"""The `[sync]` table of the settings file."""

from dataclasses import dataclass
from pathlib import Path

from appliance.errors import UsageError


@dataclass(frozen=True)
class SyncSettings:
    url: str = ""  # overrides the address in the enrolment file
    ca_file: Path | None = None  # for a headquarters whose certificate is from its own authority
    timeout_seconds: float = 30.0
    every_minutes: float = 15.0
    first_retry_seconds: float = 30.0
    longest_retry_minutes: float = 30.0
    stick_folders: tuple[Path, ...] = (Path("/media"), Path("/run/media"), Path("/mnt"))

    def __post_init__(self) -> None:
        for key in ("timeout_seconds", "every_minutes", "first_retry_seconds", "longest_retry_minutes"):
            if not getattr(self, key) > 0:
                raise UsageError(f"sync.{key} must be more than 0.")
