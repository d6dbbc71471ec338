"""Macroscopic fundamental diagrams, by Edie's definitions."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from phasepath.analysis.design import StudyDesign
from phasepath.analysis.geometry import in_region, read_links
from phasepath.analysis.metrics import after_warmup
from phasepath.analysis.run_results import RunResults
from phasepath.configs.sweep import Region

DENSITY, FLOW = "density_veh_km_lane", "flow_veh_h_lane"
# A link's time comes from a density that SUMO rounds to 0.01 veh/km: by 2% or more, below this.
_LEAST_VEH_KM = 0.25
_MOST_BINS = 20
_FEWEST_IN_BIN = 3
# A peak counts as passed if, well beyond it, the curve is lower by a tenth and by more than noise.
_CONGESTED_DENSITY = 1.25
_FALL = 0.1
_ERRORS = 3


def mfd_points(
    run: RunResults,
    region: Region | None = None,
    warmup_s: float = 0,
    lanes: "pd.Series[int] | None" = None,
) -> pd.DataFrame:
    """A row per interval: density, flow and speed, and accumulation and completions.

    `lanes` is the number that count on each link: by default, the run's `used_lanes`.
    """
    lanes = used_lanes(run) if lanes is None else lanes
    links = read_links(run) if region else run.table("geometry").set_index("link")
    network = after_warmup(run, "network", warmup_s).set_index("time_s")
    use, completions = run.table("links"), network["completions"]
    if region:
        inside = in_region(links, region)
        use = use[use["link"].isin(inside.index)]
        completions = _completions(run, use, links, inside, network["duration_s"])
        links = inside
    # The time in network.csv is a count after each step, so it runs a step ahead of the distance.
    use = use.assign(used_m=use["link"].map(links["length_m"]))
    rows = use.groupby("time_s")[["distance_m", "time_spent_s", "used_m"]].sum()
    rows = rows.reindex(network.index, fill_value=0)
    lane_km = float((links["length_m"] * lanes[links.index]).sum()) / 1000 or math.nan
    hours = network["duration_s"] / 3600
    vehicle_km, vehicle_h = rows["distance_m"] / 1000, rows["time_spent_s"] / 3600
    is_measured = vehicle_h > _LEAST_VEH_KM * rows["used_m"] / 1000 * hours
    columns = {
        "elapsed_s": rows.index.to_series() - run.manifest["begin_s"],
        DENSITY: vehicle_h / (lane_km * hours),
        FLOW: vehicle_km / (lane_km * hours),
        "speed_kmh": vehicle_km / vehicle_h.where(is_measured),
        "accumulation_veh": vehicle_h / hours,
        "completions_vph": completions / hours,
    }
    return pd.DataFrame(columns, dtype=float).reset_index()


def used_lanes(run: RunResults) -> "pd.Series[int]":
    """By link, the lanes that the run's vehicles may use. Older runs know only of all lanes."""
    links = run.table("geometry").set_index("link")
    return links["used_lanes"] if "used_lanes" in links else links["lanes"]


def pool_lanes(runs: Iterable[tuple[str, RunResults]]) -> dict[str, "pd.Series[int]"]:
    """For each pool, the most lanes of each link that any of its runs uses.

    A rare class, such as one bicycle, then does not give its seeds another scale than the rest.
    """
    lanes: dict[str, pd.Series[int]] = {}
    for pool, run in runs:
        own = used_lanes(run)
        lanes[pool] = own.clip(lower=lanes.get(pool, own))
    return lanes


def _roads(run: RunResults) -> int:
    """A hash of a run's links, whatever traffic they had."""
    links = run.table("geometry").drop(columns="used_lanes", errors="ignore")
    return hash(links.to_csv())


def pool_names(
    design: StudyDesign, runs: Mapping[tuple[str, str], RunResults]
) -> dict[tuple[str, str], str]:
    """For each strategy and condition, a name shared by those with the same control and roads."""
    pools = defaultdict(list)
    roads = {key: _roads(run) for key, run in runs.items()}
    for v in (v for v in design.variants if (v.strategy, v.condition) in runs):
        control = {
            name: value
            for name, value in v.factors.items()
            if name not in design.within and not name.startswith("demand.")
        }
        pools[repr(control), roads[v.strategy, v.condition]].append((v.strategy, v.condition))
    names: dict[tuple[str, str], str] = {}
    for members in pools.values():
        parts = [f"{strategy}, {condition}".split(", ") for strategy, condition in members]
        name = ", ".join(p for p in parts[0] if p and all(p in other for other in parts))
        name = name if name and name not in names.values() else ", ".join(parts[0])
        names |= dict.fromkeys(members, name)
    return names


