"""`doctor`: checks the installation and says how to mend each fault."""

import dataclasses
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from appliance.settings import load_settings

if TYPE_CHECKING:
    from appliance.device.doctor import Check

_LEVELS = {"ok": "green", "warn": "yellow", "fail": "bold red", "unknown": "dim"}


@click.command()
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--only", default="", metavar="NAME,...", help="Run only these checks, such as store,disk.")
@click.option(
    "--support",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Also write a support bundle, which holds no personal data, as this file or into this folder.",
)
def doctor(as_json: bool, only: str, support: Path | None) -> None:
    """Check the installation and say how to mend each fault. Exits with 1 if a check fails."""
    from appliance.device.doctor import run_checks
    from appliance.device.support import support_bundle

    checks = run_checks(only=[name.strip() for name in only.split(",") if name.strip()])
    ok = all(check.level != "fail" for check in checks)
    if as_json:
        click.echo(json.dumps({"ok": ok, "checks": list(map(dataclasses.asdict, checks))}, ensure_ascii=False))
    else:
        _print(checks)
    if support:
        path = support / "idkiosk-support.zip" if support.is_dir() else support
        path.write_bytes(support_bundle(load_settings(), checks))
        click.echo(f"Wrote {path}.", err=True)
    sys.exit(0 if ok else 1)


def _print(checks: "list[Check]") -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, show_header=False, pad_edge=False)
    table.add_column(no_wrap=True)
    table.add_column(no_wrap=True)
    table.add_column(overflow="fold")
    for check in checks:
        found = Text.assemble(check.detail, (f"\n{check.cure}" if check.cure else "", "bold"))
        table.add_row(Text(check.level, _LEVELS[check.level]), check.title, found)
    Console().print(table)
