import resource
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import click

from tools.faults.world import World
from tools.postgres import temporary_postgres


@click.command()
@click.option("--rounds", default=1000, show_default=True)
@click.option("--seed", default=1, show_default=True)
@click.option("--postgres", is_flag=True, help="Keep headquarters on a PostgreSQL started for the run.")
def main(rounds: int, seed: int, postgres: bool) -> None:
    """Exits with 1 if any record was lost, doubled or forged."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="idkiosk-faults-")))
        url = stack.enter_context(temporary_postgres()).new_database() if postgres else ""
        verdict = World(folder, seed, url).run(rounds)
    for name, count in sorted(verdict.events.items()):
        click.echo(f"{count:6}  {name}")
    for finding in verdict.findings:
        click.echo(" ".join(finding))
    usage = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    counts = ", ".join(f"{verdict.count(kind)} {kind}" for kind in ("lost", "doubled", "forged", "broken"))
    click.echo(f"{rounds} rounds, {verdict.records} records in {verdict.versions} versions: {counts}.")
    click.echo(f"{sum(one.ru_utime + one.ru_stime for one in usage):.0f} s of CPU.")
    sys.exit(bool(verdict.findings))


main()
