"""What Ethiopian documents say: cards of regions, kebeles, employers and colleges, and the national ones."""

import re
from datetime import date
from random import Random

from tools.layouts.document import Content, Entry
from tools.layouts.values import ETHIOPIAN, NAMED, UNMARKED, Pair, Values, shown
from tools.layouts.wording import ETHIOPIC, Wording, invented, listed, words
from tools.specimens.truth import Split

LANGUAGES = ["amharic english"] * 7 + ["amharic"] * 5 + ["english"] * 3 + ["tigrinya", "oromo", "oromo amharic"] * 2
LANGUAGES += ["english amharic", "oromo english", "tigrinya english", "somali", "somali english", "somali amharic"]
LANGUAGES += ["oromo amharic english", "invented amharic", "invented amharic", "invented english", "tigrinya amharic"]
# How often a card has each, in their usual order.
USUAL = {"id_number": 0.93, "name": 1.0, "mother_name": 0.3, "sex": 0.88, "birth_date": 0.85, "birth_place": 0.12}
USUAL |= {"nationality": 0.4, "ethnicity": 0.12, "religion": 0.06, "blood_group": 0.12, "other": 0.4, "region": 0.2}
USUAL |= {"zone": 0.35, "woreda": 0.45, "kebele": 0.35, "house_number": 0.25, "address": 0.14, "phone": 0.45}
USUAL |= {"registration": 0.12, "other_number": 0.08, "fin": 0.02, "other_date": 0.12, "issue_date": 0.65}
USUAL |= {"issue_place": 0.05, "expiry_date": 0.45, "emergency": 0.2, "other_name": 0.25, "other_phone": 0.07}
_PASSPORT = re.compile("(?i)pass|ፓስፖርት|baasab")
PLACES = ("region", "zone", "woreda", "kebele", "house_number", "issue_place")


