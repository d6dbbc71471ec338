"""Every evaluation of a search, on disk. A search resumes by asking for the same ones again."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from phasepath.files.versions import JOURNAL_FORMAT
from phasepath.optimization.evaluation.fitness import Measures

JOURNAL = "journal.jsonl"


class Evaluation(NamedTuple):
    """The result of evaluating one plan once."""

    measures: Measures | None
    """None for a run that was given up."""
    present: tuple[int, ...] = ()
    """In each sample of a microscopic run, the vehicles on the road or waiting to enter."""
    further: Mapping[str, float] = {}
    """The `further` figures of a run in SUMO. Earlier releases did not store them."""


class Journal:
    """The evaluations of a search by key, kept in memory and appended to a file."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / JOURNAL
        self.outcomes: dict[str, Evaluation] = {}
        lines = self._path.read_bytes().splitlines() if self._path.is_file() else []
        for line in lines:
            try:
                self.outcomes |= _parsed(line)
            except (ValueError, TypeError, KeyError, AttributeError):
                continue  # The line is incomplete, so its runs are made again.

    def add(self, outcomes: Mapping[str, Evaluation]) -> None:
        self.outcomes |= outcomes
        if outcomes:
            line = {"format_version": JOURNAL_FORMAT.version, "outcomes": outcomes}
            with self._path.open("a", encoding="utf-8") as file:
                file.write("\n" + json.dumps(line, separators=(",", ":")))


def _parsed(line: bytes) -> dict[str, Evaluation]:
    entry = json.loads(line)
    outcomes = entry["outcomes"] if entry["format_version"] == JOURNAL_FORMAT.version else {}
    return {
        key: Evaluation(
            figures and Measures(*map(float, figures)),
            tuple(map(int, present)),
            *map(dict, further),
        )
        for key, (figures, present, *further) in outcomes.items()
    }
