"""A running kiosk and a real Chromium, for the browser tests and the docs' pictures."""

import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from playwright.sync_api import Browser, sync_playwright

from appliance.paths import PACKAGE

PATIENCE_SECONDS = 180
# Chromium is to reach the kiosk and nothing else.
_OFFLINE = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-domain-reliability",
    "--disable-sync",
    "--no-pings",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)


@contextmanager
def chromium() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        program = shutil.which("chromium")
        if program is None:
            raise FileNotFoundError("chromium is not on the PATH; tools/test installs it.")
        yield playwright.chromium.launch(executable_path=program, args=[*_OFFLINE, "--disable-gpu"])


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


class Served:
    """`idkiosk serve` or `idkiosk demo` in a process of its own, with all that it keeps under `home`."""

    def __init__(self, home: Path, *arguments: str, variables: Mapping[str, str] | None = None) -> None:
        port = free_port()
        self.url = f"http://127.0.0.1:{port}"
        self.log = home / "log.txt"
        self._command = [sys.executable, "-m", "appliance", *arguments, "--port", str(port)]
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("IDKIOSK_")}
        folders = {
            "XDG_CONFIG_HOME": home,
            "IDKIOSK_DATA": home / "data",
            "IDKIOSK_KEYS": home / "keys",
            "TMPDIR": home,
        }
        self._variables = inherited | {name: str(path) for name, path in folders.items()} | dict(variables or {})

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *error: object) -> None:
        self.process.terminate()
        try:
            self.process.wait(PATIENCE_SECONDS)
        finally:
            self.process.kill()

    def start(self) -> None:
        starts = self.log.read_text().count(self.url) if self.log.exists() else 0
        with self.log.open("a") as log:
            self.process = subprocess.Popen(self._command, env=self._variables, stderr=log, cwd=PACKAGE.parent)
        deadline = time.monotonic() + PATIENCE_SECONDS
        while self.log.read_text().count(self.url) == starts:
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.process.kill()
                raise RuntimeError(f"The kiosk did not start:\n{self.log.read_text()}")
            time.sleep(0.1)
