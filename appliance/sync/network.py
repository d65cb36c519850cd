"""Sync over HTTP. Packets go in parts, which grow for as long as the link proves quick and does not break."""

import math
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace

from appliance.records import Store
from appliance.records.errors import DamagedStoreError, StoreError
from appliance.records.files import write_atomically
from appliance.records.outbox import Item
from appliance.settings import load_section
from appliance.sync import news
from appliance.sync.enrolment import short_name
from appliance.sync.envelope import Document, Kind, digest, sign, verify, write_document
from appliance.sync.errors import BadPacketError, SyncError
from appliance.sync.exchange import Exchange, Outcome
from appliance.sync.link import Carrier, CutError, Link, SilenceError
from appliance.sync.settings import SyncSettings
from appliance.sync.status import Progress, reporting

# What is sent with each part beyond its content: the HTTP head and the envelope.
PART_COST_BYTES = 310
FIRST_PART_BYTES = 6_000
SMALLEST_PART_BYTES = 1_500
# A break loses the part that is under way, so a part is at most this share of what has passed since the last break.
SHARE_AT_RISK = 1 / 10
# Nor does it take more than this share of the time-out, at the speed of the last one.
SHARE_OF_TIMEOUT = 1 / 10
# A plain hello always goes whole: parts are taken only from a kiosk that has been heard from.
HELLO_BYTES = 5_000
ASKS_IN_FIRST_HELLO = 20
ASKS_IN_A_HELLO = 500
CUTS_WITHOUT_PROGRESS = 4
# A short wait for a rate limit is sat out; a long one is left to the retry timer.
LONGEST_PAUSE_SECONDS = 5
MOST_PAUSES = 3
GREETING_SECONDS = 4
UPLOAD_SUFFIX = ".upload"
PORTAL = "The network may be asking for a sign-in or for payment."
ANOTHER_HEADQUARTERS = (
    "It is another one. If headquarters was set up anew, it must put back its back-up and keys, or make a file with "
    "`idkiosk hq add-kiosk NAME --url URL` for `idkiosk enrol --force FILE` here."
)


def sync_network(store: Store, progress: Progress | None = None, link: Carrier | None = None) -> Outcome:
    exchange, settings = Exchange(store), load_section(SyncSettings, "sync", store.settings.data)
    with (
        reporting(store, "network", exchange.outcome, progress) as report,
        closing(_Sender(exchange, link or _link(exchange, settings), settings)) as sender,
    ):
        asks, asked, sent = news.wanted(store, ASKS_IN_FIRST_HELLO), set[str](), set[int]()
        while True:
            sender.greet(asks)
            # An edit's receipt would make its record synced, though headquarters may have lost the pictures.
            ask_first = store.outbox.edited_in_doubt() - {*asked, *asks} if exchange.knows_news else set()
            items = [
                one for one in store.outbox.pending() if one.sequence not in sent and one.record_id not in ask_first
            ]
            # What was refused before is tried again, but last.
            for done, item in enumerate(sorted(items, key=lambda item: item.problem is not None)):
                report(done, len(items))
                sender.send(item)
                sent.add(item.sequence)
            report(len(items), len(items))
            just_sent = {item.record_id for item in items if store.outbox.item(item.sequence) is None}
            asked = {*asked, *asks} - just_sent
            asks = news.wanted(store, ASKS_IN_A_HELLO, besides=asked)
            if not exchange.knows_news or (not exchange.has_more_news and news.can_wait(store, asks, just_sent)):
                break
        for path in store.settings.data.glob(f"*{UPLOAD_SUFFIX}*"):
            path.unlink()
    return exchange.outcome


def greet(exchange: Exchange, link: Carrier | None = None) -> None:
    """One quick hello, for a person who is waiting."""
    settings = replace(load_section(SyncSettings, "sync"), timeout_seconds=GREETING_SECONDS)
    with closing(_Sender(exchange, link or _link(exchange, settings), settings)) as sender:
        exchange.take(sender.ask(exchange.hello()))


def _link(exchange: Exchange, settings: SyncSettings) -> Link:
    if not (settings.url or exchange.url):
        raise SyncError("offline", "This kiosk has no address for headquarters. Sync with a stick, or set sync.url.")
    return Link(settings.url or exchange.url, settings)


