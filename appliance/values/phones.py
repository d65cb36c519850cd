"""Phone numbers, to E.164."""

import re
from functools import lru_cache

from appliance.values.scripts import western_digits

HOME = "ET"
# Operators open new mobile ranges sooner than an offline kiosk gets a new list of them.
_HOME_MOBILE = re.compile(r"(?:(?:\+|00)?251)?0?([79]\d{8})")
_NUMBER = re.compile(r"\+?\(?\d[\d ().\-]{6,18}\d")


def parse_phone(text: str, region: str = HOME) -> str | None:
    """The number in E.164 if the text is one valid number and nothing else."""
    text = western_digits(text).strip()
    if not re.fullmatch(r"[+\d ().\-]{7,24}", text):
        return None
    return _valid(re.sub(r"[^\d+]", "", text), region)


def find_phone(text: str, region: str = HOME) -> str | None:
    """The first valid number in a line."""
    return next(filter(None, (parse_phone(run, region) for run in _NUMBER.findall(western_digits(text)))), None)


@lru_cache(maxsize=256)
def _valid(digits: str, region: str) -> str | None:
    if region == HOME and (mobile := _HOME_MOBILE.fullmatch(digits)):
        return "+251" + mobile[1]
    # Imported here: it takes longer to load than a card to interpret.
    import phonenumbers

    try:
        number = phonenumbers.parse("+" + digits[2:] if digits.startswith("00") else digits, region)
    except phonenumbers.NumberParseException:
        return None
    if not phonenumbers.is_valid_number(number):
        return None
    return phonenumbers.format_number(number, phonenumbers.PhoneNumberFormat.E164)
