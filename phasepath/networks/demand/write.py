"""From the `[demand]` table to a SUMO route file."""

import heapq
import itertools
import math
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from html import escape
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phasepath.arrays import FloatArray, IntArray
from phasepath.configs.demand import (
    SOURCE_KINDS,
    CountTable,
    DemandConfig,
    Flows,
    Matrix,
    RandomTrips,
    VehicleTypeConfig,
)
from phasepath.errors import InputError, unknown
from phasepath.networks.demand.count_file import read_counts
from phasepath.networks.demand.count_walks import CountedWalk, counted_walks
from phasepath.networks.demand.counts import counted_departures
from phasepath.networks.demand.departures import DepartureSchedule, schedule
from phasepath.networks.demand.fleet import type_xml, vehicle_types
from phasepath.networks.demand.flows import entry_links, flow_routes
from phasepath.networks.demand.matrix import matrix_routes
from phasepath.networks.demand.matrix_file import read_cells
from phasepath.networks.demand.places import ClassNetwork, Route
from phasepath.networks.demand.random_trips import random_routes
from phasepath.networks.roads import Network
from phasepath.networks.turns import turn_graph

_Source = RandomTrips | Matrix | Flows | CountTable


class _Departures(NamedTuple):
    """The departures of one source, before their routes are found."""

    stream: IntArray
    """For each vehicle, the cell of its matrix or the link of its flow."""
    time_s: FloatArray
    find_routes: Callable[[ClassNetwork, IntArray], list[Route]]
    """Finds the routes for some entries of `stream`, on the roads of one vehicle class."""
    walks: Sequence[CountedWalk] = ()


class _Vehicle(NamedTuple):
    """One vehicle of the route file."""

    depart_s: float
    id: str
    type: str
    """Empty without a mix, so that no name clashes with a scenario's own types."""
    route: Route


def write_demand(
    config: DemandConfig,
    network: Network,
    *,
    seed: int,
    begin_s: float,
    end_s: float | None,
    path: Path,
    where: Callable[[str], str],
) -> None:
    """Write the vehicles and pedestrians that depart during the run, in order, with their routes.

    Each source has its own random numbers, so adding or changing one leaves the others alone.
    """
    types = vehicle_types(config, where)

    @cache
    def roads(vehicle_class: str) -> ClassNetwork:
        return ClassNetwork(network, turn_graph(network, vehicle_class), vehicle_class)

    sources: list[Iterator[_Vehicle]] = []
    people: list[tuple[float, str]] = []
    drawn, run_s = 0, (begin_s, math.inf if end_s is None else end_s)
    for kind in SOURCE_KINDS:
        for number, source in enumerate(getattr(config, kind), 1):
            label, key = f"{kind}{number}", where(f"demand.{kind}[{number}]")
            rng = np.random.default_rng([seed, zlib.crc32(label.encode())])
            times = schedule(
                source, begin_s=begin_s, end_s=end_s, scale=config.scale, where=key, drawn=drawn
            )
            mix = _mix(source, types, key)
            seen = [roads(types[name].vehicle_class) for name in mix]
            departures = _departures(source, times, run_s, seen, rng)
            drawn += len(departures.stream) + len(departures.walks)
            walks = enumerate(departures.walks)
            people += [(w.depart_s, _person_xml(f"{label}.walk{n}", w)) for n, w in walks]
            # Finding routes is slow, so it waits until all sources are known to be within the
            # limit.
            sources.append(_vehicles(source, label, departures, mix, seen, rng))
    vehicles = itertools.chain(*sources)
    due = [v for v in vehicles if run_s[0] <= v.depart_s < run_s[1]]
    due.sort(key=lambda vehicle: vehicle.depart_s)
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write('<?xml version="1.0" encoding="UTF-8"?>\n<routes>\n')
        for name in sorted({vehicle.type for vehicle in due if vehicle.type}):
            file.write(f"    {type_xml(name, types[name])}\n")
        walking = sorted(person for person in people if run_s[0] <= person[0] < run_s[1])
        driving = ((vehicle.depart_s, _vehicle_xml(vehicle)) for vehicle in due)
        for _, element in heapq.merge(driving, walking, key=lambda entry: entry[0]):
            file.write(f"    {element}\n")
        file.write("</routes>\n")


