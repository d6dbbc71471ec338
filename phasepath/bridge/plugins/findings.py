"""What a plugin adds to a run's folder."""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from phasepath.files.csv import Cell, row_writer

_LONGEST_NAME = 120


@dataclass(frozen=True)
class Findings:
    """The results that a plugin adds to a run's folder. Its method `finish` returns them."""

    summary: Mapping[str, float | None] = field(default_factory=dict)
    """More numbers for `summary.json`, by key. They cannot replace the run's own keys."""
    tables: Mapping[str, Iterable[Sequence[Cell]]] = field(default_factory=dict)
    """CSV files, by their names without the suffix. The first row of each is its header."""
    warnings: Sequence[str] = ()
    """Sentences to add to the run's warnings."""

    def write(self, folder: Path, author: str = "router") -> list[str]:
        """Write the tables, and return a warning for each that had to get another name."""
        warnings = []
        for name, table in self.tables.items():
            path, rows = _file_for(name, folder, author), iter(table)
            if path.stem != name:
                warnings.append(
                    f'The {author}\'s table "{name}" was saved as {path.name}. To keep its name, '
                    "use only letters, digits and _, and a name that no log has."
                )
            with row_writer(path, list(map(str, next(rows, ())))) as write:
                for row in rows:
                    write(row)
        return warnings


def joined(by_signal: Mapping[str, Findings]) -> Findings:
    """The numbers and tables of many signals' controllers as one, without their warnings."""
    figures: dict[str, list[float]] = {}
    records: dict[str, list[dict[str, Cell]]] = {}
    columns: dict[str, dict[str, None]] = {}
    for signal, found in by_signal.items():
        for key, value in found.summary.items():
            figures.setdefault(key, []).extend([] if value is None else [value])
        for name, table in found.tables.items():
            rows = iter(table)
            header = list(map(str, next(rows, ())))
            columns.setdefault(name, {"signal": None}).update(dict.fromkeys(header))
            own = ({"signal": signal, **dict(zip(header, row, strict=False))} for row in rows)
            records.setdefault(name, []).extend(own)
    return Findings(
        {key: _combined(key, values) for key, values in figures.items()},
        {
            name: [list(header), *([row.get(key) for key in header] for row in records[name])]
            for name, header in columns.items()
        },
    )


def _combined(key: str, values: Sequence[float]) -> float | None:
    if not values:
        return None
    if key.startswith("mean_"):
        return sum(values) / len(values)
    if key.startswith("min_"):
        return min(values)
    return max(values) if key.startswith("max_") else sum(values)


def _file_for(name: str, folder: Path, author: str) -> Path:
    """The free file in the folder whose name is nearest to a table's."""
    stem = re.sub(r"\W+", "_", name.removesuffix(".csv"))[:_LONGEST_NAME] or "table"
    numbered = (f"{stem}_{n}" for n in itertools.count(2))
    stems = itertools.chain([stem, f"{author}_{stem}"], numbered)
    return next(path for stem in stems if not (path := folder / f"{stem}.csv").exists())
