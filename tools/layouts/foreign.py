"""What other countries' documents say: passports, identity cards and driving licences."""

from random import Random

from tools.layouts.document import Content, Entry
from tools.layouts.ethiopian import signature_line
from tools.layouts.values import GREGORIAN, Values, shown
from tools.layouts.wording import Wording, invented, listed, misread, nonsense, words
from tools.specimens.truth import Split

LANGUAGES = ["european english"] * 4 + ["invented english", "european english european", "english"] * 3
LANGUAGES += ["european", "english european", "cyrillic english", "arabic english"] * 2 + ["invented", "cyrillic"]
LANGUAGES += [
    "invented english european",
    "cyrillic english european",
    "ideographs english",
    "invented invented english",
]
LANGUAGES += ["amharic english", "arabic european", "european european english"]
USUAL = {"id_number": 0.95, "name": 1.0, "other_name": 0.12, "nationality": 0.7, "birth_date": 0.97, "sex": 0.8}
USUAL |= {"registration": 0.35, "birth_place": 0.55, "other": 0.4, "address": 0.12, "blood_group": 0.05}
USUAL |= {"issue_date": 0.6, "issue_place": 0.06, "expiry_date": 0.85, "other_number": 0.15, "other_date": 0.03}
USUAL |= {"mother_name": 0.04, "religion": 0.01}


