"""The optional lamp on a GPIO pin. The kernel's gpio-led overlay makes it a file."""

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from appliance.capture import View

BRIGHTNESS = Path("/sys/class/leds/idkiosk/brightness")


class Lamp:
    """Steady while cards are taken, so that it can light the card. Dark when paused. It blinks for a fault."""

    def __init__(self) -> None:
        self.is_fitted = BRIGHTNESS.exists()
        self._lit: bool | None = None

    def follow(self, view: "View") -> None:
        self.switch(not self._lit if view.problem else view.prompt not in ("paused", "starting"))

    def switch(self, lit: bool) -> None:
        if self.is_fitted and lit != self._lit:
            self._lit = lit
            with contextlib.suppress(OSError):
                BRIGHTNESS.write_text("1" if lit else "0")
