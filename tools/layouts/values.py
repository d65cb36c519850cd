"""The values on an invented document, as printed and as the kiosk should give them."""

import csv
from collections.abc import Callable
from datetime import date, timedelta
from functools import cache
from random import Random

from appliance.values.languages import countries, entries, languages
from appliance.values.lexicon import LEXICON, is_ethiopian_word, known_words
from tools.layouts.wording import ETHIOPIC, invented, invented_pair, listed, words
from tools.specimens.formats import PHONE_FORMS, dialled, in_fours, written
from tools.specimens.people import digits
from tools.specimens.truth import Split

Pair = tuple[str, str]  # Latin, Ethiopic
GREGORIAN = ["{d}.{m}.{y}"] * 4 + ["{d}/{m}/{y}", "{d}-{m}-{y}", "{y}-{m}-{d}", "{y}/{m}/{d}", "{d} {m} {y}"] * 2
GREGORIAN += ["{d} {MON} {y}", "{d} {MON}/{MON} {yy}", "{d} {mon} {y}", "{d} {MON}/{MON} {y}", "{d}.{m}.{yy}"] * 2
NAMED = ["{d} {mon} {y}", "{y}/{mon}/{d}", "{mon} {d}, {y}", "{d}-{MON}-{y}", "{month} {d}, {y}", "{d}/{m}/{y} G.C."]
ETHIOPIAN = ["{ed}/{em}/{ey} ዓ.ም", "{emonth} {ed}, {ey}", "{emonth} {ed} ቀን {ey} ዓ.ም", "{emonth} {ed}/{ey} ዓ/ም"]
ETHIOPIAN += ["{ed}/{em}/{ey} ዓ.ም", "{ed}-{em}-{ey} ዓ.ም", "{emonth} {gd} ቀን {gy} ዓ.ም"]
UNMARKED = ["{ed}/{em}/{ey}", "{ed}/{em}/{ey}", "{ey}/{em}/{ed}", "{ed}.{em}.{ey}"]
_NUMBERS = "9999/99|999/9999|AA/9999/99|AA-999999|AA9999999|A99999999|99999999|999999|999999999999|AAA/99999/99"
_NUMBERS += "|ID/AA/A99/99999999|99/99999/99|999-99999999|A9A9999A9|999-9999-9999999-9|99.999.999-9|AAA 999999|99999"
_NUMBERS += (
    "|999 999 999|A999-999-99-999|AAAAA999999AA9AA|9999999999|9999|999999999|AA 99 99 99 A|999999-9999|999999999"
)
_NUMBERS += (
    "|ID/99999/99|DL/99999/99|DL-999999|ID-9999999|ID/AA/999/99999|AAAAA999999AAAAAA|REG/9999/99|No/AA/9999|99-9999"
)