class Card:
    def __init__(self, random: Random, split: Split, genre: str, languages: str) -> None:
        self.random, self.values, self.content = random, Values(random, split), Content(genre)
        self.languages = languages.split()
        self.wording, self.date_form = Wording(random, split, self.languages), random.choice(GREGORIAN)
        for key in random.sample(["issuers", "issuers", "cards", "cards"], random.randint(1, 4)):
            title = random.choice([*words(key), "{} {}", "{}", *listed("european", "titles", "national_id")[:5]])
            title = title.format(invented(random), invented(random)).upper()
            self.content.titles.append(misread(title, random) if "cyrillic" in self.languages and key < "d" else title)

    def twinned(self, entry: Entry) -> Entry:
        if self.languages[0] == "cyrillic" and self.values.born.month < 11:
            entry.unreadable = misread(entry.values[0], self.random)
        elif self.languages[0] == "ideographs" and self.values.born.month < 6:
            entry.unreadable = nonsense(self.random, 3)
        return entry

    def name(self, whole: float = 0.25) -> list[Entry]:
        random, values, labels = self.random, self.values, self.wording.labels
        given, surname = values.foreign_name("given", 3), values.foreign_name("surnames", 2)
        self.content.truth["full_name"] = [f"{given} {surname}", f"{surname} {given}"]
        if random.random() < whole:
            name = random.choice([f"{given} {surname}"] * 3 + [f"{surname}, {given}"])
            entry = self.twinned(Entry("name", labels("name"), [name], "none" if random.random() < 0.12 else ""))
            if "arabic" in self.languages and random.random() < 0.8:
                arabic = values.lexicon_words("arabic", random.randint(2, 4))
                self.content.truth["full_name_arabic"] = [arabic]
                return [Entry("name", entry.labels[:1], [arabic]), Entry("name", entry.labels[1:], [name])]
            return [entry]
        first = Entry("name", labels(random.choice(["given_names"] * 7 + ["name"])), [given])
        last = Entry(
            "surname", labels("surname"), surname.split() if random.random() < 0.4 else [surname], stacked=True
        )
        if first.labels[0].lower() != "name" and len(first.labels) > 1 and random.random() < 0.15:
            last.labels[0] = "Name"
        if random.random() < 0.08:
            born = f"{random.choice(words('birth_names'))} {values.foreign_name('surnames', 1)}"
            last.followers.append(Entry("other", [], [born]))
        if random.random() < 0.18:
            both = [
                f"{one}{random.choice([', ', ' ', ' & '])}{other}"
                for one, other in zip(last.labels, first.labels, strict=True)
            ]
            last.labels = random.choice([both, both, labels("name"), []])
            last.followers.append(first)
            if random.random() < 0.2:
                return [Entry("other", last.labels, [random.choice(words("honorifics"))], followers=[last, first])]
            return [last]
        parts = [last, first] if random.random() < 0.75 else [first, last]
        if random.random() < 0.08 and " " not in given:
            father = values.foreign_name("given", 1)
            self.content.truth["full_name"] = [f"{given} {father} {surname}"]
            parts.insert(parts.index(first) + 1, Entry("father_name", labels("father_name"), [father]))
        return [self.twinned(entry) for entry in parts]

    def entry(self, key: str) -> Entry:
        random, values, role, right = self.random, self.values, key, ""
        days = {"birth_date": values.born, "issue_date": values.issued, "expiry_date": values.expires}
        lines: list[str] = []
        match key:
            case "birth_date" | "issue_date" | "expiry_date" | "other_date":
                day = days.get(key) or values.other_day()
                text, right = shown(day, self.date_form), str(day)
                if "/{MON}" in self.date_form and values.born.day % 2:
                    text = text[:3] + random.choice([invented(random)[:3].upper(), text[3:6] + " "]) + text[6:]
                if key == "birth_date" and random.random() < 0.03:
                    text, right = random.choice(["00 00 ", "XX XXX ", "00.00.", ""]) + str(day.year), str(day.year)
            case "sex":
                text, right = random.choice(words("sexes")).split(",")[values.sex == "F"], values.sex
            case "nationality":
                right, text = values.nationality()
            case "address":
                lines = values.foreign_address()
                lines = lines if random.random() < 0.65 else [", ".join(lines)]
                text = " ".join(lines)
            case "birth_place" | "issue_place":
                text = values.foreign_name("surnames", 2) + random.choice(["", "", "", f", {values.shaped('AAA')}"])
            case "other_name" | "mother_name":
                text = values.foreign_name("given", 3)
            case "blood_group" | "religion":
                text = values.sensitive(key, "english")
            case "other":
                text = random.choice([*words("codes"), *words("jobs")[:9], *[invented(random).upper()] * 12])
                text = random.choice([text, text, random.choice(words("issuers")).format(text, "")]).strip()
            case _:
                text = values.number()
                right = text.replace(" ", "")
        if key == "registration":
            role = "other" if "id_number" in self.content.truth else "id_number"
        elif key.startswith("other") or key == "birth_place":
            role = "somebody" if key == "other_name" else "other"
        if role in ("blood_group", "religion"):
            self.content.withheld.append(text)
        elif role not in ("other", "somebody"):
            self.content.truth[role] = [right or text]
        entry = Entry(role, self.wording.labels(key), lines or [text], stacked=bool(lines))
        return self.twinned(entry) if key in ("birth_place", "nationality", "sex") else entry

    def scatter(self) -> None:
        """Unlabelled print that is no field: an access number, the date of birth again, a caption."""
        random, values, loose = self.random, self.values, self.content.loose
        has_number = "id_number" in self.content.truth
        for share, text in (
            (0.25 * has_number, values.shaped(random.choice(["999999", "999999", "999999", "9999", "A9" + "9" * 26]))),
            (0.12, shown(values.born, random.choice(["{d}.{m}.{yy}", "{m}/{d}/{yy}", "{d}{m}{y}", "{y}"]))),
            (0.2, random.choice([values.shaped("AA"), values.shaped("AAA"), "SPECIMEN", "SAMPLE", "DONOR"])),
            (0.05, self.content.truth.get("full_name", ["Specimen"])[0].title()),
        ):
            loose += [Entry("other", [], [text], "none")] * (random.random() < share)
        if random.random() < 0.5:
            self.content.entries.append(signature_line(random, self.languages[-1]))


