"""What training lines say. Random letters are mixed in so that the model reads print and does not guess names."""

import csv
import string
import subprocess
import tempfile
import tomllib
import unicodedata
from collections.abc import Callable
from functools import cache
from pathlib import Path
from random import Random

from appliance.vision.engines import model_folder
from tools.specimens.people import given_names
from tools.specimens.truth import Split
from tools.training.recogniser import alphabet

LEXICON = Path(__file__).parents[2] / "lexicon"
ENGLISH_WORDS = Path("/usr/share/dict/american-english")
_CONSONANTS = "h l h m s r s sh k q b v t ch h n gn - k h w - z zh y d j g t ch p ts ts f p".split()  # noqa: SIM905
_VOWELS = ("e", "u", "i", "a", "e", "", "o")
_ONSETS = ["", *"b c ch d đ g gi h k kh l m n ng ngh nh ph qu r s t th tr v x".split()]  # noqa: SIM905
# The star follows the vowel that takes the tone.
_RHYMES = "a* ă* â* e* ê* i* o* ô* ơ* u* ư* y* iê* uô* ươ* ươ* oa* uyê* uâ* a*i ô*i ơ*i a*o â*u iê*u ư*u u*y â*y ư*a"
_CODAS = ["", "", "", "n", "n", "ng", "ng", "nh", "m", "c", "t", "p", "ch"]


def _column(file: str, name: str) -> list[str]:
    with (LEXICON / file).open(encoding="utf-8") as lines:
        rows = list(csv.DictReader(lines, delimiter="\t"))
    cells = [part for row in rows for part in (row[name] or "").split("|")]
    return [cell for cell in cells if cell and all(letter in alphabet.CLASS_OF for letter in cell)]


@cache
def _amharic_words() -> list[str]:
    """Words of running text, from the list inside Tesseract's own Amharic pack."""
    with tempfile.TemporaryDirectory() as folder:
        parts = ["amh.lstm-unicharset", "amh.lstm-word-dawg"]
        unpack = ["combine_tessdata", "-e", str(model_folder("amh") / "amh.traineddata"), *parts]
        for command in (unpack, ["dawg2wordlist", *parts, "words"]):
            subprocess.run(command, cwd=folder, check=True, capture_output=True)
        words = Path(folder, "words").read_text(encoding="utf-8").split()
    letters = frozenset(alphabet.SYLLABLES + alphabet.LABIALS)
    return [word for word in words if len(word) < 8 and letters.issuperset(word)]


