"""`device`: what root and the units do on an installed kiosk."""

import os
import sys
from pathlib import Path

import click

from appliance.device.installation import Installation
from appliance.errors import KioskError

_BOUND_TO = {
    "otp": "The keys are bound to the secret in this board's one-time memory.",
    "serial": "The keys are bound to this board's serial number.",
    "": "This machine has no serial number, so the keys are not bound to it.",
}


def _installation() -> Installation:
    installation = Installation()
    installation.release("good")
    if os.geteuid():
        raise KioskError("Only root may do this. Put sudo before the command.")
    return installation


def _say(message: str) -> None:
    click.echo(message, err=True)


@click.group()
def device() -> None:
    """Look after a kiosk that was set up with the installer."""


@device.command()
@click.argument("bundle", type=click.Path(exists=True, dir_okay=False, path_type=Path))
def update(bundle: Path) -> None:
    """Install a signed BUNDLE, and go back if it fails its health check."""
    from appliance.device import update as updates

    installation = _installation()
    if found := updates.newest_update([bundle], installation):
        updates.update(*found, installation, _say, again=True)
    _say(f"Version {found[1].release} is installed." if found else "This kiosk has that version, or a newer one.")


@device.command()
@click.option("--write-otp", is_flag=True, help="Write a secret into a Pi's one-time memory. This cannot be undone.")
@click.option("--recover", is_flag=True, help="Bind a card from another board. Asks for its recovery code.")
def bind(write_otp: bool, recover: bool) -> None:
    """Bind the store's keys to this board."""
    from appliance.device import binding

    installation = _installation()
    code = click.prompt("Recovery code", err=True) if recover else ""
    _say(_BOUND_TO[binding.bind(installation, write_otp=write_otp, recovery_code=code)])


@device.command("recovery-code")
def recovery_code() -> None:
    """Print the code that lets this card work in another board. Keep it apart from the kiosk."""
    from appliance.device import binding

    click.echo(binding.recovery_code(_installation()))


@device.command()
def prepare() -> None:
    """At boot: unlock the keys, and roll back an update that was cut short."""
    from appliance.device import binding
    from appliance.device.update import recover

    installation = _installation()
    binding.unlock(installation)
    if recover(installation):
        _say("An update was cut short, and has been rolled back.")


@device.command()
@click.argument("name")
def stick(name: str) -> None:
    """Sync with the stick NAME, such as sda1, and install any update on it."""
    from appliance.device.notice import NOTICES
    from appliance.device.stick import handle_stick

    if notice := handle_stick(name, _installation()):
        _say(f"{NOTICES[notice.state]} {notice.detail}".strip())
        sys.exit(notice.state == "failed")


@device.command()
def screen() -> None:
    """Show the kiosk's pages on this terminal's display, full-screen."""
    from appliance.counter.settings import CounterSettings
    from appliance.device.screen import show
    from appliance.settings import load_section

    show(load_section(CounterSettings, "counter").port)
