"""What a process and all its descendants use, from /proc."""

import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple


class Usage(NamedTuple):
    megabytes: int
    threads: int
    open_files: int
    processes: int


def family(pid: int) -> list[int]:
    parents = {}
    for entry in Path("/proc").glob("[0-9]*"):
        try:
            parents[int(entry.name)] = int(_status(int(entry.name))[1])
        except OSError:
            continue
    members = [pid]
    for member in members:
        members += [child for child, parent in parents.items() if parent == member]
    return members


def cpu_seconds(pid: int) -> float:
    ticks = 0
    for member in family(pid):
        with suppress(FileNotFoundError, ProcessLookupError):  # it has ended meanwhile
            ticks += sum(map(int, _status(member)[11:15]))
    return ticks / os.sysconf("SC_CLK_TCK")


def usage(pid: int) -> Usage:
    members = family(pid)
    return Usage(
        sum(int(_status(member)[21]) for member in members) * os.sysconf("SC_PAGE_SIZE") >> 20,
        sum(int(_status(member)[17]) for member in members),
        sum(len(os.listdir(f"/proc/{member}/fd")) for member in members),
        len(members),
    )


def _status(pid: int) -> list[str]:
    """The fields of proc_pid_stat(5), from the third on."""
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
