"""What a running server does between requests: it indexes new records, and applies retention."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from appliance.headquarters.indexing import BATCH, catch_up, waiting
from appliance.headquarters.office import Office
from appliance.headquarters.retention import apply_retention, count_running, erase_due

# A batch costs much the same however few records it has, so only full ones are indexed between turns of retention.
# Nobody waits for the rest: a page, a call or a command first indexes what has come.
LOOK_SECONDS = 2.0
RETENTION_SECONDS = 60.0
# In one turn, so that indexing is not kept waiting. It comes to 1.4 million records a day for each server.
MOST_EXPIRED = 1000
# SQLite has one writer, and a kiosk that waits for it tries again only now and then.
BREATH_SECONDS = 0.02
log = logging.getLogger(__name__)


@contextmanager
def upkeep(office: Office, is_busy: Callable[[], bool] = lambda: False) -> Iterator[None]:
    """While the server `is_busy`, with requests waiting for a thread, receipts come before the index."""
    stopping = threading.Event()
    worker = threading.Thread(target=_work, args=(office, stopping, is_busy), name="upkeep", daemon=True)
    worker.start()
    try:
        yield
    finally:
        stopping.set()
        worker.join()


def _work(office: Office, stopping: threading.Event, is_busy: Callable[[], bool]) -> None:
    counted, pause = time.monotonic(), 0.0
    while not stopping.wait(pause):
        try:
            pause = LOOK_SECONDS
            if not is_busy() and waiting(office) >= BATCH:
                catch_up(office, 1)
                pause = BREATH_SECONDS
            if (passed := time.monotonic() - counted) >= RETENTION_SECONDS:
                counted += passed
                catch_up(office, 1)
                count_running(office, passed)
                apply_retention(office, MOST_EXPIRED)
                erase_due(office)
        except Exception:  # Intake goes on whatever is wrong here, and so must the next try.
            log.exception("Indexing or retention failed, and will be tried again.")
            pause = RETENTION_SECONDS
