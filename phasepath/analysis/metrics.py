"""The measures of one run, from its CSV files."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from phasepath.analysis.run_results import RunResults
from phasepath.analysis.vehicle_classes import VEHICLE_CLASSES


@dataclass(frozen=True)
class Metric:
    """How to word a measure, and which way is better."""

    title: str
    unit: str = ""
    more_is_better: bool = False

    @property
    def label(self) -> str:
        return self.title[0].upper() + self.title[1:] + (f" ({self.unit})" if self.unit else "")

    def with_unit(self, amount: str) -> str:
        return f"{amount} {self.unit}".rstrip()

    def verdict(self, difference: float) -> str:
        """On a significant difference from a baseline."""
        return "better" if (difference > 0) == self.more_is_better else "worse"


_QUANTITIES = {
    "delay_s": Metric("delay", "s"),
    "travel_time_s": Metric("travel time", "s"),
    "stops": Metric("stops per trip"),
    "speed_mps": Metric("speed", "m/s", more_is_better=True),
    "queue_veh": Metric("queue", "veh"),
    "throughput_vph": Metric("throughput", "veh/h", more_is_better=True),
    "fuel_g": Metric("fuel per trip", "g"),
    "co2_g": Metric("CO₂ per trip", "g"),
}
_STATISTICS = {"mean": "mean", "median": "median", "p95": "95th-percentile"}
_BY_GUIDANCE = ("delay_s", "travel_time_s")
_COSTS = ("total_cost", "travel_cost", "parking_cost", "fee", "search_cost", "walk_cost")
PARKING_METRICS = {
    **{f"mean_{cost}": Metric(f"mean {cost.replace('_', ' ')}") for cost in _COSTS},
    "failed_attempts": Metric("number of failed attempts"),
}

METRICS = {
    **{
        f"{prefix}_{name}": Metric(f"{word} {q.title}", q.unit, q.more_is_better)
        for name, q in _QUANTITIES.items()
        for prefix, word in _STATISTICS.items()
    },
    **{
        f"{group}_mean_{name}": Metric(f"mean {_QUANTITIES[name].title} of {group} vehicles", "s")
        for name in _BY_GUIDANCE
        for group in ("guided", "unguided")
    },
    "mean_person_delay_s": Metric("mean delay per person", "s"),
    "longest_wait_s": Metric("longest wait", "s"),
    "mean_pedestrian_wait_s": Metric("mean pedestrian wait", "s"),
    "peak_deadlock_potential": Metric("peak deadlock potential"),
    **PARKING_METRICS,
}
"""What a study can be ranked by."""


SIGNAL_DELAY = "signal_delay_s"
"""The measure of a figure that is drawn for one signal."""

_OF_TRIPS = ("delay_s", "travel_time_s", "stops", "speed_mps", "fuel_g", "co2_g")
_DELAY_PARTS = {
    "mean_time_loss_s": Metric("mean time loss", "s"),
    "mean_depart_delay_s": Metric("mean wait to enter", "s"),
}
CLASS_METRICS = (
    *(f"{statistic}_{name}" for name in _OF_TRIPS for statistic in _STATISTICS),
    *_DELAY_PARTS,
    "mean_queue_veh",
    "mean_throughput_vph",
)
"""The measures that each vehicle class has, as in `bus_mean_delay_s`."""


def class_metric(name: str) -> tuple[str, str] | None:
    """The vehicle class and the measure in a name such as `bus_mean_delay_s`, or else None."""
    found = re.fullmatch(f"(\\w+?)_({'|'.join(CLASS_METRICS)})", name)
    if found and found[1] in VEHICLE_CLASSES:
        return found[1], found[2]
    return None


def metric(name: str) -> Metric:
    """How to word a column. Any key of a run's summary has a name at least."""
    if found := class_metric(name):
        overall = metric(found[1])
        return replace(overall, title=f"{overall.title} of {VEHICLE_CLASSES[found[0]]}")
    if name == SIGNAL_DELAY:
        return Metric("control delay at the signal", "s")
    return METRICS.get(name) or _DELAY_PARTS.get(name) or Metric(name)


def log_needed(name: str) -> str | None:
    """The key of `[logs]` without which a run lacks a measure, if there is one."""
    if name.endswith(("_fuel_g", "_co2_g")):
        return "emissions"
    if name.endswith(("_queue_veh", "_throughput_vph")):
        return "intervals" if name in METRICS else None
    return "intervals" if name in ("longest_wait_s", "peak_deadlock_potential") else None


def has_direction(name: str) -> bool:
    """Whether it is known which way a measure is better."""
    return name in METRICS or class_metric(name) is not None


def after_warmup(run: RunResults, table: str, warmup_s: float) -> pd.DataFrame:
    """The trips that were due, or the intervals that began, once the warm-up was over."""
    rows = run.table(table)
    if not warmup_s:
        return rows
    return rows[rows["due_s" if "due_s" in rows else "time_s"] >= _start_s(run, warmup_s)]


