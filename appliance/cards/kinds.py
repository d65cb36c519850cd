"""How much a text looks like a kind of value. This is evidence for pairing; `grammars` reads the value itself."""

import re
from functools import cached_property

from appliance.values.dates import PrintedDate, find_dates, mended
from appliance.values.languages import WordTable, countries, country_codes, table
from appliance.values.scripts import spell_out, squash, western_digits

KINDS = {
    **dict.fromkeys(("name", "given_names", "surname", "father_name", "grandfather_name", "mother_name"), "name"),
    **dict.fromkeys(("birth_date", "issue_date", "expiry_date"), "date"),
    **dict.fromkeys(("id_number", "registration", "fin"), "number"),
    **dict.fromkeys(("region", "zone", "issue_place", "place_of_origin", "address", "ethnicity", "religion"), "place"),
    **dict.fromkeys(("woreda", "kebele", "house_number", "blood_group"), "short"),
    **dict.fromkeys(("other", "emergency", "unknown"), "anything"),
    **{"sex": "sex", "nationality": "nationality", "phone": "phone"},
}
_PHONE = re.compile(r"(?:\+\d|00\d|251|0[1-9])\d{7,11}")
_HOME_PHONE = re.compile(r"(?:\+?251|0)[1-9]\d{8}")


def meanings_in(text: str, words: WordTable) -> dict[str, float]:
    """What a value such as "ሴት | Female" means, with the similarity of the best part that says so."""
    found: dict[str, float] = {}
    parts = {text, *re.split(r"[|/()]", text), *re.findall(r"[A-Za-z]+|[ሀ-ፚ]+", text)}
    for spelled in map(spell_out, parts):
        match = words.nearest(spelled, (len(spelled) + (not spelled.isascii())) // 4) if spelled else None
        # One letter says little when it stands among other words.
        if match and len(match.meanings) == 1 and (len(spelled) > 2 or len(squash(text)) <= 9):
            [meaning] = match.meanings
            found[meaning] = max(found.get(meaning, 0), match.similarity)
    return found


def nationalities_in(text: str) -> dict[str, float]:
    whole = countries().exact(text)
    codes = set(re.findall(r"\b[A-Z]{3}\b", text)) & country_codes()
    return dict.fromkeys(whole or codes, 1.0) or meanings_in(text, countries())


class Look:
    """What can be told of a text at a glance, each thing worked out once."""

    def __init__(self, text: str) -> None:
        self.text = western_digits(text)
        self.digits = sum(map(str.isdecimal, self.text))
        self.letters = sum(map(str.isalpha, self.text))

    def fit(self, key: str) -> float:
        """From 0, for a text that cannot be that field's value, to 1."""
        fit: float = getattr(self, KINDS[key]) if key in KINDS else 0.0
        return fit

    @cached_property
    def dialled(self) -> str:
        """Without the marks that group a phone number."""
        return re.sub(r"[ ().-]", "", self.text)

    @cached_property
    def dates(self) -> list[PrintedDate]:
        if _HOME_PHONE.fullmatch(self.dialled):
            # 0928-14-04-11 ends in what could be a date.
            return []
        return find_dates(mended(self.text)) if self.digits >= 3 or "፻" in self.text else []

    @cached_property
    def date(self) -> float:
        if self.dates:
            return 1.0
        numerals = len(re.findall("[፩-፻]", self.text))
        return 0.45 if self.digits + numerals >= 4 and self.phone < 1 else 0.0

    @cached_property
    def phone(self) -> float:
        if self.digits < 6 or self.dates:
            return 0.0
        return 1.0 if self.letters <= 2 and _PHONE.match(self.dialled) else 0.45

    @cached_property
    def number(self) -> float:
        if self.digits < 2 or len(self.text) < 3:
            return 0.0
        if self.dates and self.dates[0].year >= 100 and not self.dates[0].rough:
            return 0.4
        wordy = len(re.findall(r"[a-zà-ỹሀ-ፚ]", self.text)) > max(3, self.digits)
        wordy = wordy or len(re.findall(r"\b[^\W\d]{3,} ", self.text + " ")) > 1
        return 0.0 if wordy else 0.7 if self.phone == 1 else 1.0

    @cached_property
    def name(self) -> float:
        if self.letters < 2 or self.digits > self.letters / 4 or table("sex").exact(self.text):
            return 0.0
        return 1.0 if 2 <= len(self.text.split()) <= 8 else 0.75

    @cached_property
    def sex(self) -> float:
        if self.digits > 2 or self.letters > 16:
            return 0.0
        return max(meanings_in(self.text, table("sex")).values(), default=0.4 if self.letters <= 8 else 0.0)

    @cached_property
    def nationality(self) -> float:
        if self.digits > 2 or not 2 <= self.letters <= 40:
            return 0.0
        return max(nationalities_in(self.text).values(), default=0.4)

    @cached_property
    def place(self) -> float:
        return 0.0 if self.letters < 2 else 0.3 if self.dates else 0.8

    @cached_property
    def short(self) -> float:
        return 0.0 if self.digits >= 8 else 0.5 if len(self.text) > 24 else 0.9 if self.digits else 0.75

    anything = 0.75
