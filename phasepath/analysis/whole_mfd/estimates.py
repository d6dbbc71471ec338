"""Capacity, critical density and lock density, from one run that was loaded by feedback."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import pandas as pd

from phasepath.analysis.mfd import DENSITY, FLOW, hysteresis
from phasepath.analysis.run_results import RunResults
from phasepath.configs.loading import LEAST_FALL

ACCUMULATION, COMPLETIONS = "accumulation_veh", "completions_vph"
PEAK, PLATEAU, RISING = "peak", "plateau", "rising"

_WINDOW_S = 300  # The flow of one interval swings with the signals' cycles.
_NEAR_THE_TOP = 0.95
# A peak is passed if, at the highest density, flow and density are beyond these multiples.
_FALLEN_FLOW, _CONGESTED_DENSITY = 1 - LEAST_FALL, 1.05
_STUCK = 0.5  # The share of the vehicles that makes a lock without a cycle.
_PLATEAU_WIDTH = 1.4  # Its highest density, as a multiple of its lowest.


@dataclass(frozen=True)
class MfdEstimate:
    """What one run says of a network or a region. A figure that it did not reach is NaN."""

    shape: str
    """Whether the flow passed a `peak`, levelled off on a `plateau`, or was still `rising`."""
    capacity_veh_h_lane: float
    critical_density_veh_km_lane: float
    critical_accumulation_veh: float
    lock_density_veh_km_lane: float
    hysteresis_veh_h_lane: float
    highest_flow_veh_h_lane: float
    highest_density_veh_km_lane: float
    most_completions_vph: float


def smoothed(points: pd.DataFrame) -> pd.DataFrame:
    """One run's points as means over five minutes, each at the middle of its window."""
    interval_s = points["time_s"].diff().max() if len(points) > 1 else _WINDOW_S
    count = min(max(round(_WINDOW_S / interval_s), 1), len(points))
    columns = [DENSITY, FLOW, ACCUMULATION, COMPLETIONS]
    means = points[columns].rolling(count, center=True).mean()
    curve = points.copy()
    curve[columns] = means
    return curve.dropna(subset=ACCUMULATION)


def top_of(curve: pd.DataFrame) -> pd.DataFrame:
    """The rows of a `smoothed` curve in which the loading flow is within 5% of its highest."""
    loading = curve[curve["status"] == "loading"]
    is_near: pd.Series[bool] = loading[FLOW] >= _NEAR_THE_TOP * loading[FLOW].max()
    return loading[is_near]


def estimate(points: pd.DataFrame, lock_s: float | None, *, is_full: bool = False) -> MfdEstimate:
    """`points` are those of `mfd_points` with a `status`, and a lock began at `lock_s`.

    A network that `is_full` took no more vehicles, so its highest flow is its capacity.
    """
    curve = smoothed(points)
    top = top_of(curve)
    flow, density = top[FLOW].max(), top[DENSITY].mean()
    densest = curve.iloc[int(curve[DENSITY].fillna(0).argmax())]
    has_fallen = densest[FLOW] <= _FALLEN_FLOW * flow
    if flow > 0 and has_fallen and densest[DENSITY] >= _CONGESTED_DENSITY * density:
        shape = PEAK
    elif flow > 0 and (is_full or densest[DENSITY] >= _PLATEAU_WIDTH * top[DENSITY].min()):
        shape = PLATEAU
    else:
        shape = RISING
    at_lock = points.loc[points["time_s"] == lock_s, DENSITY]
    return MfdEstimate(
        shape=shape,
        capacity_veh_h_lane=math.nan if shape == RISING else flow,
        critical_density_veh_km_lane=density if shape == PEAK else math.nan,
        critical_accumulation_veh=top[ACCUMULATION].mean() if shape == PEAK else math.nan,
        lock_density_veh_km_lane=at_lock.mean(),
        hysteresis_veh_h_lane=hysteresis(points) if lock_s is None else math.nan,
        highest_flow_veh_h_lane=flow,
        highest_density_veh_km_lane=densest[DENSITY],
        most_completions_vph=curve[COMPLETIONS].max(),
    )


def ran_out_of_time(run: RunResults) -> bool:
    """Whether loading ended before the flow had fallen or the network was full."""
    config, statuses = run.manifest["config"], run.table("loading")["status"]
    loaded_s = (statuses == "loading").sum() * config["logs"]["interval_s"]
    return bool(loaded_s >= config["loading"]["longest_s"])


def ran_out_of_budget(run: RunResults) -> bool:
    """Whether a run was cut short to save time."""
    budget_veh_h = run.manifest["config"]["loading"].get("budget_veh_h", math.inf)
    return bool(run.network["time_spent_s"].sum() / 3600 >= budget_veh_h)


def lock_began_s(run: RunResults, links: Collection[str] | None = None) -> float | None:
    """The first interval from which a locked link never let a vehicle out again.

    Links in a cycle come first, since a side street can starve long before anything locks. Returns
    None if the run did not lock, or not on these `links`.
    """
    if not run.has("lock"):
        return None
    locked = run.table("lock").query("vehicles > 0")
    is_most = locked["vehicles"].sum() >= _STUCK * run.summary["vehicles_running"]
    if not (is_most or locked["cycle"].notna().any()):
        return None  # A few vehicles that wait for a gap are no lock.
    if links is not None:
        locked = locked[locked["link"].isin(list(links))]
    rows = run.links[run.links["link"].isin(locked["link"])]
    is_blocked = (rows["count"] == 0) & (rows["waiting_s"] > 0)
    blocked = is_blocked.groupby([rows["time_s"], rows["link"]]).any().unstack(fill_value=False)
    for_good = blocked.reindex(run.network["time_s"], fill_value=False).iloc[::-1].cummin()
    in_cycle = for_good.columns.isin(locked.loc[locked["cycle"].notna(), "link"])
    for table in (for_good.loc[:, in_cycle], for_good):
        if len(times_s := table.index[table.any(axis=1)]):
            return float(times_s.min())
    return None
