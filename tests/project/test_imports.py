"""Data flows one way: see docs/architecture.md."""

import ast
import subprocess
import sys

import pytest

from appliance.paths import PACKAGE

# Each may import those in the rows above it. Modules that are not listed, such as `errors`, are open to all.
PACKAGES = [
    ["schema"],
    ["values"],
    ["settle", "vision"],
    ["withholding"],
    ["cards"],
    ["result"],
    ["api", "steps"],
    ["records", "capture"],
    ["sync"],
    ["headquarters", "device"],
    ["counter"],
    ["cli"],
]
# The same within `cards`.
STAGES = [
    ["spans", "privacy", "catalog"],
    ["decode.beam", "decode.grammars", "decode.rereads", "decode.hidden"],
    ["codes", "locate.words", "locate.labels", "locate.rows", "locate.fingerprint", "locate.register"],
    ["identify"],
    ["locate"],
    ["decode"],
    ["pipeline"],
    ["teach"],
]


def imports():
    for path in sorted(PACKAGE.rglob("*.py")):
        module = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield from ((module, f"{node.module}.{alias.name}") for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from ((module, alias.name) for alias in node.names)


def backward(pairs, root, rows):
    def place(module):
        found = [
            (name, at) for at, row in enumerate(rows) for name in row if f"{module}.".startswith(f"{root}.{name}.")
        ]
        return max(found, key=lambda entry: len(entry[0]), default=None)

    def is_backward(importer, imported):
        if root == "appliance.cards" and importer[1] == imported[1]:
            return False
        return importer != imported and imported[1] >= importer[1]

    def is_exception(a, b):
        """The doctor checks every package's table of settings, and a kiosk's hello tells the board's health."""
        return (place(a)[0] == "device" and ".settings." in b) or b == "appliance.device.health.read_health"

    ruled = [(a, b) for a, b in pairs if place(a) and place(b) and not is_exception(a, b)]
    return [(a, b) for a, b in ruled if is_backward(place(a), place(b))]


@pytest.mark.parametrize(("root", "rows"), [("appliance", PACKAGES), ("appliance.cards", STAGES)])
def test_imports_go_one_way(root, rows):
    assert backward(imports(), root, rows) == []


def test_the_rule_sees_an_import_against_the_flow():
    pairs = [
        ("appliance.vision.page", "appliance.cards.interpret"),
        ("appliance.cards.spans", "appliance.vision.types"),
    ]
    assert backward(pairs, "appliance", PACKAGES) == pairs[:1]


def test_every_package_has_its_place():
    listed = {name for row in PACKAGES for name in row}
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} <= listed


def test_headquarters_and_the_store_load_neither_opencv_nor_tesseract():
    modules = ["headquarters.server", "sync.exchange", "records.store", "settle", "cards.catalog", "cards.privacy"]
    code = "".join(f"import appliance.{name}\n" for name in modules)
    code += "import sys; print(sorted({'cv2', 'tesserocr'} & sys.modules.keys()))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "[]\n"
