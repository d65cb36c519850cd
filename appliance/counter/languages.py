"""The pages' languages. Catalogues are compiled in memory, so editing a .po file needs no build step."""

import gettext as catalogues
import io
from functools import cache

from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po
from flask import g, request

from appliance.paths import WEB

LANGUAGES = {"am": "አማርኛ", "om": "Afaan Oromoo", "en": "English"}
TRANSLATIONS = WEB / "translations"


@cache
def catalogue(language: str) -> catalogues.NullTranslations:
    if language == "en":
        return catalogues.NullTranslations()
    compiled = io.BytesIO()
    with (TRANSLATIONS / f"{language}.po").open(encoding="utf-8-sig") as source:
        write_mo(compiled, read_po(source))
    compiled.seek(0)
    return catalogues.GNUTranslations(compiled)


def gettext(message: str, /, **values: object) -> str:
    """The message in the language of the request. One that no catalogue has stays English."""
    text = catalogue(g.get("language", "en")).gettext(message) if message else ""
    return text % values if values else text


def use_customers_language() -> None:
    """For this page alone, so that the clerk's own stays as it was."""
    if (chosen := request.args.get("language")) in LANGUAGES:
        g.language = chosen


def N_(message: str) -> str:
    """Marks a message for the catalogues; it is translated where it is shown."""
    return message
