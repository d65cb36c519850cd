"""Takes the docs' pictures from the demo: `python -m tools.pictures`."""

import io
import re
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page

from appliance.paths import PACKAGE
from tools.browser import PATIENCE_SECONDS, Served, chromium

PICTURES = PACKAGE.parent / "docs" / "pictures"
_REVIEW = re.compile("/review$")
# Long enough to photograph the card before the kiosk does.
_SLOW_SHUTTER = {"IDKIOSK_CAPTURE_STILL_SECONDS": "4"}


def main() -> None:
    PICTURES.mkdir(parents=True, exist_ok=True)
    with (
        tempfile.TemporaryDirectory() as home,
        Served(Path(home), "demo", variables=_SLOW_SHUTTER) as demo,
        chromium() as browser,
    ):
        page = browser.new_page(base_url=demo.url, viewport={"width": 800, "height": 480}, has_touch=True)
        page.set_default_timeout(PATIENCE_SECONDS * 1000)
        page.goto("/")
        page.wait_for_selector(".occupied")
        _keep(page, "lay", 480)
        page.wait_for_url(_REVIEW)
        page.fill("#service_number", "0911234567")
        page.click("#continue")
        page.wait_for_selector("#agree:enabled")
        _keep(page, "confirm", 480)
        page.click("#agree")
        page.get_by_role("link", name="Addis Ababa").click()
        page.wait_for_url(_REVIEW)
        page.locator("#full_name_ethiopic").tap()
        _keep(page, "correct", 480)
        page.set_viewport_size({"width": 1200, "height": 900})
        page.reload()
        _keep(page, "review", 1200)
        page.goto(re.findall(r"http://\S+/queue", demo.log.read_text())[0])
        page.get_by_role("link", name="Mariamm").click()
        page.wait_for_selector("#others")
        page.set_viewport_size({"width": 1200, "height": 1260})
        _keep(page, "headquarters", 1260)


def _keep(page: Page, name: str, width: int) -> None:
    page.evaluate("Promise.allSettled([document.fonts.ready, ...[...document.images].map((one) => one.decode())])")
    picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    picture.thumbnail((width, width), Image.Resampling.LANCZOS)
    picture.save(PICTURES / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main()