class Card:
    def __init__(self, random: Random, split: Split, genre: str, languages: str = "") -> None:
        self.random, self.values, self.content = random, Values(random, split), Content(genre)
        self.languages = (languages or random.choice(LANGUAGES)).split()
        self.wording = Wording(random, split, self.languages)
        self.language = random.choice([self.languages[0], *self.languages]).replace("invented", "english")
        self.ethiopic = self.language in ETHIOPIC
        scripts = list(dict.fromkeys(language in ETHIOPIC for language in self.languages))
        self.scripts = scripts if random.random() < 0.5 else [self.ethiopic]
        self.twin_places = random.random() < 0.4
        self.date_forms = self._date_forms()
        self.content.titles = self.titles()

    def _date_forms(self) -> list[str]:
        random = self.random
        if len(self.scripts) == 2 and random.random() < 0.7:
            return [random.choice(ETHIOPIAN + UNMARKED + ["{ed}/{em}/{ey} E.C."]), random.choice(NAMED)]
        if self.ethiopic:
            return [random.choice(ETHIOPIAN + UNMARKED * (2 if self.languages == ["amharic"] else 0))]
        return [random.choice([*NAMED, "{ed}/{em}/{ey} " + ("A.L.I" if self.language == "oromo" else "E.C")])]

    def titles(self) -> list[str]:
        random, lines = self.random, []
        for key in random.choice([["cards"], ["issuers", "cards"], ["issuers", "cards"], ["issuers"]]):
            for language in self.languages[: random.choice([1, 2, 2])]:
                ethiopic = language in ETHIOPIC
                title = random.choice(words(key, ethiopic) if language != "invented" else ["{} {}", "{} {} {}"])
                lines.append(title.format(*(self.values.place("")[ethiopic] for _ in range(3))))
        return lines

    def _in_scripts(self, parts: list[Pair], scripts: list[bool]) -> list[str]:
        space = "፡" if self.random.random() < 0.04 else " "
        return [(space if ethiopic else " ").join(part[ethiopic] for part in parts) for ethiopic in scripts]

    def name(self, parted: float = 0.2) -> list[Entry]:
        random, labels = self.random, self.wording.labels
        parts = self.values.ethiopian_name(3 if random.random() < 0.9 else 4)
        for ethiopic in self.scripts:
            key = "full_name_ethiopic" if ethiopic else "full_name"
            self.content.truth[key] = [" ".join(part[ethiopic] for part in parts)]
        if random.random() < parted and len(parts) == 3:
            keys = [random.choice(["name", "name", "given_names"]), "father_name"]
            keys.append(random.choice(["grandfather_name"] * 5 + ["surname"]))
            return [
                Entry(key.replace("given_names", "name"), labels(key), self._in_scripts([part], self.scripts))
                for key, part in zip(keys, parts, strict=True)
            ]
        printed, worded = self._in_scripts(parts, self.scripts), labels("name")
        if len(printed) == len(worded) == 2 and random.random() < 0.3:
            return [Entry("name", [label], [text], own_row=True) for label, text in zip(worded, printed, strict=True)]
        unlabelled = "none" if random.random() < 0.08 else ""
        return [Entry("name", worded, printed, unlabelled, stacked=random.random() < 0.9, own_row=bool(unlabelled))]

    def dates(self, day: date) -> list[str]:
        return [shown(day, form, self.values.born.day > 4) for form in self.date_forms]

    def somebody(self) -> str:
        return self._in_scripts(self.values.ethiopian_name(self.random.choice([2, 2, 3])), [self.ethiopic])[0]

    def emergency(self) -> list[Entry]:
        random, labels, phone = self.random, self.wording.labels, self.values.phone()[0]
        if random.random() < 0.45:
            rows = [("name", self.somebody()), ("phone", phone)][: random.choice([1, 2, 2, 2])]
            heading = Entry("", [], [" / ".join(labels("emergency"))], "none", own_row=True)
            return [heading, *(Entry("somebody", labels(key), [text]) for key, text in rows)]
        name = self.somebody() + random.choice(["", "", " " + phone])
        beside = [Entry("somebody", labels(random.choice(["phone", "other_phone", "other_phone"])), [phone])]
        return [Entry("somebody", labels("emergency"), [name]), *beside * (random.random() < 0.6)]

    def entry(self, key: str) -> Entry:
        random, values, truth, role = self.random, self.values, self.content.truth, key
        scripts = self.scripts if self.twin_places else [self.ethiopic]
        spoken = [language.replace("invented", "english") for language in self.languages[:2]]
        spoken = spoken if len(scripts) == 2 else [self.language]
        if key.endswith("_date"):
            days = {"birth_date": values.born, "issue_date": values.issued, "expiry_date": values.expires}
            day = days.get(key) or values.other_day()
            printed, right = self.dates(day), [str(day)]
            if key == "birth_date" and random.random() < 0.05:
                printed, right = (
                    [random.choice([f"{day.year} G.C", f"{day.year - 8} ዓ.ም", str(day.year)])],
                    [str(day.year)],
                )
        elif key in PLACES or key == "birth_place":
            place = values.place(key)
            printed, right = list(dict.fromkeys(place[script] for script in scripts)), list(place)
        elif key == "sex":
            printed, right = [values.word("sex", values.sex, language) for language in spoken], [values.sex]
        elif key == "nationality":
            printed, right = [values.ethiopian_nationality(language) for language in spoken], ["ETH"]
            if not self.ethiopic and random.random() < 0.2:
                code, name = values.nationality()
                printed, right = [name], [code]
        elif key.endswith("phone"):
            text, number = values.phone(0.97 if key == "phone" else 0.4)
            printed, right = [text], [number]
        else:
            printed = [self._plain(key)]
            right = [printed[0].replace(" ", "") if key in ("id_number", "registration") else printed[0]]
        if key in ("other_name", "other_phone"):
            role = "somebody"
        elif key == "registration":
            role = "other" if "id_number" in truth else "id_number"
        elif key.startswith("other") or key == "birth_place":
            role = "other"
        if role in ("fin", "ethnicity", "religion", "blood_group"):
            self.content.withheld += printed
        elif role not in ("other", "somebody"):
            truth[role] = right
        return Entry(role, self.wording.labels(key), printed, own_row=key == "address")

    def _plain(self, key: str) -> str:
        random, values = self.random, self.values
        match key:
            case "mother_name" | "other_name":
                return self.somebody()
            case "address":
                return values.ethiopian_address(self.ethiopic)
            case "fin":
                return values.grouped(12)
            case "ethnicity" | "religion" | "blood_group":
                return values.sensitive(key, self.language)
            case "other":
                known = random.choice(words(random.choice(["jobs", "jobs", "codes"]), self.ethiopic))
                return known if random.random() < 0.7 else values.place("")[self.ethiopic]
        return values.number(self.ethiopic)

    def fill(self, keys: list[str]) -> None:
        # The ID number first, since it decides what a registration number is.
        made = {key: self.entry(key) for key in keys if key == "id_number"}
        for key in keys:
            several = {"name": self.name, "emergency": self.emergency}.get(key)
            self.content.entries += several() if several else [made.get(key) or self.entry(key)]

    def footer(self) -> None:
        random = self.random
        if random.random() < 0.3:
            scripts = self.scripts * random.choice([1, 1, 1, 2])
            self.content.footer += [Entry("", [], [random.choice(words("notices", each))]) for each in scripts]
        if random.random() < 0.15:
            notice = random.choice(words("phone_notices", self.ethiopic))
            self.content.footer.append(Entry("somebody", [notice], [self.values.phone(0.3)[0]]))


