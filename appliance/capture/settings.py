"""The `[capture]` table of the settings."""

from dataclasses import dataclass

from appliance.errors import UsageError
from appliance.settings import ranged


@dataclass(frozen=True)
class CaptureSettings:
    still_seconds: float = ranged(0.4, 0, 60)  # how long a card lies still before its picture is taken
    patience_seconds: float = ranged(3.0, 0, 600)  # how much longer it waits for glare or light to be mended
    frames_per_second: float = ranged(10.0, 0.1, 1000)  # previews while something moves
    tries: int = ranged(3, 1, 20)  # pictures read of one side while fields are in doubt
    deadline_seconds: float = ranged(10.0, 0.1, 3600)  # a camera silent or frozen for this long is restarted
    mains_hertz: int = 50  # 0 where the light does not flicker
    focus_cm: float = ranged(0.0, 0, 1000)  # from lens to desk; 0 focuses by itself
    megapixels: float = ranged(5.0, 0.1, 100)  # the largest picture asked of a camera
    scanner_dpi: int = ranged(300, 1, 9600)  # or the next above it that the scanner has
    scanner_source: str = ""  # one of the scanner's own --source values, such as "ADF"
    scanner_options: tuple[str, ...] = ()  # further arguments for scanimage
    folder_seconds: float = ranged(1.0, 0, 3600)  # how long a watched file must stay unchanged
    replay_seconds: float = ranged(1.0, 0, 3600)  # the empty desk between replayed cards
    replay_loop: bool = False  # whether a replay starts again at its end

    def __post_init__(self) -> None:
        if self.mains_hertz not in (0, 50, 60):
            raise UsageError(f"capture.mains_hertz must be 50, 60 or 0, not {self.mains_hertz}.")
