"""One kept-open HTTP connection to headquarters."""

import http.client
import ssl
import time
from typing import Protocol
from urllib.parse import urlsplit

from appliance.errors import UsageError
from appliance.sync.enrolment import check_url
from appliance.sync.envelope import LARGEST_ENVELOPE
from appliance.sync.errors import Problem, SyncError
from appliance.sync.settings import SyncSettings

ROUTE = "/v1/packets"
MEDIA_TYPE = "application/octet-stream"
PIECE_BYTES = 8192
# An answer that trickles in more slowly than this is no answer, though each piece of it comes in time.
SLOWEST_BYTES_A_SECOND = 200
# Half of what a poor 2G link carries.
QUEUED_BYTES_A_SECOND = 1500


class CutError(SyncError):
    """Headquarters was reached, but no whole answer came back."""


class SilenceError(CutError):
    """Nothing came back within the time-out."""


class Carrier(Protocol):
    """Whatever takes a packet to headquarters and brings back its answer."""

    url: str

    def post(self, content: bytes) -> tuple[int, str, bytes]: ...

    def close(self) -> None: ...


class Link:
    def __init__(self, url: str, settings: SyncSettings) -> None:
        self.url = check_url(url)
        parts = urlsplit(self.url)
        self._path, self._timeout = parts.path + ROUTE, settings.timeout_seconds
        self._connection = (
            http.client.HTTPSConnection(parts.netloc, timeout=self._timeout, context=_tls(settings))
            if parts.scheme == "https"
            else http.client.HTTPConnection(parts.netloc, timeout=self._timeout)
        )

    def post(self, content: bytes) -> tuple[int, str, bytes]:
        """The status, Retry-After and the body. Redirects are not followed: only a captive portal sends one."""
        connection = self._connection
        try:
            if connection.sock is None:
                connection.connect()
        except OSError as error:
            connection.close()
            problem: Problem = "not_headquarters" if isinstance(error, ssl.SSLCertVerificationError) else "offline"
            raise SyncError(problem, f"Cannot reach headquarters at {self.url}: {_cause(error)}.") from error
        try:
            connection.putrequest("POST", self._path, skip_accept_encoding=True)
            connection.putheader("Content-Type", MEDIA_TYPE)
            connection.putheader("Content-Length", str(len(content)))
            # In pieces, because the time-out applies to each write as a whole.
            connection.endheaders(content[at : at + PIECE_BYTES] for at in range(0, len(content), PIECE_BYTES))
            # What has left this machine may still be waiting in a modem or a proxy.
            connection.sock.settimeout(self._timeout + len(content) / QUEUED_BYTES_A_SECOND)
            with connection.getresponse() as response:
                return response.status, response.getheader("Retry-After", ""), self._read(response)
        except (OSError, http.client.HTTPException) as error:
            connection.close()
            kind = SilenceError if isinstance(error, TimeoutError) else CutError
            raise kind("offline", f"The link to headquarters at {self.url} broke: {_cause(error)}.") from error

    def close(self) -> None:
        self._connection.close()

    def _read(self, response: http.client.HTTPResponse) -> bytes:
        body, started = bytearray(), time.monotonic()
        while piece := response.read1(PIECE_BYTES):
            body += piece
            if len(body) > LARGEST_ENVELOPE:
                self.close()
                return b""
            if time.monotonic() - started > self._timeout + len(body) / SLOWEST_BYTES_A_SECOND:
                raise TimeoutError("timed out")
        if response.length:
            raise ConnectionError("the answer was cut short")
        return bytes(body)


def _tls(settings: SyncSettings) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise UsageError(f"sync.ca_file: {settings.ca_file} is missing or is not a PEM certificate.") from error


def _cause(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message}). Check this kiosk's date"
    if isinstance(error, TimeoutError):
        return "no answer came in time"
    return str(getattr(error, "strerror", None) or error).rstrip(".")[:100]
