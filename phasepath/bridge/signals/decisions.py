"""`decisions.csv`: what was asked of each signal, what it showed, and why the two differ."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from phasepath.files.csv import RowWriter, row_writer


class DecisionLog:
    """Writes a row whenever a signal's request, its phase or the reason changes."""

    def __init__(self, write: RowWriter) -> None:
        self._write = write
        self._latest: dict[str, tuple[int, int, str]] = {}

    def add(self, time_s: float, signal: str, requested: int, shown: int, reason: str) -> None:
        if self._latest.get(signal) != (requested, shown, reason):
            self._latest[signal] = requested, shown, reason
            self._write((time_s, signal, requested, shown, reason))


@contextmanager
def decision_log(folder: Path) -> Iterator[DecisionLog]:
    columns = ("time_s", "signal", "requested", "shown", "reason")
    with row_writer(folder / "decisions.csv", columns) as write:
        yield DecisionLog(write)
