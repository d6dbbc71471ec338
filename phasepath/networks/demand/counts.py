"""The departures that reproduce a table of counts, period by period."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from phasepath.arrays import FloatArray, IntArray
from phasepath.configs.demand import CountTable
from phasepath.errors import InputError
from phasepath.networks.demand.count_file import Count
from phasepath.networks.demand.count_places import CountPlaces, Place
from phasepath.networks.demand.count_routes import CountRoutes
from phasepath.networks.demand.departures import DepartureSchedule
from phasepath.networks.demand.places import ClassNetwork, Route


def counted_departures(
    source: CountTable,
    counts: Sequence[Count],
    times: DepartureSchedule,
    run_s: tuple[float, float],
    roads: Sequence[ClassNetwork],
    rng: np.random.Generator,
) -> tuple[list[Route], IntArray, FloatArray]:
    """The routes, and each vehicle's route and time. `run_s` is the run's begin and end."""
    network, where = roads[0].network, times.where
    bounds_s = sorted({time_s for count in counts for time_s in (count.begin_s, count.end_s)})
    if bounds_s[0] - source.warm_up_s >= run_s[1] or bounds_s[-1] <= run_s[0]:
        raise InputError(
            f"{where}: the counts are for {bounds_s[0]:g} to {bounds_s[-1]:g} s, and the run is "
            f"for {run_s[0]:g} to {run_s[1]:g} s. Set the source's begin_s to the time at which "
            "the first period is to start, or move the run."
        )
    driven = [(count.place, count) for count in counts if isinstance(count.place, Place)]
    places = list(dict.fromkeys(place for place, _ in driven))
    fitted = CountRoutes(places, roads, source.route_spread, rng)
    for place, count in driven:
        if count.amount and place not in fitted.through:
            label = CountPlaces(network).label(place)
            raise InputError(f'{where}: {label} on link "{place.link}" is closed to its mix.')
    streams, departs_s, drawn = [], [], times.drawn
    for begin_s, end_s in pairwise(bounds_s):
        from_s, until_s = demand_period_s(source, begin_s, end_s, bounds_s[0], run_s)
        if until_s <= from_s:
            continue
        own = ((place, c) for place, c in driven if c.begin_s <= begin_s < c.end_s)
        flows = fitted.flows(
            {place: c.amount * (until_s - from_s) / (c.end_s - c.begin_s) for place, c in own}
        )
        # Fractions of vehicles are rounded along the list, so each seed gets its own order.
        order = rng.permutation(len(flows))
        period = replace(times, begin_s=from_s, end_s=until_s, drawn=drawn)
        stream, depart_s = period.draw(flows[order], rng, hourly=False, stagger=True)
        streams.append(order[stream])
        departs_s.append(depart_s)
        drawn += len(stream)
    stream = np.concatenate([np.zeros(0, np.int64), *streams])
    return fitted.routes, stream, np.concatenate([np.zeros(0), *departs_s])


def demand_period_s(
    source: CountTable, begin_s: float, end_s: float, first_s: float, run_s: tuple[float, float]
) -> tuple[float, float]:
    """When the traffic of a counted period departs. That of the first also has the warm-up."""
    from_s = begin_s - source.warm_up_s if begin_s == first_s else begin_s
    return max(from_s, run_s[0]), min(end_s, run_s[1], source.end_s or end_s)
