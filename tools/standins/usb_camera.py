"""A USB document camera for a virtual machine, which Linux's own uvcvideo driver takes for a real one.

It speaks the usbredir protocol (usbredir's usbredirproto.h) to QEMU's usb-redir device, and is a USB Video Class 1.0
camera with one MJPEG format on one bulk endpoint.
"""

import collections
import contextlib
import itertools
import select
import socket
import struct
import threading
import time
from pathlib import Path

import cv2
import numpy as np

from appliance.vision.types import Image

WIDTH, HEIGHT = 1920, 1440
_FRAME_SECONDS = 0.5
_INTERVAL = int(_FRAME_SECONDS * 10**7)
_PAYLOAD, _LARGEST_FRAME, _ENDPOINT = 16384, 2 << 20, 0x81
_VENDOR, _PRODUCT = 0x1209, 0x0001  # pid.codes' pair for tests
_HELLO, _CONNECT, _INTERFACES, _ENDPOINTS, _CANCEL, _CONTROL, _BULK = 0, 1, 4, 5, 21, 100, 101
_SET_CONFIGURATION, _GET_CONFIGURATION, _CONFIGURATION, _SET_ALTERNATE, _GET_ALTERNATE, _ALTERNATE = range(6, 12)
_DONE, _CANCELLED, _STALLED = 0, 1, 4
_CAPABILITIES = 0b1110010  # device version, packet sizes, 64-bit IDs and long bulk packets: QEMU's xHCI needs them


def _descriptor(kind: int, layout: str, *values: int) -> bytes:
    body = struct.pack(f"<{layout}", *values)
    return bytes([len(body) + 2, kind]) + body


def _configuration() -> bytes:
    terminals = _descriptor(0x24, "BBHBBHHHB3B", 2, 1, 0x201, 0, 0, 0, 0, 0, 3, 0, 0, 0)  # the sensor
    terminals += _descriptor(0x24, "BBHBBB", 3, 2, 0x101, 0, 1, 0)  # the stream
    rate = 8 * _LARGEST_FRAME
    formats = _descriptor(0x24, "9B", 6, 1, 1, 0, 1, 0, 0, 0, 0)
    formats += _descriptor(
        0x24, "BBBHHIIIIBI", 7, 1, 0, WIDTH, HEIGHT, rate, rate, _LARGEST_FRAME, _INTERVAL, 1, _INTERVAL
    )
    body = b"".join(
        [
            _descriptor(11, "6B", 0, 2, 14, 3, 0, 0),
            _descriptor(4, "7B", 0, 0, 0, 14, 1, 0, 0),
            _descriptor(0x24, "BHHIBB", 1, 0x100, 13 + len(terminals), 48_000_000, 1, 1),
            terminals,
            _descriptor(4, "7B", 1, 0, 1, 14, 2, 0, 0),
            _descriptor(0x24, "BBH8B", 1, 1, 14 + len(formats), _ENDPOINT, 0, 2, 0, 0, 0, 1, 0),
            formats,
            _descriptor(5, "BBHB", _ENDPOINT, 2, 512, 0),
        ]
    )
    return _descriptor(2, "H5B", 9 + len(body), 2, 1, 0, 0x80, 250) + body


_DESCRIPTORS = {
    0x100: _descriptor(1, "H4B3H4B", 0x200, 0xEF, 2, 1, 64, _VENDOR, _PRODUCT, 0x100, 0, 1, 0, 1),
    0x200: _configuration(),
    0x300: _descriptor(3, "H", 0x409),
    0x301: _descriptor(3, "15H", *b"Document camera"),
}
_STREAM = struct.pack("<HBBI5HII", 0, 1, 1, _INTERVAL, 0, 0, 0, 0, 0, _LARGEST_FRAME, _PAYLOAD)


