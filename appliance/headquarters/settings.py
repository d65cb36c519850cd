"""The `[hq]` table of the settings file."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

from appliance.errors import UsageError

_RANGES = {
    "port": (0, 65535),
    "threads": (1, 500),
    "packets_a_minute": (1, 10**9),
    "refusals_a_minute": (1, 10**9),
    "sign_ins_a_minute": (1, 10**9),
    "idle_minutes": (0.001, 525_600),
    "silent_days": (0, 3650),
    "most_numbers": (1, 100),
    "keep_pictures_days": (0, 36_500),
}


@dataclass(frozen=True)
class HeadquartersSettings:
    host: str = "127.0.0.1"  # the address that `hq serve` listens on
    port: int = 8700  # and its port
    threads: int = 8  # requests served at once, and connections to PostgreSQL, for each server
    proxy: str = ""  # the address of the TLS proxy in front, whose X-Forwarded headers are believed
    packets_a_minute: int = 3000  # from one kiosk to one server
    refusals_a_minute: int = 120  # refused packets from one address; beyond it, only enrolled kiosks are heard
    sign_ins_a_minute: int = 20  # from one address
    idle_minutes: float = 30.0  # before an unused session is signed out
    silent_days: float = 3.0  # a kiosk that has not been heard from for this long is marked
    most_numbers: int = 5  # live numbers that one person may hold before their records are flagged
    keep_pictures_days: float = 0.0  # from a record's arrival until its pictures are deleted; 0 keeps them
    s3_url: str = ""  # an S3-compatible store for the pictures; empty keeps them in the database
    s3_bucket: str = "idkiosk"  # which must exist
    s3_region: str = "us-east-1"  # what most stores outside AWS expect
    s3_access_key: str = ""
    s3_secret_key: str = field(default="", repr=False)
    s3_ca_file: Path | None = None  # for a store whose certificate is from its own authority

    def __post_init__(self) -> None:
        for key, (least, most) in _RANGES.items():
            if math.isnan(value := getattr(self, key)) or not least <= value <= most:
                raise UsageError(f"hq.{key} must be from {least:,} to {most:,}, not {value}.")
        if not self.s3_url:
            return
        if not re.fullmatch(r"https?://([A-Za-z0-9.-]+|\[[0-9a-fA-F:]+\])(:[0-9]{1,5})?/?", self.s3_url):
            raise UsageError("hq.s3_url must be of the form https://host or https://host:port, without the bucket.")
        if not (self.s3_access_key and self.s3_secret_key):
            raise UsageError("With hq.s3_url, set hq.s3_access_key and hq.s3_secret_key too.")
        for key in ("s3_bucket", "s3_region"):
            if not re.fullmatch(r"[a-z0-9][a-z0-9.-]{1,62}", getattr(self, key)):
                raise UsageError(f"hq.{key} must be a name of small letters, digits, dots and hyphens.")
