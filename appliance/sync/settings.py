"""The `[sync]` table of the settings file."""

from dataclasses import dataclass
from pathlib import Path

from appliance.settings import ranged


@dataclass(frozen=True)
class SyncSettings:
    url: str = ""  # overrides the address in the enrolment file
    ca_file: Path | None = None  # for a headquarters whose certificate is from its own authority
    timeout_seconds: float = ranged(30.0, 0.001, 86_400)  # of silence, before the link counts as broken
    every_minutes: float = ranged(15.0, 0.001, 525_600)  # between syncs; a new record is sent at once
    first_retry_seconds: float = ranged(30.0, 0.001, 86_400)  # the wait after a failure, doubled with each further one
    longest_retry_minutes: float = ranged(30.0, 0.001, 525_600)  # where the doubling stops
    stick_folders: tuple[Path, ...] = (Path("/media"), Path("/run/media"), Path("/mnt"))  # where sticks mount
