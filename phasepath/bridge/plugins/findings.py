"""What a router adds to a run's folder."""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from phasepath.files.csv import Cell, row_writer

_LONGEST_NAME = 120


@dataclass(frozen=True)
class Findings:
    """The results that a router adds to a run's folder. `Router.finish` returns them."""

    summary: Mapping[str, float | None] = field(default_factory=dict)
    """More numbers for `summary.json`, by key. They cannot replace the run's own keys."""
    tables: Mapping[str, Iterable[Sequence[Cell]]] = field(default_factory=dict)
    """CSV files, by their names without the suffix. The first row of each is its header."""
    warnings: Sequence[str] = ()
    """Sentences to add to the run's warnings."""

    def write(self, folder: Path) -> list[str]:
        """Write the tables, and return a warning for each that had to get another name."""
        warnings = []
        for name, table in self.tables.items():
            path, rows = _file_for(name, folder), iter(table)
            if path.stem != name:
                warnings.append(
                    f'The router\'s table "{name}" was saved as {path.name}. To keep its name, use '
                    "only letters, digits and _, and a name that no log has."
                )
            with row_writer(path, list(map(str, next(rows, ())))) as write:
                for row in rows:
                    write(row)
        return warnings


def _file_for(name: str, folder: Path) -> Path:
    """The free file in the folder whose name is nearest to a table's."""
    stem = re.sub(r"\W+", "_", name.removesuffix(".csv"))[:_LONGEST_NAME] or "table"
    stems = itertools.chain([stem, f"router_{stem}"], (f"{stem}_{n}" for n in itertools.count(2)))
    return next(path for stem in stems if not (path := folder / f"{stem}.csv").exists())
