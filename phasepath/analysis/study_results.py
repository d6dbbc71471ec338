"""The runs of a study, and the tables that are worked out from them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import pandas as pd

from phasepath.analysis import comparison
from phasepath.analysis.design import (
    RUNS,
    TABLE_FILES,
    TABLES,
    StudyDesign,
    Variant,
    error_file,
)
from phasepath.analysis.excerpts import Excerpt, RunPeriod
from phasepath.analysis.metrics import (
    METRICS,
    SIGNAL_DELAY,
    class_metric,
    class_metrics,
    run_metrics,
)
from phasepath.analysis.mfd import capacity, mfd_points, pool_lanes, pool_names
from phasepath.analysis.movements.results import movement_results
from phasepath.analysis.old_summaries import missing_counts
from phasepath.analysis.run_results import RunResults, read_run
from phasepath.analysis.service import control_delay, level_of_service
from phasepath.analysis.tables import write_table
from phasepath.analysis.units import METRIC, Units, units_named, units_of
from phasepath.configs.sweep import Region
from phasepath.errors import InputError, unknown
from phasepath.files.csv import DECIMALS
from phasepath.files.folders import other_names
from phasepath.files.kinds import RUN_FOLDER, STUDY_FOLDER
from phasepath.files.own_files import OwnFiles
from phasepath.files.stored import MANIFEST
from phasepath.files.text import read_text
from phasepath.files.toml import validate
from phasepath.notes import to_stderr

FIRST_FACTORS = ["controller", "routing", "share"]


@dataclass(frozen=True, repr=False)
class StudyResults:
    """The results of a study. Each table is worked out when it is first used."""

    folder: Path
    """The folder that holds the study's files."""
    design: StudyDesign
    is_single_run: bool = False
    excerpt: Excerpt = field(default_factory=Excerpt)
    asked_units: Units | None = None

    @classmethod
    def of_run(cls, folder: Path, label: str | None = None) -> Self:
        """A run as a study of its own. By default, its strategy is named after its plugins."""
        manifest = read_run(folder).manifest
        router = f" + {manifest['routing']}" if manifest["share"] else ""
        label = label or manifest["controller"] + router
        factors = {name: manifest[name] for name in FIRST_FACTORS}
        variant = Variant(strategy=label, factors=factors, runs={manifest["seed"]: "run"})
        description = manifest["config"].get("description", "")
        design = StudyDesign(
            name=manifest["name"], description=description, baseline=label, variants=(variant,)
        )
        return cls(folder, design, is_single_run=True)

    @property
    def files(self) -> OwnFiles:
        """The files that phasepath wrote in the folder."""
        return OwnFiles(self.folder, RUN_FOLDER if self.is_single_run else STUDY_FOLDER)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A table with a row for each run, failed or not: its factors, status and measures."""
        rows = [self._row(v, seed) for v in self.design.variants for seed in v.runs]
        classes = {name for _, by_class in rows for name in by_class}
        # With one class in the whole study, its figures would only repeat the others.
        if len(classes) > 1 or class_metric(self.design.metric):
            for row, by_class in rows:
                for figures in by_class.values():
                    row |= {key: round(value, DECIMALS) for key, value in figures.items()}
        table = pd.DataFrame([row for row, _ in rows])
        factors = [name for name in self.design.factors if name not in FIRST_FACTORS]
        first = [*FIRST_FACTORS, "seed", *factors, "condition", "strategy", "status"]
        last = ["warnings", "error", "folder"]
        measures = [*table, *METRICS, self.design.metric]
        middle = [name for name in dict.fromkeys(measures) if name not in first + last]
        return table.reindex(columns=[*first, *middle, *last])

    @cached_property
    def statistics(self) -> pd.DataFrame:
        """A table of means and changes from the baseline, with a row for each variant and measure.

        Both have 95% confidence intervals over the seeds.
        """
        found = self.runs.loc[:, "status":].select_dtypes("number").dropna(axis=1, how="all")
        names = dict.fromkeys([self.design.metric, *(n for n in METRICS if n in found), *found])
        return comparison.statistics(self.runs, self.design.baseline, list(map(str, names)))

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """The ranking: a table with a row for each variant, the best of each condition first."""
        return comparison.comparison(self.runs, self.statistics, self.design)

    @cached_property
    def level_of_service(self) -> pd.DataFrame:
        """A table of control delay and level of service, for each variant and approach.

        A row with an empty `approach` is for the whole signal.
        """
        tables = (
            level_of_service((run for _, run in self.finished(v)), self.design.warmup_s).assign(
                condition=v.condition, strategy=v.strategy
            )
            for v in self.design.variants
        )
        return _stacked(tables, comparison.VARIANT)

    @cached_property
    def movement_results(self) -> pd.DataFrame:
        """A table with a row for each variant and signalised movement, such as NBL.

        It has the volume, delay, level of service, v/c, 95th-percentile queue and storage.
        """
        tables = (
            movement_results(
                (run for _, run in self.finished(v)), self.design.warmup_s, self.units
            ).assign(condition=v.condition, strategy=v.strategy)
            for v in self.design.variants
        )
        return _stacked(tables, comparison.VARIANT)

    @cached_property
    def units(self) -> Units:
        """The units that were asked for, or else those of the experiment."""
        runs = (run for variant in self.design.variants for _, run in self.finished(variant))
        return self.asked_units or next(map(units_of, runs), METRIC)

    @cached_property
    def mfd(self) -> pd.DataFrame:
        """The points of the macroscopic fundamental diagram, with a row for each run and interval.

        Runs that differ only in their traffic have the same `pool`.
        """
        design = self.design
        runs = [(v, seed, run) for v in design.variants for seed, run in self.finished(v)]
        runs = [(v, seed, run) for v, seed, run in runs if run.has("links")]
        pools = pool_names(design, {(v.strategy, v.condition): run for v, _, run in runs})
        lanes = pool_lanes((pools[v.strategy, v.condition], run) for v, _, run in runs)
        tables = []
        for v, seed, run in runs:
            pool = pools[v.strategy, v.condition]
            points = mfd_points(run, design.region, design.warmup_s, lanes[pool])
            tables.append(
                points.assign(pool=pool, condition=v.condition, strategy=v.strategy, seed=seed)
            )
        return _stacked(tables, ["pool", *comparison.VARIANT, "seed"])

    @cached_property
    def capacity(self) -> pd.DataFrame:
        """A table with a row for each pool of `mfd`: capacity, critical density and hysteresis."""
        pools = self.mfd.groupby("pool", sort=False)
        return _stacked(
            (pd.DataFrame([{"pool": p, **capacity(own)}]) for p, own in pools), ["pool"]
        )

    @property
    def counts_people(self) -> bool:
        """Whether the delay per person differs from that per vehicle in any run."""
        return bool(
            (self.runs["mean_person_delay_s"] - self.runs["mean_delay_s"]).abs().max() > 0.01
        )

    @property
    def failed(self) -> pd.DataFrame:
        """The rows of `runs` that failed, with the cause under `error`."""
        return self.runs[self.runs["status"] == "failed"]

    def run(
        self, strategy: str, seed: int | None = None, condition: str | None = None
    ) -> RunResults:
        """One finished run. By default, the first seed of the strategy's first condition."""
        variant = self.variant(strategy, condition)
        for own_seed, run in self.finished(variant):
            if seed in (None, own_seed):
                return run
        which = "" if seed is None else f" with seed {seed}"
        raise InputError(f"{self.folder}: {strategy} has no finished run{which}.")

    def variant(self, strategy: str, condition: str | None = None) -> Variant:
        """One strategy under one condition: by default, its first."""
        alike = [v for v in self.design.variants if v.strategy == strategy]
        if not alike:
            strategies = {v.strategy for v in self.design.variants}
            raise InputError(unknown("strategy", strategy, strategies))
        for variant in alike:
            if condition in (None, variant.condition):
                return variant
        raise InputError(unknown("condition", str(condition), (v.condition for v in alike)))

    def finished(self, variant: Variant) -> Iterator[tuple[int, RunResults]]:
        """The seed and the results of each of a variant's runs that has any."""
        for seed in variant.runs:
            if (self._place(variant, seed) / MANIFEST).is_file():
                yield seed, self._read(self._place(variant, seed))

    def with_options(
        self,
        *,
        baseline: str | None = None,
        metric: str | None = None,
        warmup: float | None = None,
        region: Region | None = None,
        units: str | None = None,
    ) -> Self:
        """Analyse the same runs in another way, without changing any file.

        An option that is left out keeps its current value.

        Args:
            baseline: The strategy that the others are compared with.
            metric: The measure by which strategies are ranked.
            warmup: The seconds at the start of each run to leave out.
            region: The part of the network for `mfd`: a list of links, or a box of west, south,
                east and north in the network's metres.
            units: `metric`, or `us` for lengths in feet, in the results by movement.

        Returns:
            A study with those options.

        Raises:
            InputError: If an option is invalid.
        """
        if units is not None:
            in_units = replace(self, asked_units=units_named(units))
            return in_units.with_options(
                baseline=baseline, metric=metric, warmup=warmup, region=region
            )
        given = {"baseline": baseline, "metric": metric, "warmup_s": warmup, "region": region}
        given = {key: value for key, value in given.items() if value is not None}
        if not given:
            return self
        if baseline is not None:
            self.variant(baseline)
        if metric is not None and metric not in (known := {*METRICS, *self.statistics["metric"]}):
            raise InputError(unknown("metric", metric, known))
        data = self.design.model_dump() | given
        return replace(self, design=validate(StudyDesign, data, folder=self.folder, where=str))

    def write_tables(self) -> None:
        """Write each table into the folder as a CSV file."""
        self.files.check_way(TABLE_FILES)
        tables = [getattr(self, name) for name in TABLES]
        for name, table in zip(TABLE_FILES, tables, strict=True):
            with self.files.writing(self._name_for(name, table)) as file:
                write_table(file, table, {*self.design.factors, "p_value"})

    def _name_for(self, name: str, table: pd.DataFrame) -> str:
        """A table's file. In a run's folder, a router may have given its name to another table."""
        if not (self.is_single_run and (self.folder / name).is_file()):
            return name
        if read_run(self.folder).manifest["routing"] == "native":
            return name
        with (self.folder / name).open(encoding="utf-8", errors="replace") as file:
            if file.readline().rstrip().split(",")[0] == table.columns[0]:
                return name
        others = other_names(name, "new")
        free = next(other for other in others if not self.files.in_the_way([other]))
        to_stderr(f"{self.folder / name} is the router's, so the report's table is called {free}.")
        return free

    def _read(self, place: Path) -> RunResults:
        run, window_s = read_run(place), self.excerpt.window_s
        return RunPeriod.of(run, window_s) if window_s else run

    def _place(self, variant: Variant, seed: int) -> Path:
        return self.folder if self.is_single_run else self.folder / RUNS / variant.runs[seed]

    def _row(
        self, variant: Variant, seed: int
    ) -> tuple[dict[str, Any], dict[str, dict[str, float]]]:
        """A run's row of `runs`, and further columns for each of its vehicle classes."""
        place, warmup_s = self._place(variant, seed), self.design.warmup_s
        row: dict[str, Any] = {**variant.factors, "seed": seed, "warnings": "", "error": ""}
        row |= {"condition": variant.condition, "strategy": variant.strategy, "folder": ""}
        if not (place / MANIFEST).is_file():
            if not error_file(place).is_file():
                return row | {"status": "pending"}, {}
            return row | {"status": "failed", "error": read_text(error_file(place)).strip()}, {}
        run = self._read(place)
        measured = {k: round(v, DECIMALS) for k, v in run_metrics(run, warmup_s).items()}
        summary = {k: float("nan") if v is None else v for k, v in run.summary.items()}
        summary |= missing_counts(run)
        by_class = class_metrics(run, warmup_s)
        for name in run.trips["vehicle_class"].unique() if by_class else ():
            for key in (f"{name}_vehicles", f"{name}_mean_delay_s"):
                summary.pop(key, None)  # `by_class` has them, for the time after the warm-up.
        # Where both have a measure, the summary's is exact, but it knows of no warm-up.
        measures = summary | measured | ({} if warmup_s or self.excerpt.window_s else summary)
        if self.excerpt.signal:
            delays = control_delay(run, warmup_s)
            whole = delays[(delays["signal"] == self.excerpt.signal) & (delays["approach"] == "")]
            measures[SIGNAL_DELAY] = whole["control_delay_s"].mean()
        row |= {"status": run.manifest["status"], "warnings": " ".join(run.warnings)}
        row["folder"] = place.relative_to(self.folder).as_posix()
        return measures | row, by_class


def _stacked(tables: Iterable[pd.DataFrame], first: list[str]) -> pd.DataFrame:
    filled = [table for table in tables if len(table)]
    if not filled:
        return pd.DataFrame(columns=first)
    table = pd.concat(filled, ignore_index=True)
    return table[[*first, *(name for name in table if name not in first)]]
