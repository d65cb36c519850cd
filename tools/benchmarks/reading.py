"""python -m tools.benchmarks.reading PICTURE... [--against COMMAND]: the cost of `idkiosk read`, in one run.

Prints CPU time beside that of another reader on the same pictures, the time of each stage, and peak memory for the
pictures once and ten times over.
"""

import json
import os
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from dataclasses import dataclass

import click

IDKIOSK = [sys.executable, "-m", "appliance", "read"]


@dataclass(frozen=True)
class Run:
    cpu_seconds: float
    wall_seconds: float
    peak_megabytes: float
    output: str


def run(command: list[str], one_core: bool = False) -> Run:
    """CPU time includes that of every process that the command starts."""
    core = {max(os.sched_getaffinity(0))}
    with tempfile.TemporaryFile("w+", encoding="utf-8") as output:
        started = time.perf_counter()
        pin = (lambda: os.sched_setaffinity(0, core)) if one_core else None
        process = subprocess.Popen(command, stdout=output, preexec_fn=pin)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise click.ClickException(f"{shlex.join(command[:4])} ended with status {process.returncode}.")
        output.seek(0)
        return Run(
            usage.ru_utime + usage.ru_stime, time.perf_counter() - started, usage.ru_maxrss / 1024, output.read()
        )


def stage_medians(output: str) -> dict[str, float]:
    stages = defaultdict(list)
    for reading in map(json.loads, output.splitlines()):
        if reading["status"] == "read":
            for stage, milliseconds in reading["timings_ms"].items():
                stages[stage].append(milliseconds)
            stages["whole card"].append(sum(reading["timings_ms"].values()))
    return {stage: statistics.median(times) for stage, times in stages.items()}


@click.command(help=__doc__)
@click.argument("pictures", nargs=-1, required=True, type=click.Path(exists=True))
@click.option("--against", metavar="COMMAND", help="Another reader; the pictures are added to its arguments.")
@click.option("--times", default=10, show_default=True, help="How often the pictures are repeated to look for a leak.")
def main(pictures: tuple[str, ...], against: str | None, times: int) -> None:
    ours = run([*IDKIOSK, *pictures])
    click.echo(f"idkiosk read: {1000 * ours.cpu_seconds / len(pictures):.0f} ms of CPU a picture, start-up included")
    if against:
        theirs = run([*shlex.split(against), *pictures])
        click.echo(f"the other reader: {1000 * theirs.cpu_seconds / len(pictures):.0f} ms")
        click.echo(f"CPU ratio: {ours.cpu_seconds / theirs.cpu_seconds:.2f}")
    alone, shared = stage_medians(run([*IDKIOSK, *pictures], one_core=True).output), stage_medians(ours.output)
    click.echo(f"\n{'median ms':12}{'1 core':>9}{len(os.sched_getaffinity(0)):>4} cores")
    for stage in alone:
        click.echo(f"{stage:12}{alone[stage]:9.0f}{shared[stage]:10.0f}")
    click.echo(f"\npeak memory: {ours.peak_megabytes:.0f} MB for {len(pictures)} pictures")
    if times > 1:
        longer = run([*IDKIOSK, *pictures * times])
        click.echo(f"peak memory: {longer.peak_megabytes:.0f} MB for {times * len(pictures)} pictures")


if __name__ == "__main__":
    main()