def any_card(random: Random, split: Split) -> Content:
    card = Card(random, split, "ethiopian")
    is_back, fullness, disorder = random.random() < 0.12, random.uniform(0.7, 1.25), random.choice([1, 3, 3, 12])
    left_out = ("name", "sex", "birth_date", "id_number", "registration") if is_back else ()
    keys = [key for key, share in USUAL.items() if random.random() < share * (1 if share > 0.8 else fullness)]
    keys = [key for key in keys if key not in left_out] + ["other"] * (random.random() < 0.2)
    keys = [key for key in keys if "address" not in keys or key not in PLACES or random.random() < 0.1]
    order = {key: list(USUAL).index(key) + random.gauss(0, disorder) for key in keys}
    order["id_number"] = random.choice([-9, 2.5, 19, order.get("id_number", 0)])
    order |= {"name": min(order.get("name", 1), 2), "emergency": 40, "other_name": random.uniform(22, 60)}
    is_sparse = random.random() < 0.1
    keys = random.sample(keys, min(random.randint(1, 5), len(keys))) if is_sparse else keys
    card.fill(sorted(keys, key=order.__getitem__) or ["phone"])
    content = card.content
    numbers = [at for at, entry in enumerate(content.entries) if entry.role == "id_number"]
    if (
        numbers
        and "id_number" in keys
        and random.random() < 0.06
        and not _PASSPORT.search(str(content.entries[numbers[0]].labels))
    ):
        labels = ["የፓስፖርት ቁጥር" if language in ETHIOPIC else "Passport No." for language in card.languages]
        content.entries.insert(numbers[0] + random.randint(0, 2), Entry("other", labels, [card.values.number()]))
    if random.random() < 0.04:
        content.titles.append(f"{random.choice(words('phone_notices', card.ethiopic))} {card.values.phone(0.3)[0]}")
    if random.random() < 0.01:
        for entry in content.entries:
            entry.manner = "none" if entry.role in content.truth or entry.role == "name" else ""
    if not is_back and random.random() < 0.03:
        # A whole name, and then the father's own.
        named = [entry for entry in content.entries if entry.role == "name" and " " in entry.values[0].strip()]
        content.entries += [Entry("somebody", card.wording.labels("father_name"), [card.somebody()])] * bool(named)
    content.manner = random.choice(["above"] * 8 + ["beside"] * 7 + ["column"] * 3 + ["ruled"] * 6 + ["below"])
    content.portrait, content.titles = (
        not is_back,
        content.titles[: random.randint(0, 2) if is_back or is_sparse else 5],
    )
    for entry in content.entries[:]:
        if entry.role in ("id_number", "issue_date", "expiry_date", "other") and random.random() < 0.06:
            content.entries.remove(entry)
            content.loose.append(entry)
    card.footer()
    return content


