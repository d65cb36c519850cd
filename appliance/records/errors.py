"""What the store refuses, and why."""

from appliance.errors import KioskError
from appliance.records.record import Record


class StoreError(KioskError):
    """The store cannot be opened, read or written."""


class DamagedStoreError(StoreError):
    """The file is left as it is, for salvage."""


class MissingKeyError(StoreError):
    """A key file is absent, unreadable or bound to another device."""


class DiskFullError(StoreError):
    """Nothing of the refused change was written."""


class NotFoundError(KioskError):
    """There is no such record, picture or operator."""


class WrongStateError(KioskError):
    """A draft was treated as a confirmed record, or the other way about."""


class BadValueError(KioskError):
    """`reason` is a fixed sentence, so that a page can translate it."""

    def __init__(self, key: str, reason: str) -> None:
        super().__init__(f"{key}: {reason}")
        self.key, self.reason = key, reason


class ConflictError(KioskError):
    def __init__(self, current: Record) -> None:
        super().__init__(f"Record {current.id} was changed meanwhile and is now at version {current.version}.")
        self.current = current


class IncompleteError(KioskError):
    def __init__(self, missing: tuple[str, ...], doubts: tuple[str, ...]) -> None:
        causes = [f"missing: {', '.join(missing)}"] * bool(missing)
        causes += [f"still to check: {', '.join(doubts)}"] * bool(doubts)
        super().__init__(f"The record cannot be confirmed ({'; '.join(causes)}).")
        self.missing, self.doubts = missing, doubts


class OtherPersonError(KioskError):
    def __init__(self, keys: tuple[str, ...]) -> None:
        super().__init__(f"These pictures are not of one person's card: they differ in {', '.join(keys)}.")
        self.keys = keys


class WrongPinError(KioskError):
    def __init__(self) -> None:
        super().__init__("The name or the PIN is wrong.")


class LockedOutError(KioskError):
    def __init__(self, seconds: int) -> None:
        super().__init__(f"Too many wrong PINs. Try again in {seconds} seconds.")
        self.seconds = seconds
