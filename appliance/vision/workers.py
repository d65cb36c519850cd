"""The threads that share one card's lines. Tesseract and OpenCV let go of Python's lock while they work."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# A Pi's four cores. Each thread holds an engine of its own, so more would only cost memory.
MOST_THREADS = 4
# On two cores a second thread saves a fifth of the wait but adds CPU time, and the preview needs that core.
FEWEST_CORES = 3


def thread_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, MOST_THREADS) if cores >= FEWEST_CORES else 1


def each(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Handing work to a single other thread would only cost time."""
    return list((_pool().map if thread_count() > 1 else map)(work, items))


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(thread_count(), "reader")


# A forked child inherits the pool without its threads.
os.register_at_fork(after_in_child=_pool.cache_clear)