def numbered_licence(random: Random, split: Split) -> Content:
    """Its numbers mean what its legend says."""
    card = Card(random, split, "numbered", random.choice(["amharic english", "amharic english", "english", "amharic"]))
    keys = ["sex", "birth_date", "issue_date", "expiry_date", "other", "id_number", "other", "address", "nationality"]
    keys = [key for key in keys if random.random() < (0.25 if key in ("address", "nationality") else 0.95)]
    card.content.entries = card.name(0.1)
    card.fill(sorted(keys, key=lambda key: keys.index(key) + random.gauss(0, 1.5)))
    numbers = random.choice(["1 2 3 4a 4b 4c 5 7 8 9 10 11 12", "1 2 3 4 5 6 7 8 9 10 11 12 13"]).split()
    legend = []
    for number, entry in zip(numbers, card.content.entries, strict=False):
        legend.append(f"{number}. {random.choice([' ', '/']).join(entry.labels)}")
        entry.labels, entry.manner = [f"{number}."], ""
    each = random.randint(3, 5)
    card.content.footer = [Entry("", [], [" ".join(legend[at : at + each])]) for at in range(0, len(legend), each)]
    card.content.manner = "beside"
    return card.content


def national_front(random: Random, split: Split) -> Content:
    card = Card(random, split, "national", "amharic english")
    card.scripts, card.twin_places = [True, False], True
    card.date_forms = [random.choice(UNMARKED + ETHIOPIAN[1:2]), random.choice(NAMED[:3])]
    content, is_fayda = card.content, random.random() < 0.6
    content.entries = card.name(0)
    if is_fayda:
        content.titles = ["የኢትዮጵያ ዲጂታል መታወቂያ ካርድ", "Ethiopian Digital ID Card"]
        content.loose = [Entry("", [], ["ብሔራዊ መታወቂያ", "National ID"], "none", stacked=True)]
        card.fill(["birth_date", "sex", "expiry_date"])
        number, words_ = card.values.grouped(16), ["ካርድ", "ቁጥር", random.choice(["FAN", "FCN"])]
        content.entries.append(Entry("id_number", words_[random.randint(0, 2) :], [number], "stacked", own_row=True))
        content.truth["id_number"] = [number.replace(" ", "")]
        content.sideways = card.entry("issue_date")
    else:
        content.titles = ["የአዲስ አበባ ከተማ የነዋሪ መታወቂያ ካርድ", "Addis Ababa City Resident ID Card"]
        numbered, registration = card.entry("id_number"), card.entry("registration")
        registration.values = [card.values.shaped("AA9999999999")]
        content.entries[:0] = [registration, numbered]
        content.loose = [content.entries.pop(0)] if random.random() < 0.6 else []
        card.fill(["birth_date", *random.sample(["blood_group", "sex"], 2), "issue_date", "expiry_date"])
    content.manner = "above" if is_fayda or random.random() < 0.3 else "beside"
    return content


def national_back(random: Random, split: Split) -> Content:
    card = Card(random, split, "national", "amharic english")
    card.scripts, card.twin_places = [True, False], True
    content, values = card.content, card.values
    content.portrait, content.titles = False, []
    if random.random() < 0.4:
        content.manner, content.titles = random.choice(["beside", "above"]), ["የነዋሪው አድራሻ/Resident Address"]
        card.fill(["zone", "woreda", "house_number", "phone", "emergency"])
        return content
    card.fill(["phone", "nationality"])
    content.entries[1].labels += ["(በተገለጸው መሠረት | Self Declared)"] * (random.random() < 0.85)
    content.entries[1].values, content.truth["nationality"] = ["ኢትዮጵያዊ", random.choice(["ET", "Ethiopian"])], ["ETH"]
    card.scripts = random.choice([[True, False]] * 5 + [[False, True], [True], [False]])
    rows = [card.entry(key) for key in ("region", "zone", "woreda")]
    stacked = random.random() < 0.8
    for row in rows:
        row.stacked = stacked
    rows[0].labels, rows[0].followers = ["አድራሻ", "Address"], rows[1:]
    fin = values.grouped(12)
    content.withheld.append(fin)
    content.entries += [rows[0], Entry("fin", ["FIN"], [fin], "beside")]
    for entry in content.entries:
        entry.own_row = True
    content.loose = [Entry("other", ["SN"], [values.shaped("9999999")], "beside")]
    card.footer()
    return content


def signature_line(random: Random, language: str) -> Entry:
    known = listed(language, "labels", "heading")
    return Entry("", [], [random.choice(known) if known else invented(random)], "none")
