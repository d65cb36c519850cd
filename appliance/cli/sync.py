"""`enrol` and `sync`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from appliance.cli.records import say, shell_user
from appliance.records import open_store
from appliance.sync import enrol as enrol_store
from appliance.sync.enrolment import LARGEST_FILE, Enrolment
from appliance.sync.errors import EnrolmentError, SyncError
from appliance.sync.network import sync_network
from appliance.sync.status import Progress
from appliance.sync.stick import refuse_empty_mount_point, sync_stick


@contextmanager
def progress_bar(title: str) -> Iterator[Progress | None]:
    if not sys.stderr.isatty():
        yield None
        return
    import rich.console
    import rich.progress

    with rich.progress.Progress(console=rich.console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


@click.command()
@click.argument("file", type=click.Path(path_type=Path, allow_dash=True))
@click.option("--force", is_flag=True, help="Enrol even though this is enrolled as another kiosk.")
def enrol(file: Path, force: bool) -> None:
    """Join a headquarters, with the FILE that `hq add-kiosk` printed. No link is needed."""
    with click.open_file(file, "rb") as source:
        content = source.read(LARGEST_FILE + 1)
    with open_store() as store:
        try:
            name = enrol_store(store, content, by=shell_user(), force=force)
        except EnrolmentError as error:
            raise EnrolmentError(f"{file}: {error}") from error
    say(f"Enrolled as {name}. The file is good only once: delete it.")


@click.command()
@click.option("--usb", type=click.Path(path_type=Path), metavar="DIR", help="Use the stick mounted here, not the link.")
@click.option("--quiet-offline", is_flag=True, help="For a timer: having no link, or no enrolment, is not a failure.")
def sync(usb: Path | None, quiet_offline: bool) -> None:
    """Send the records that headquarters lacks, and take its receipts."""
    if usb:
        refuse_empty_mount_point(usb)
    with open_store() as store:
        if quiet_offline and Enrolment.of(store) is None:
            return
        try:
            with progress_bar("Sending") as progress:
                outcome = sync_stick(store, usb, progress) if usb else sync_network(store, progress)
        except SyncError as error:
            if quiet_offline and error.problem in ("offline", "not_headquarters", "busy"):
                return
            raise SyncError(
                error.problem, f"{error} Waiting to be sent: {count(store.outbox.backlog(), 'record')}."
            ) from error
        if outcome.reopened:
            say(f"Headquarters no longer holds {count(outcome.reopened, 'version')} it had receipted: sending again.")
        if outcome.changed:
            say(f"Took headquarters' version of {count(outcome.changed, 'record')}.")
        written = f" {count(outcome.written, 'packet')} on the stick." if usb else ""
        waiting = count(store.outbox.backlog(), "record")
        say(f"Took {count(outcome.receipts, 'receipt')}.{written} Without a receipt: {waiting}.")
    for note in outcome.notes:
        say(note)
    for fault in outcome.faults:
        say(f"idkiosk: {fault}")
    if usb:
        say("The stick is safe to remove.")
    sys.exit(1 if outcome.faults else 0)
