"""Wi-Fi and USB modems, through NetworkManager's nmcli."""

import os
import re
import subprocess
from dataclasses import dataclass

from appliance.errors import KioskError

MODEM = "idkiosk-modem"
_KINDS = {"ethernet": "cable", "wifi": "wifi", "gsm": "modem"}
_SAVED_KINDS = {"802-11-wireless": "wifi", "gsm": "modem"}
_WAIT_SECONDS = 60
_NOT_RUNNING, _NOT_FOUND = 8, 10  # nmcli's exit statuses


class NetworkError(KioskError):
    """Its text is what NetworkManager said."""


class NoManagerError(NetworkError):
    """This machine's network is not NetworkManager's."""


class NotFoundError(NetworkError):
    """No such network is in reach."""


@dataclass(frozen=True)
class Link:
    kind: str  # "cable", "wifi" or "modem"
    connected: bool
    name: str


@dataclass(frozen=True)
class Saved:
    kind: str
    name: str
    uuid: str


@dataclass(frozen=True)
class Wifi:
    name: str
    signal: int  # from 0 to 100


def links() -> list[Link]:
    rows = _table("TYPE,STATE,CONNECTION", "device", "status")
    return [Link(_KINDS[kind], state.startswith("connected"), name) for kind, state, name in rows if kind in _KINDS]


def saved() -> list[Saved]:
    rows = _table("TYPE,NAME,UUID", "connection", "show")
    return [Saved(_SAVED_KINDS[kind], name, uuid) for kind, name, uuid in rows if kind in _SAVED_KINDS]


def wifi_in_reach() -> list[Wifi]:
    """The strongest first, and each name once."""
    rows = sorted((int(signal), name) for name, signal in _table("SSID,SIGNAL", "device", "wifi", "list") if name)
    strongest = {name: signal for signal, name in rows}
    return sorted((Wifi(*pair) for pair in strongest.items()), key=lambda wifi: -wifi.signal)


def join_wifi(name: str, password: str) -> None:
    """A wrong password leaves nothing behind, and what was saved for that name stays."""
    before = saved()
    _nmcli("radio", "wifi", "on")
    hidden = "no" if name in (wifi.name for wifi in wifi_in_reach()) else "yes"
    try:
        # The password is typed to it, because other users can see a command line.
        _nmcli("--ask", "device", "wifi", "connect", name, "hidden", hidden, typed=f"{password}\n")
    except NetworkError:
        for connection in set(saved()) - set(before):
            forget(connection.uuid)
        raise


def set_up_modem(apn: str, pin: str) -> None:
    """It is used whenever a modem is plugged in, now or later."""
    former = [connection for connection in saved() if connection.name == MODEM]
    # With no end to the tries, because a rural signal comes and goes.
    settings = ("connection.autoconnect-retries", "0", "gsm.apn", apn, *(("gsm.pin", pin) if pin else ()))
    _nmcli("connection", "add", "type", "gsm", "ifname", "*", "con-name", MODEM, *settings)
    for connection in former:
        forget(connection.uuid)


def forget(uuid: str) -> None:
    _nmcli("connection", "delete", "uuid", uuid)


def _table(columns: str, *command: str) -> list[list[str]]:
    """In terse output, colons part the values, and a backslash goes before a colon or backslash within one."""
    lines = _nmcli("--terse", "--fields", columns, *command).splitlines()
    rows = [re.findall(r"((?:\\.|[^\\:])*):", f"{line}:") for line in lines]
    return [[re.sub(r"\\(.)", r"\1", value) for value in row] for row in rows if len(row) == len(columns.split(","))]


def _nmcli(*arguments: str, typed: str = "") -> str:
    command = ("nmcli", "--wait", str(_WAIT_SECONDS), *arguments)
    variables = os.environ | {"LC_ALL": "C.UTF-8"}
    try:
        done = subprocess.run(
            command, input=typed.encode(), capture_output=True, env=variables, timeout=2 * _WAIT_SECONDS
        )
    except FileNotFoundError:
        raise NoManagerError("NetworkManager is not installed.") from None
    except (subprocess.TimeoutExpired, ValueError):
        raise NetworkError("NetworkManager gave no answer.") from None
    said = [line for line in (done.stdout + done.stderr).decode(errors="replace").splitlines() if "Error: " in line]
    # Some versions report a failed connection, and still exit with 0.
    if done.returncode or (typed and said):
        kind = {_NOT_RUNNING: NoManagerError, _NOT_FOUND: NotFoundError}.get(done.returncode, NetworkError)
        raise kind(said[-1].partition("Error: ")[2] if said else f"nmcli failed ({done.returncode}).")
    return done.stdout.decode(errors="replace")
