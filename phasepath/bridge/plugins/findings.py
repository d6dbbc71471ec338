"""What a router adds to a run's folder."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from phasepath.errors import PluginError
from phasepath.files.csv import Cell, row_writer


@dataclass(frozen=True)
class Findings:
    """The results that a router adds to a run's folder. `Router.finish` returns them."""

    summary: Mapping[str, float | None] = field(default_factory=dict)
    """More numbers for `summary.json`, by key. They cannot replace the run's own keys."""
    tables: Mapping[str, Iterable[Sequence[Cell]]] = field(default_factory=dict)
    """CSV files, by their names without the suffix. The first row of each is its header."""
    warnings: Sequence[str] = ()
    """Sentences to add to the run's warnings."""

    def write(self, folder: Path) -> None:
        for name, table in self.tables.items():
            path, rows = folder / f"{name}.csv", iter(table)
            if not re.fullmatch(r"\w+", name) or path.exists():
                raise PluginError(
                    f'A router cannot call a table "{name}". '
                    "Use letters, digits and _, and a name that no log has."
                )
            with row_writer(path, list(map(str, next(rows, ())))) as write:
                for row in rows:
                    write(row)
