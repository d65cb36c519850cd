"""The `[hq]` table of the settings file."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from appliance.errors import UsageError
from appliance.settings import ranged


@dataclass(frozen=True)
class HeadquartersSettings:
    host: str = "127.0.0.1"  # the address that `hq serve` listens on
    port: int = ranged(8700, 0, 65535)  # and its port
    threads: int = ranged(8, 1, 500)  # requests served at once, and connections to PostgreSQL, for each server
    proxy: str = ""  # the address of the TLS proxy in front, whose X-Forwarded headers are believed
    packets_a_minute: int = ranged(3000, 1, 10**9)  # from one kiosk to one server
    refusals_a_minute: int = ranged(
        120, 1, 10**9
    )  # refused packets from one address; beyond it, only enrolled kiosks are heard
    sign_ins_a_minute: int = ranged(20, 1, 10**9)  # from one address
    idle_minutes: float = ranged(30.0, 0.001, 525_600)  # before an unused session is signed out
    silent_days: float = ranged(3.0, 0, 3650)  # a kiosk that has not been heard from for this long is marked
    most_numbers: int = ranged(5, 1, 100)  # live numbers that one person may hold before their records are flagged
    keep_pictures_days: float = ranged(
        0.0, 0, 36_500
    )  # from a record's arrival until its pictures are deleted; 0 keeps them
    s3_url: str = ""  # an S3-compatible store for the pictures; empty keeps them in the database
    s3_bucket: str = "idkiosk"  # which must exist
    s3_region: str = "us-east-1"  # what most stores outside AWS expect
    s3_access_key: str = ""
    s3_secret_key: str = field(default="", repr=False)
    s3_ca_file: Path | None = None  # for a store whose certificate is from its own authority

    def __post_init__(self) -> None:
        if not self.s3_url:
            return
        if not re.fullmatch(r"https?://([A-Za-z0-9.-]+|\[[0-9a-fA-F:]+\])(:[0-9]{1,5})?/?", self.s3_url):
            raise UsageError("hq.s3_url must be of the form https://host or https://host:port, without the bucket.")
        if not (self.s3_access_key and self.s3_secret_key):
            raise UsageError("With hq.s3_url, set hq.s3_access_key and hq.s3_secret_key too.")
        for key in ("s3_bucket", "s3_region"):
            if not re.fullmatch(r"[a-z0-9][a-z0-9.-]{1,62}", getattr(self, key)):
                raise UsageError(f"hq.{key} must be a name of small letters, digits, dots and hyphens.")
