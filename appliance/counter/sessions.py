"""Who is signed in. Kept in the server, so that signing out really ends a session, and timed by the monotonic
clock, since an offline kiosk's date jumps."""

import secrets
import threading
import time
from collections.abc import Callable


class Sessions:
    def __init__(self, idle_seconds: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._idle_seconds = idle_seconds
        self._clock = clock
        self._lock = threading.Lock()
        self._open: dict[str, tuple[str, float]] = {}

    def begin(self, operator: str) -> str:
        token = secrets.token_urlsafe()
        with self._lock:
            self._open[token] = operator, self._clock()
        return token

    def operator(self, token: str, *, active: bool) -> str | None:
        """Whose session this is, if it still lasts. `active`: a person did something, so it lasts longer."""
        now = self._clock()
        with self._lock:
            self._open = {key: entry for key, entry in self._open.items() if now - entry[1] < self._idle_seconds}
            if token not in self._open:
                return None
            operator, _ = self._open[token]
            if active:
                self._open[token] = operator, now
            return operator

    def end(self, token: str) -> None:
        with self._lock:
            self._open.pop(token, None)

    def end_all(self, operator: str) -> None:
        with self._lock:
            self._open = {key: entry for key, entry in self._open.items() if entry[0] != operator}
