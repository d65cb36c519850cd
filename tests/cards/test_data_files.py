"""Types, languages and fields are data: they are checked when loaded, and work without training."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from appliance import KioskError
from appliance.paths import PACKAGE
from appliance.values.languages import Language, load, table
from tools.layouts.wording import unlisted

GUIDE = (PACKAGE.parent / "docs/card-types.md").read_text()
READ = """
import json
from tests.cards.pages import beside, line, read, values
rows = beside(("Full Name", "Hirut Alemu Bekele"), ("Sex", "F"), ("Occupation", "Weaver"), ("ID No", "CU447190"))
found = read([line("Coffee Union Member", 400, 40), *rows])
print(json.dumps(values(found) | {"type": found.card_type}))
"""


@pytest.fixture
def clone(tmp_path):
    for folder in ("appliance", "tests/cards", "tools/lexicon"):
        shutil.copytree(PACKAGE.parent / folder, tmp_path / folder, ignore=shutil.ignore_patterns("models", "*.jpg"))
    return tmp_path


def read_in(clone):
    return subprocess.run([sys.executable, "-c", READ], cwd=clone, capture_output=True, text=True)


def replace_in(file: Path, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new, 1))


def test_a_type_and_a_field_added_as_the_guide_says(clone):
    (clone / "appliance/data/types/coffee.toml").write_text(re.search(r"```toml\n(.*?)```", GUIDE, re.DOTALL)[1])
    field, wordings = (re.search(pattern, GUIDE)[1] for pattern in (r"`(FieldSpec\(.*\))`", '`(occupation = ".*")`'))
    replace_in(clone / "appliance/schema/fields.py", "    )\n}", f"        {field},\n    )\n}}")
    replace_in(clone / "appliance/data/languages/english.toml", "[labels]\n", f"[labels]\n{wordings}\n")
    result = read_in(clone)
    assert result.returncode == 0, result.stderr
    found = json.loads(result.stdout)
    assert (found["type"], found["occupation"], found["id_number"]) == ("coffee", "Weaver", "CU447190")


def test_a_mistake_in_a_type_file_is_named(clone):
    (clone / "appliance/data/types/coffee.toml").write_text('[front]\ntitels = "Coffee Union"\n')
    assert re.search(r"coffee\.toml.*titels", read_in(clone).stderr.splitlines()[-1])


@pytest.mark.parametrize(
    ("text", "named"), [('[labels]\nbirthdate = "Born"', "birthdate"), ("pack = 3", "pack"), ("[labels", "line|end")]
)
def test_a_mistake_in_a_language_file_is_named(tmp_path, text, named):
    (file := tmp_path / "afar.toml").write_text(text)
    with pytest.raises(KioskError, match=rf"afar\.toml.*({named})"):
        load(file, Language)


def test_the_wordings_kept_for_measuring_are_not_in_the_readers_lists():
    kept = [phrase for keys in unlisted().values() for phrases in keys.values() for phrase in phrases]
    assert len(kept) > 50
    assert [phrase for phrase in kept if table("labels").exact(phrase)] == []
