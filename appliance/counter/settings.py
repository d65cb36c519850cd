"""The `[counter]` table of the settings."""

from dataclasses import dataclass
from pathlib import Path

from appliance.counter.languages import LANGUAGES
from appliance.errors import UsageError


@dataclass(frozen=True)
class CounterSettings:
    source: str = ""  # as `serve --source`; empty takes what is attached
    port: int = 8080  # on loopback
    language: str = "en"  # am, om or en, until a clerk chooses another
    idle_minutes: float = 5.0  # a clerk who does nothing for this long is signed out
    require_service_number: bool = True  # no draft is confirmed on the page without the new SIM's number
    network_address: str = ""  # also serve on this address, with TLS; empty keeps the pages on loopback
    network_port: int = 8443  # for that address
    network_names: tuple[str, ...] = ()  # further names or addresses by which tablets reach the kiosk
    certificate: Path | None = None  # PEM; without one the kiosk signs its own
    certificate_key: Path | None = None  # the PEM key of that certificate

    def __post_init__(self) -> None:
        if self.language not in LANGUAGES:
            raise UsageError(f"counter.language must be one of {', '.join(LANGUAGES)}, not {self.language!r}.")
        if not self.idle_minutes > 0:
            raise UsageError("counter.idle_minutes must be more than 0.")
        for name, port in (("port", self.port), ("network_port", self.network_port)):
            if not 0 <= port <= 65535:
                raise UsageError(f"counter.{name} must be from 0 to 65535, not {port}.")
        if bool(self.certificate) != bool(self.certificate_key):
            raise UsageError("Set both counter.certificate and counter.certificate_key, or neither.")
        if self.network_address in ("0.0.0.0", "::") and not self.network_names:
            raise UsageError("List in counter.network_names the names or addresses by which tablets reach this kiosk.")

    @property
    def network_hosts(self) -> tuple[str, ...]:
        """What a tablet may have in its address bar."""
        if not self.network_address:
            return ()
        own = () if self.network_address in ("0.0.0.0", "::") else (self.network_address,)
        return tuple(name.lower() for name in (*own, *self.network_names))