class _Pace:
    """How large the next part may be. What it has learnt of the link is kept from one sync to the next."""

    def __init__(self, store: Store, timeout: float) -> None:
        self._store, self._timeout, self._speed = store, timeout, 0.0
        self._unbroken, self._least = map(int, store.recall("pace") or (0, FIRST_PART_BYTES))
        self._last_stretch = 0

    @property
    def part_bytes(self) -> int:
        size = max(self._least, min(self._unbroken * SHARE_AT_RISK, self._speed * self._timeout * SHARE_OF_TIMEOUT))
        # Some links break after much the same time again and again. Little is under way when that has come round.
        if self._last_stretch and self._unbroken < self._last_stretch + FIRST_PART_BYTES:
            size = min(size, max(self._last_stretch - self._unbroken - PART_COST_BYTES, SMALLEST_PART_BYTES))
        return int(size)

    def passed(self, size: int, seconds: float) -> None:
        self._unbroken += size
        self._speed = size / max(seconds, 1e-6)
        self._least = max(self._least, self._best(self._unbroken))

    def broke(self) -> None:
        self._least = self._best(self._unbroken) if self._unbroken else max(self._least // 2, SMALLEST_PART_BYTES)
        self._unbroken, self._last_stretch = 0, self._unbroken

    def save(self) -> None:
        with suppress(StoreError):
            self._store.remember("pace", [self._unbroken, self._least])

    @staticmethod
    def _best(between_breaks: int) -> int:
        """Small parts cost their heads and large ones cost more at each break. This size makes the sum least."""
        return min(max(int(math.sqrt(2 * PART_COST_BYTES * between_breaks)), SMALLEST_PART_BYTES), FIRST_PART_BYTES)


class _Sender:
    def __init__(self, exchange: Exchange, link: Carrier, settings: SyncSettings) -> None:
        self._exchange, self._link = exchange, link
        self._pace = _Pace(exchange.store, settings.timeout_seconds)
        self._is_known = False

    def close(self) -> None:
        self._link.close()
        self._pace.save()

    def greet(self, asks: list[str]) -> None:
        hello, answer = self._exchange.hello(asks), None
        if not self._is_known and len(hello) > HELLO_BYTES:
            with suppress(CutError):
                answer = self.ask(hello)
        self._exchange.take(answer or self._carry(hello, lambda: None, whole_up_to=HELLO_BYTES))
        self._is_known = True

    def send(self, item: Item) -> None:
        exchange = self._exchange
        if exchange.store.outbox.item(item.sequence) is None:
            return
        try:
            # Sealing gives other bytes each time, so a packet that is partly sent is kept until the rest has gone.
            kept = (
                exchange.store.settings.data
                / f"{exchange.label(item)}-{short_name(exchange.headquarters)}{UPLOAD_SUFFIX}"
            )
            try:
                verify(packet := kept.read_bytes())
                is_begun = True
            except (FileNotFoundError, BadPacketError):
                packet, is_begun = exchange.packet(item), False
        except DamagedStoreError as error:
            exchange.set_aside(item, str(error))
            return

        def keep() -> None:
            # A full disk must not stop the sync that would make room on it.
            with suppress(OSError):
                write_atomically(kept, packet, durable=False)

        exchange.take(self._carry(packet, (lambda: None) if is_begun else keep, is_begun=is_begun))
        kept.unlink(missing_ok=True)

    def ask(self, content: bytes) -> Document:
        """Headquarters' signed answer to exactly these bytes."""
        machine = self._exchange.store.clock.machine
        for pauses in range(MOST_PAUSES + 1):
            started = machine().uptime
            status, retry_after, body = self._link.post(content)
            if status != 429 or not retry_after.isdecimal() or int(retry_after) > LONGEST_PAUSE_SECONDS:
                break
            time.sleep(int(retry_after) * (pauses < MOST_PAUSES))
        if status == 429 or status >= 500:
            raise SyncError("busy", f"Headquarters is busy or out of order (HTTP {status}). The kiosk will try again.")
        if status == 413 and len(content) > 2 * SMALLEST_PART_BYTES:
            raise CutError("refused", "A server on the way to headquarters refuses packets of this size (HTTP 413).")
        try:
            answer = self._exchange.open_answer(body)
        except BadPacketError as error:
            cause = ANOTHER_HEADQUARTERS if error.code == "not_ours" else PORTAL
            raise SyncError(
                "not_headquarters",
                f"What answers at {self._link.url} (HTTP {status}) is not this kiosk's headquarters. {cause}",
            ) from None
        if answer.values.get("about") != digest(content) or answer.values["answer"] == "void":
            raise CutError("offline", "The link to headquarters alters or repeats what passes over it.")
        self._pace.passed(len(content), machine().uptime - started)
        return answer

    def _carry(
        self, packet: bytes, keep: Callable[[], None], *, is_begun: bool = False, whole_up_to: int = 0
    ) -> Document:
        """Each answer to a part says how much headquarters has. An empty part only asks that."""
        have, furthest, cuts, is_unsure, in_parts = 0, 0, 0, is_begun, is_begun
        values: dict[str, object] = {"packet": digest(packet)[:16], "size": len(packet)}
        if whole_up_to:
            # Only a hello tells headquarters which of its keys this kiosk trusts.
            values["key"] = short_name(self._exchange.headquarters)
        while True:
            size = 0 if is_unsure else self._pace.part_bytes
            try:
                if not in_parts and len(packet) <= max(self._pace.part_bytes + PART_COST_BYTES, whole_up_to):
                    return self.ask(packet)
                if not in_parts:
                    keep()
                    in_parts = True
                part = write_document(values | {"offset": have}, {"part": packet[have : have + size]})
                answer = self.ask(sign(Kind.PART, part, self._exchange.identity.key))
            except CutError as error:
                self._pace.broke()
                # Each silence has cost a whole time-out.
                cuts, is_unsure = cuts + (3 if isinstance(error, SilenceError) else 1), in_parts
                if cuts > CUTS_WITHOUT_PROGRESS:
                    raise
                continue
            if answer.word("answer") != "more":
                return answer
            have, is_unsure = answer.take("have", int), False
            cuts, furthest = (0, have) if have > furthest else (cuts + bool(size), furthest)
            if cuts > CUTS_WITHOUT_PROGRESS:
                raise SyncError("busy", "Headquarters does not keep the parts it is sent. The kiosk will try again.")
