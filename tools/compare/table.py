"""A table of methods against figures, printed as Markdown."""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

TIME = "CPU ms a card"


class Table:
    def __init__(self, title: str) -> None:
        self.title = title
        self._sums: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(lambda: [0.0, 0.0]))

    def add(self, method: str, figure: str, amount: float, out_of: float = 1) -> None:
        self._sums[method][figure][0] += amount
        self._sums[method][figure][1] += out_of

    @contextmanager
    def timing(self, method: str) -> Iterator[None]:
        started = time.process_time()
        yield
        self.add(method, TIME, 1000 * (time.process_time() - started))

    def mean(self, method: str, figure: str) -> float:
        total, count = self._sums[method][figure]
        return total / count

    def __str__(self) -> str:
        figures = sorted({f: None for row in self._sums.values() for f in row}, key=lambda figure: figure == TIME)
        rows = [["Method", *figures], ["---", *["---:"] * len(figures)]]
        for method, row in self._sums.items():
            cells = (f"{self.mean(method, f):.{0 if f == TIME else 3}f}" if row[f][1] else "" for f in figures)
            rows.append([method, *cells])
        return "\n".join([f"## {self.title}", "", *(f"| {' | '.join(row)} |" for row in rows), ""])
