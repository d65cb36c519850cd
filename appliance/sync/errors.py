"""Why a packet is refused, or a sync stops."""

from typing import Literal

from appliance.errors import KioskError

Problem = Literal["", "offline", "not_headquarters", "busy", "revoked", "refused", "stick"]
# Refusals that are of the kiosk itself, so that its other packets would fare no better.
FINAL_CODES = ("revoked", "used", "replaced")


class BadPacketError(KioskError):
    """`code` is "damaged", "newer", "not_ours", "not_yours" or one of FINAL_CODES."""

    def __init__(self, message: str, code: str = "damaged") -> None:
        super().__init__(message)
        self.code = code


class EnrolmentError(KioskError):
    """The kiosk is not enrolled, or cannot be with this file."""


class SyncError(KioskError):
    """This sync can go no further. Nothing is lost: what has no receipt is sent again."""

    def __init__(self, problem: Problem, message: str) -> None:
        super().__init__(message)
        self.problem = problem