@cache
def _table(name: str) -> list[dict[str, str]]:
    with (LEXICON / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


@cache
def _listed_names() -> list[Pair]:
    rows = _table("given-names.tsv")
    return [(row["latin_common"].split("|")[0], row["ethiopic"]) for row in rows if row["latin_common"]]


@cache
def _nationalities() -> list[tuple[str, str]]:
    return sorted((min(codes), name) for name, codes in countries().meanings.items() if name.isascii())


class Values:
    def __init__(self, random: Random, split: Split) -> None:
        self.random, self.split = random, split
        cases: list[Callable[[str], str]] = [str, str.upper]
        self.case = random.choice(cases)
        self.sex = random.choice("MF")
        self.born = date(1940, 1, 1) + timedelta(random.randrange(70 * 365))
        earliest = max(self.born + timedelta(15 * 365), date(random.choice([2003, 2018]), 1, 1))
        self.issued = earliest + timedelta(random.randrange((date(2026, 11, 1) - earliest).days))
        self.expires = self.issued + timedelta(round(365.25 * random.choice([1, 2, 4, 5, 5, 8, 10, 10, 15])))

    def other_day(self) -> date:
        return self.issued - timedelta(self.random.randrange(-300, 6000))

    def ethiopian_word(self) -> Pair:
        random = self.random
        if random.random() < (0.55 if self.split == "train" else 0.4):
            return random.choice(_listed_names())
        if self.split == "train" and random.random() < 0.06:
            # Some names are also the words of labels.
            return random.choice([("Haymanot", "ሃይማኖት"), ("Ketema", "ከተማ"), ("Lidet", "ልደት"), ("Saba", "ሳባ")])
        while is_ethiopian_word((pair := invented_pair(random))[1]):
            pass
        return pair

    def ethiopian_name(self, count: int) -> list[Pair]:
        random, parts = self.random, [self.ethiopian_word() for _ in range(count)]
        for at in range(1, count):
            if random.random() < 0.1:
                mark = random.choice("/.")
                latin, ethiopic = random.choice(
                    [("G" + mark, "ገ" + mark), ("W" + mark, "ወ" + mark), ("Gebre ", "ገብረ ")]
                )
                parts[at] = latin + parts[at][0], ethiopic + parts[at][1]
        return [(self.case(latin), ethiopic) for latin, ethiopic in parts]

    def foreign_name(self, key: str, most: int) -> str:
        random = self.random
        count = random.choice([1, 1, *range(1, most + 1)])
        parts = [random.choice([random.choice(words(key)), invented(random), invented(random)]) for _ in range(count)]
        name = random.choice("     -").join(parts)
        return name.title() if self.case is str and self.born.day % 2 else name.upper()

    def lexicon_words(self, section: str, count: int) -> str:
        return " ".join(self.random.sample(sorted(known_words(section)), count)).title()

    def place(self, key: str) -> Pair:
        random = self.random
        if key == "region" and random.random() < 0.85:
            return random.choice(list(zip(words("regions"), words("regions", True), strict=True)))
        if key == "house_number":
            return random.choice([(digits(random, random.randint(2, 4)),) * 2] * 9 + [("New", "አዲስ"), ("12/B", "12/ለ")])
        if random.random() < {"kebele": 0.55, "woreda": 0.25}.get(key, 0):
            return (f"{random.randint(1, 24):02}",) * 2
        row = random.choice(_table("places-ethiopic.tsv"))
        latin, ethiopic = (row["name"], row["ethiopic"]) if random.random() < 0.6 else invented_pair(random)
        if key == "zone" and random.random() < 0.45:
            side = random.choice(list(zip(words("sides"), words("sides", True), strict=True)))
            odd = [("Nifas Silk Lafto", "ንፋስ ስልክ ላፍቶ"), ("Addis Ketema", "አዲስ ከተማ"), ("Lideta", "ልደታ")]
            extra = [side, (f"{latin} Zone", f"{ethiopic} ዞን"), random.choice(odd)]
            return random.choice([(f"{side[0]} {latin}", f"{side[1]} {ethiopic}")] * 4 + extra)
        return latin, ethiopic

    def ethiopian_address(self, ethiopic: bool) -> str:
        random, names = self.random, {"house_number": "House No,የቤት ቁጥር", "kebele": "Kebele,ቀበሌ"}
        names |= {"woreda": "Woreda,ወረዳ", "zone": "Zone,ዞን", "region": ","}
        parts = [random.choice(words("landmarks", ethiopic))] * (random.random() < 0.4)
        for key in sorted(random.sample(list(names), random.randint(1, 5)), key=list(names).index):
            place, word = self.place(key)[ethiopic], names[key].split(",")[ethiopic]
            is_numbered = place[0].isdecimal()
            parts.append(f"{word} {place}" if is_numbered else f"{place} {word * (random.random() < 0.7)}")
        return random.choice(["፣ ", " "] if ethiopic else [", "]).join(part.strip() for part in parts)

    def foreign_address(self) -> list[str]:
        random = self.random
        street = f"{random.randint(1, 2999)} {invented(random)} {random.choice(words('streets'))}"
        town = f"{invented(random)}, {self.shaped('AA')} {digits(random, 5)}"
        return [street.upper(), random.choice([town, f"{digits(random, 4)} {invented(random)}"]).upper()]

    def shaped(self, shape: str) -> str:
        signs = {"9": "0123456789", "A": "ABCDEFGHJKLMNPRSTUVWXZ"}
        return "".join(self.random.choice(signs.get(sign, sign)) for sign in shape)

    def number(self, ethiopic: bool = False) -> str:
        prefix = self.random.choice("መአቀተ") + "/" if ethiopic and self.random.random() < 0.12 else ""
        number = prefix + self.shaped("999999" if prefix else self.random.choice(_NUMBERS.split("|")))
        # Governments' specimens are numbered so.
        return number if self.random.random() < 0.9 else "".join("0" if s.isdecimal() else s for s in number)

    def grouped(self, count: int) -> str:
        is_grouped = self.random.choice([True, True, False])
        number = digits(self.random, count)
        return in_fours(number) if is_grouped else number

    def phone(self, mobile: float = 0.97) -> Pair:
        """As printed, and in E.164."""
        random = self.random
        starts = ["91", "92", "93", "94", "96", "98", "71"] if random.random() < mobile else ["11", "22", "46", "58"]
        number = random.choice(starts) + digits(random, 7)
        spaced = f"0{number[:3]} {number[3:5]} {number[5:7]} {number[7:]}"
        printed = random.choice([spaced, spaced.replace(" ", "-"), *(dialled(number, form) for form in PHONE_FORMS)])
        return printed, "+251" + number

    def word(self, section: str, key: str, language: str) -> str:
        known = listed(language, section, key) or listed("amharic" if language in ETHIOPIC else "english", section, key)
        return self.random.choice(known) if known else ""

    def ethiopian_nationality(self, language: str) -> str:
        return self.word("nationality", "ETH", language) or self.random.choice(["Ethiopian", "Ethiopian", "ETH"])

    def nationality(self) -> tuple[str, str]:
        code, name = self.random.choice(_nationalities())
        european = [(code, entries(names)[0]) for code, names in languages()["european"].nationality.items()]
        code, name = self.random.choice([(code, code), (code, name), (code, name), self.random.choice(european)])
        return code, self.random.choice([name, name, name, f"{invented(self.random)} / {name}"]).upper()

    def sensitive(self, key: str, language: str) -> str:
        if key == "blood_group":
            return self.random.choice(["A", "B", "AB", "O"]) + self.random.choice(["+", "+", "-", " Rh+", "", " +ve"])
        known = self.word("withheld", key, language)
        return known if known and self.random.random() < 0.7 else invented(self.random, language in ETHIOPIC)


def shown(day: date, form: str, padded: bool = True) -> str:
    text = written(day, form)
    return text if padded else text.lstrip("0").replace("/0", "/").replace(" 0", " ")
