"""Rate limits. Each server counts for itself, and forgets when it restarts."""

import threading
import time
from collections import OrderedDict

# The callers heard from longest ago are forgotten, so that many addresses cannot fill the memory.
MOST_CALLERS = 20_000


class RateLimit:
    """A bucket for each caller that holds a minute's allowance and refills steadily."""

    def __init__(self, a_minute: int) -> None:
        self.a_minute = a_minute
        self._buckets: OrderedDict[object, tuple[float, float]] = OrderedDict()
        self._lock = threading.Lock()

    def wait(self, caller: object, *, spend: bool = True) -> float:
        """0 if the caller may go on, and otherwise the seconds until it may."""
        with self._lock:
            now = time.monotonic()
            left, then = self._buckets.pop(caller, (self.a_minute, now))
            left = min(left + (now - then) * self.a_minute / 60, self.a_minute)
            self._buckets[caller] = left - (spend and left >= 1), now
            if len(self._buckets) > MOST_CALLERS:
                self._buckets.popitem(last=False)
        return max(1 - left, 0) * 60 / self.a_minute
