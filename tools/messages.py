"""Brings the translation catalogues into step with the pages: `python -m tools.messages`.

New messages are added untranslated, and those that nothing shows any more are dropped.
"""

from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.extract import extract_from_dir
from babel.messages.pofile import read_po, write_po

from appliance.capture import PROMPTS
from appliance.counter.languages import TRANSLATIONS
from appliance.device.doctor import TITLES
from appliance.device.notice import NOTICES
from appliance.paths import PACKAGE, WEB
from appliance.records import clock, flags
from appliance.schema import FIELDS, Reason
from appliance.values.typed import NOT_AN_ICCID

_PLACES = ((PACKAGE / "counter", "**.py", "python"), (WEB / "templates" / "counter", "**.html", "jinja2"))


def messages() -> list[str]:
    """Every sentence that a page can show: its own, and the fixed ones of the other parts."""
    found = [
        str(message)
        for folder, pattern, method in _PLACES
        for _, _, message, _, _ in extract_from_dir(folder, [(pattern, method)], {pattern: {"silent": "false"}})
    ]
    return list(
        dict.fromkeys(
            [
                *found,
                *PROMPTS.values(),
                *map(str, Reason),
                *(spec.caption for spec in FIELDS.values()),
                *NOTICES.values(),
                *TITLES.values(),
                *clock.REASONS,
                *flags.FLAGS.values(),
                *flags.REASONS.values(),
                flags.COPY_CAVEAT,
                NOT_AN_ICCID,
            ]
        )
    )


def load(path: Path) -> Catalog:
    with path.open(encoding="utf-8-sig") as file:
        return read_po(file)


def main() -> None:
    template = Catalog()
    for message in messages():
        template.add(message)
    for path in sorted(TRANSLATIONS.glob("*.po")):
        catalogue = load(path)
        catalogue.update(template, no_fuzzy_matching=True, update_creation_date=False)
        with path.open("wb") as file:
            write_po(file, catalogue, width=120, no_location=True, ignore_obsolete=True)
        print(f"{path.name}: {sum(not message.string for message in catalogue if message.id)} to translate")


if __name__ == "__main__":
    main()
