"""The files of a timing search's folder, and the tables that are read from them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import Field

from phasepath.analysis.intervals import mean_interval, paired_difference
from phasepath.analysis.metrics import class_metric
from phasepath.analysis.tables import read_table, write_table
from phasepath.configs.optimize import Objective, OptimizeConfig
from phasepath.errors import InputError, unknown
from phasepath.files.kinds import SEARCH_FOLDER
from phasepath.files.own_files import OwnFiles
from phasepath.files.stored import read_stored
from phasepath.files.toml import Table
from phasepath.files.versions import SEARCH_FORMAT
from phasepath.optimization.objectives import MEASURES, measure_of

SEARCH = SEARCH_FOLDER.marker
PROGRAMS, SHEET, ROUTES = "plan.add.xml", "plan.csv", "routes.csv"
RING_SHEET, UTDF = "timing.csv", "plan.utdf.csv"
EXISTING_RINGS, GREENS = "existing_timing.csv", "corridor_greens.csv"
PLANS, REPLAYS = "plans", "replays"
TABLES = ("convergence", "runs", "comparison")
EXISTING = "existing plan"


class VariantSummary(Table):
    """The summary of one search. A command makes several to compare algorithms or run a program."""

    name: str
    folder: Annotated[str, Field(pattern=r"^[\w+-]+$")]
    """The name of its folder in `plans`."""
    is_new: bool
    """False if nothing beat the existing plan."""
    broken: tuple[str, ...]
    """The constraints that its best plan breaks."""
    evaluations: int
    screenings: int


class SearchManifest(Table):
    """The content of `search.json`. `objective` is None until the search is over."""

    format_version: int = SEARCH_FORMAT.version
    name: str
    fingerprint: str
    config: OptimizeConfig
    objective: Objective | None = None
    seeds: int = 0
    existing: float = 0
    """The existing plan's objective, averaged over the search's own seeds."""
    tried: tuple[VariantSummary, ...] = ()
    chosen: str = ""
    """The name of the variant that was best on the search's own seeds."""
    warnings: tuple[str, ...] = ()
    """About the scenario and the files, whatever the plan."""
    rings: tuple[str, ...] = ()
    """The signals that were timed as dual rings."""
    units: Literal["metric", "us"] = "metric"


@dataclass(frozen=True, repr=False)
class SearchResults:
    """The tables of a finished timing search. Each is read when it is first used."""

    folder: Path
    """The folder that holds the search's files."""
    manifest: SearchManifest

    @property
    def files(self) -> OwnFiles:
        """The files that phasepath wrote in the folder."""
        return OwnFiles(self.folder, SEARCH_FOLDER)

    @property
    def objective(self) -> str:
        return str(self.manifest.objective)

    @property
    def chosen(self) -> VariantSummary:
        return next(one for one in self.manifest.tried if one.name == self.manifest.chosen)

    @property
    def is_better(self) -> bool:
        """Whether the new plan is significantly better on fresh seeds, and so was delivered."""
        return bool(self.against(self.manifest.chosen)["verdict"] == "better")

    @property
    def sheet(self) -> str:
        """The name of the sheet to read first."""
        return RING_SHEET if self.manifest.rings else SHEET

    @cached_property
    def plan(self) -> pd.DataFrame:
        """The timing sheet: the new plan if it `is_better`, and otherwise the existing one."""
        return self.table("plan")

    @cached_property
    def timing(self) -> pd.DataFrame:
        """The sheet of that plan's dual rings, with a row for each phase. It may be empty."""
        return self.table("timing") if self.manifest.rings else pd.DataFrame(columns=["signal"])

    @cached_property
    def convergence(self) -> pd.DataFrame:
        """A table with a row for each generation, with the objective of the best plan so far."""
        return self.table("convergence")

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A table with a row for each plan and fresh seed, and a column for each metric."""
        return self.table("runs")

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """A table of means and changes, with a row for each plan, metric and baseline.

        The baseline is the existing plan, or an earlier side of a program.
        """
        return pd.DataFrame(self._comparisons())

    def against(
        self, name: str, baseline: str = EXISTING, metric: str | None = None
    ) -> dict[str, Any]:
        """One row of `comparison`. The default metric is the objective."""
        if name not in (plans := set(self.comparison["name"])):
            raise InputError(unknown("plan", name, plans))
        rows = self.comparison[self.comparison["name"] == name]
        for column, value in {"baseline": baseline, "metric": metric or self.objective}.items():
            if value not in (known := set(rows[column])):
                raise InputError(unknown(column, value, known))
            rows = rows[rows[column] == value]
        return dict(rows.iloc[0])

    def has(self, name: str) -> bool:
        """Whether the folder holds a file that not every search writes."""
        return (self.folder / name).is_file()

    def replays(self, side: str) -> list[Path]:
        """The folders for whole runs of the first fresh seeds, `before` or `after`."""
        return replay_folders(self.folder, side, self.manifest.config)

    def table(self, name: str) -> pd.DataFrame:
        """Any CSV file of the folder, by its path without the suffix."""
        return read_table(self.folder, name)

    def write_tables(self) -> None:
        """Write `comparison.csv`. The search itself wrote the other tables."""
        with self.files.writing("comparison.csv") as file:
            write_table(file, self.comparison)

    def _comparisons(self) -> Iterator[dict[str, Any]]:
        names = [EXISTING, *(one.name for one in self.manifest.tried)]
        for metric in (*MEASURES, *filter(class_metric, self.runs.columns)):
            table = self.runs.pivot(index="seed", columns="name", values=metric)
            for index, name in enumerate(names):
                own = mean_interval(table[name])
                earlier = names[1:index] if self.manifest.config.program else []
                for baseline in (EXISTING, *earlier):
                    difference = paired_difference(table[name], table[baseline])
                    change = difference.percent_of(table[baseline].mean())
                    verdict = "baseline" if name == baseline else "not significant"
                    if difference.significant:
                        verdict = measure_of(metric).verdict(difference.mean)
                    yield {
                        "name": name,
                        "metric": metric,
                        "is_objective": metric == self.objective,
                        "mean": own.mean,
                        "low": own.low,
                        "high": own.high,
                        "baseline": baseline,
                        "change_pct": change.mean,
                        "change_low_pct": change.low,
                        "change_high_pct": change.high,
                        "verdict": verdict,
                    }


def replay_folders(folder: Path, side: str, config: OptimizeConfig) -> list[Path]:
    seeds = range(2, min(config.report_seeds, config.check_seeds) + 1)
    return [folder / REPLAYS / name for name in (side, *(f"{side}-{seed}" for seed in seeds))]


def read_search_manifest(folder: Path) -> SearchManifest:
    return read_stored(folder / SEARCH, SearchManifest, SEARCH_FORMAT)