@dataclass(frozen=True)
class MfdPeak:
    """The top of a diagram, and where it is."""

    height: float
    at: float
    reached: bool
    """Whether the diagram falls beyond it. If not, the true peak may be higher and further."""


def binned(x: "pd.Series[float]", y: "pd.Series[float]") -> pd.DataFrame:
    """The means `x` and `y` and y's standard `error`, in those equal bins of x that are full."""
    points = pd.DataFrame({"x": x.to_numpy(), "y": y.to_numpy()}).dropna()
    count = min(_MOST_BINS, math.isqrt(len(points)))
    groups = points.groupby(
        (points["x"] / (points["x"].max() or 1) * count).clip(0, count - 1) // 1
    )
    means, full = groups.mean().assign(error=groups["y"].sem()), groups.size() >= _FEWEST_IN_BIN
    return means[full] if full.any() else means


def peak(x: "pd.Series[float]", y: "pd.Series[float]") -> MfdPeak:
    """The highest of the `binned` means of a diagram's points."""
    curve = binned(x, y)
    if curve.empty:
        return MfdPeak(math.nan, math.nan, False)
    at, height, error = map(float, curve.iloc[int(curve["y"].argmax())])
    beyond = curve[curve["x"] >= _CONGESTED_DENSITY * at]
    fall = height - beyond["y"]
    is_real = (fall > _FALL * height) & (fall > _ERRORS * np.hypot(error, beyond["error"]))
    return MfdPeak(height, at, bool(is_real.any()))


def hysteresis(points: pd.DataFrame) -> float:
    """By how much flow while one run fills exceeds flow while it empties, at the same density.

    It is the mean over the densities that both pass: the loop's area by its width. NaN for a run
    that does not empty to half of its highest density.
    """
    density, flow = points[DENSITY].to_numpy(), points[FLOW].to_numpy()
    if len(density) < 3:
        return math.nan
    top = int(density.argmax())
    low = max(density[: top + 1].min(), density[top:].min())
    if low >= density[top] / 2:
        return math.nan
    # The integral of flow over density along the path, without the part below `low`.
    before, after = np.maximum(density[:-1], low), np.maximum(density[1:], low)
    steps = np.diff(density)
    slope = np.divide(np.diff(flow), steps, out=np.zeros_like(steps), where=steps != 0)
    middle = flow[:-1] + slope * ((before + after) / 2 - density[:-1])
    first, last = int(density[: top + 1].argmin()), top + int(density[top:].argmin())
    return float((middle * (after - before))[first:last].sum() / (density[top] - low))


def capacity(points: pd.DataFrame) -> dict[str, float | bool]:
    """What sums up the points of several runs, told apart by variant and seed."""
    flow = peak(points[DENSITY], points[FLOW])
    exits = peak(points["accumulation_veh"], points["completions_vph"])
    runs = points.groupby(["condition", "strategy", "seed"])
    loops = pd.Series([hysteresis(own) for _, own in runs])
    return {
        "capacity_veh_h_lane": flow.height,
        "critical_density_veh_km_lane": flow.at,
        "capacity_reached": flow.reached,
        "most_completions_vph": exits.height,
        "critical_accumulation_veh": exits.at,
        "hysteresis_veh_h_lane": float(loops.mean()),
    }


def _completions(
    run: RunResults,
    use: pd.DataFrame,
    links: pd.DataFrame,
    inside: pd.DataFrame,
    durations_s: "pd.Series[float]",
) -> "pd.Series[float]":
    """For each interval, the vehicles that leave the links `inside` or arrive on them."""
    # Leaving a link is leaving the region only if no link of the region starts at its end.
    stays = inside["end"].isin(inside["start"])
    if inside.loc[stays, "end"].isin(links.drop(inside.index)["start"]).any():
        return pd.Series(math.nan, durations_s.index)
    left = use[use["link"].isin(inside.index[~stays])].groupby("time_s")["count"].sum()
    trips = run.table("trips")
    arrivals_s = trips.loc[trips["destination"].isin(inside.index), "arrival_s"].dropna()
    ends_s = durations_s.index + durations_s
    ordered = np.sort(arrivals_s.to_numpy())
    arrived = np.searchsorted(ordered, ends_s) - np.searchsorted(ordered, durations_s.index)
    return left.reindex(durations_s.index, fill_value=0).add(arrived)
