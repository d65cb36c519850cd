"""The full-screen browser."""

import os
import shutil
import time
from pathlib import Path
from typing import NoReturn

from appliance.device.installation import SCREEN_USER, run
from appliance.device.service import answers
from appliance.errors import KioskError

_BROWSER_FLAGS = (
    "--kiosk",
    "--ozone-platform=wayland",
    # Nothing of a customer is kept, and after a power cut nobody is asked to restore pages.
    "--incognito",
    "--no-first-run",
    "--noerrdialogs",
    "--password-store=basic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-pinch",
    "--overscroll-history-navigation=0",
)


def show(port: int) -> NoReturn:
    """Waits for the kiosk, because Chromium's error page would be a dead end on a touch screen."""
    cage, browser = shutil.which("cage"), shutil.which("chromium") or shutil.which("chromium-browser")
    if not cage or not browser:
        raise KioskError("The screen needs the packages cage and chromium. Run the installer again.")
    url = f"http://127.0.0.1:{port}/"
    print("The kiosk is starting. If this stays for five minutes, call the technician.", flush=True)
    is_up = answers(f"{url}healthz")
    while not is_up():
        time.sleep(1)
    flags = list(_BROWSER_FLAGS)
    if not any(Path("/dev/dri").glob("renderD*")):
        # With no graphics processor, Mesa's imitation of one is slow, and cage can crash in it.
        os.environ["WLR_RENDERER"] = "pixman"
        flags.append("--disable-gpu")
    # With -s, a technician can still reach a login with Ctrl+Alt+F2.
    os.execv(cage, [cage, "-s", "--", browser, *flags, url])


def browser_is_up() -> bool:
    """Chromium starts a renderer only once cage has given it a window."""
    return bool(run("pgrep", "--uid", SCREEN_USER, "--full", "--", "--type=renderer", check=False))
