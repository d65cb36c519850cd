"""Lets a client that is still sending read its refusal.

Closing a socket with unread bytes in it resets the connection, and the client then sees a broken pipe in place of the
answer. So the rest is read and dropped for a while, as Apache and nginx do.
"""

import os
import socket
import threading
import time
from contextlib import suppress

LONGEST_SECONDS = 30
SILENCE_SECONDS = 5
# Beyond these, a connection is simply closed.
_places = threading.BoundedSemaphore(16)


def linger(connection: socket.socket) -> bool:
    """Call it once the answer has been sent. If true, the caller closes its socket but must not shut it down."""
    if connection.fileno() < 0 or not _places.acquire(blocking=False):
        return False
    copy = socket.socket(fileno=os.dup(connection.fileno()))
    threading.Thread(target=_drain, args=(copy,), name="lingering", daemon=True).start()
    return True


def _drain(connection: socket.socket) -> None:
    end = time.monotonic() + LONGEST_SECONDS
    with connection, suppress(OSError):
        connection.settimeout(SILENCE_SECONDS)
        connection.shutdown(socket.SHUT_WR)
        while connection.recv(1 << 16) and time.monotonic() < end:
            pass
    _places.release()
