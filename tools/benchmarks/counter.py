"""What an idle kiosk costs with its counter page open: python -m tools.benchmarks.counter"""

import os
import tempfile
import time
from pathlib import Path

from tools.benchmarks.processes import cpu_seconds
from tools.browser import PATIENCE_SECONDS, Served, chromium

SETTLING_SECONDS, IDLE_SECONDS = 20, 30


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        home = Path(name)
        (home / "camera").mkdir()
        with Served(home, "serve", "--source", f"replay:{home / 'camera'}") as served, chromium() as browser:
            page = browser.new_page(viewport={"width": 800, "height": 480})
            page.set_default_timeout(PATIENCE_SECONDS * 1000)
            page.goto(served.url)
            for box, text in (("#name", "Almaz"), ("#pin", "2580"), ("#pin_again", "2580")):
                page.fill(box, text)
            page.keyboard.press("Enter")
            page.get_by_role("link", name="I have written it down").click()
            page.wait_for_selector("#preview")
            page.wait_for_timeout(SETTLING_SECONDS * 1000)
            kiosk, drivers = served.process.pid, os.getpid()
            before = cpu_seconds(kiosk), cpu_seconds(drivers), time.monotonic()
            page.wait_for_timeout(IDLE_SECONDS * 1000)
            after = cpu_seconds(kiosk), cpu_seconds(drivers), time.monotonic()
    own, everything, seconds = (end - start for start, end in zip(before, after, strict=True))
    print(f"serve and its camera process: {own / seconds:.1%} of a core")
    print(f"Chromium without a GPU, and its driver: {(everything - own) / seconds:.1%}")


if __name__ == "__main__":
    main()
