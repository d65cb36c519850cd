"""Sync over HTTP. Packets go whole while the link holds, and in parts once it has broken."""

import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

from appliance.records import Store
from appliance.records.errors import DamagedStoreError
from appliance.records.files import write_atomically
from appliance.records.outbox import Item
from appliance.records.retention import apply_retention
from appliance.settings import load_section
from appliance.sync.envelope import Document, Kind, digest, sign, verify, write_document
from appliance.sync.errors import BadPacketError, SyncError
from appliance.sync.exchange import Exchange, Outcome
from appliance.sync.link import CutError, Link
from appliance.sync.settings import SyncSettings
from appliance.sync.status import Progress, reporting

# Eight seconds of a 2G link. It is halved at each cut, down to the smallest.
PART_BYTES = 16_384
SMALLEST_PART_BYTES = 2_048
# A plain hello always goes whole: parts are taken only from a kiosk that has been heard from.
HELLO_BYTES = 3_000
CUTS_WITHOUT_PROGRESS = 4
# A short wait for a rate limit is sat out; a long one is left to the retry timer.
LONGEST_PAUSE_SECONDS = 5
MOST_PAUSES = 3
GREETING_SECONDS = 4
UPLOAD_SUFFIX = ".upload"


def sync_network(store: Store, progress: Progress | None = None) -> Outcome:
    exchange, settings = Exchange(store), load_section(SyncSettings, "sync")
    with reporting(store, "network", exchange.outcome, progress) as report, closing(_link(exchange, settings)) as link:
        sender = _Sender(exchange, link)
        sender.greet()
        # What was refused before is tried again, but last.
        items = sorted(store.outbox.pending(), key=lambda item: item.problem is not None)
        for done, item in enumerate(items):
            report(done, len(items))
            sender.send(item)
        report(len(items), len(items))
        for path in store.settings.data.glob(f"*{UPLOAD_SUFFIX}*"):
            path.unlink()
    apply_retention(store)
    return exchange.outcome


def greet(exchange: Exchange) -> None:
    """One quick hello, for a person who is waiting."""
    settings = replace(load_section(SyncSettings, "sync"), timeout_seconds=GREETING_SECONDS)
    with closing(_link(exchange, settings)) as link:
        exchange.take(_Sender(exchange, link).ask(exchange.hello()), fresh=True)


def _link(exchange: Exchange, settings: SyncSettings) -> Link:
    if not (settings.url or exchange.url):
        raise SyncError("offline", "This kiosk has no address for headquarters. Sync with a stick, or set sync.url.")
    return Link(settings.url or exchange.url, settings)


class _Sender:
    def __init__(self, exchange: Exchange, link: Link) -> None:
        self._exchange, self._link = exchange, link
        self._part_bytes = PART_BYTES
        self._was_cut = False

    def greet(self) -> None:
        hello = self._exchange.hello()
        answer = self._whole_or_in_parts(hello, lambda: None)
        self._exchange.take(answer, fresh=True)

    def send(self, item: Item) -> None:
        exchange = self._exchange
        if exchange.store.outbox.item(item.sequence) is None:
            return
        try:
            # Sealing gives other bytes each time, so a packet that is partly sent is kept until the rest has gone.
            kept = exchange.store.settings.data / f"{exchange.label(item)}{UPLOAD_SUFFIX}"
            try:
                packet = kept.read_bytes()
                verify(packet)
                self._was_cut = True
            except (FileNotFoundError, BadPacketError):
                packet = exchange.packet(item)
        except DamagedStoreError as error:
            exchange.set_aside(item, str(error))
            return
        answer = self._whole_or_in_parts(packet, lambda: None if kept.exists() else write_atomically(kept, packet))
        exchange.take(answer, fresh=True)
        kept.unlink(missing_ok=True)

    def ask(self, content: bytes) -> Document:
        """Headquarters' signed answer to exactly these bytes."""
        for pauses in range(MOST_PAUSES + 1):
            status, retry_after, body = self._link.post(content)
            if status != 429 or not retry_after.isdecimal() or int(retry_after) > LONGEST_PAUSE_SECONDS:
                break
            time.sleep(int(retry_after) * (pauses < MOST_PAUSES))
        if status == 429 or status >= 500:
            raise SyncError("busy", f"Headquarters is busy or out of order (HTTP {status}). The kiosk will try again.")
        if status == 413 and len(content) > 2 * PART_BYTES:
            raise CutError("refused", "A server on the way to headquarters refuses packets of this size (HTTP 413).")
        try:
            answer = self._exchange.open_answer(body)
        except BadPacketError:
            raise SyncError(
                "not_headquarters",
                f"What answers at {self._link.url} (HTTP {status}) is not this kiosk's headquarters. "
                "The network may be asking for a sign-in or for payment.",
            ) from None
        if answer.values.get("about") != digest(content):
            raise CutError("offline", "The link to headquarters alters or repeats what passes over it.")
        return answer

    def _whole_or_in_parts(self, packet: bytes, keep: Callable[[], None]) -> Document:
        if not self._was_cut:
            try:
                return self.ask(packet)
            except CutError:
                self._was_cut = True
        keep()
        return self._in_parts(packet)

    def _in_parts(self, packet: bytes) -> Document:
        """Each answer says how much headquarters has; the first part is empty, and only asks."""
        have, furthest, cuts, size = 0, 0, 0, 0
        while True:
            try:
                if len(packet) <= max(self._part_bytes, HELLO_BYTES):
                    return self.ask(packet)
                values = {"packet": digest(packet), "size": len(packet), "offset": have}
                part = write_document(values, {"part": packet[have : have + size]})
                answer = self.ask(sign(Kind.PART, part, self._exchange.identity.key))
            except CutError:
                cuts += 1
                self._part_bytes = max(self._part_bytes // 2, SMALLEST_PART_BYTES)
                size = min(size, self._part_bytes)
                if cuts > CUTS_WITHOUT_PROGRESS:
                    raise
                continue
            if answer.word("answer") != "more":
                return answer
            have = answer.take("have", int)
            cuts, furthest = (0, have) if have > furthest else (cuts + bool(size), furthest)
            if cuts > CUTS_WITHOUT_PROGRESS:
                raise SyncError("busy", "Headquarters does not keep the parts it is sent. The kiosk will try again.")
            size = self._part_bytes
