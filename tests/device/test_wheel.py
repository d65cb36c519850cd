"""Installed outside the checkout, from a wheel and from a git URL. The dependencies are borrowed from the tests."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import urllib.request
from pathlib import Path

import pytest

from appliance.paths import SPECIMENS

ROOT = Path(__file__).parents[2]
FRONT = "01-fayda-front.jpg"


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


def wheel(tmp_path):
    run(sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path, cwd=ROOT)
    return next(tmp_path.glob("*.whl"))


def git_url(tmp_path):
    """A repository of what git would commit now, so that an ignored file that the product needs is missed here."""
    if not (ROOT / ".git").exists():
        pytest.skip("This is not a git checkout.")
    clone = tmp_path / "clone"
    for name in run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT).split("\0"):
        if (ROOT / name).is_file() and not name.startswith(("tests/", "docs/")):
            (clone / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, clone / name)
    for step in (["init"], ["add", "."], ["commit", "--message", "All"]):
        run("git", "-c", "user.name=test", "-c", "user.email=test@localhost", *step, cwd=clone)
    return f"git+file://{clone}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_read_and_demo_work_outside_the_checkout(tmp_path, source):
    home = tmp_path / "venv"
    run(sys.executable, "-m", "venv", "--without-pip", home)
    (site,) = home.glob("lib/*/site-packages")
    # A folder named in a .pth file is searched, but its own .pth files, which point at the checkout, are not run.
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    options = ("--no-deps", "--no-index", "--no-build-isolation", "--no-compile", "--ignore-installed")
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    outside = {"cwd": home, "env": variables}
    run(home / "bin/python", "-m", "pip", "install", *options, source(tmp_path), **outside)
    assert run(home / "bin/python", "-c", "import appliance; print(appliance.__file__)", **outside).startswith(
        str(site)
    )

    licences = {path.name for path in site.glob("idkiosk-*.dist-info/licenses/**/*")}
    assert {"LICENSE", "NOTICE.md"} <= licences and (site / "appliance/web/static/fonts/OFL.txt").exists()

    reading = json.loads(run(home / "bin/idkiosk", "read", site / "appliance/specimens" / FRONT, **outside))
    truth = json.loads((SPECIMENS / "truth.json").read_bytes())[FRONT]["fields"]
    assert reading["fields"]["id_number"]["value"] == truth["id_number"]

    command = [home / "bin/idkiosk", "demo", "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **outside) as demo:
        try:
            url = next(line.split()[1] for line in demo.stderr if line.startswith("Open http://127.0.0.1:"))
            browser = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            page = browser.open(urllib.request.Request(url, headers={"Cookie": "language=am"})).read().decode()
            assert sum("ሀ" <= letter <= "ፚ" for letter in page) > 50, "the translations are in the package"
            assets = [part.split('"')[0] for part in page.split('="/static/')[1:]]
            assert len(assets) >= 2
            assert all(browser.open(f"{url}static/{asset.partition('#')[0]}").read() for asset in assets)
        finally:
            demo.terminate()
    assert demo.returncode == 0
