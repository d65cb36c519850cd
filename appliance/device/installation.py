"""An installed kiosk's folders, and the commands that root runs on it."""

import os
import pwd
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from appliance.errors import KioskError
from appliance.records.files import flush

USER, SCREEN_USER = "idkiosk", "idkiosk-screen"
# Long enough to back up a full SD card's records on a Pi.
_COMMAND_SECONDS = 3600


class CommandError(KioskError):
    """Its text is the last thing that the command said."""


@dataclass(frozen=True)
class Installation:
    """`current` is the release that runs and `good` the last that proved itself. They differ only during a trial."""

    home: Path = Path("/var/lib/idkiosk")
    config: Path = Path("/etc/idkiosk")
    runtime: Path = Path("/run/idkiosk")
    user: str | None = USER

    @property
    def releases(self) -> Path:
        return self.home / "releases"

    def release(self, link: str) -> Path:
        if not (self.home / link).exists():
            raise KioskError(f"No kiosk is installed in {self.home}. This command is for a device that was set up.")
        return (self.home / link).resolve()

    def point(self, link: str, release: Path) -> None:
        """In one step, whenever the power goes."""
        fresh = self.home / f".{link}"
        fresh.unlink(missing_ok=True)
        fresh.symlink_to(Path(self.releases.name, release.name))
        fresh.replace(self.home / link)
        flush(self.home)

    def idkiosk(self, release: Path, *arguments: str | Path, check: bool = True) -> str:
        """Runs a release's command as the kiosk's user."""
        identity: dict[str, Any] = {}
        if self.user:
            account = pwd.getpwnam(self.user)
            identity = {"user": account.pw_uid, "group": account.pw_gid, "extra_groups": []}
        return run(release / "bin" / "idkiosk", *arguments, check=check, **identity)

    def give_to_user(self, path: Path) -> None:
        if self.user:
            account = pwd.getpwnam(self.user)
            os.chown(path, account.pw_uid, account.pw_gid)


def run(*command: str | Path, check: bool = True, **options: Any) -> str:
    name = Path(command[0]).name
    try:
        result = subprocess.run(
            command, capture_output=True, stdin=subprocess.DEVNULL, timeout=_COMMAND_SECONDS, cwd="/", **options
        )
    except subprocess.TimeoutExpired:
        raise CommandError(f"{name} did not finish.") from None
    except OSError as error:
        raise CommandError(f"{name} cannot be run: {error.strerror}.") from None
    if check and result.returncode:
        said = result.stderr.decode(errors="replace").strip().splitlines()
        raise CommandError(said[-1].removeprefix("idkiosk: ") if said else f"{name} failed ({result.returncode}).")
    output: str = result.stdout.decode(errors="replace")
    return output
