"""The pedestrians that reproduce the counts of crossings."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.configs.demand import CountTable
from phasepath.networks.demand.count_file import Count
from phasepath.networks.demand.counts import demand_period_s
from phasepath.networks.demand.departures import DepartureSchedule
from phasepath.networks.roads import Crossing, Network, Sidewalk

_FROM_CORNER_M = 5


class CountedWalk(NamedTuple):
    """One pedestrian's way across a road, between two points that are each on a link."""

    depart_s: float
    start: tuple[str, float]
    end: tuple[str, float]


def counted_walks(
    source: CountTable,
    counts: Sequence[Count],
    times: DepartureSchedule,
    run_s: tuple[float, float],
    network: Network,
    rng: np.random.Generator,
) -> Iterator[CountedWalk]:
    """Each pedestrian starts near one corner and ends near the other, in either direction."""
    first_s, drawn = min(count.begin_s for count in counts), times.drawn
    together: dict[tuple[str, float, float], dict[Crossing, float]] = defaultdict(dict)
    for place, begin_s, end_s, people in counts:
        if isinstance(place, Crossing):
            together[place.junction, begin_s, end_s][place] = people
    for (_, begin_s, end_s), counted in together.items():
        from_s, until_s = demand_period_s(source, begin_s, end_s, first_s, run_s)
        if until_s <= from_s:
            continue
        each_way = np.repeat(_walkers(counted) * (until_s - from_s) / (end_s - begin_s) / 2, 2)
        period = replace(times, begin_s=from_s, end_s=until_s, drawn=drawn)
        ways, departs_s = period.draw(each_way, rng, hourly=False, stagger=True)
        drawn += len(ways)
        ends = [_near_corner(network, side) for crossing in counted for side in crossing.sidewalks]
        for way, depart_s in zip(ways.tolist(), departs_s.round(2).tolist(), strict=True):
            yield CountedWalk(depart_s, ends[way], ends[way + 1 - 2 * (way % 2)])


def _walkers(counted: Mapping[Crossing, float]) -> FloatArray:
    """The people to send over each crossing. Those who pass an island count on the next one too."""
    from scipy.optimize import nnls  # Slow to import.

    ways = [{c.id, *(other for side in c.sidewalks for other in side.across)} for c in counted]
    passes = np.array([[crossing.id in way for way in ways] for crossing in counted], float)
    walkers: FloatArray = nnls(passes, np.array(list(counted.values())))[0]
    return walkers


def _near_corner(network: Network, sidewalk: Sidewalk) -> tuple[str, float]:
    length_m = network.links[sidewalk.link].length_m
    away_m = min(_FROM_CORNER_M, length_m / 4)
    return sidewalk.link, length_m - away_m if sidewalk.at_end else away_m
