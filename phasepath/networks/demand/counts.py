"""The departures that reproduce a table of counts, period by period."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from phasepath.arrays import FloatArray, IntArray
from phasepath.configs.demand import CountTable
from phasepath.errors import InputError
from phasepath.networks.demand.count_file import read_counts
from phasepath.networks.demand.count_places import CountPlaces
from phasepath.networks.demand.count_routes import CountRoutes
from phasepath.networks.demand.departures import DepartureSchedule
from phasepath.networks.demand.places import ClassNetwork, Route


def counted_departures(
    source: CountTable,
    times: DepartureSchedule,
    run_s: tuple[float, float],
    roads: Sequence[ClassNetwork],
    rng: np.random.Generator,
) -> tuple[list[Route], IntArray, FloatArray]:
    """The routes, and each vehicle's route and time. `run_s` is the run's begin and end."""
    network, where = roads[0].network, times.where
    counts = read_counts(source, network, run_s[0])
    bounds_s = sorted({time_s for count in counts for time_s in (count.begin_s, count.end_s)})
    if bounds_s[0] >= run_s[1] or bounds_s[-1] <= run_s[0]:
        raise InputError(
            f"{where}: the counts are for {bounds_s[0]:g} to {bounds_s[-1]:g} s, and the run is "
            f"for {run_s[0]:g} to {run_s[1]:g} s. Set the source's begin_s to the time at which "
            "the first period is to start, or move the run."
        )
    places = list(dict.fromkeys(count.place for count in counts))
    fitted = CountRoutes(places, roads, source.route_spread, rng)
    for count in counts:
        if count.vehicles and count.place not in fitted.through:
            label = CountPlaces(network).label(count.place)
            raise InputError(f'{where}: {label} on link "{count.place.link}" is closed to its mix.')
    streams, departs_s, drawn = [], [], times.drawn
    for begin_s, end_s in pairwise(bounds_s):
        from_s = max(begin_s - source.warm_up_s if begin_s == bounds_s[0] else begin_s, run_s[0])
        until_s = min(end_s, run_s[1], source.end_s or end_s)
        if until_s <= from_s:
            continue
        own = (count for count in counts if count.begin_s <= begin_s < count.end_s)
        flows = fitted.flows(
            {c.place: c.vehicles * (until_s - from_s) / (c.end_s - c.begin_s) for c in own}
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
