"""The slow checks work the pages through tools/clerk.py. A change that would break them shows here first."""

from pathlib import Path

from tools.browser import Served
from tools.clerk import SEEN_ON, Clerk
from tools.packaging.target import ROOT


def test_the_clerk_registers_a_customer_and_finds_the_record(tmp_path):
    (tmp_path / "inbox").mkdir()
    with Served(tmp_path, "serve", "--source", f"folder:{tmp_path / 'inbox'}") as served:
        Clerk(served.url).make_supervisor()
        clerk = Clerk(served.url)
        clerk.sign_in()
        assert clerk.sides_taken() == 0
        record = clerk.register_by_typing(7)
        assert clerk.shows_confirmed(record, 7)
        assert not clerk.shows_confirmed(record, 8)


def test_the_words_sought_on_the_screen_are_on_the_pages():
    sources = [*ROOT.glob("web/templates/counter/**/*.html"), *ROOT.glob("appliance/counter/**/*.py")]
    text = "".join(map(Path.read_text, sources))
    assert [words for words in SEEN_ON.values() if words not in text] == []
