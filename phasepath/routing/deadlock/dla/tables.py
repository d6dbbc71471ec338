"""A model in steps, with a link for each origin and destination (sections 5.2 and 5.7)."""

import math
from dataclasses import replace

import numpy as np

from phasepath.arrays import FloatArray, IntArray
from phasepath.errors import InputError
from phasepath.networks.turns import ShortestPaths, TurnGraph
from phasepath.plurals import counted
from phasepath.routing.deadlock.dla.kernels import FAR, LinkArrays
from phasepath.routing.deadlock.dla.model import Model
from phasepath.routing.deadlock.pairs import BREACH_S
from phasepath.routing.memory import check_memory


def discretise(model: Model, share: float) -> tuple[LinkArrays, FloatArray]:
    """The tables, and splits for the quickest routes on empty roads.

    Flows are the normal vehicles for each destination, then the guided ones.
    """
    if not 0 <= share <= 1:
        raise InputError(f"share must be between 0 and 1, not {share}.")
    streets, step_s = model.rule.streets, model.step_s
    number = {junction: n for n, junction in enumerate(streets.junctions)}
    trips = {(number[a], number[b]): n for (a, b), n in model.trips.items() if n and a != b}
    origins, ends = (sorted({pair[side] for pair in trips}) for side in (0, 1))
    roads, steps = len(model.roads), math.ceil(model.horizon_s / step_s)
    first_end, dummies = roads + len(origins), len(origins) + len(ends)
    from_link, to_link, forbidden = _turns(model, origins, ends)
    size_mb = steps * 2 * len(ends) * (2 * len(to_link) + 4 * (roads + dummies)) * 8 / 1e6
    check_memory(
        f"{steps:,} steps for {counted(len(ends), 'destination')}", size_mb, model.memory_mb
    )

    def in_steps(times_s: list[float], dummy: int) -> IntArray:
        whole = np.round(np.array(times_s) / step_s).clip(1).astype(np.int64)
        return np.append(whole, np.full(dummies, dummy))

    free = in_steps([road.free_flow_s for road in model.roads], 0)
    wave = in_steps([road.wave_s for road in model.roads], 1)
    capacity = np.array([road.capacity_vph for road in model.roads]) * step_s / 3600
    loaded = [capacity[streets.leaving[origin]].sum() for origin in origins]
    taken = min(model.arrivals_vph * step_s / 3600, FAR)
    penalty = np.zeros((len(to_link), 2 * len(ends)))
    penalty[forbidden, len(ends) :] = BREACH_S
    static = _static(from_link, to_link, free, penalty, first_end)

    due = np.zeros((len(origins), len(ends)))
    for (origin, end), vehicles in trips.items():
        due[origins.index(origin), ends.index(end)] = vehicles
        if static[roads + origins.index(origin), ends.index(end)] >= FAR:
            names = streets.junctions
            raise InputError(f'trips: there is no route from "{names[origin]}" to "{names[end]}".')
    spread = np.diff((np.arange(steps + 1) * step_s / model.departures_s).clip(max=1))
    at = np.append(streets.end, origins)
    into = np.argsort(at, kind="stable")
    tables = LinkArrays(
        first_turn=np.searchsorted(from_link, np.arange(len(free) + 1)),
        to_link=to_link,
        first_into=np.searchsorted(at[into], np.arange(len(number) + 1)),
        into=into,
        free=free,
        wave=wave,
        inflow=np.append(capacity, np.full(dummies, taken)),
        outflow=np.concatenate(
            [capacity * [r.green for r in model.roads], loaded, [0] * len(ends)]
        ),
        storage=np.append((free + wave)[:roads] * capacity, np.full(dummies, FAR)),
        origins=np.arange(roads, first_end),
        departures=spread[:, None, None] * np.hstack([(1 - share) * due, share * due]),
        penalty=penalty,
        static=static,
    )
    return tables, np.repeat(_quickest(tables)[None], steps, axis=0)


def _turns(
    model: Model, origins: list[int], ends: list[int]
) -> tuple[IntArray, IntArray, IntArray]:
    """The two links of each turn, and the numbers of the forbidden ones. Rule 3 holds for all."""
    streets, forbidden = model.rule.streets, model.rule.forbidden
    graph, roads = streets.graph, len(model.roads)
    kept = graph.permitted & ~(streets.u_turn & forbidden)
    turns = np.array([graph.from_link, graph.to_link, forbidden]).T[kept].tolist()
    for link, origin in enumerate(origins, roads):
        turns += [[link, road, 0] for road in streets.leaving[origin]]
    for link, end in enumerate(ends, roads + len(origins)):
        turns += [[road, link, 0] for road in streets.entering[end]]
    from_link, to_link, flags = np.array(sorted(turns), dtype=np.int64).reshape(-1, 3).T.copy()
    return from_link, to_link, np.flatnonzero(flags)


def _static(
    from_link: IntArray, to_link: IntArray, free: IntArray, penalty: FloatArray, first_end: int
) -> FloatArray:
    names, time = tuple(map(str, range(len(free)))), free.astype(float)
    graph = TurnGraph(names, time, time, time >= 0, from_link, to_link, penalty[:, 0], to_link >= 0)
    classes = (ShortestPaths(replace(graph, turn_s=penalty[:, flow])) for flow in (0, -1))
    costs = [paths.to(end).cost for paths in classes for end in names[first_end:]]
    return np.minimum(np.array(costs).T, FAR).round().copy()


def _quickest(net: LinkArrays) -> FloatArray:
    cost = net.penalty + net.static[net.to_link]
    split = np.zeros_like(cost)
    for first, last in zip(net.first_turn, net.first_turn[1:], strict=False):
        if last > first:
            is_best = cost[first:last] == cost[first:last].min(axis=0)
            split[first:last] = is_best / is_best.sum(axis=0)
    return split
