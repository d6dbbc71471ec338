"""The keys of `summary.json` that every run has."""

from collections.abc import Mapping

import numpy as np

from phasepath.bridge.logs.trips import TripTotals
from phasepath.bridge.routes.guidance import Guidance
from phasepath.files.csv import DECIMALS

Summary = dict[str, int | float | bool | None]


def summarise(
    trips: TripTotals,
    event_counts: Mapping[str, int | None],
    locked: int,
    overrides: int,
    guidance: Guidance,
) -> Summary:
    """A mean is over the vehicles for which SUMO recorded a value, and None if there are none."""
    due, delays_s = len(trips.delays_s), np.array(trips.delays_s)

    def mean(total: float, count: float = due) -> float | None:
        return round(total / count, DECIMALS) if count else None

    by_class: Summary = {}
    if len(trips.vehicle_classes) > 1:
        for name, count in sorted(trips.vehicle_classes.items()):
            by_class[f"{name}_vehicles"] = count
            by_class[f"{name}_mean_delay_s"] = mean(trips.class_delays_s[name], count)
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
            f"mean_{column}": mean(trips.sums[column], trips.measured[column])
            for column in (
                "travel_time_s",
                "time_loss_s",
                "depart_delay_s",
                "stops",
                "fuel_g",
                "co2_g",
            )
        },
        "people_due": round(trips.people, DECIMALS),
        "mean_person_delay_s": mean(trips.people_delay_s, trips.people),
        **by_class,
        "pedestrians": trips.walkers,
        "mean_pedestrian_wait_s": mean(trips.walkers_waiting_s, trips.walkers),
    }
