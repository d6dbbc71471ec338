"""The volume, delay, level of service, v/c and queue of each signalised movement."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from phasepath.analysis.geometry import read_links
from phasepath.analysis.intervals import mean_interval
from phasepath.analysis.movements.lane_capacity import ShownLights, volume_to_capacity
from phasepath.analysis.run_results import RunResults
from phasepath.analysis.service import delay_per_vehicle, grade
from phasepath.analysis.street_names import movement_names, streets_at
from phasepath.analysis.units import METRIC, Units, units_of

PLACE = ["signal", "approach", "exit"]
_NAMES = ["signal", "junction", "street", "movement", "approach", "exit"]
_FIGURES = ["volume_vph", "delay_s", "low", "high", "los", "v_c"]
_HOUR_S = 3600


def movement_results(
    runs: Iterable[RunResults], warmup_s: float = 0, units: Units | None = None
) -> pd.DataFrame:
    """A row for each movement, over some seeds of one strategy. By default, in their own units."""
    runs = list(runs)
    units = units or (units_of(runs[0]) if runs else METRIC)
    lengths = [f"queue_95_{units.length}", f"storage_{units.length}"]
    periods = [(run, measured_period(run, warmup_s)) for run in runs if run.has("turns")]
    periods = [(run, period) for run, period in periods if period[0] < period[1]]
    rows = []
    if periods:
        first, figures = periods[0][0], _figures(periods)
        links, lanes, lights = read_links(first), _car_lanes(first), _lights(periods)
        volumes_vph = {place[1:]: own[0] for place, own in figures.items()}
        signals = {str(signal): own for signal, own in lanes.groupby("signal")}
        for signal in sorted(signals, key=lambda name: (len(name), name)):
            own = signals[signal]
            junction = " and ".join(streets_at(links, own, signal)[:2])
            ratios = volume_to_capacity(own, volumes_vph, lights[signal])
            storage_m = own.groupby(["approach", "exit"])["storage_m"].max().to_dict()
            for turn, name in movement_names(links, own).items():
                if found := figures.get((signal, *turn)):
                    *measured, queue_m = found
                    names = signal, junction, links["name"][turn[0]], name, *turn
                    room = units.from_metres(queue_m), units.from_metres(storage_m[turn])
                    rows.append((*names, *measured, ratios.get(turn, np.nan), *room))
    return pd.DataFrame(rows, columns=[*_NAMES, *_FIGURES, *lengths])


def measured_period(run: RunResults, warmup_s: float = 0) -> tuple[float, float]:
    """The whole intervals after the warm-up in which there is demand, or that were counted."""
    intervals = run.network
    begin_s, end_s = run.manifest["begin_s"] + warmup_s, run.trips["due_s"].max() + 1e-3
    if run.has("validation") and len(counts := run.table("validation")):
        begin_s, end_s = max(begin_s, counts["begin_s"].min()), counts["end_s"].max()
    own = intervals[intervals["time_s"].between(begin_s, end_s, inclusive="left")]
    if own.empty:
        return begin_s, begin_s
    return float(own["time_s"].min()), float((own["time_s"] + own["duration_s"]).max())


def _figures(
    periods: Sequence[tuple[RunResults, tuple[float, float]]],
) -> dict[tuple[Any, ...], tuple[Any, ...]]:
    """Each movement's volume, its delay with that's interval and grade, and its queue."""
    totals, queues = [], []
    for run, (begin_s, end_s) in periods:
        rows = run.table("turns")
        rows = rows[rows["time_s"].between(begin_s, end_s, inclusive="left")].set_index(PLACE)
        own = rows.groupby(PLACE, sort=False)[["count", "time_loss_s"]].sum(min_count=1)
        volume_vph = own["count"] * _HOUR_S / (end_s - begin_s)
        delay_s = delay_per_vehicle(own["time_loss_s"], own["count"])
        totals.append(pd.DataFrame({"volume_vph": volume_vph, "delay_s": delay_s}))
        queues.append(rows["queue_m"])
    seeds = pd.concat(totals).groupby(PLACE, sort=False)
    volumes_vph = seeds["volume_vph"].mean().to_dict()
    queues_m = pd.concat(queues).groupby(PLACE, sort=False).quantile(0.95).to_dict()
    figures: dict[Any, tuple[Any, ...]] = {}
    for place, delays_s in seeds["delay_s"]:
        delay = mean_interval(delays_s)
        spread = delay.mean, delay.low, delay.high
        figures[place] = volumes_vph[place], *spread, grade(delay.mean), queues_m[place]
    return figures


def _car_lanes(run: RunResults) -> pd.DataFrame:
    """`movements.csv`, without the lanes for buses or bicycles of a turn that has one for cars."""
    rows = run.table("movements").dropna(subset="storage_m")
    return rows[rows["for_cars"] | ~rows.groupby(PLACE)["for_cars"].transform("any")]


def _lights(periods: Iterable[tuple[RunResults, tuple[float, float]]]) -> dict[str, ShownLights]:
    lights: dict[str, ShownLights] = defaultdict(ShownLights)
    for run, period in periods:
        for signal, changes in _changes(run):
            lights[signal].add(changes, *period)
    return lights


def _changes(run: RunResults) -> Iterator[tuple[str, Iterable[tuple[float, str]]]]:
    for signal, own in run.table("signals").groupby("signal") if run.has("signals") else ():
        yield str(signal), zip(own["time_s"].tolist(), own["state"].tolist(), strict=True)
