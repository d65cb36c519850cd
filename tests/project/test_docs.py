import dataclasses
import importlib
import re
from pathlib import Path

import pytest

import appliance
from appliance.settings import SECTIONS, Settings
from tools.command_reference import contexts, reference

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]


def test_the_command_reference_is_current():
    assert (ROOT / "docs/commands.md").read_text() == reference(), "Run: python -m tools.command_reference"


def test_every_command_says_what_it_does():
    assert [context.command_path for context in contexts() if not context.command.help] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_name_headings_that_exist(page):
    def anchors(target):
        headings = re.findall(r"^#+ (.*)", (page.parent / (target or page.name)).read_text(), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}

    links = re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)", page.read_text())
    assert [link for link in links if link[1] not in anchors(link[0])] == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if str(page.relative_to(ROOT)) not in PAGES[0].read_text()] == []


def test_every_setting_is_documented():
    kinds = {"": Settings}
    for source in (ROOT / "appliance").rglob("*.py"):
        for kind, table in re.findall(r'load_section\((\w+), "(\w+)"\)', source.read_text()):
            module = importlib.import_module(".".join(source.relative_to(ROOT).with_suffix("").parts))
            kinds[table] = getattr(module, kind, None) or kinds.get(table)
    assert set(kinds) == {"", *SECTIONS}
    sections = re.split(r"^## ", (ROOT / "docs/settings.md").read_text(), flags=re.MULTILINE)
    for table, kind in kinds.items():
        (section,) = [text for text in sections if text.startswith(f"`[{table}]`" if table else "Top level")]
        assert re.findall(r"^\| `(\w+)`", section, re.MULTILINE) == [field.name for field in dataclasses.fields(kind)]


def test_the_public_api_is_the_documented_one():
    assert appliance.__all__ == ["Field", "KioskError", "Reading", "Settings", "read_card", "read_cards"]
    for name in appliance.__all__:
        assert getattr(appliance, name).__name__ == name
        assert f"`{name}" in (ROOT / "docs/reading.md").read_text()
