"""What one more vehicle on a turn costs the drivers behind it and across it.

A short cut through side streets often saves its driver less than it costs the others. The queue
forecast does not see that, since it has neither gaps nor signals that respond to traffic.
"""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phasepath import Traffic
from phasepath.arrays import FloatArray, IntArray
from phasepath.bridge.routes.history import PreRun
from phasepath.capacity import SATURATION_HEADWAY_S
from phasepath.networks.roads import Connection
from phasepath.networks.turns import car_connections
from phasepath.routing.red_waits import RedWaits
from phasepath.signals.phases import right_of_way

_CRITICAL_GAP_S = 5.0
_SLOWING_S = 2.0  # The time for which a driver who brakes for a corner holds up the lane.
# Steady-state formulas grow without bound near capacity, where the queue forecast takes over.
_MOST_ONCOMING, _MOST_LOAD, _MOST_COST_S = 0.4, 0.8, 60.0
_LEAST_GREEN = 0.2
_SHORTEST_PEAK_S = 60.0


class TurnConflicts(NamedTuple):
    """How turns meet. Each array has two rows, and a column for each pair."""

    lanes: IntArray
    """A turn, and a lane that it starts from."""
    gives_way: IntArray
    """A turn, and one that it gives way to."""
    holds_red: IntArray
    """A turn at an adaptive signal, and one that has red whenever the first has green."""


def turn_costs_s(traffic: Traffic, pre_runs: Sequence[PreRun], reds: RedWaits) -> FloatArray:
    """For each turn, the delay that one more vehicle causes to others at the pre-runs' flows."""
    graph = traffic.graph()
    corners = [t for t, c in car_connections(traffic.network, graph) if c.direction != "s"]
    slowing_s = np.where(np.isin(np.arange(len(graph.to_link)), corners), _SLOWING_S, 0.0)
    flow = _flows(pre_runs, len(graph.to_link))
    return costs_s(conflicts_of(traffic), flow, slowing_s, reds.green, reds.mean_wait_s)


def costs_s(
    conflicts: TurnConflicts,
    flow: FloatArray,
    slowing_s: FloatArray,
    green: FloatArray,
    wait_s: FloatArray,
) -> FloatArray:
    """The cost of each turn, from its vehicles a second, its share of green and its wait at red."""
    count, (turn, lane), (minor, major), (served, held) = len(flow), *conflicts
    lanes = np.bincount(turn, minlength=count).clip(1)
    on_green = flow / green.clip(_LEAST_GREEN)
    oncoming = np.bincount(minor, on_green[major], count).clip(1e-3, _MOST_ONCOMING)
    growth = np.exp(oncoming * _CRITICAL_GAP_S)
    gap_wait_s = (growth - 1) / oncoming - _CRITICAL_GAP_S  # Adams's delay.
    # Behind: a lane that is blocked for b seconds delays its flow q by q b² / 2 (1 − load) in all.
    # The wait for a gap varies about exponentially, which doubles the mean of its square.
    blocked_s2 = gap_wait_s**2 + gap_wait_s * slowing_s + slowing_s**2 / 2
    in_lane = np.bincount(lane, (on_green / lanes)[turn])
    following = np.bincount(turn, in_lane[lane], count) / lanes
    behind_s = following * blocked_s2 / (1 - (following * SATURATION_HEADWAY_S).clip(0, _MOST_LOAD))
    # Across: those who give way find fewer gaps, by the slope of Adams's delay.
    slope = (_CRITICAL_GAP_S * growth - _CRITICAL_GAP_S - gap_wait_s) / oncoming
    across_s = np.bincount(major, (on_green * slope)[minor], count)
    # An adaptive green lasts one headway longer, for all who have gathered at its reds.
    red_s = 2 * wait_s / (1 - green).clip(_LEAST_GREEN)
    gathered = np.bincount(served, (flow * red_s)[held], count)
    extension_s = gathered * SATURATION_HEADWAY_S / lanes
    return np.asarray(np.minimum(behind_s + across_s + extension_s, _MOST_COST_S))


def conflicts_of(traffic: Traffic) -> TurnConflicts:
    network, numbers, lanes = traffic.network, dict[str, int](), set()
    places: dict[tuple[str, str], list[tuple[int, Connection]]] = defaultdict(list)
    for turn, connection in car_connections(network, traffic.graph()):
        lanes.add((turn, numbers.setdefault(connection.from_lane.id, len(numbers))))
        signal = connection.signal if connection.signal in traffic.signals else ""
        places[signal or "", "" if signal else connection.junction].append((turn, connection))
    gives_way, holds_red = set(), set()
    for (signal, _), own in places.items():
        phases = traffic.signals[signal].phases if signal else ()
        for (turn, one), (other_turn, other) in itertools.permutations(own, 2):
            are_foes = one.junction == other.junction and one.from_link != other.from_link
            are_foes = are_foes and network.junctions[one.junction].are_foes(one.index, other.index)
            shown = {(state[one.head], state[other.head]) for state in phases}
            if are_foes and (("g", "G") in shown if signal else _gives_way(one, other)):
                gives_way.add((turn, other_turn))
            together = any(right_of_way(a) and right_of_way(b) for a, b in shown)
            if signal and signal not in traffic.timings and not together:
                holds_red.add((turn, other_turn))
    pairs = (sorted(found) for found in (lanes, gives_way, holds_red))
    return TurnConflicts(*(np.array(own, np.int64).reshape(-1, 2).T for own in pairs))


def _gives_way(one: Connection, foe: Connection) -> bool:
    """Without a signal. Of two minor ways, a turn is taken to wait for one that goes straight."""
    return one.is_minor and (not foe.is_minor or foe.direction == "s")


def _flows(pre_runs: Sequence[PreRun], count: int) -> FloatArray:
    """Each turn's vehicles a second, over the time in which the pre-runs had traffic."""
    taken = np.bincount(np.concatenate([p.trips.turns for p in pre_runs]), minlength=count)
    entered_s = np.concatenate([p.traversals.entered_s for p in pre_runs])
    # Traffic that is spread evenly over T seconds has a standard deviation of T / √12.
    span_s = 12**0.5 * entered_s.std() if len(entered_s) else 0
    return np.asarray(taken / len(pre_runs) / max(span_s, _SHORTEST_PEAK_S))
