"""The full-screen browser."""

import contextlib
import os
import shutil
import signal
import time
from pathlib import Path
from typing import NoReturn

from appliance.device.installation import SCREEN_USER, run
from appliance.device.service import REFUSAL, Probe, answers
from appliance.errors import KioskError

# There while a start has not got as far as a page. The next start then does without the graphics processor.
_NOT_SHOWN = Path("/run/idkiosk/screen/not-shown")
_SOCKETS, _ESTABLISHED = Path("/proc/net/tcp"), "01"
_STARTING_SECONDS = 600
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
    # On a slow start, Chromium's helpers give up after 15 s, and it then hangs with a black screen.
    f"--ipc-connection-timeout={_STARTING_SECONDS}",
    "--disable-gpu-watchdog",
    "--disable-hang-monitor",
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
    await_kiosk(answers(f"{url}healthz"))
    flags = list(_BROWSER_FLAGS)
    if _NOT_SHOWN.exists() or not _has_graphics_processor():
        # With no graphics processor, Mesa's imitation of one is slow, and cage can crash in it.
        os.environ["WLR_RENDERER"] = "pixman"
        flags.append("--disable-gpu")
    _watch_the_start()
    # With -s, a technician can still reach a login with Ctrl+Alt+F2.
    os.execv(cage, [cage, "-s", "--", browser, *flags, url])


def await_kiosk(is_up: Probe) -> None:
    said = ""
    while not is_up():
        with contextlib.suppress(OSError):
            if (refusal := REFUSAL.read_text()) != said:
                print(f"The kiosk cannot start. {refusal}", flush=True)
                said = refusal
        time.sleep(1)


def _has_graphics_processor() -> bool:
    """A virtual machine's display says that it has one, and has none."""
    drivers = Path("/sys/class/drm").glob("renderD*/device/driver")
    return any(not driver.resolve().name.startswith("virtio") for driver in drivers)


def _watch_the_start() -> None:
    """cage and Chromium can both hang at their start. A child ends them then, so that systemd starts it again."""
    with contextlib.suppress(OSError):
        _NOT_SHOWN.touch()
    cage, due = os.getpid(), time.monotonic() + _STARTING_SECONDS
    if os.fork():
        return
    try:
        while os.getppid() == cage and time.monotonic() < due:
            time.sleep(2)
            if _has_asked_for_a_page():
                _NOT_SHOWN.unlink(missing_ok=True)
                return
        if os.getppid() == cage:
            os.kill(cage, signal.SIGKILL)
    finally:
        os._exit(0)


def _has_asked_for_a_page() -> bool:
    """The browser keeps its connection open for a while afterwards, and this user has no other."""
    sockets = map(str.split, _SOCKETS.read_text().splitlines())
    return any((columns[3], columns[7]) == (_ESTABLISHED, str(os.getuid())) for columns in sockets)


def browser_is_up() -> bool:
    """A renderer alone proves too little: a Chromium that hangs has one too."""
    has_renderer = run("pgrep", "--uid", SCREEN_USER, "--full", "--", "--type=renderer", check=False)
    return bool(has_renderer) and not _NOT_SHOWN.exists()
