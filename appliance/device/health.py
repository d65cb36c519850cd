"""The board's heat and power supply. What cannot be read is None."""

import re
from dataclasses import dataclass
from pathlib import Path

from appliance.device.installation import CommandError, run

SYSTEM = Path("/sys")
# Bits of the firmware's get_throttled.
_UNDER_VOLTAGE, _THROTTLED, _SINCE_BOOT = 0b1, 0b1100, 16


@dataclass(frozen=True)
class Health:
    celsius: float | None
    under_voltage: bool | None
    under_voltage_earlier: bool = False
    throttled: bool = False


def read_health() -> Health:
    heats = [number for path in SYSTEM.glob("class/thermal/thermal_zone*/temp") if (number := _number(path, 10))]
    celsius = max(heats) / 1000 if heats else None
    if (bits := _firmware_bits()) is not None:
        return Health(celsius, bool(bits & _UNDER_VOLTAGE), bool(bits >> _SINCE_BOOT & 1), bool(bits & _THROTTLED))
    # The kiosk's unit may not ask the firmware, but the kernel passes on the present state.
    for name in SYSTEM.glob("class/hwmon/*/name"):
        if (
            name.read_text().strip() == "rpi_volt"
            and (alarm := _number(name.with_name("in0_lcrit_alarm"), 10)) is not None
        ):
            return Health(celsius, bool(alarm))
    return Health(celsius, None)


def _firmware_bits() -> int | None:
    try:
        if found := re.search(r"throttled=0x([0-9a-f]+)", run("vcgencmd", "get_throttled")):
            return int(found[1], 16)
    except CommandError:
        pass
    return _number(SYSTEM / "devices/platform/soc/soc:firmware/get_throttled", 16)


def _number(path: Path, base: int) -> int | None:
    try:
        return int(path.read_text(), base)
    except (OSError, ValueError):
        return None