def identity_document(random: Random, split: Split) -> Content:
    is_passport = random.random() < 0.35
    card = Card(random, split, "passport" if is_passport else "foreign", random.choice(LANGUAGES))
    content, disorder = card.content, random.choice([1, 2, 4])
    keys = [key for key, share in USUAL.items() if random.random() < max(share, is_passport * (share > 0.5) * 0.95)]
    made = {key: card.name(0.12 if is_passport else 0.25) if key == "name" else [card.entry(key)] for key in keys}
    order = {key: list(USUAL).index(key) + random.gauss(0, disorder) for key in keys} | {"name": -1.0}
    if {"birth_date", "birth_place"} <= made.keys() and random.random() < 0.15:
        # One label for the two.
        [born], [place] = made["birth_date"], made["birth_place"]
        born.labels = [
            f"{one} & {other.split()[0]}" for one, other in zip(born.labels, place.labels, strict=True) if other.split()
        ]
        place.manner, order["birth_place"] = "trailing", order["birth_date"] + 1e-6
    order["id_number"] = -2 if is_passport else random.choice([-2, 6, 12])
    content.entries = [entry for key in sorted(keys, key=order.__getitem__) for entry in made[key]]
    if is_passport:
        heads = [(["Type"], "P"), (["Code"], card.values.shaped("AAA"))]
        content.entries[:0] = [Entry("other", card.wording.labels("other")[:-1] + one, [text]) for one, text in heads]
        content.entries.append(card.entry("other"))
    elif "id_number" in made and random.random() < 0.25:
        [number] = made["id_number"]
        content.entries.remove(number)
        number.manner = random.choice(["none", "none", "beside", ""])
        content.loose.append(number)
    if random.random() < 0.2:
        for at, entry in enumerate(content.entries, 1):
            entry.labels[:1] = [f"{at:0{1 + card.values.born.day % 2}}. {label}" for label in entry.labels[:1]]
    content.has_zone = is_passport or random.random() < 0.08
    content.manner = random.choice(["above"] * 10 + ["beside", "beside", "column", "column"])
    card.scatter()
    return content


def identity_back(random: Random, split: Split) -> Content:
    card = Card(random, split, "foreign", random.choice(LANGUAGES))
    keys = ["address", "issue_date", "other", "other", "birth_place", "other_name", "other_number", "expiry_date"]
    content = card.content
    content.entries = [card.entry(key) for key in random.sample(keys, random.randint(2, 6))]
    content.titles, content.portrait, content.has_zone = content.titles[: random.randint(0, 1)], False, True
    content.manner = random.choice(["above", "above", "beside"])
    return content


def european_licence(random: Random, split: Split) -> Content:
    card = Card(random, split, "licence", random.choice(["european", "english", "cyrillic"]))
    card.date_form = random.choice(GREGORIAN[:8])
    values, content = card.values, card.content
    given, surname = values.foreign_name("given", 3), values.foreign_name("surnames", 2)
    content.truth["full_name"] = [f"{given} {surname}", f"{surname} {given}"]
    content.titles[0] = random.choice(listed("european", "titles", "driving_licence") + ["DRIVING LICENCE"] * 4).upper()
    rows = {"1": Entry("surname", [], [surname], own_row=True), "2": Entry("name", [], [given], own_row=True)}
    rows = {number: card.twinned(entry) for number, entry in rows.items()}
    rows |= {"3": card.entry("birth_date"), "": card.entry("birth_place"), "4a": card.entry("issue_date")}
    later = {"4b": "expiry_date", "4c": "other", "4d": "other_number", "5": "id_number", "7": "", "8": "address"}
    order = random.choice([list(later), ["4c", "4b", "4d", "5", "7", "8"]])
    for number in order:
        if random.random() < (0.45 if number in ("4d", "8") else 1):
            rows[number] = card.entry(later[number]) if later[number] else Entry("other", [], [""], own_row=True)
    rows["9"] = Entry("other", [], [random.choice(["B", "AM/B", "AM B1 B", "A1/A/B/C/BE", "B,C,D"])], own_row=True)
    if random.random() < 0.1:
        rows["5"].values[0] += "  " + values.shaped("99")
        content.truth["id_number"].append(rows["5"].values[0].replace(" ", ""))
    mark = random.choice([".", ".", ".", ""])
    for number, entry in rows.items():
        entry.labels, entry.manner = [number + mark] * bool(number), "" if number else "none"
    content.entries, content.manner = list(rows.values()), random.choice(["beside", "beside", "column"])
    card.scatter()
    return content


