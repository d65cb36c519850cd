"""The names that administrators give to kiosks, regions, users and tokens."""

import unicodedata

from appliance.errors import KioskError


class BadNameError(KioskError):
    exit_code = 2


def name_key(name: str) -> str:
    """Two names with one key are the same name."""
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def checked_name(name: str, what: str, longest: int) -> str:
    name = " ".join(name.split())
    if not 0 < len(name) <= longest or not name.isprintable():
        raise BadNameError(f"{what} is 1 to {longest} printable characters.")
    return name
