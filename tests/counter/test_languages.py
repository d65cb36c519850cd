import re

import pytest

from appliance.cards.catalog import built_in_types
from appliance.counter import words
from appliance.counter.languages import TRANSLATIONS
from appliance.paths import WEB
from appliance.schema import FIELD_KEYS
from tests.counter.visitor import text
from tools import messages


@pytest.mark.parametrize("language", ["am", "om"])
def test_no_message_is_missing_or_left_over(language):
    """Mend with `python -m tools.messages`, then translate what it added."""
    catalogue = {message.id: message for message in messages.load(TRANSLATIONS / f"{language}.po") if message.id}
    assert {key for key, message in catalogue.items() if message.string and not message.fuzzy} == set(
        messages.messages()
    )
    for key, message in catalogue.items():
        assert sorted(re.findall(r"%\S{0,12}?s|%", key)) == sorted(re.findall(r"%\S{0,12}?s|%", message.string))


def test_no_english_is_left_on_an_amharic_page(supervisor, registered, draft):
    supervisor.post("/language", {"language": "am"})
    own = {"idkiosk", "Afaan", "OromooOM", "EnglishEN", "Almaz", "Chaltu", "Tsehay", "Tesfaye", "Bekele", "Oromia"}
    own.add("ICCID")
    record = f"/records/{registered.id}"
    for path in ("/", "/records", record, f"/records/{draft.id}/review", "/sync", "/manage", "/manage/clock", "/none"):
        assert set(re.findall(r"[A-Za-z]{4,}", text(supervisor.get(path)))) <= own, path


def test_the_language_is_kept_and_the_page_too(clerk):
    page = clerk.post("/language", {"language": "om", "next": "/sync"})
    assert (page.request.path, '<html lang="om">' in page.text) == ("/sync", True)
    assert '<html lang="om">' in clerk.post("/language", {"language": "../am"}).text


def test_every_field_has_a_label():
    assert set(words.FIELDS) == set(FIELD_KEYS)


def test_every_built_in_card_type_has_a_caption():
    assert {card.name for card in built_in_types()} <= set(words.CARD_TYPES)


def test_the_bundled_fonts_have_every_letter_of_the_catalogues():
    from fontTools.ttLib import TTFont

    drawn = {code for path in (WEB / "static" / "fonts").glob("*regular.woff2") for code in TTFont(path).getBestCmap()}
    written = "".join(path.read_text(encoding="utf-8") for path in TRANSLATIONS.glob("*.po")) + "ệỠđéñšمٹ"
    assert {letter for letter in written if ord(letter) not in drawn} == {"\n"}