def american_licence(random: Random, split: Split) -> Content:
    card = Card(random, split, "licence", "english")
    card.date_form = random.choice(["{m}/{d}/{y}", "{m}/{d}/{y}", "{m}-{d}-{y}", "{y}/{m}/{d}", "{y}-{MON}-{d}"])
    values, content, numbered = card.values, card.content, random.random() < 0.65
    given, surname = values.foreign_name("given", 2).upper(), values.foreign_name("surnames", 1).upper()
    content.truth["full_name"] = [f"{given} {surname}", f"{surname} {given}"]
    content.titles[0] = random.choice(["DRIVER LICENSE", "DRIVER'S LICENSE", "IDENTIFICATION CARD", "Driver Licence"])

    def labelled(entry: Entry, number: str, wordings: str) -> Entry:
        label = f"{number * numbered} {random.choice(wordings.split('|'))}".strip()
        entry.labels, entry.manner = [label] * bool(label), "" if label else "none"
        return entry

    worded = random.random() < 0.25
    name = [
        labelled(Entry("surname", [], [surname], own_row=True), "1", "LN" * worded),
        labelled(Entry("name", [], [given], own_row=True), "2", "FN" * worded),
    ]
    if random.random() < 0.2:
        name = [labelled(Entry("name", [], [random.choice([f"{given} {surname}", f"{surname}, {given}"])]), "1,2", "")]
    address = labelled(card.entry("address"), "8", "")
    address.own_row = name[0].own_row = True
    facts = [
        ("id_number", "4d", "DLN|DL|LIC#|No.|ID|License No.|DL NO.|NUMBER"),
        ("birth_date", "3", "DOB|Date of birth"),
    ]
    facts += [("expiry_date", "4b", "EXP|Expires"), ("issue_date", "4a", "ISS|Issued"), ("sex", "15", "SEX|Sex")]
    entries = [labelled(card.entry(key), number, wordings) for key, number, wordings in facts]
    others = "9,CLASS,C|9a,END,NONE|12,REST,NONE|12,RSTR,B|16,HGT,5'-07\"|17,WGT,150 lb|18,EYES,BRN|19,HAIR,BLK"
    for other in [*random.sample(others.split("|"), random.randint(3, 7)), f"5,DD,{values.shaped('9' * 18)}"]:
        number, wording, text = other.split(",")
        entries.append(labelled(Entry("other", [], [text]), number, wording))
    entries = [entry for _, entry in sorted(enumerate(entries), key=lambda pair: pair[0] + random.gauss(0, 3))]
    at = random.randint(0, 5)
    content.entries = [*entries[:at], *name, address, *entries[at:]]
    content.manner = random.choice(["beside"] * 4 + ["above"])
    card.scatter()
    return content


