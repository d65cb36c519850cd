"""The `[capture]` table of the settings."""

from dataclasses import dataclass

from appliance.errors import UsageError


@dataclass(frozen=True)
class CaptureSettings:
    still_seconds: float = 0.4  # how long a card lies still before its picture is taken
    patience_seconds: float = 3.0  # how much longer it waits for the clerk to mend glare, distance or light
    frames_per_second: float = 10.0  # previews while something moves
    tries: int = 3  # pictures read of one side while fields are in doubt
    deadline_seconds: float = 10.0  # a camera that is silent, or frozen on one frame, for this long is restarted
    mains_hertz: int = 50  # 0 where the light does not flicker
    focus_cm: float = 0.0  # from lens to desk; 0 focuses by itself
    megapixels: float = 5.0  # the largest picture asked of a camera
    scanner_dpi: int = 300  # or the next above it that the scanner has
    scanner_source: str = ""  # one of the scanner's own --source values, such as "ADF"
    scanner_options: tuple[str, ...] = ()  # further arguments for scanimage
    folder_seconds: float = 1.0  # how long a watched file must stay unchanged
    replay_seconds: float = 1.0  # the empty desk between replayed cards
    replay_loop: bool = False  # whether a replay starts again at its end

    def __post_init__(self) -> None:
        for name in ("frames_per_second", "tries", "deadline_seconds", "megapixels", "scanner_dpi"):
            if not getattr(self, name) > 0:
                raise UsageError(f"capture.{name} must be more than 0.")
        for name in ("still_seconds", "patience_seconds", "focus_cm", "folder_seconds", "replay_seconds"):
            if not getattr(self, name) >= 0:
                raise UsageError(f"capture.{name} must be 0 or more.")
        if self.mains_hertz not in (0, 50, 60):
            raise UsageError(f"capture.mains_hertz must be 50, 60 or 0, not {self.mains_hertz}.")
