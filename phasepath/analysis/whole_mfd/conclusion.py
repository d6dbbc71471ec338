"""What the diagrams show, in a table and in sentences."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from phasepath.analysis.whole_mfd.estimates import (
    PEAK,
    PLATEAU,
    RISING,
    ran_out_of_budget,
    ran_out_of_time,
)
from phasepath.analysis.whole_mfd.results import NETWORK, OWN_REGION, MfdResults
from phasepath.analysis.wording import Conclusion, listed, number, span
from phasepath.plurals import counted

CAPACITY, CRITICAL = "capacity_veh_h_lane", "critical_density_veh_km_lane"
LOCK = "lock_density_veh_km_lane"
HEADINGS = {
    CAPACITY: "Capacity (veh/h/lane)",
    CRITICAL: "Critical density (veh/km/lane)",
    LOCK: "Locks at (veh/km/lane)",
    "critical_accumulation_veh": "Critical accumulation (veh)",
}


def capacity_rows(results: MfdResults, region: str) -> list[list[str]]:
    """A row for each strategy that has results: its name, and the measures of `HEADINGS`."""
    found = _estimates(results, region)
    return [
        [strategy, *(_cell(found[strategy, name], len(runs)) for name in HEADINGS)]
        for strategy, runs in _finished(results, region)
    ]


def conclude(results: MfdResults) -> Conclusion:
    """The findings for the region that was given, or else for the whole network."""
    region = OWN_REGION if OWN_REGION in results.areas else NETWORK
    findings = [
        sentence
        for strategy, runs in _finished(results, region)
        for sentence in _of_strategy(results, region, strategy, runs)
    ]
    if not findings:
        return Conclusion("No run has finished.", [], list(_warnings(results)))
    findings += _differences(results, region)
    return Conclusion(findings[0], findings[1:], list(_warnings(results)))


def _finished(results: MfdResults, region: str) -> Iterator[tuple[str, pd.DataFrame]]:
    runs = results.runs[(results.runs["region"] == region) & (results.runs["shape"] != "")]
    return ((str(strategy), own) for strategy, own in runs.groupby("strategy", sort=False))


def _estimates(results: MfdResults, region: str) -> dict[Any, dict[Any, Any]]:
    table = results.statistics[results.statistics["region"] == region]
    return table.set_index(["strategy", "metric"]).to_dict("index")


def _cell(found: dict[Any, Any], seeds: int) -> str:
    if not found["seeds"]:
        return "not reached"
    # An interval of few seeds can reach below zero, where no flow or density is.
    notes = [span(max(found["low"], 0), found["high"])] if found["seeds"] > 1 else []
    if found["seeds"] < seeds:
        notes.append(f"{found['seeds']} of {seeds} seeds")
    return number(found["mean"]) + (f" ({'; '.join(notes)})" if notes else "")


def _of_strategy(
    results: MfdResults, region: str, strategy: str, runs: pd.DataFrame
) -> Iterator[str]:
    shapes, means = runs["shape"].value_counts(), runs.select_dtypes("number").mean()
    start = f"Under {strategy}, the {region}"
    most = f"{number(means['highest_density_veh_km_lane'])} veh/km/lane"
    if PEAK in shapes:
        flow = runs.loc[runs["shape"] != RISING, CAPACITY].mean()
        yield (
            f"{start} carries at most {number(flow)} veh/h/lane, at a density of "
            f"{number(means[CRITICAL])} veh/km/lane."
        )
        if others := len(runs) - shapes[PEAK]:
            yield f"In {others} of {len(runs)} seeds its flow did not fall, so they have no peak."
    elif PLATEAU in shapes:
        trips = means["most_completions_vph"]
        yield f"{start} has no peak: its flow levels off at {number(means[CAPACITY])} veh/h/lane."
        yield (
            f"At its highest density, {most}, the flow is about as high, so there is no critical "
            "density. "
            + (
                ""
                if math.isnan(trips)
                else f"At most {number(trips)} vehicles an hour got through."
            )
        ).strip()
    else:
        flow = number(means["highest_flow_veh_h_lane"])
        yield f"{start} was not loaded to its capacity."
        yield f"Its flow was still rising at {flow} veh/h/lane and {most}."
    if PEAK not in shapes:
        yield _why_loading_ended(results, region, strategy)
    if locked := runs[LOCK].count():
        yield (
            f"It locked in {locked} of {counted(len(runs), 'seed')}, from a density of "
            f"{number(means[LOCK])} veh/km/lane."
        )
    else:
        yield "It did not lock, so it has no lock density."
    own = (run for key, run in results.finished.items() if key[0] == strategy)
    if locked < len(runs) and (cut := sum(map(ran_out_of_budget, own))):
        yield (
            f"To save time, {counted(cut, 'run was', 'runs were')} cut short soon after the peak. "
            "Raise loading.budget_veh_h to load further, and to unload fully."
        )
    elif not locked and PEAK in shapes:
        yield "Raise loading.fall to load it further."


def _why_loading_ended(results: MfdResults, region: str, strategy: str) -> str:
    whole = results.runs[
        (results.runs["region"] == NETWORK) & (results.runs["strategy"] == strategy)
    ]
    if region != NETWORK and (whole["shape"] == PEAK).any():
        return "The network as a whole passed its peak first, which ends the loading."
    if any(ran_out_of_time(run) for key, run in results.finished.items() if key[0] == strategy):
        return "The time for loading ran out. Raise loading.longest_s or loading.rise_per_min."
    return "No more vehicles could get in: the queues reached back to where the trips begin."


def _differences(results: MfdResults, region: str) -> Iterator[str]:
    found, baseline = _estimates(results, region), results.design.baseline
    for strategy in results.strategies[1:]:
        own = found[strategy, CAPACITY]
        if math.isnan(own["difference"]):
            continue
        way = "higher" if own["difference"] >= 0 else "lower"
        start = (
            f"The capacity under {strategy} is {number(abs(own['difference']))} veh/h/lane {way} "
            f"than under {baseline}"
        )
        low, high = own["difference_low"], own["difference_high"]
        if math.isnan(low):
            yield f"{start}, but one seed cannot tell that from noise."
        else:
            verdict = "significant" if low > 0 or high < 0 else "not significant"
            yield f"{start}, which is {verdict} ({span(low, high, signed=True)})."


def _warnings(results: MfdResults) -> Iterator[str]:
    runs = results.runs[results.runs["region"] == NETWORK]
    for status, words in (("failed", "failed"), ("pending", "have not been made yet")):
        if len(own := runs[runs["status"] == status]):
            names = listed(list(own["strategy"].unique()))
            yield f"Runs {words}, under {names} ({len(own)} of {len(runs)})."
    for key, words in (
        ("teleports", "SUMO teleported vehicles, which loosens a jam"),
        ("collisions", "Vehicles collided"),
        ("controller_idle", "The network has no signal for the controller to run"),
        ("signals_ignored", "Vehicles ignored the signals"),
    ):
        counts = {k: run.summary.get(key) or 0 for k, run in results.finished.items()}
        if key == "teleports":  # Those after a collision are reported as collisions.
            for k, run in results.finished.items():
                counts[k] -= run.summary.get("collision_teleports") or 0
        if names_hit := list(dict.fromkeys(k[0] for k, count in counts.items() if count)):
            yield f"{words}, under {listed(names_hit)}."
