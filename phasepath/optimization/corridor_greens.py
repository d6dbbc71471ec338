"""The greens along the main corridor under a plan, from which green bands are drawn."""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phasepath.analysis.street_names import bound
from phasepath.files.csv import row_writer
from phasepath.networks.corridors import car_links, opposite
from phasepath.networks.scenario.options import is_true
from phasepath.optimization.candidates import Candidate
from phasepath.optimization.ring_names import junction_name
from phasepath.optimization.search_network import SearchNetwork
from phasepath.optimization.trials import Journey
from phasepath.signals.dual_rings import unroll, unrolled_offset_s
from phasepath.signals.layout import Layout, Movement
from phasepath.signals.phases import GREEN
from phasepath.signals.plans import exact_s
from phasepath.signals.schedules import Steps, program_steps

COLUMNS = (
    *("name", "direction", "signal", "junction", "position_m", "travel_s"),
    *("cycle_s", "start_s", "green_s"),
)


class StopLine(NamedTuple):
    """A signal on a route, with the distance and the time at the speed limit to reach it."""

    layout: Layout
    movement: Movement
    along_m: float
    travel_s: float


def main_corridor(network: SearchNetwork, journeys: Sequence[Journey]) -> list[list[StopLine]]:
    """The busiest of the routes that go straight through the most signals, and the way back.

    It is empty if no route passes two.
    """
    turns = {
        (m.from_link, m.to_link): (x, m) for x in network.layouts.values() for m in x.movements
    }
    runs: Counter[tuple[str, ...]] = Counter()
    for route, count in Counter(journey.route for journey in journeys).items():
        runs[_longest_straight(route, turns)] += count
    there = max(runs, key=lambda route: (len(_stop_lines(network, route, turns)), runs[route]))
    forward = _stop_lines(network, there, turns)
    if len(forward) < 2:
        return []
    links, passed = car_links(network.network), {stop.layout.id for stop in forward}
    back = opposite(links, there) if links.keys() >= set(there) else []
    backward = [stop for stop in _stop_lines(network, back, turns) if stop.layout.id in passed]
    return [forward, backward] if len(backward) > 1 else [forward]


def write_greens(
    path: Path,
    network: SearchNetwork,
    corridor: Sequence[Sequence[StopLine]],
    plans: Mapping[str, Candidate],
) -> None:
    """A row for each plan, stop line and green. A signal without a cycle has one without times."""
    positions_m = {stop.layout.id: stop.along_m - corridor[0][0].along_m for stop in corridor[0]}
    ends = (network.network.links[corridor[0][n].movement.from_link].shape[-1] for n in (0, -1))
    way = np.diff(list(ends), axis=0)[0]
    directions = dict(zip((bound(way), bound(-way)), corridor, strict=False))
    with row_writer(path, COLUMNS) as write:
        for name, direction in itertools.product(plans, directions):
            stops = directions[direction]
            for stop in stops:
                signal, junction = stop.layout.id, junction_name(network.network, stop.layout)
                place = signal, junction, positions_m[signal], stop.travel_s - stops[0].travel_s
                greens: list[Sequence[float | None]] = list(_greens(network, plans[name], stop))
                for green in greens or [(None, None, None)]:
                    write((name, direction, *place, *green))


_Turns = Mapping[tuple[str, str], tuple[Layout, Movement]]


def _longest_straight(route: Sequence[str], turns: _Turns) -> tuple[str, ...]:
    """The part of a route that passes the most signals without a turn at one."""
    parts, passed = [[route[0]]], [0]
    for turn in itertools.pairwise(route):
        if turn in turns and turns[turn][1].direction != "s":
            parts.append([])
            passed.append(0)
        elif turn in turns:
            passed[-1] += 1
        parts[-1].append(turn[1])
    return tuple(parts[passed.index(max(passed))])


def _stop_lines(network: SearchNetwork, route: Sequence[str], turns: _Turns) -> list[StopLine]:
    found: dict[str, StopLine] = {}
    along_m = travel_s = 0.0
    for turn in itertools.pairwise(route):
        link = network.network.links[turn[0]]
        along_m, travel_s = along_m + link.length_m, travel_s + link.length_m / link.speed_mps
        if turn in turns:
            found.setdefault(turns[turn][0].id, StopLine(*turns[turn], along_m, travel_s))
        ways = (c for c in network.network.outgoing[link.id] if c.to_link == turn[1])
        inside_m = next((connection.length_m for connection in ways), 0)
        along_m, travel_s = along_m + inside_m, travel_s + inside_m / link.speed_mps
    return list(found.values())


def _greens(
    network: SearchNetwork, plan: Candidate, stop: StopLine
) -> Iterator[tuple[float, float, float]]:
    """The cycle, and the start and the length of each green in it."""
    steps, time_s = _cycle(network, plan, stop.layout)
    cycle_s = exact_s(sum(step_s for _, step_s in steps))
    head = stop.movement.head
    for is_green, same in itertools.groupby(steps, lambda step: step[0][head] in GREEN):
        length_s = sum(step_s for _, step_s in same)
        if is_green:
            yield cycle_s, exact_s(time_s % cycle_s), exact_s(length_s)
        time_s += length_s


def _cycle(network: SearchNetwork, plan: Candidate, layout: Layout) -> tuple[Steps, float]:
    """A signal's steps if no green ends early, and when they start. No steps if it has no cycle."""
    if layout.id in plan.schedules:
        last = plan.schedules[layout.id][-1:]
        steps, _, offset_s = program_steps(layout, last, last[0][0])
        return steps, offset_s
    program, shown = layout.program, layout.cycle.steps
    if layout.id in plan.rings:
        program = network.rings[layout.id].retimed(plan.rings[layout.id])
        shown = program.steps
    if program.kind == "NEMA" and is_true(program.parameters.get("coordinate-mode")):
        return [(s.state, s.duration_s) for s in unroll(program)], unrolled_offset_s(program)
    return [(s.state, s.duration_s) for s in shown if program.kind == "static"], program.offset_s