class UsbCamera:
    """Plugged into the QEMU that listens at `address`, until that ends or `unplug` is called."""

    def __init__(self, address: Path, scene: Image) -> None:
        self.show(scene)
        self._socket = socket.socket(socket.AF_UNIX)
        self._socket.connect(str(address))
        self._asked: collections.deque[int] = collections.deque()
        self._payloads: collections.deque[bytes] = collections.deque()
        self._count, self._due = itertools.count(), 0.0
        threading.Thread(target=self._serve, name="camera", daemon=True).start()

    def show(self, scene: Image) -> None:
        """With a sensor's noise, because the kiosk takes a camera whose frames are all equal for frozen."""
        scene = cv2.resize(scene, (WIDTH, HEIGHT), interpolation=cv2.INTER_AREA)
        noises = np.random.default_rng(0).integers(0, 3, (5, *scene.shape), np.uint8)
        self._frames = [cv2.imencode(".jpg", cv2.add(scene, noise), [1, 88])[1].tobytes() for noise in noises]

    def unplug(self) -> None:
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)

    def _serve(self) -> None:
        with contextlib.suppress(OSError), self._socket:
            self._socket.sendall(struct.pack("<III64sI", _HELLO, 68, 0, b"idkiosk", _CAPABILITIES))
            self._receive(struct.unpack("<III", self._receive(12))[1])
            self._introduce()
            while True:
                if select.select([self._socket], [], [], max(self._due - time.monotonic(), 0.02))[0]:
                    kind, length, number = struct.unpack("<IIQ", self._receive(16))
                    self._answer(kind, number, self._receive(length))
                self._stream()

    def _introduce(self) -> None:
        self._send(_INTERFACES, 0, struct.pack("<I32s32s32s32s", 2, b"\0\1", b"\x0e\x0e", b"\1\2", b""))
        # Sixteen outgoing endpoints, then sixteen incoming: their types, intervals, interfaces and packet sizes.
        kinds, sizes = bytes([0, *[255] * 15, 0, 2, *[255] * 14]), [64, *[0] * 15, 64, 512, *[0] * 14]
        self._send(_ENDPOINTS, 0, struct.pack("<32s32s32s32H", kinds, b"", bytes(17) + b"\1", *sizes))
        self._send(_CONNECT, 0, struct.pack("<4B3H", 2, 0xEF, 2, 1, _VENDOR, _PRODUCT, 0x100))

    def _answer(self, kind: int, number: int, body: bytes) -> None:
        if kind in (_SET_CONFIGURATION, _GET_CONFIGURATION):
            self._send(_CONFIGURATION, number, bytes([_DONE, 1]))
        elif kind in (_SET_ALTERNATE, _GET_ALTERNATE):
            self._send(_ALTERNATE, number, bytes([_DONE, body[0], 0]))
        elif kind == _BULK:
            self._asked.append(number)
        elif kind == _CANCEL and number in self._asked:
            self._asked.remove(number)
            self._payloads.clear()
            self._send(_BULK, number, struct.pack("<BBHIH", _ENDPOINT, _CANCELLED, 0, 0, 0))
        elif kind == _CONTROL:
            endpoint, request, direction, _, value, index, length = struct.unpack_from("<4B3H", body)
            known = {0x80: _DESCRIPTORS.get(value) if request == 6 else bytes(2), 0xA1: _STREAM if index == 1 else None}
            data = known.get(direction, b"")
            status, data = (_STALLED, b"") if data is None else (_DONE, data[:length])
            length = len(data) if direction & 0x80 else length
            self._send(
                _CONTROL,
                number,
                struct.pack("<4B3H", endpoint, request, direction, status, value, index, length) + data,
            )

    def _stream(self) -> None:
        if self._asked and not self._payloads and time.monotonic() >= self._due:
            count, step, self._due = next(self._count), _PAYLOAD - 2, time.monotonic() + _FRAME_SECONDS
            frame = self._frames[count % len(self._frames)]
            for start in range(0, len(frame), step):
                # The header's length, then its flags: the header's end, the frame's end, and a bit that alternates.
                flags = 0x80 | 2 * (start + step >= len(frame)) | count % 2
                self._payloads.append(bytes([2, flags]) + frame[start : start + step])
        while self._asked and self._payloads:
            payload = self._payloads.popleft()
            self._send(
                _BULK, self._asked.popleft(), struct.pack("<BBHIH", _ENDPOINT, _DONE, len(payload), 0, 0) + payload
            )

    def _send(self, kind: int, number: int, body: bytes) -> None:
        self._socket.sendall(struct.pack("<IIQ", kind, len(body), number) + body)

    def _receive(self, length: int) -> bytes:
        data = self._socket.recv(length, socket.MSG_WAITALL) if length else b""
        if len(data) < length:
            raise ConnectionResetError
        return data
