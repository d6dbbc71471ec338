"""The tables of a folder that `phasepath mfd` wrote."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from phasepath.analysis.design import RUNS, MfdDesign, error_file
from phasepath.analysis.geometry import in_region, read_links
from phasepath.analysis.intervals import mean_interval, paired_difference
from phasepath.analysis.mfd import DENSITY, FLOW, mfd_points, pool_lanes
from phasepath.analysis.run_results import RunResults, read_run
from phasepath.analysis.whole_mfd.estimates import (
    ACCUMULATION,
    COMPLETIONS,
    MfdEstimate,
    estimate,
    lock_began_s,
    ran_out_of_time,
    smoothed,
    top_of,
)
from phasepath.files.kinds import MFD_FOLDER
from phasepath.files.own_files import OwnFiles
from phasepath.files.stored import MANIFEST
from phasepath.files.text import read_text

NETWORK, OWN_REGION = "network", "region"
_, *MEASURES = (field.name for field in fields(MfdEstimate))
_RUN = ["region", "strategy", "seed"]
_POINT = ["time_s", "elapsed_s", "status", DENSITY, FLOW, "speed_kmh", ACCUMULATION, COMPLETIONS]


@dataclass(frozen=True, repr=False)
class MfdResults:
    """Runs that were loaded by feedback. Each table is worked out when it is first used."""

    folder: Path
    """The folder that holds the files."""
    design: MfdDesign

    @property
    def files(self) -> OwnFiles:
        """The files that phasepath wrote in the folder."""
        return OwnFiles(self.folder, MFD_FOLDER)

    @property
    def strategies(self) -> list[str]:
        """The names of the strategies, the baseline first."""
        names = (variant.strategy for variant in self.design.variants)
        return sorted(names, key=lambda name: name != self.design.baseline)

    @cached_property
    def finished(self) -> dict[tuple[str, int], RunResults]:
        """Each run that has results, by its strategy and seed."""
        places = ((key, place) for key, place in self._places() if (place / MANIFEST).is_file())
        return {key: read_run(place) for key, place in places}

    @cached_property
    def points(self) -> pd.DataFrame:
        """The points of the diagrams, with a row for each region, run and interval.

        The region `network` is the whole network. `status` is `loading` or `unloading`.
        """
        tables = [
            self._points(run, links).assign(region=region, strategy=strategy, seed=seed)
            for region, links in self.areas.items()
            for (strategy, seed), run in self.finished.items()
        ]
        table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
        return table.reindex(columns=[*_RUN, *_POINT])

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A table with a row for each region and run: what that seed gave, or why it failed."""
        points, rows = dict(list(self.points.groupby(_RUN))), []
        for region, links in self.areas.items():
            for (strategy, seed), place in self._places():
                row: dict[str, Any] = {"region": region, "strategy": strategy, "seed": seed}
                row |= {"status": "pending", "shape": "", "warnings": "", "error": "", "folder": ""}
                if run := self.finished.get((strategy, seed)):
                    own, lock_s = points[region, strategy, seed], lock_began_s(run, links)
                    is_full = region == NETWORK and not ran_out_of_time(run)
                    row |= asdict(estimate(own, lock_s, is_full=is_full))
                    row |= {"status": run.manifest["status"], "warnings": " ".join(run.warnings)}
                    row["folder"] = place.relative_to(self.folder).as_posix()
                elif error_file(place).is_file():
                    row |= {"status": "failed", "error": read_text(error_file(place)).strip()}
                rows.append(row)
        columns = [*_RUN, "status", "shape", *MEASURES, "warnings", "error", "folder"]
        return pd.DataFrame(rows).reindex(columns=columns)

    @cached_property
    def capacity(self) -> pd.DataFrame:
        """A table of capacity and the other measures, with a row for each region and strategy.

        Each is a mean over the seeds that reached it, and is NaN if none did.
        """
        means = self.statistics.set_index(["region", "strategy", "metric"])["mean"].unstack()
        seeds = self.runs[self.runs["shape"] != ""].groupby(["region", "strategy"]).size()
        table = self.statistics[["region", "strategy"]].drop_duplicates(ignore_index=True)
        table = table.join(seeds.rename("seeds"), on=["region", "strategy"]).fillna({"seeds": 0})
        return table.astype({"seeds": int}).join(means[MEASURES], on=["region", "strategy"])

    @cached_property
    def statistics(self) -> pd.DataFrame:
        """A table of means and differences from the baseline, by region, strategy and measure.

        Both have 95% confidence intervals over the seeds. `seeds` counts those that reached it.
        """
        rows, comparisons = [], max(len(self.strategies) - 1, 1)
        for region, runs in self.runs.groupby("region", sort=False):
            table = runs.pivot(index="seed", columns="strategy", values=MEASURES).astype(float)
            for strategy in self.strategies:
                for name in MEASURES:
                    values, base = table[name, strategy], table[name, self.design.baseline]
                    own, change = mean_interval(values), paired_difference([], [])
                    if strategy != self.design.baseline:
                        change = paired_difference(values, base, comparisons)
                    rows.append(
                        {"region": region, "strategy": strategy, "metric": name}
                        | {"seeds": own.count, "mean": own.mean, "low": own.low, "high": own.high}
                        | {"difference": change.mean, "difference_low": change.low}
                        | {"difference_high": change.high, "p_value": change.p_value}
                    )
        return pd.DataFrame(rows)

    @cached_property
    def regions(self) -> pd.DataFrame:
        """A table with the columns `region` and `link`, for the regions given and proposed."""
        rows = [(name, link) for name, links in self.areas.items() for link in links or ()]
        return pd.DataFrame(rows, columns=["region", "link"])

    @property
    def failed(self) -> pd.DataFrame:
        """The rows of `runs` that failed, with the cause under `error`."""
        return self.runs[(self.runs["status"] == "failed") & (self.runs["region"] == NETWORK)]

    @cached_property
    def areas(self) -> dict[str, tuple[str, ...] | None]:
        """The links of each region by its name. The whole network is first, and has None."""
        areas: dict[str, tuple[str, ...] | None] = {NETWORK: None}
        if not self.finished:
            return areas
        design = self.design
        if design.region:
            areas[OWN_REGION] = tuple(in_region(self.links, design.region).index)
        if design.regions != 1 and (design.regions or not design.region):
            from phasepath.analysis.whole_mfd.regions import propose_regions  # Slow to import.

            proposed = propose_regions(self.links.assign(vehicles=self.at_peak), design.regions)
            areas |= {f"region {n}": tuple(links) for n, links in enumerate(proposed, 1)}
        return areas

    @cached_property
    def links(self) -> pd.DataFrame:
        """The network's links, as `read_links` gives them, with the `lane_km` that counts."""
        links = read_links(next(iter(self.finished.values())))
        return links.assign(lane_km=links["length_m"] * self._lanes / 1000)

    @cached_property
    def at_peak(self) -> "pd.Series[float]":
        """The mean number of vehicles on each link, while the first strategy is at its peak."""
        first, _ = next(iter(self.finished))
        loads = []
        for run in (run for (strategy, _), run in self.finished.items() if strategy == first):
            times_s = top_of(smoothed(self._points(run, None)))["time_s"]
            network = run.network[run.network["time_s"].between(times_s.min(), times_s.max())]
            rows = run.links[run.links["time_s"].isin(network["time_s"])]
            loads.append(rows.groupby("link")["time_spent_s"].sum() / network["duration_s"].sum())
        return pd.DataFrame(loads).reindex(columns=self.links.index).fillna(0).mean()

    @cached_property
    def _lanes(self) -> "pd.Series[int]":
        """The lanes that count on each link. All strategies share them, and so share one scale."""
        return pool_lanes(("", run) for run in self.finished.values())[""]

    def _points(self, run: RunResults, links: tuple[str, ...] | None) -> pd.DataFrame:
        points = mfd_points(run, links, lanes=self._lanes)
        # A run that ends within an interval has no row of loading.csv for that interval.
        return points.assign(status=run.table("loading")["status"]).dropna(subset="status")

    def _places(self) -> Iterator[tuple[tuple[str, int], Path]]:
        runs = {variant.strategy: variant.runs for variant in self.design.variants}
        for strategy in self.strategies:
            for seed, name in runs[strategy].items():
                yield (strategy, seed), self.folder / RUNS / name