def network_to_horizon(run: RunResults, warmup_s: float = 0) -> pd.DataFrame:
    """`network.csv`, with the standstill of a run that ended in gridlock carried to its horizon."""
    rows, ended_s, horizon_s = run.network, run.manifest["ended_s"], run.manifest["horizon_s"]
    if len(rows) and horizon_s > ended_s:
        step_s = rows["duration_s"].max()
        times_s = np.arange(ended_s, horizon_s, step_s)
        still = rows.iloc[[-1] * len(times_s)].assign(
            time_s=times_s,
            duration_s=np.minimum(step_s, horizon_s - times_s),
            distance_m=0.0,
            completions=0,
            time_spent_s=lambda frame: frame["accumulation_veh"] * frame["duration_s"],
            time_loss_s=lambda frame: frame["time_spent_s"],
        )
        rows = pd.concat([rows, still], ignore_index=True)
    return rows[rows["time_s"] >= _start_s(run, warmup_s)]


def run_metrics(run: RunResults, warmup_s: float = 0) -> dict[str, float]:
    """Every measure of `METRICS` that the CSV files hold. NaN where there is nothing to measure."""
    trips = after_warmup(run, "trips", warmup_s)
    network = pd.DataFrame(columns=["queue_veh", "duration_s", "completions"], dtype=float)
    if run.has("network"):
        network = network_to_horizon(run, warmup_s)
    found: dict[str, float] = {"vehicles_measured": len(trips), **_trip_metrics(trips)}
    throughput_vph = network["completions"] / network["duration_s"] * 3600
    for name, values in (("queue_veh", network["queue_veh"]), ("throughput_vph", throughput_vph)):
        spread = _spread(values, network["duration_s"])
        found |= zip((f"{s}_{name}" for s in _STATISTICS), spread, strict=True)
    people = trips["occupancy"].sum() if "occupancy" in trips else 0  # Older runs count nobody.
    person_delay_s = (trips["delay_s"] * trips["occupancy"]).sum() / people if people else math.nan
    found["mean_person_delay_s"] = float(person_delay_s)
    guided = trips["guided"].astype(bool)
    for name in _BY_GUIDANCE:
        found[f"guided_mean_{name}"] = float(trips.loc[guided, name].mean())
        found[f"unguided_mean_{name}"] = float(trips.loc[~guided, name].mean())
    if run.has("parking"):
        drivers = after_warmup(run, "parking", warmup_s)
        found |= {f"mean_{cost}": float(drivers[cost].mean()) for cost in _COSTS}
        found["failed_attempts"] = int(drivers["failed_attempts"].sum())
    if not run.has("detectors"):
        return found | {"longest_wait_s": math.nan}
    waits_s = after_warmup(run, "detectors", warmup_s)["longest_wait_s"]
    return found | {"longest_wait_s": float(waits_s.max())}


def class_metrics(run: RunResults, warmup_s: float = 0) -> dict[str, dict[str, float]]:
    """For each vehicle class, its columns of a study's `runs`. Older runs name no classes."""
    trips, found = after_warmup(run, "trips", warmup_s), {}
    start_s = _start_s(run, warmup_s)
    period_s = run.manifest["horizon_s"] - start_s
    for name, own in trips.groupby("vehicle_class") if "vehicle_class" in trips else ():
        figures = {"vehicles": float(len(own)), **_trip_metrics(own)}
        if period_s > 0:
            arrivals_s = run.trips.loc[run.trips["vehicle_class"] == name, "arrival_s"]
            figures["mean_throughput_vph"] = float((arrivals_s >= start_s).sum() / period_s * 3600)
            figures["mean_queue_veh"] = float(own["waiting_s"].sum() / period_s)
        found[str(name)] = {f"{name}_{key}": value for key, value in figures.items()}
    return found


def _trip_metrics(trips: pd.DataFrame) -> dict[str, float]:
    """The measures that are taken over vehicles."""
    moving, found = trips[trips["travel_time_s"] > 0], dict[str, float]()
    for name in _OF_TRIPS:
        if name == "speed_mps":
            spread = _spread(moving["length_m"] / moving["travel_time_s"], moving["travel_time_s"])
        else:
            spread = _spread(trips[name], None)
        found |= zip((f"{s}_{name}" for s in _STATISTICS), spread, strict=True)
    return found | {name: float(trips[name.removeprefix("mean_")].mean()) for name in _DELAY_PARTS}


def _spread(values: "pd.Series[float]", weights: "pd.Series[float] | None") -> Iterable[float]:
    """The weighted mean, the median and the 95th percentile of the values that there are."""
    is_known = values.notna()
    if not is_known.any():
        return (math.nan,) * 3
    values, weights = values[is_known], None if weights is None else weights[is_known]
    return map(float, (np.average(values, weights=weights), *np.percentile(values, [50, 95])))


def _start_s(run: RunResults, warmup_s: float) -> float:
    return float(run.manifest["begin_s"]) + warmup_s
