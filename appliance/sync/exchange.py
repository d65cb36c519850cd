"""What a kiosk says to headquarters and makes of its answers, whichever way they travel."""

import secrets
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib.metadata import version

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from appliance.records import Store
from appliance.records.errors import BadValueError, MissingKeyError
from appliance.records.files import write_atomically
from appliance.records.folder import RECOVERY_FILE
from appliance.records.outbox import Item
from appliance.sync import card_types
from appliance.sync.enrolment import Enrolment, Identity
from appliance.sync.envelope import Document, Kind, digest, public_key, read_document, verify
from appliance.sync.errors import FINAL_CODES, BadPacketError, EnrolmentError, SyncError
from appliance.sync.packets import contents_of, version_of

SOFTWARE = version("idkiosk")


@dataclass
class Outcome:
    receipts: int = 0
    written: int = 0  # packets on the stick that await their receipts
    reopened: int = 0  # versions that a restored headquarters no longer holds
    answered: bool = False
    faults: list[str] = field(default_factory=list)  # each names a thing that was set aside


class Exchange:
    def __init__(self, store: Store) -> None:
        enrolment = Enrolment.of(store)
        if enrolment is None:
            raise EnrolmentError("This kiosk is not enrolled. Ask headquarters for a file, then: idkiosk enrol FILE")
        self.store, self.url, self.outcome = store, enrolment.url, Outcome()
        self.grant, self.headquarters = enrolment.granted()
        try:
            key = Ed25519PrivateKey.from_private_bytes(store.keys.load(enrolment.key_name))
        except MissingKeyError as error:
            raise EnrolmentError(
                f"{error} On a replacement device, enrol again with a file from `idkiosk hq add-kiosk --replace`."
            ) from error
        self.identity = Identity.of(bytes.fromhex(enrolment.grant), bytes.fromhex(enrolment.proof), key)
        self.public_key = public_key(key)
        self.stream = self._stream()
        self._recovery = self._sealed_key()

    def hello(self) -> bytes:
        store = self.store
        values = {
            "stream": self.stream["id"],
            "first": self.stream["first"],
            "last": store.outbox.last_sequence,
            "round": store.outbox.begin_round(),
            "software": SOFTWARE,
            "disk": store.disk().level,
            "types": card_types.published_here(store),
        }
        offers = {f"types/{name}": content for name, content in card_types.offers(store).items()}
        return self.identity.seal(Kind.HELLO, values, {"recovery": self._recovery, **offers})

    def label(self, item: Item) -> str:
        """Changes if what the item's packet would say changes."""
        return f"{item.sequence:06}-{digest(self.public_key + version_of(self.store.database, item))[:12]}"

    def packet(self, item: Item) -> bytes:
        values = {"stream": self.stream["id"], "sequence": item.sequence}
        return self.identity.seal(Kind.RECORD, values, contents_of(self.store.database, item))

    def open_answer(self, content: bytes) -> Document:
        envelope = verify(content)
        if envelope.kind != Kind.ANSWER or envelope.signer != self.headquarters:
            raise BadPacketError("It is not signed by this kiosk's headquarters.")
        return read_document(envelope.body)

    def take(self, answer: Document, *, fresh: bool) -> None:
        """Act on an answer that headquarters signed. `fresh` says that it was made just now."""
        if answer.values.get("to") != self.public_key.hex():
            return
        kind = answer.word("answer")
        if kind == "receipt":
            self._take_receipt(answer)
        elif kind == "status":
            self._take_status(answer, fresh)
        elif answer.word("code") in FINAL_CODES:
            raise SyncError("revoked", f"Headquarters refuses this kiosk. {answer.take('message', str)}")
        elif item := self.store.outbox.item(answer.values.get("sequence", 0)):
            self.set_aside(item, f"Headquarters refused it. {answer.take('message', str)}")
        else:
            self.outcome.faults.append(f"Headquarters refused a packet. {answer.take('message', str)}")

    def set_aside(self, item: Item, problem: str) -> None:
        self.store.outbox.set_aside(item, problem)
        self.outcome.faults.append(f"Record {item.record_id}, version {item.version}, is set aside. {problem}")

    def _take_receipt(self, receipt: Document) -> None:
        store = self.store
        with store.database.writing():
            item = store.outbox.item(receipt.take("sequence", int))
            if item is None or receipt.word("stream") != self.stream["id"]:
                return
            if receipt.word("digest") == digest(version_of(store.database, item)):
                store.outbox.receipt(item)
                store.audit.log(
                    "send", by="kiosk", record=item.record_id, detail=f"version {item.version} to headquarters"
                )
                self.outcome.receipts += 1

    def _take_status(self, status: Document, fresh: bool) -> None:
        store, asked, held = self.store, status.take("round", int), status.take("held", list)
        with store.database.writing():
            is_newest = (store.recall("answered_round") or 0) < asked <= store.outbox.round
            if status.word("stream") != self.stream["id"] or not (is_newest or fresh):
                return
            store.remember("answered_round", asked)
            self.outcome.reopened += store.outbox.reopen(held, asked)
            # A data folder that was put back from a copy is about to use numbers a second time.
            if held and held[-1][1] > store.outbox.last_sequence:
                store.outbox.begin_block(after=held[-1][1])
            moment = datetime.fromtimestamp(status.take("time", int), UTC)
            if fresh:
                with suppress(BadValueError):
                    store.clock.set(moment, by="headquarters", source="headquarters")
            else:
                store.clock.not_before(moment)
        self.outcome.answered = True
        self.outcome.faults += card_types.take_types(store, status)

    def _stream(self) -> dict[str, object]:
        """The series in which this store's packets are numbered. Enrolled under a new name, it starts another."""
        store = self.store
        with store.database.writing():
            stream: dict[str, object] | None = store.recall("stream")
            if stream is None or stream["kiosk"] != self.grant.kiosk:
                first = store.outbox.last_sequence + 1 if stream and store.recall("answered_round") else 1
                stream = {"id": secrets.token_hex(8), "kiosk": self.grant.kiosk, "first": first}
                store.remember("stream", stream)
        return stream

    def _sealed_key(self) -> bytes:
        """The store's key, sealed to headquarters, also lies beside the store: a card may die before any sync."""
        store = self.store
        path, made_for = store.settings.data / RECOVERY_FILE, [store.id, self.public_key.hex()]
        with suppress(FileNotFoundError):
            sealed = path.read_bytes()
            if store.recall("recovery") == [*made_for, digest(sealed)]:
                return sealed
        sealed = self.identity.seal(Kind.KEY, {"store": store.id}, {"key": store.database.key})
        write_atomically(path, sealed)
        store.remember("recovery", [*made_for, digest(sealed)])
        return sealed
