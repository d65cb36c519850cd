"""Messages between the station and its child. The deadline covers a whole message, also one that stops half way."""

import pickle
import socket
import struct
import time
from typing import Any

_LENGTH = struct.Struct("!Q")


def send(channel: socket.socket, message: object) -> None:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    channel.sendall(_LENGTH.pack(len(data)))
    channel.sendall(data)


def receive(channel: socket.socket, due: float | None = None) -> Any:
    """Raises TimeoutError once the monotonic clock passes `due`, and EOFError if the other end is gone."""
    (length,) = _LENGTH.unpack(_read(channel, _LENGTH.size, due))
    return pickle.loads(_read(channel, length, due))


def _read(channel: socket.socket, length: int, due: float | None) -> bytearray:
    data = bytearray(length)
    rest = memoryview(data)
    while rest:
        channel.settimeout(None if due is None else max(due - time.monotonic(), 0.001))
        count = channel.recv_into(rest)
        if not count:
            raise EOFError
        rest = rest[count:]
    return data
