"""The `idkiosk` command."""

import importlib
import os
import sys
from collections.abc import Sequence
from typing import Any

import click

from appliance.errors import KioskError
from appliance.vision.workers import thread_count

# Set before NumPy and OpenCV load. Our matrices are tiny, and OpenBLAS's waiting threads would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OPENCV_FOR_THREADS_NUM", str(thread_count()))

# Each module holds a click command of the same name, imported only when used: `read` never pays for Flask.
COMMANDS = {
    "read": "read",
    "add": "records",
    "export": "records",
    "backup": "records",
    "restore": "records",
    "pin": "records",
    "serve": "serve",
    "demo": "serve",
    "teach": "teach",
    "types": "teach",
    "enrol": "sync",
    "sync": "sync",
    "hq": "hq",
    "doctor": "doctor",
    "device": "device",
}


class _Commands(click.Group):
    def main(self, args: Sequence[str] | None = None, *more: Any, **options: Any) -> Any:  # type: ignore[override]
        if args is None and sys.getfilesystemencoding() != "utf-8":
            # Arguments and file names may be Amharic in any locale, and Python fixes their encoding at its start.
            os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])
        return super().main(args, *more, **options)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = getattr(importlib.import_module(f"appliance.cli.{COMMANDS[cmd_name]}"), cmd_name)
        return command

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except KioskError as error:
            click.echo(f"idkiosk: {error}", err=True)
            ctx.exit(error.exit_code)
        except BrokenPipeError:
            raise
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            click.echo(f"idkiosk: {place}{error.strerror or error}", err=True)
            ctx.exit(1)


@click.group(cls=_Commands)
@click.version_option(package_name="idkiosk", prog_name="idkiosk")
def main() -> None:
    """Read ID cards, keep the records safe, and bring them to headquarters."""
    # Amharic must come out as UTF-8 whatever the locale says.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
