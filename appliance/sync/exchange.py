"""What a kiosk says to headquarters and makes of its answers, whichever way they travel."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from importlib.metadata import version

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from appliance.records import Store, rows
from appliance.records.clock import DAY_SECONDS, LOCAL
from appliance.records.errors import DamagedStoreError, MissingKeyError
from appliance.records.files import write_atomically
from appliance.records.folder import RECOVERY_FILE
from appliance.records.outbox import Item
from appliance.records.retention import let_go
from appliance.sync import broadcast, card_types, news
from appliance.sync.enrolment import Enrolment, Identity
from appliance.sync.envelope import Document, Kind, digest, public_key, read_document, reply_key, unlock, verify
from appliance.sync.errors import FINAL_CODES, BadPacketError, EnrolmentError, SyncError, replace_command
from appliance.sync.health import health_of
from appliance.sync.packets import contents_of, version_of

SOFTWARE = version("idkiosk")
PROTOCOL = 2
# How old headquarters' word may be for a record to leave on it. A stick's round trip can take weeks.
FRESH_SECONDS = 30 * DAY_SECONDS
COPY_NOTICED = (
    "This kiosk's store has been copied, moved or put back, so it now numbers its own packets. If two shops use "
    "copies of it, make a file for the second with `idkiosk hq add-kiosk NAME`, and run `idkiosk enrol --force FILE` "
    "there."
)


@dataclass
class Outcome:
    receipts: int = 0
    written: int = 0  # packets on the stick that await their receipts
    reopened: int = 0  # versions that a restored headquarters no longer holds
    changed: int = 0  # records that took headquarters' version
    answered: bool = False
    faults: list[str] = field(default_factory=list)  # each names a thing that somebody must see to
    notes: list[str] = field(default_factory=list)


class Exchange:
    def __init__(self, store: Store) -> None:
        enrolment = Enrolment.of(store)
        if enrolment is None:
            raise EnrolmentError(
                "This kiosk is not enrolled. Headquarters makes a file with `idkiosk hq add-kiosk NAME`. "
                "Then run `idkiosk enrol FILE` here."
            )
        self.store, self.url, self.outcome = store, enrolment.url, Outcome()
        try:
            key = Ed25519PrivateKey.from_private_bytes(store.keys.load(enrolment.key_name))
        except MissingKeyError as error:
            raise EnrolmentError(
                f"{error} Or have headquarters make a new file with `{replace_command(store.kiosk_name)}`, "
                "and run `idkiosk enrol FILE` here. The records stay."
            ) from error
        self.public_key, self._reply_key = public_key(key), reply_key(key)
        self.has_more_news = self.knows_news = self._has_parted = False
        self._take_up(enrolment, key)
        with store.database.writing():
            store.streams.begin(self.grant.kiosk)
            # Since a copy or a back-up was made, headquarters may have been sent other versions.
            if store.recall("past_unknown"):
                store.outbox.doubt_all(unsync=True)
                store.remember("mark", None)
                store.remember("answered_round", store.outbox.round)
                store.database.rows("UPDATE carried SET counted = ?", [-math.inf])
                store.remember("past_unknown", False)
            if store.recall("copied"):
                store.remember("copied", False)
                self.outcome.notes.append(COPY_NOTICED)

    def hello(self, asks: Iterable[str] = ()) -> bytes:
        store = self.store
        names, health = {}, health_of(store)
        for record_id in asks:
            with suppress(DamagedStoreError):  # It is named when its packet is made, and by the doctor.
                names[record_id] = news.names_of(store, record_id)
        with store.database.writing():
            streams, (mark, cursor) = store.streams.all(), store.recall("mark") or ("", 0)
            values = {
                "protocol": PROTOCOL,
                "stream": streams[-1].id,
                "first": streams[-1].first,
                "last": streams[-1].last,
                "streams": [
                    {"stream": one.id, "first": one.first, "last": one.last, "gone": one.gone, "lost": one.lost}
                    for one in streams
                    if one.gone or one is not streams[-1]
                ],
                "round": store.outbox.begin_round(),
                "mark": mark,
                "cursor": cursor,
                "asks": {record_id: found for record_id, found in names.items() if found},
                "time": int(store.clock.stamp().now.timestamp()),
                "software": SOFTWARE,
                "disk": store.disk().level,
                "health": health,
                "broadcast": broadcast.digest_of(broadcast.held_here(store)),
                "types": card_types.published_here(store),
            }
        offers = {f"types/{name}": content for name, content in card_types.offers(store).items()}
        return self.identity.seal(
            Kind.HELLO, values, {"recovery": self._recovery, "reply_key": self._reply_key, **offers}
        )

    def label(self, item: Item) -> str:
        """Changes if what the item's packet would say changes."""
        return (
            f"{item.sequence:06}-{digest(self.public_key + version_of(self.store.database, item).body.encode())[:12]}"
        )

    def packet(self, item: Item) -> bytes:
        values = {"stream": self.store.streams.of(item.sequence).id, "sequence": item.sequence}
        return self.identity.seal(Kind.RECORD, values, contents_of(self.store.database, item))

    def open_answer(self, content: bytes) -> Document:
        """Of one under a key that headquarters has since replaced, nothing is believed but what it answers."""
        envelope = verify(content)
        if envelope.kind == Kind.ANSWER and envelope.signer == self.headquarters:
            return read_document(envelope.body)
        if envelope.kind == Kind.ANSWER and envelope.signer.hex() in (self.store.recall("former_keys") or ()):
            return Document({"answer": "void", "about": read_document(envelope.body).word("about")}, {})
        raise BadPacketError("It is not signed by this kiosk's headquarters.", "not_ours")

    def take(self, answer: Document, *, age: float | None = None) -> None:
        """Act on an answer that headquarters signed: just now, or within `age` seconds of the kiosk's count.

        The age is infinite if the answer is to a copy of this store, or to its past before a restore.
        """
        if answer.values.get("to") != self.public_key.hex():
            return
        kind = answer.word("answer")
        if kind == "receipt":
            self._take_receipt(answer, age)
        elif kind == "status":
            self._take_status(answer, age)
        elif answer.word("code") in FINAL_CODES:
            raise SyncError("revoked", f"Headquarters refuses this kiosk. {answer.take('message', str)}")
        elif item := self.store.outbox.item(answer.values.get("sequence", 0)):
            self.set_aside(item, f"Headquarters refused it. {answer.take('message', str)}")
        else:
            self.outcome.faults.append(f"Headquarters refused a packet. {answer.take('message', str)}")

    def set_aside(self, item: Item, problem: str) -> None:
        self.store.outbox.set_aside(item, problem)
        sentence = f"Record {item.record_id}, version {item.version}, is set aside. {problem}"
        self.outcome.faults += [sentence] * (sentence not in self.outcome.faults)

    def part_from_copy(self) -> None:
        if not self._has_parted:
            self.store.streams.fork("another device sends as this kiosk")
            self.outcome.notes += [COPY_NOTICED] * (COPY_NOTICED not in self.outcome.notes)
            self._has_parted = True

    def _take_up(self, enrolment: Enrolment, key: Ed25519PrivateKey) -> None:
        self.grant, self.headquarters = enrolment.granted()
        self.identity = Identity.of(bytes.fromhex(enrolment.grant), bytes.fromhex(enrolment.proof), key)
        self._recovery = self._sealed_key()

    def _take_receipt(self, receipt: Document, age: float | None) -> None:
        store = self.store
        with store.database.writing() as db:
            item = store.outbox.item(receipt.take("sequence", int))
            if item is None or receipt.word("digest") != version_of(store.database, item).digest:
                return
            own = rows.load_versions(db, item.record_id)[-1].fingerprint
            # The first release's headquarters does not say which version it shows.
            agreed = "current" not in receipt.values or (receipt.word("current") == own and age != math.inf)
            store.outbox.receipt(item, agreed=agreed)
            store.audit.log("send", by="kiosk", record=item.record_id, detail=f"version {item.version} to headquarters")
            self.outcome.receipts += 1
            if receipt.values.get("number_taken") and receipt.word("stream") == store.streams.all()[-1].id:
                self.part_from_copy()

    def _take_status(self, status: Document, age: float | None) -> None:
        store, asked, outcome = self.store, status.take("round", int), self.outcome
        told = read_document(unlock(status.files["news"], self._reply_key)) if "news" in status.files else None
        with store.database.writing():
            if age is not None and not (store.recall("answered_round") or 0) < asked <= store.outbox.round:
                return
            store.remember("answered_round", max(asked, store.recall("answered_round") or 0))
            self._compare_streams(
                told.take("held", dict) if told else {status.word("stream"): status.take("held", list)}, asked
            )
            self._compare_clocks(theirs := status.take("time", int), age)
            if not told:
                self._send_doubtful_again(asked)
            taken = news.take_news(store, told, asked) if told else news.Taken()
        outcome.answered, outcome.reopened = True, outcome.reopened + taken.reopened
        outcome.changed += taken.changed
        outcome.faults += [
            f"Record {one.record_id} was edited in two places, and the edits conflict in {', '.join(one.keys)}. "
            "Open the record to see which values stand, and correct them if they are wrong."
            for one in taken.conflicts
        ]
        outcome.faults += card_types.take_types(store, status)
        if told:
            self.knows_news, self.has_more_news = True, told.take("more", bool)
            if told.values.get("broadcast"):
                outcome.faults += broadcast.take_broadcast(store, told.folder("broadcast/"))
            if "grant" in told.files:
                self._follow_new_key(told.files["grant"])
        # The count stands still while the kiosk is off, so the date must not speak against the word's age either.
        if age is None or max(age, store.clock.now().timestamp() - theirs) <= FRESH_SECONDS:
            let_go(store, taken.vouched)
        if taken.changed:
            store.database.empty_log()

    def _compare_streams(self, held: dict[str, Sequence[Sequence[int]]], asked: int) -> None:
        outbox, streams = self.store.outbox, self.store.streams.all()
        for stream in (one for one in streams if one.id in held):
            ranges = held[stream.id]
            firsts = [first for first, _ in ranges]
            receipted = outbox.receipted_between(stream.first, stream.last)
            lost = [n for n in receipted if (at := bisect_right(firsts, n)) == 0 or ranges[at - 1][1] < n]
            self.outcome.reopened += outbox.reopen(lost, asked)
            if stream is streams[-1] and ranges and ranges[-1][1] > stream.last:
                self.part_from_copy()

    def _send_doubtful_again(self, asked: int) -> None:
        """The first release's headquarters answers no questions, and tells only of the newest stream."""
        outbox = self.store.outbox
        if self.outcome.reopened and len(self.store.streams.all()) > 1:
            outbox.doubt_all(unsync=True)
        outbox.reopen(outbox.receipted_but_not_agreed(), asked)

    def _compare_clocks(self, theirs: int, age: float | None) -> None:
        if not self.store.clock.compare(theirs, age=age):
            dates = [
                moment.astimezone(LOCAL).date()
                for moment in (datetime.fromtimestamp(min(theirs, 2**37), UTC), self.store.clock.now())
            ]
            sentence = "Headquarters' date is {}, and this kiosk's is {}. Set the clock that is wrong.".format(*dates)
            self.outcome.notes += [sentence] * (sentence not in self.outcome.notes)

    def _follow_new_key(self, grant: bytes) -> None:
        """The grant came in an answer under the key that the kiosk trusted until now."""
        store = self.store
        with store.database.writing():
            enrolment = Enrolment.of(store)
            if enrolment is None or enrolment.grant != self.identity.grant.hex():
                return
            enrolment = replace(enrolment, grant=grant.hex())
            store.remember("enrolment", asdict(enrolment))
            store.remember("former_keys", [*(store.recall("former_keys") or ()), self.headquarters.hex()])
            store.audit.log("enrol", by="headquarters", detail="headquarters has a new key")
        self._take_up(enrolment, self.identity.key)
        self.has_more_news = True

    def _sealed_key(self) -> bytes:
        """The store's key, sealed to headquarters, also lies beside the store: an SD card may die before any sync."""
        store = self.store
        path, made_for = store.settings.data / RECOVERY_FILE, [store.id, self.public_key.hex(), self.grant.recipient]
        with suppress(FileNotFoundError):
            sealed = path.read_bytes()
            if store.recall("recovery") == [*made_for, digest(sealed)]:
                return sealed
        sealed = self.identity.seal(Kind.KEY, {"store": store.id}, {"key": store.database.key})
        write_atomically(path, sealed)
        store.remember("recovery", [*made_for, digest(sealed)])
        return sealed
