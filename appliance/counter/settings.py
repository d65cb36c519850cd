"""The `[counter]` table of the settings."""

from dataclasses import dataclass
from pathlib import Path

from appliance.counter.languages import LANGUAGES
from appliance.errors import UsageError
from appliance.settings import ranged


@dataclass(frozen=True)
class CounterSettings:
    source: str = ""  # as `serve --source`; empty takes what is attached
    port: int = ranged(8080, 0, 65535)  # on loopback
    language: str = "en"  # am, om or en, until a clerk chooses another
    idle_minutes: float = ranged(5.0, 0.01, 525_600)  # a clerk who does nothing for this long is signed out
    require_service_number: bool = True  # no draft is confirmed on the page without the new SIM's number
    require_photo: bool = False  # nor without the customer's photo
    photo_source: str = ""  # the camera that faces the customer, named as `source` is
    draft_hours: float = ranged(72.0, 0, 87_600)  # a draft untouched for this long is discarded; 0 keeps drafts
    network_address: str = ""  # also serve on this address, with TLS; empty keeps the pages on loopback
    network_port: int = ranged(8443, 0, 65535)  # for that address
    network_names: tuple[str, ...] = ()  # further names or addresses by which tablets reach the kiosk
    certificate: Path | None = None  # PEM; without one the kiosk signs its own
    certificate_key: Path | None = None  # the PEM key of that certificate

    def __post_init__(self) -> None:
        if self.language not in LANGUAGES:
            raise UsageError(f"counter.language must be one of {', '.join(LANGUAGES)}, not {self.language!r}.")
        if self.photo_source.partition(":")[0] not in ("", "picamera", "usb", "replay"):
            raise UsageError(f"counter.photo_source must be picamera or usb:ID, not {self.photo_source!r}.")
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
