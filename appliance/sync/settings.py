"""The `[sync]` table of the settings file."""

from dataclasses import dataclass
from pathlib import Path

from appliance.errors import UsageError


@dataclass(frozen=True)
class SyncSettings:
    url: str = ""  # overrides the address in the enrolment file
    ca_file: Path | None = None  # for a headquarters whose certificate is from its own authority
    timeout_seconds: float = 30.0  # of silence, before the link counts as broken
    every_minutes: float = 15.0  # between syncs when there is nothing new; a new record is sent at once
    first_retry_seconds: float = 30.0  # the wait after a failure, doubled with each further one
    longest_retry_minutes: float = 30.0  # where the doubling stops
    stick_folders: tuple[Path, ...] = (Path("/media"), Path("/run/media"), Path("/mnt"))  # where sticks mount

    def __post_init__(self) -> None:
        for key in ("timeout_seconds", "every_minutes", "first_retry_seconds", "longest_retry_minutes"):
            if not getattr(self, key) > 0:
                raise UsageError(f"sync.{key} must be more than 0.")
