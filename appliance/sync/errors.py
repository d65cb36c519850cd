"""Why a packet is refused, or a sync stops."""

import shlex
from typing import Literal

from appliance.errors import KioskError

Problem = Literal["", "offline", "not_headquarters", "busy", "revoked", "refused", "stick", "attention"]
# Refusals that are of the kiosk itself, so that its other packets would fare no better.
FINAL_CODES = ("revoked", "used", "replaced")
# Refusals of who sent a packet. The packet itself may be sound.
SENDER_CODES = (*FINAL_CODES, "not_yours", "not_ours")


class BadPacketError(KioskError):
    """`code` is "damaged", "newer", "not_ours", "not_yours" or one of FINAL_CODES. `cure` is for its kiosk."""

    def __init__(self, message: str, code: str = "damaged", cure: str = "") -> None:
        super().__init__(message)
        self.code, self.cure = code, cure


class EnrolmentError(KioskError):
    """The kiosk is not enrolled, or cannot be with this file."""


class SyncError(KioskError):
    """This sync can go no further. Nothing is lost: what has no receipt is sent again."""

    def __init__(self, problem: Problem, message: str) -> None:
        super().__init__(message)
        self.problem = problem


def replace_command(name: str) -> str:
    """What headquarters runs for a new enrolment file."""
    return f"idkiosk hq add-kiosk {shlex.quote(name)} --replace"
