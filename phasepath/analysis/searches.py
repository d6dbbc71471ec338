"""A timing search's folder, opened."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from phasepath.analysis.intervals import mean_interval, paired_difference
from phasepath.analysis.objectives import MEASURES, OBJECTIVES
from phasepath.analysis.runs import Run, read_stored
from phasepath.configs.optimize import Objective, OptimizeConfig
from phasepath.errors import InputError
from phasepath.files.toml import Table
from phasepath.files.versions import SEARCH_FORMAT

if TYPE_CHECKING:
    from pandas import DataFrame

SEARCH = "search.json"
PROGRAMS, SHEET, ROUTES = "plan.add.xml", "plan.csv", "routes.csv"
PLANS, REPLAYS = "plans", "replays"
TABLES = ("convergence", "runs", "comparison")
EXISTING = "existing plan"


class Tried(Table):
    """One search of a command, which makes several to compare algorithms or run a program."""

    name: str
    folder: Annotated[str, Field(pattern=r"^[\w+-]+$")]
    """In `plans`."""
    is_new: bool
    """False if nothing beat the existing plan."""
    broken: tuple[str, ...]
    """The constraints that its best plan breaks."""
    evaluations: int
    screenings: int


class About(Table):
    """`search.json`. Until the search is over, it has no objective."""

    format_version: int = SEARCH_FORMAT.version
    name: str
    fingerprint: str
    config: OptimizeConfig
    objective: Objective | None = None
    seeds: int = 0
    existing: float = 0
    """The objective of the existing plan, on those seeds of the search."""
    tried: tuple[Tried, ...] = ()
    chosen: str = ""
    """The best on the search's own seeds."""


@dataclass(frozen=True, repr=False)
class Search:
    """The results of `phasepath optimize`. Each table is read when it is first used."""

    folder: Path
    about: About

    def __repr__(self) -> str:
        return f"Search({str(self.folder)!r}, is_better={self.is_better})"

    @property
    def objective(self) -> str:
        return str(self.about.objective)

    @property
    def chosen(self) -> Tried:
        return next(one for one in self.about.tried if one.name == self.about.chosen)

    @property
    def is_better(self) -> bool:
        """Whether the chosen plan beat the existing one on fresh seeds, and so was handed over."""
        return bool(self.against(self.about.chosen)["verdict"] == "better")

    @property
    def conclusion(self) -> str:
        """The result in plain words."""
        from phasepath.analysis.verdict import conclude

        found = conclude(self)
        return "\n".join([found.headline, *found.findings, *found.warnings])

    @cached_property
    def plan(self) -> "DataFrame":
        """The timing sheet."""
        return self.table("plan")

    @cached_property
    def convergence(self) -> "DataFrame":
        """A row per generation, with the objective of the best plan so far."""
        return self.table("convergence")

    @cached_property
    def runs(self) -> "DataFrame":
        """A row per plan and fresh seed, with every measure."""
        return self.table("runs")

    @cached_property
    def comparison(self) -> "DataFrame":
        """A row per plan, measure and baseline: the existing plan, or a program's earlier side."""
        import pandas as pd

        return pd.DataFrame(self._comparisons())

    def against(self, name: str, baseline: str = EXISTING, measure: str | None = None) -> Any:
        """One row of `comparison`. The default measure is the objective."""
        table = self.comparison.set_index(["name", "baseline", "measure"])
        return dict(
            table.iloc[table.index.tolist().index((name, baseline, measure or self.objective))]
        )

    def table(self, name: str) -> "DataFrame":
        """Any CSV file of the folder, by its path without the suffix."""
        return Run(self.folder, {}, {}).table(name)

    def write_tables(self) -> None:
        from phasepath.analysis.tables import write_table

        write_table(self.folder / "comparison.csv", self.comparison)

    def write_report(self) -> Path:
        """Write the figures and `report.html`, and return the path of that."""
        from phasepath.analysis.report.timing import write_report  # matplotlib is slow to import.

        return write_report(self)

    def _repr_html_(self) -> str:
        return "".join(f"<p>{escape(line)}</p>" for line in self.conclusion.splitlines())

    def _comparisons(self) -> Iterator[dict[str, Any]]:
        names = [EXISTING, *(one.name for one in self.about.tried)]
        for measure in MEASURES:
            table = self.runs.pivot(index="seed", columns="name", values=measure)
            for index, name in enumerate(names):
                own = mean_interval(table[name])
                for baseline in names[: max(index, 1) if self.about.config.program else 1]:
                    change, level = (
                        paired_difference(table[name], table[baseline]),
                        table[baseline].mean(),
                    )
                    to_pct = 100 / abs(level) if level else math.nan
                    gains = (change.mean > 0) == MEASURES[measure].more_is_better
                    verdict = (
                        ("worse", "better")[gains] if change.significant else "not significant"
                    )
                    yield {
                        "name": name,
                        "measure": measure,
                        "is_objective": measure == self.objective,
                        "mean": own.mean,
                        "low": own.low,
                        "high": own.high,
                        "baseline": baseline,
                        "change_pct": change.mean * to_pct,
                        "change_low_pct": change.low * to_pct,
                        "change_high_pct": change.high * to_pct,
                        "verdict": "baseline" if name == baseline else verdict,
                    }


def read_about(folder: Path) -> About:
    return read_stored(folder / SEARCH, About, SEARCH_FORMAT)


def open_search(folder: str | os.PathLike[str]) -> Search:
    """Open the folder of a finished timing search."""
    folder = Path(folder).expanduser().absolute()
    if not (folder / SEARCH).is_file():
        raise InputError(f"{folder} is not the folder of a timing search: it has no {SEARCH}.")
    about = read_about(folder)
    if about.objective not in OBJECTIVES:
        raise InputError(f"{folder}: the search is not over. The command that began it resumes it.")
    return Search(folder, about)
