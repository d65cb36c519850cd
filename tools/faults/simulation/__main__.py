import sys
import time
from collections import Counter
from contextlib import nullcontext
from itertools import count
from pathlib import Path

import click

from appliance.records.files import decode_text
from tools.faults.simulation.old_faults import OLD_FAULTS
from tools.faults.simulation.running import Step, draw_script, play, shrink

PROGRESS_EVERY = 10


@click.command()
@click.option("--faults", default=100_000, show_default=True, help="Stop once so many faults and mishaps have passed.")
@click.option("--seed", default=1, show_default=True, help="Of the first script; each further one takes the next.")
@click.option("--length", default=250, show_default=True, help="The steps in a script.")
@click.option(
    "--script", type=click.Path(exists=True, path_type=Path), help="Play this script, as a failure prints it."
)
@click.option("--old-fault", type=click.Choice(list(OLD_FAULTS)), help="Put this fault back, to see the run fail.")
@click.option("--shrink/--no-shrink", "shrinking", default=True, help="Whether to shorten a script that fails.")
def main(faults: int, seed: int, length: int, script: Path | None, old_fault: str | None, shrinking: bool) -> None:
    """Exits with 1, and prints a short script, if the rule is ever broken."""
    events, steps = Counter[str](), 0
    with OLD_FAULTS[old_fault]() if old_fault else nullcontext():
        for number in count(seed):
            played = _read(script) if script else draw_script(number, length)
            if error := play(played, events):
                click.echo(f"# {script or f'Seed {number}'} breaks the rule after {steps} steps in scripts before it.")
                played = shrink(played, error.rule) if shrinking else played
                click.echo("\n".join([*(f"# {line}" for line in str(play(played)).splitlines()), *map(str, played)]))
                sys.exit(1)
            steps += len(played)
            if number % PROGRESS_EVERY == 0:
                click.echo(f"Seed {number}: {events.total()} faults and mishaps in {steps} steps so far.", err=True)
            if script or events.total() >= faults:
                break
    for name, times in sorted((+events).items()):
        click.echo(f"{times:7}  {name}")
    scripts = number - seed + 1
    click.echo(f"{events.total()} faults and mishaps in {steps} steps of {scripts} scripts: the rule held.")
    click.echo(f"{time.process_time():.0f} s of CPU.")


def _read(path: Path) -> list[Step]:
    try:
        return [Step.parse(line) for line in decode_text(path.read_bytes()).splitlines() if line.strip()[:1].isalpha()]
    except ValueError as error:
        raise click.BadParameter(
            f"{path} has a line that is not ACTION DEVICE SEED [FAULT [again]]: {error}"
        ) from error


main()