def _vehicle_xml(vehicle: _Vehicle) -> str:
    typed = f' type="{vehicle.type}"' if vehicle.type else ""
    return (
        f'<vehicle id="{vehicle.id}"{typed} depart="{vehicle.depart_s:.2f}" '
        f'departLane="best" departSpeed="max">'
        f'<route edges="{escape(" ".join(vehicle.route))}"/></vehicle>'
    )


def _person_xml(name: str, walk: CountedWalk) -> str:
    depart_s, (start, start_m), (end, end_m) = walk
    return (
        f'<person id="{name}" depart="{depart_s:.2f}" departPos="{start_m:.2f}">'
        f'<walk from="{escape(start)}" to="{escape(end)}" arrivalPos="{end_m:.2f}"/></person>'
    )


def _mix(source: _Source, types: Mapping[str, VehicleTypeConfig], where: str) -> dict[str, float]:
    mix = {name: share for name, share in (source.mix or {"car": 1.0}).items() if share}
    for name in mix:
        if name not in types:
            raise InputError(f"{where}: mix: {unknown('vehicle type', name, types)}")
    return mix


def _vehicles(
    source: _Source,
    label: str,
    departures: _Departures,
    mix: Mapping[str, float],
    seen: Sequence[ClassNetwork],
    rng: np.random.Generator,
) -> Iterator[_Vehicle]:
    """Yield a source's vehicles. `seen` has the roads as each type of the mix sees them."""
    names, shares = list(mix), np.array(list(mix.values()))
    stream, depart_s, find_routes, _ = departures
    order = np.argsort(depart_s, kind="stable")
    stream, depart_s = stream[order], depart_s[order].round(2)
    kinds = rng.choice(len(names), len(stream), p=shares / shares.sum())
    routes: dict[int, Route] = {}
    for view in dict.fromkeys(seen):
        members = np.flatnonzero(np.array([other is view for other in seen])[kinds])
        routes.update(zip(members.tolist(), find_routes(view, stream[members]), strict=True))
    for number, (time, kind) in enumerate(zip(depart_s.tolist(), kinds.tolist(), strict=True)):
        yield _Vehicle(time, f"{label}.{number}", names[kind] if source.mix else "", routes[number])


def _departures(
    source: _Source,
    times: DepartureSchedule,
    run_s: tuple[float, float],
    seen: Sequence[ClassNetwork],
    rng: np.random.Generator,
) -> _Departures:
    where = times.where
    for view in seen:
        if not view.onward:
            raise InputError(f'{where}: no link is open to class "{view.vehicle_class}".')
    if isinstance(source, CountTable):
        counts = read_counts(source, seen[0].network, run_s[0])
        routes, chosen, depart_s = counted_departures(source, counts, times, run_s, seen, rng)
        walks = list(counted_walks(source, counts, times, run_s, seen[0].network, rng.spawn(1)[0]))
        return _Departures(chosen, depart_s, lambda _, stream: [routes[n] for n in stream], walks)
    if isinstance(source, Matrix):
        cells = read_cells(source, seen[0].network, where, times.scale)
        amounts = np.array([cell.amount * source.factor for cell in cells])
        return _Departures(
            *times.draw(amounts, rng, hourly=source.unit == "vph", stagger=True),
            lambda roads, stream: matrix_routes(source, cells, roads, stream, rng),
        )
    amount, hourly = float(source.rate_vph or source.vehicles or 0), source.vehicles is None
    if isinstance(source, RandomTrips):
        return _Departures(
            *times.draw(np.array([amount]), rng, hourly=hourly),
            lambda roads, stream: random_routes(source, roads, len(stream), rng, where),
        )
    links = entry_links(source, seen, where)
    lanes = np.array([seen[0].lanes(link) if source.per_lane else 1 for link in links])
    return _Departures(
        *times.draw(amount * lanes, rng, hourly=hourly),
        lambda roads, stream: flow_routes(
            source.turns, roads, [links[n] for n in stream], rng, where
        ),
    )
