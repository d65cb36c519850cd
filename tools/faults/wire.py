"""A bad link on loopback, between the kiosks and a real headquarters server."""

import http.client
import logging
import os
import random
import select
import socket
import time
from collections import Counter
from contextlib import closing, suppress
from urllib.parse import urlsplit

from appliance.headquarters.office import open_office
from appliance.headquarters.server import serve
from appliance.settings import Settings
from appliance.sync.link import ROUTE
from tools.faults.children import Child, Ending, Harm
from tools.faults.forgery import flipped, forged_receipt

PATIENCE_SECONDS = 120
FAULTS = (
    *("request cut", "request altered", "request repeated", "old request replayed", "reply lost", "reply cut"),
    *("reply altered", "old reply replayed", "captive portal", "receipt forged", "server killed"),
)


class Server:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._child: Child | None = None
        self._port = 0

    def start(self, harm: Harm | None = None, clock_shift: float = 0.0) -> None:
        self.kill()
        reader, writer = os.pipe()

        def job() -> None:
            real_time = time.time
            time.time = lambda: real_time() + clock_shift
            logging.disable(logging.CRITICAL)
            with open_office(self._settings) as office:
                serve(office, "127.0.0.1", 0, lambda url: print(url, file=open(writer, "w"), flush=True))  # noqa: SIM115

        self._child = Child(job, harm)
        os.close(writer)
        with open(reader) as announcement:
            self._port = urlsplit(announcement.readline().strip()).port or 0

    def kill(self) -> None:
        if self._child:
            self._child.kill()
        self._child, self._port = None, 0

    def post(
        self, body: bytes, *, only: int | None = None, kill_after: float | None = None
    ) -> tuple[int, bytes] | None:
        if self._child is None:
            self.start()
        if not self._port:
            return None
        with closing(http.client.HTTPConnection("127.0.0.1", self._port, PATIENCE_SECONDS)) as connection:
            try:
                connection.request("POST", ROUTE, body[:only], {"Content-Length": str(len(body))})
                if kill_after is not None:
                    time.sleep(kill_after)
                    self.kill()
                if only is not None:
                    return None
                response = connection.getresponse()
                return response.status, response.read()
            except (OSError, http.client.HTTPException):
                return None


class Wire:
    """It runs in the main process and without threads, so that forking stays safe."""

    def __init__(self, server: Server, chance: random.Random, events: Counter[str]) -> None:
        self._server, self._chance, self._events = server, chance, events
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}"
        self._requests: list[bytes] = []
        self._replies: list[tuple[int, bytes]] = []
        self._seconds = 0.01

    def close(self) -> None:
        self._listener.close()

    def carry(self, child: Child, fault_rate: float, receipt_to_forge: dict[str, object] | None = None) -> Ending:
        """Pass the child's requests on until it ends."""
        while self._listener.fileno() in select.select([self._listener.fileno(), child.pipe], [], [])[0]:
            with self._listener.accept()[0] as connection, suppress(OSError), connection.makefile("rb") as reader:
                connection.settimeout(PATIENCE_SECONDS)
                reader.readline()
                length = int(http.client.parse_headers(reader).get("Content-Length", -1))
                body = reader.read(length) if length > 0 else b""
                if len(body) != length:
                    continue
                fault = self._chance.choice(FAULTS) if self._chance.random() < fault_rate else ""
                self._events[f"link: {fault or 'clean request'}"] += 1
                reply = (
                    (200, forged_receipt(body, receipt_to_forge))
                    if fault == "receipt forged"
                    else self._reply(body, fault)
                )
                if reply:
                    head = f"HTTP/1.1 {reply[0]} X\r\nContent-Length: {len(reply[1])}\r\nConnection: close\r\n\r\n"
                    whole = head.encode() + reply[1]
                    connection.sendall(whole[: self._chance.randrange(len(whole))] if fault == "reply cut" else whole)
        return child.wait()

    def _reply(self, body: bytes, fault: str) -> tuple[int, bytes] | None:
        chance, server = self._chance, self._server
        self._requests.append(body)
        if fault == "captive portal":
            return 200, b"<html><body>OK. Please buy more data.</body></html>"
        if fault == "old reply replayed" and self._replies:
            return chance.choice(self._replies)
        if fault == "request cut":
            return server.post(body, only=chance.randrange(len(body)))
        if fault == "server killed":
            return server.post(body, kill_after=chance.uniform(0, self._seconds))
        if fault in ("request repeated", "old request replayed"):
            server.post(body if fault == "request repeated" else chance.choice(self._requests))
        started = time.monotonic()
        reply = server.post(flipped(body, chance) if fault == "request altered" else body)
        self._seconds = min(0.8 * self._seconds + 0.2 * (time.monotonic() - started), 0.1)
        if reply is None or fault == "reply lost":
            return None
        self._replies.append(reply)
        return (reply[0], flipped(reply[1], chance)) if fault == "reply altered" else reply
