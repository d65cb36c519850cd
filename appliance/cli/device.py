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
    """Look after a kiosk that runs from an image, or was set up with the installer."""


@device.command()
@click.argument("bundle", type=click.Path(exists=True, dir_okay=False, path_type=Path))
def update(bundle: Path) -> None:
    """Install a signed BUNDLE, and go back if it fails its health check."""
    from appliance.device.stick import install_update

    release = install_update([bundle.absolute()], _installation(), _say, again=True)
    _say(f"Version {release} is installed." if release else "This kiosk has that version, or a newer one.")


@device.command()
@click.option("--write-otp", is_flag=True, help="Write a secret into a Pi's one-time memory. This cannot be undone.")
@click.option("--recover", is_flag=True, help="Bind an SD card from another board. Asks for its recovery code.")
@click.option("--until-right", is_flag=True, help="With --recover: ask again after a wrong code.")
def bind(write_otp: bool, recover: bool, until_right: bool) -> None:
    """Bind the store's keys to this board."""
    from appliance.device import binding

    installation = _installation()
    if recover and until_right:
        _say("This SD card is from another board. Type the SD card's code, which was written down at the set-up.")
    while True:
        code = click.prompt("Recovery code", err=True) if recover else ""
        try:
            return _say(_BOUND_TO[binding.bind(installation, write_otp=write_otp, recovery_code=code)])
        except KioskError as error:
            if not (recover and until_right):
                raise
            _say(str(error))


@device.command("recovery-code")
def recovery_code() -> None:
    """Print the code that lets this SD card work in another board. Keep it apart from the kiosk."""
    from appliance.device import binding

    click.echo(binding.recovery_code(_installation()))


@device.command()
def prepare() -> None:
    """At boot: unlock the keys, and roll back an update that was cut short."""
    from appliance.device import binding, moving, system_update
    from appliance.device.slots import running_system
    from appliance.device.update import recover

    installation, running = _installation(), running_system()
    moving.finish_move(installation)
    binding.unlock(installation)
    if system_update.recover(installation, running) if running else recover(installation):
        _say("An update failed or was cut short, and has been rolled back.")


@device.command("is-new")
def is_new() -> None:
    """Exit with 0 if the kiosk has neither staff nor records yet, and with 1 if it has."""
    from appliance.records import open_store

    with open_store() as store:
        counts = store.counts()
        sys.exit(1 if store.operators.all() or counts.confirmed or counts.drafts else 0)


@device.command()
def trial() -> None:
    """After an image's update: keep the new system if it is healthy."""
    from appliance.device.slots import running_system
    from appliance.device.system_update import judge

    installation = _installation()
    if running := running_system():
        judge(installation, running)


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

    try:
        options = load_section(CounterSettings, "counter")
    except KioskError:
        options = CounterSettings()  # the kiosk refuses these settings too, and the screen shows why
    show(options.port)
