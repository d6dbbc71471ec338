"""`summary.json`, and the warnings that go with its figures."""

import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from phasepath.bridge.logs.lock import Lock
from phasepath.bridge.logs.trips import TripTotals
from phasepath.bridge.routes.guidance import Guidance
from phasepath.files.csv import DECIMALS

Summary = dict[str, int | float | bool | None]

# Over a socket, SUMO also logs each command that it refuses. Those are dealt with where they occur.
_SAID = re.compile(r"(?P<unsorted>should be sorted.*ignoring)|(?P<error>^Error: (?!Answered with))")


def summarise(
    trips: TripTotals,
    event_counts: Mapping[str, int],
    locked: int,
    overrides: int,
    guidance: Guidance,
) -> Summary:
    due, delays_s = len(trips.delays_s), np.array(trips.delays_s)

    def mean(total: float, count: int = due) -> float | None:
        return round(total / count, DECIMALS) if count else None

    return {
        "vehicles_due": due,
        "vehicles_arrived": trips.statuses["arrived"],
        "vehicles_running": trips.statuses["running"],
        "vehicles_not_inserted": trips.statuses["not_inserted"],
        "vehicles_removed": trips.statuses["removed"],
        "vehicles_guided": trips.sums["guided"],
        "vehicles_locked": locked,
        "gridlocked": locked > 0,
        **event_counts,
        "max_red_overrides": overrides,
        "reroutes": guidance.reroutes.total(),
        "routes_refused": guidance.refused,
        "mean_delay_s": mean(float(delays_s.sum())),
        "p95_delay_s": round(float(np.percentile(delays_s, 95)), DECIMALS) if due else None,
        **{
            f"mean_{column}": mean(trips.sums[column])
            for column in (
                "travel_time_s",
                "time_loss_s",
                "depart_delay_s",
                "stops",
                "fuel_g",
                "co2_g",
            )
        },
        "pedestrians": trips.walkers,
        "mean_pedestrian_wait_s": mean(trips.walkers_waiting_s, trips.walkers),
    }


def gridlock_warning(lock: Lock, ended_s: float, horizon_s: float, total: bool) -> str:
    locked = Counter(lock.vehicles)
    count, worst = locked.total(), ", ".join(link for link, _ in locked.most_common(3))
    if not total:
        return f"Gridlock: {count} vehicles were stuck at the end, most of them on {worst}."
    return (
        f"Gridlock: all {count} vehicles stood still, most of them on {worst}. The run ended "
        f"at {ended_s:g} s, and every vehicle that was due is charged up to {horizon_s:g} s."
    )


def warnings_of(summary: Summary, guidance: Guidance, log: Path, set_out: int) -> list[str]:
    """What a reader must know before trusting the figures."""
    with log.open(encoding="utf-8", errors="replace") as lines:
        said = Counter(found.lastgroup for found in map(_SAID.search, lines) if found)
    stuck = max(int(summary["teleports"] or 0) - int(summary["collisions"] or 0), 0)
    recorded = int(summary["vehicles_due"] or 0) - int(summary["vehicles_not_inserted"] or 0)
    unrecorded = max(set_out - recorded, 0)
    counted = {
        "SUMO reported {} errors and went on. See sumo.log.": said["error"],
        "SUMO kept no trip record of {} vehicles, so they are in no figure of delay or of "
        "throughput. Take the parameter has.tripinfo.device out of the route files.": unrecorded,
        "SUMO ignored {} vehicles or flows, because a route file is not sorted by departure. "
        "They are in no figure. Sort the file, or see sumo.log for their names.": said["unsorted"],
        "SUMO teleported stuck vehicles {} times, which hides delay. "
        "Set simulation.teleport_s = -1 to turn that off.": stuck,
        "SUMO removed {} vehicles on their way, so their delay is cut short.": summary[
            "vehicles_removed"
        ],
        "SUMO counted {} collisions. See sumo.log.": summary["collisions"],
    }
    warnings = [text.format(count) for text, count in counted.items() if count]
    if guidance.refused:
        warnings.append(f"{guidance.refused} routes were refused. First, {guidance.first_refusal}.")
    if not summary["vehicles_due"]:
        warnings.append("No vehicle was due between the begin and the end.")
    return warnings
