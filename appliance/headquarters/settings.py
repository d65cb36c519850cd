"""The `[hq]` table of the settings file."""

from dataclasses import dataclass

from appliance.errors import UsageError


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

    def __post_init__(self) -> None:
        for key in ("threads", "packets_a_minute", "refusals_a_minute", "sign_ins_a_minute", "idle_minutes"):
            if not getattr(self, key) > 0:
                raise UsageError(f"hq.{key} must be more than 0.")
