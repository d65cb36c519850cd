"""The production server: plain HTTP on loopback, and TLS on the shop's network if that is switched on."""

import logging
import socket
import ssl
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cheroot import wsgi
from cheroot.server import HTTPConnection, HTTPRequest
from cheroot.ssl.builtin import BuiltinSSLAdapter
from flask import Flask

from appliance.counter.guards import TOO_LARGE, UPLOAD_BYTES
from appliance.errors import KioskError
from appliance.lingering import linger

LOOPBACK = "127.0.0.1"
log = logging.getLogger(__name__)


class _Request(HTTPRequest):
    def simple_response(self, status: str, msg: str = "") -> None:
        """A request that says it is too large is refused before any of it is read, and is told the limit."""
        super().simple_response(status, TOO_LARGE if status.startswith("413") else msg)


class _Connection(HTTPConnection):
    RequestHandlerClass = _Request

    def communicate(self) -> bool:
        """A request that is refused for its size ends its connection while the client is still sending."""
        stays_open = bool(super().communicate())  # type: ignore[no-untyped-call]
        self.linger = not stays_open and linger(self.socket)
        return stays_open

    def close(self) -> None:
        super().close()
        self.socket.close()


class _Server(wsgi.Server):
    ConnectionClass = _Connection
    max_request_header_size = 64 * 1024
    max_request_body_size = UPLOAD_BYTES

    def error_log(self, msg: str = "", level: int = logging.INFO, traceback: bool = False) -> None:
        """Its messages can quote a request, and a request can hold a customer's name."""
        if level >= logging.ERROR:
            log.error("A connection failed.", exc_info=traceback)


def is_free(port: int) -> bool:
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError:
        return False
    return True


@contextmanager
def listening(app: Flask, address: str, port: int, tls: tuple[Path, Path] | None = None) -> Iterator[int]:
    """Serves until the block ends, and gives the port. `tls` is a certificate and its key."""
    server = _Server((address, port), app, numthreads=8, server_name="idkiosk", request_queue_size=64, timeout=30)
    if tls:
        try:
            server.ssl_adapter = BuiltinSSLAdapter(*map(str, tls))
        except (OSError, ssl.SSLError) as error:
            raise KioskError(f"Cannot use the certificate {tls[0]} with the key {tls[1]}: {error}.") from error
    try:
        server.prepare()
    except OSError as error:
        cause = str(error).rpartition("] ")[2].rstrip(")")
        raise KioskError(f"Cannot listen on {address} port {port}: {cause}. Choose another port or address.") from error
    thread = threading.Thread(target=server.serve, name="server", daemon=True)
    thread.start()
    try:
        yield int(server.bind_addr[1])
    finally:
        server.stop()
        thread.join()