def vietnamese(random: Random, split: Split) -> Content:
    card = Card(random, split, "vietnamese", random.choice(["vietnamese"] * 3 + ["vietnamese english"]))
    card.date_form = random.choice(["{d}-{m}-{y}", "{d}/{m}/{y}"])
    values, content, labels = card.values, card.content, card.wording.labels

    def said(role: str, *lines: str) -> Entry:
        content.truth["full_name" if role == "name" else role] = [" ".join(lines)]
        return Entry(role, labels(role), list(lines), stacked=True, own_row=True)

    def place() -> str:
        return values.lexicon_words("vietnamese", 2)

    content.manner = "ruled"
    if random.random() < 0.4:
        content.titles, content.portrait = [], False
        content.withheld = [values.sensitive("ethnicity", "vietnamese"), random.choice(["Không", "Phật giáo"])]
        content.entries = [
            Entry(k, labels(k), [v]) for k, v in zip(("ethnicity", "religion"), content.withheld, strict=True)
        ]
        marks = f"{place()} {random.randint(1, 4)}cm {place()}".capitalize()
        day = said("issue_date", shown(values.issued, "Ngày {d} tháng {m} năm {y}"))
        day.manner, content.truth["issue_date"] = "none", [str(values.issued)]
        office = said("issue_place", place())
        office.labels = [random.choice(["GIÁM ĐỐC CA", "KT. GIÁM ĐỐC CA", "Giám đốc Công an"])]
        content.entries += [Entry("other", ["DẤU VẾT RIÊNG VÀ DỊ HÌNH"], [marks], "above", own_row=True), day, office]
        content.loose = [Entry("somebody", [], [values.lexicon_words("vietnamese", 3)], "none")][: random.randint(0, 1)]
        return content
    content.titles = ["CỘNG HÒA XÃ HỘI CHỦ NGHĨA VIỆT NAM", "Độc lập - Tự do - Hạnh phúc", "GIẤY CHỨNG MINH NHÂN DÂN"]
    name = values.lexicon_words("vietnamese", random.randint(2, 4)).upper()
    content.entries = [said("id_number", values.shaped("9" * random.choice([9, 12]))), said("name", name)]
    content.entries += [card.entry(key) for key in ["birth_date", "sex"][: random.choice([1, 1, 2])]]
    for role in ("place_of_origin", "address"):
        street = f"{random.choice(['Số ', ''])}{random.randint(1, 300)} " * (random.random() < 0.25)
        content.entries.append(said(role, street + place(), f"{place()}, {place()}"))
    return content


def arabic(random: Random, split: Split) -> Content:
    language = random.choice(["arabic", "arabic", "urdu"])
    card = Card(random, split, "arabic", language)
    card.date_form = random.choice(["{y}/{m}/{d}", "{d}/{m}/{y}", "{y}-{m}-{d}", "{d}.{m}.{y}"])
    values, content, labels = card.values, card.content, card.wording.labels
    content.titles = [random.choice(listed(language, "labels", "heading")) for _ in range(random.randint(1, 2))]
    content.truth["full_name_arabic"] = [values.lexicon_words(language, random.randint(2, 4))]
    content.entries = [
        card.entry(key) for key in ("id_number", "birth_date", "issue_date", "expiry_date")[: random.randint(2, 4)]
    ]
    numerals = str.maketrans("0123456789", random.choice(["0123456789", "٠١٢٣٤٥٦٧٨٩"]))
    content.entries[0].values = content.truth["id_number"] = [values.shaped("9" * random.randint(8, 14))]
    for entry in content.entries:
        entry.values = [entry.values[0].translate(numerals)]
    content.entries.insert(random.randint(0, 1), Entry("name", labels("name"), content.truth["full_name_arabic"]))
    said = {"sex": values.word("sex", values.sex, language), "religion": values.sensitive("religion", "arabic")}
    for key in ("sex", "mother_name", "birth_place", "address", "other", "religion"):
        if random.random() < (0.8 if key == "sex" else 0.2):
            text, role = said.get(key) or values.lexicon_words(language, 2), key.replace("birth_place", "other")
            content.entries.insert(random.randint(2, len(content.entries)), Entry(role, labels(key), [text]))
            if key == "religion":
                content.withheld.append(text)
            elif role != "other":
                content.truth[key] = [values.sex if key == "sex" else text]
    content.right_to_left, content.manner = True, random.choice(["beside", "column", "column", "above"])
    return content
