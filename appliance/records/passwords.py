"""Hashing of PINs and passwords, and how long wrong guesses lock an account."""

import hashlib
import hmac
import math
import os

# 16 MB and a few tens of milliseconds. The lock-out, not the hash, is what protects a PIN of four digits.
SCRYPT_COST = 2**14
FREE_TRIES = 5
FIRST_LOCK_SECONDS = 60
LONGEST_LOCK_SECONDS = 3600


def hash_password(password: str) -> str:
    salt = os.urandom(16)
    return f"scrypt:{SCRYPT_COST}:{salt.hex()}:{_scrypt(password, salt, SCRYPT_COST)}"


def matches(password: str, stored: str | None) -> bool:
    """Takes as long for an account that does not exist."""
    _, cost, salt, wanted = (stored or f"scrypt:{SCRYPT_COST}:00:").split(":")
    return hmac.compare_digest(_scrypt(password, bytes.fromhex(salt), int(cost)), wanted)


def locked_seconds(failures: int, failed_at: float, now: float) -> int:
    """The wait doubles with every further wrong guess."""
    if failures < FREE_TRIES:
        return 0
    length = min(FIRST_LOCK_SECONDS << min(failures - FREE_TRIES, 10), LONGEST_LOCK_SECONDS)
    # A clock that was set back must not lock anybody out until it has caught up.
    return max(math.ceil(length - abs(now - failed_at)), 0)


def _scrypt(password: str, salt: bytes, cost: int) -> str:
    return hashlib.scrypt(password.encode(errors="replace"), salt=salt, n=cost, r=8, p=1, dklen=32).hex()
