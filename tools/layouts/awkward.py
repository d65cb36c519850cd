"""Makes a document awkward in ways that the genres seldom do, for the second stage of the role model's training.

It keeps each piece of print's role right, but not the document's `truth`.
"""

from dataclasses import replace
from random import Random

from babel import Locale

from appliance.values.scripts import script_of
from appliance.vision.types import Page, Region
from tools.layouts.document import Content, Entry
from tools.layouts.wording import invented, listed, misread, words

_COUNTRIES = sorted(name for code, name in Locale("en").territories.items() if code.isalpha())
_NAMES = ("name", "surname", "father_name", "grandfather_name")


def make_awkward(content: Content, random: Random) -> None:
    for entry in content.entries:
        for change, share in ((_reword_holder, 0.2), (_borrow_a_word, 0.12), (_name_a_country, 0.3)):
            if entry.values and random.random() < share:
                change(entry, random)
        for row in entry.followers:
            if row.role == "woreda" and row.values[0].isdecimal():
                row.values = [f"{word} {row.values[0]}" for word in ("ወረዳ", "Woreda")]
    if content.genre == "ethiopian":
        for add, share in ((_add_an_office, 0.1), (_add_another_date, 0.15), (_cut_to_a_scrap, 0.25)):
            if random.random() < share:
                add(content, random)


def typewritten(page: Page) -> Page:
    """Every letter of a line takes the same room."""

    def evenly(line: Region) -> Region:
        if line.turn or not line.glyphs or script_of(line.text) == "arabic":
            return line
        left, pitch = line.box.left, line.box.width / len(line.glyphs)
        boxes = [
            line.box._replace(left=left + at * pitch, right=left + (at + 1) * pitch) for at in range(len(line.glyphs))
        ]
        return replace(line, glyphs=tuple(replace(one, box=box) for one, box in zip(line.glyphs, boxes, strict=True)))

    return replace(page, regions=tuple(map(evenly, page.regions)))


def _is_ethiopic(text: str) -> bool:
    return script_of(text) == "ethiopic"


def _reword_holder(entry: Entry, random: Random) -> None:
    """As in "Name of Pensioner": only its place on the card tells the holder's name from an official's."""
    if entry.role != "name" or len(entry.values[0].split()) < 3:
        return
    for at, label in enumerate(entry.labels):
        word = random.choice([invented(random, _is_ethiopic(label)), misread("Full", random)][: 1 + label.isascii()])
        if _is_ethiopic(label):
            entry.labels[at] = f"የ{word}ው ስም"
        elif "name" in label.lower():
            entry.labels[at] = random.choice([f"Name of {word}", f"{word} Name", f"{word}'s Name"])


def _borrow_a_word(entry: Entry, random: Random) -> None:
    """A name may hold a word that no list has, or that of a faith."""
    if entry.role in _NAMES and len(entry.values[-1].split()) > 1:
        parts, ethiopic = entry.values[-1].split(), _is_ethiopic(entry.values[-1])
        faiths = listed("amharic" if ethiopic else "english", "withheld", "religion")
        word = random.choice(faiths) if random.random() < 0.15 else invented(random, ethiopic)
        if script_of(entry.values[-1]) != "arabic":
            parts[random.choice([0, 0, -1])] = word.upper() if entry.values[-1].isupper() else word
            entry.values[-1] = " ".join(parts)


def _name_a_country(entry: Entry, random: Random) -> None:
    if entry.role == "nationality" and entry.labels and entry.values[-1].isascii():
        entry.values = [max(random.sample(_COUNTRIES, 3), key=lambda name: name.count(" ") == 1)]


def _language(content: Content) -> str:
    first = next((entry.labels[-1] for entry in content.entries if entry.labels), "")
    return "amharic" if _is_ethiopic(first) else "english"


def _add_an_office(content: Content, random: Random) -> None:
    """A long value that is full of labels' words."""
    language = _language(content)
    ethiopic = language == "amharic"
    if all(entry.role != "issue_place" for entry in content.entries):
        office = random.choice(words("issuers", ethiopic)).format(*(invented(random, ethiopic) for _ in range(3)))
        more = [random.choice(listed(language, "labels", key)[:3]) for key in ("other", "nationality", "region")]
        text = " ".join([office, "እና" if ethiopic else "and", random.choice(more), invented(random, ethiopic)])
        label = random.choice(listed(language, "labels", "issue_place"))
        content.entries.append(Entry("issue_place", [label], [random.choice([office, text])], own_row=True))


def _add_another_date(content: Content, random: Random) -> None:
    """Its label ends like that of the date of issue, which the card prints too."""
    language = _language(content)
    for at, entry in enumerate(content.entries):
        if entry.role == "issue_date" and len(entry.labels) == 1:
            usual = listed(language, "labels", "issue_date")
            entry.labels = [usual[0]]
            label = f"{invented(random, language == 'amharic')} {random.choice(usual)}"
            earlier = [text.replace("201", "200").replace("202", "201") for text in entry.values]
            content.entries.insert(random.randint(min(2, at), at), Entry("other", [label], earlier))
            return


def _cut_to_a_scrap(content: Content, random: Random) -> None:
    """With no title, and one to four entries. Beside a portrait, somebody else is named only if the holder is."""
    kept = random.sample(content.entries, min(random.randint(1, 4), len(content.entries)))
    if random.random() < 0.4 or any(entry.role in ("somebody", *_NAMES) for entry in kept):
        kept += [entry for entry in content.entries if entry.role in _NAMES]
    if any(entry.role == "somebody" for entry in kept):
        kept += [entry for entry in content.entries if not entry.role]  # the heading that says whose it is
    content.entries = [entry for entry in content.entries if entry in kept]
    content.titles, content.footer, content.loose = [], [], []