def _romanised(name: str) -> str:
    places = [alphabet.SYLLABLES.find(letter) for letter in name]
    return "".join(_CONSONANTS[at // 7].strip("-") + _VOWELS[at % 7] for at in places if at >= 0).capitalize() or "A"


class Writer:
    """Makes up pieces of card text. A line is one or two pieces, each set in its own type."""

    def __init__(self, random: Random, split: Split) -> None:
        self.random = random
        lists = tomllib.loads(Path(__file__).with_name("words.toml").read_text(encoding="utf-8"))
        self.words: dict[str, list[str]] = {name: entries.split("|") for name, entries in lists.items()}
        if split == "held-out":
            latin, ethiopic = map(list, zip(*given_names("M", split), *given_names("F", split), strict=True))
        else:
            latin = _column("given-names.tsv", "latin_common") * 3 + _column("places.tsv", "name")
            ethiopic = _column("given-names.tsv", "ethiopic") + _column("places-ethiopic.tsv", "ethiopic")
        self.words |= {"latin": latin, "names": ethiopic}
        self.words["amharic"] = ethiopic if split == "held-out" else _amharic_words()
        english = ENGLISH_WORDS.read_text(encoding="utf-8").split() if ENGLISH_WORDS.exists() else self.words["latin"]
        self.words["english"] = [word for word in english if word.isascii() and word.isalpha() and len(word) < 11]

    def line(self) -> tuple[str, list[str]]:
        """The script that decides the fonts (`mixed`, `mrz`, `arabic`, `urdu` or `pen`), and the pieces."""
        if self.chance(0.18):
            makers = (self.ethiopic, self.latin, self.one_date, self.number, self.short)
            return "pen", [self.label()] * self.chance(0.25) + [self.random.choices(makers, (44, 21, 14, 15, 6))[0]()]
        share = self.random.random()
        if share < 0.03:
            return "mrz", [self.mrz()]
        if share < 0.135:
            script = "urdu" if share < 0.055 else "arabic"
            return script, [self.arabic(script)]
        if share < 0.19:
            return "mixed", [self.vietnamese() for _ in range(1 + self.chance(0.2))]
        if share < 0.25:
            return "mixed", [self.label()]
        return "mixed", [self.label(), self.value()] if share < 0.385 else [self.value()]

    def chance(self, share: float) -> bool:
        return self.random.random() < share

    def pick(self, name: str) -> str:
        return self.random.choice(self.words[name])

    def draw(self, letters: str, least: int, most: int) -> str:
        return "".join(self.random.choices(letters, k=self.random.randint(least, most)))

    def some(self, word: Callable[[], str], least: int, most: int) -> str:
        return " ".join(word() for _ in range(self.random.randint(least, most)))

    def value(self) -> str:
        makers = (self.ethiopic, self.latin, self.date, self.number, self.short, self.jumble, self.geez_number)
        return self.random.choices(makers, (50, 17, 12, 10, 5, 2, 7))[0]()

    def label(self) -> str:
        halves = [self.pick("ethiopic_labels"), self.pick("latin_labels")]
        halves = self.random.choice([halves, halves, halves[:1], halves[1:], halves[::-1]])
        text = self.random.choice([" | ", " / ", "/", " / ", " "]).join(halves)
        return (text.upper() if self.chance(0.1) else text) + self.random.choice(["", "", "", ":", ":", " :", "፦"])

    def ethiopic_word(self) -> str:
        share = self.random.random()
        if share < 0.22:
            return self.draw(alphabet.SYLLABLES * 2 + alphabet.LABIALS, 1, 5)
        word = self.pick("amharic" if self.chance(0.5) else "names")
        if share < 0.42:
            # A common name with one letter in another order must not be pulled back to the common name.
            at = self.random.randrange(len(word))
            place = alphabet.SYLLABLES.find(word[at])
            if place >= 0:
                word = word[:at] + alphabet.SYLLABLES[place // 7 * 7 + self.random.randrange(7)] + word[at + 1 :]
        elif share < 0.5:
            word = self.draw("ገገገወወኃተሀኪ", 1, 1) + self.random.choice(["/", "/", ".", ".", ". "]) + word
        elif share < 0.56:
            at = self.random.randrange(len(word))
            word = word[: at + 1] + word[at:]
        return word + self.draw(alphabet.GEEZ_MARKS, 1, 1) if self.chance(0.03) else word

    def ethiopic(self) -> str:
        text = self.some(self.ethiopic_word, 1, 3)
        return text.replace(" ", self.random.choice(["፡", "፡", "፡ ", " ፡ "])) if self.chance(0.22) else text

    def latin_word(self) -> str:
        share = self.random.random()
        if share < 0.12:
            return self.draw(string.ascii_lowercase, 2, 7).capitalize()
        if share < 0.4:
            return self.pick("latin")
        if share < 0.65:
            name = _romanised(self.pick("names"))
            # Oromo and Somali double many letters.
            return name[0] + "".join(c * (1 + self.chance(0.3)) for c in name[1:]) if self.chance(0.35) else name
        word = self.pick("english")
        if share < 0.77:
            at = self.random.randrange(len(word))
            word = word[:at] + self.draw(alphabet.EUROPEAN + "éééèêàáíóúãõôäöüß" * 2, 1, 1) + word[at + 1 :]
        word += self.draw(",./-'", 1, 1) if self.chance(0.1) else ""
        return word.capitalize() if self.chance(0.5) else word

    def latin(self) -> str:
        text = self.some(self.latin_word, 1, 3)
        return self.item_number() + (text.upper() if self.chance(0.55) else text)

    def item_number(self) -> str:
        """As driving licences number their fields."""
        number = self.draw("123459", 1, 1) + self.draw("ab", 0, 1) + self.draw(".", 0, 1)
        return number + " " if self.chance(0.05) else ""

    def one_date(self) -> str:
        day, month = f"{self.random.randint(1, 31):02}", f"{self.random.randint(1, 13):02}"
        year = str(self.random.randint(1930, 2045))
        if self.chance(0.08):
            day, month = day.lstrip("0"), month.lstrip("0")
        name = self.pick("latin_months")[: 3 if self.chance(0.85) else 9]
        ethiopic = self.pick("ethiopic_months")
        numeric = self.random.choices("/.- ", (20, 17, 4, 1))[0].join(
            [day, month, year] if self.chance(0.7) else [year, month, day]
        )
        numerals = f"{self.draw(alphabet.GEEZ_NUMERALS, 1, 2)} ቀን {self.draw(alphabet.GEEZ_NUMERALS, 2, 5)}"
        forms = [f"{year}/{name}/{day}", f"{day} {name} {year}", f"{name} {day}, {year}", f"{ethiopic} {numerals}"]
        forms += [f"{day} {name.upper()} {year[2:]}", f"{ethiopic} {day}, {year}", f"{day}-{name}-{year}"]
        return numeric if self.chance(0.55) else self.random.choice(forms)

    def date(self) -> str:
        if self.chance(0.3):
            return self.one_date() + self.random.choice([" | ", "/", " / "]) + self.one_date()
        return self.item_number() + self.one_date() + (" " + self.pick("eras") if self.chance(0.3) else "")

    def number(self) -> str:
        def digits(least: int, most: int) -> str:
            return self.draw(string.digits if self.chance(0.9) else "000001", least, most)

        def group() -> str:
            return self.draw(string.ascii_uppercase, 1, 3) + digits(0, 2) if self.chance(0.4) else digits(2, 6)

        forms: list[Callable[[], str]] = [
            lambda: digits(1, 4),
            lambda: digits(6, 16),
            lambda: "0" + self.draw("997", 1, 1) + digits(8, 8),
            lambda: f"+251 {digits(2, 2)} {digits(3, 3)} {digits(4, 4)}" if self.chance(0.6) else "+251" + digits(9, 9),
            lambda: self.some(lambda: digits(4, 4), 2, 4),
            lambda: self.draw(string.ascii_uppercase, 1, 3) + digits(5, 10),
            lambda: self.random.choice("///-").join(group() for _ in range(self.random.randint(2, 4))),
            lambda: self.random.choice("///-").join([self.draw(string.ascii_uppercase, 2, 3), group(), digits(2, 6)]),
        ]
        return self.random.choice(forms)()

    def geez_number(self) -> str:
        units, tens = alphabet.GEEZ_NUMERALS[:9], alphabet.GEEZ_NUMERALS[9:18]
        day = self.draw(tens[:3], 0, 1) + self.draw(units, 1, 1)
        year = self.random.choice(["፲፱፻" + self.draw(tens[2:], 1, 1), "፳፻" + self.draw(tens[:2], 0, 1)])
        year += self.draw(units, 0, 1)
        month, era = self.pick("ethiopic_months"), self.random.choice(["", " ዓ.ም"])
        forms = [f"{month} {day} ቀን {year}{era}", f"{day}/{self.draw(units + tens[0], 1, 1)}/{year}", year + era]
        return self.random.choice([*forms, self.some(lambda: self.draw(alphabet.GEEZ_NUMERALS, 1, 4), 1, 3)])

    def short(self) -> str:
        second = self.random.choice([self.pick("short_values"), self.pick("latin")])
        first = self.pick("short_values" if self.chance(0.8) else "names")
        return first + self.random.choice(["/", " | ", " / "]) + second if self.chance(0.4) else first

    def jumble(self) -> str:
        letters = string.ascii_letters + string.digits + alphabet.MARKS * 2
        return f"({self.latin_word()})" if self.chance(0.3) else self.some(lambda: self.draw(letters, 1, 6), 1, 2)

    def mrz(self) -> str:
        parts: list[Callable[[], str]] = [
            lambda: "".join(filter(str.isascii, filter(str.isalpha, self.latin_word().upper()))) + self.draw("<", 1, 2),
            lambda: self.draw(string.digits, 3, 9),
            lambda: self.draw("0", 2, 7),
            lambda: self.draw(string.ascii_uppercase, 1, 3),
            lambda: self.draw(string.ascii_uppercase + string.digits + "O0", 2, 7),
            lambda: self.draw("<", 1, 12),
        ]
        return "".join(self.random.choice(parts)() for _ in range(5))[:30]

    def vietnamese(self) -> str:
        def syllable() -> str:
            if self.chance(0.15):
                return self.pick("vietnamese")
            rhyme = self.random.choice(_RHYMES.split())
            rhyme += self.random.choice(_CODAS) if rhyme.endswith("*") else ""
            word = self.random.choice(_ONSETS) + rhyme.replace("*", self.random.choice(alphabet.TONES))
            return unicodedata.normalize("NFC", word).capitalize() + ("," if self.chance(0.1) else "")

        text = self.some(syllable, 2, 4) + (" " + self.draw(string.digits, 2, 4) if self.chance(0.1) else "")
        return text.upper() if self.chance(0.35) else text

    def arabic(self, script: str) -> str:
        common = "ابتجحخدرزسشصطعغفقلمنو" * 2 + "المنر" * 3 + "ثذضظ"
        inner, last = ("يييكهئؤأ", "ةةىيءه") if script == "arabic" else ("ییکٹپچڈڑژگھہ", "ےہیں")

        def word() -> str:
            if self.chance(0.4):
                return self.pick(script)
            start = self.random.choice(["", "", "", "ال", "أ", "إ", "آ"] if script == "arabic" else ["", "", "آ"])
            return start + self.draw(common + inner * 2, 2, 5) + (self.draw(last, 1, 1) if self.chance(0.25) else "")

        eastern = "٠١٢٣٤٥٦٧٨٩" if script == "arabic" else "۰۱۲۳۴۵۶۷۸۹"
        digits = eastern if self.chance(0.7) else string.digits
        parts = [self.draw(digits, 4, 4), self.draw(digits, 2, 2), self.draw(digits, 2, 2)]
        date = self.random.choice("///-.").join(parts if self.chance(0.5) else parts[::-1])
        number = date if self.chance(0.5) else self.draw(digits, 2, 12)
        if self.chance(0.15):
            return number
        text = self.some(word, 1, self.random.choice([1, 3, 5])) + self.random.choice(["", "", "", "", "", ":", "،"])
        return f"{text} {number}" if self.chance(0.15) else text
