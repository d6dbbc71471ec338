"""The wait at each stop line over the coming minutes."""

from collections.abc import Mapping, Sequence

import numpy as np

from phasepath import Traffic
from phasepath.arrays import FloatArray
from phasepath.bridge.routes.history import PreRun
from phasepath.bridge.routes.traversals import Positions
from phasepath.capacity import SATURATION_HEADWAY_S
from phasepath.networks.turns import car_connections
from phasepath.routing.dtr.discharge import Discharge
from phasepath.routing.dtr.loads import LoadBuilder
from phasepath.routing.dtr.queues import StopLines, run_queues
from phasepath.routing.red_waits import RedWaits

# By SUMO's letter. A turn across traffic waits for a gap, which the queues do not model. A U-turn
# also blocks both directions while it waits, and a few of them can lock a block.
_ACROSS_S = {"l": 3.0, "L": 3.0, "t": 30.0, "T": 30.0}
_OPPOSED_WAIT_S, _OPPOSED_HEADWAY_S = 10.0, 5.0  # On a green that gives way to oncoming traffic.
_ADAPTIVE_GREEN = 0.5  # The share of time that an adaptive signal is taken to give a busy turn.
_RECOVERY_S = 600.0  # The time ahead after which half of a measured loss of capacity is left.
_STALL_FACTOR = 3.0  # A stall is expected to continue for this multiple of its length so far.
_BLUR = 0.15  # The error of an arrival time, as a share of how far ahead it is.
_SAMPLES = 4


class QueueForecast:
    """Forecasts the waits at stop lines with a queue model, at the measured discharge rates."""

    def __init__(
        self, traffic: Traffic, pre_runs: Sequence[PreRun], reds: RedWaits, update_s: float
    ) -> None:
        graph, connections = traffic.graph(), traffic.network.connections
        lanes = {c.from_lane.id: graph.link_index[c.from_link] for c in connections}
        numbers = {lane: number for number, lane in enumerate(lanes)}
        of_turn: list[set[int]] = [set() for _ in graph.to_link]
        across_s, headway_s = (
            np.zeros(len(graph.to_link)),
            np.full(len(graph.to_link), SATURATION_HEADWAY_S),
        )
        for c in connections:
            turn = graph.turn_of(c)
            across_s[turn] = _ACROSS_S.get(c.direction, 0)
            signal = traffic.signals.get(c.signal or "")
            if across_s[turn] and signal and any(state[c.head] == "g" for state in signal.phases):
                across_s[turn] += _OPPOSED_WAIT_S
                headway_s[turn] = _OPPOSED_HEADWAY_S
        for turn, c in car_connections(traffic.network, graph):
            of_turn[turn].add(numbers[c.from_lane.id])
        self._across_s = across_s
        self._link_of_lane = np.array(list(lanes.values()), np.int64)
        self._lanes = np.array([len(own) for own in of_turn], np.int64)
        self._lines = StopLines(
            first_lane=np.append(0, np.cumsum(self._lanes)),
            lanes=np.array([lane for own in of_turn for lane in sorted(own)], np.int64),
            lane_count=len(lanes),
            to_link=graph.to_link,
            crossing_s=graph.turn_s + reds.adaptive_wait_s,
            planned=reds.planned,
        )
        self._unqueued_s = graph.turn_s + across_s + 2 * reds.mean_wait_s
        self._nominal_s = np.maximum(
            headway_s, reds.adaptive * SATURATION_HEADWAY_S / _ADAPTIVE_GREEN
        )
        self._green = np.where(reds.adaptive, 1, reds.green.clip(0.05))
        self._loads = LoadBuilder(traffic, pre_runs)
        self._update_s = update_s
        self._discharge = Discharge(graph, update_s, sees_everyone=traffic.connected_share == 1)

    @property
    def service_s(self) -> FloatArray:
        """For each turn, by how much one more vehicle in a queue delays those behind it."""
        lanes = self._discharge.efficiency * self._green * self._lanes
        return np.asarray(self._nominal_s / lanes)

    def wait_s(
        self,
        times_s: FloatArray,
        link_s: FloatArray,
        seen: Positions,
        booked: Mapping[str, list[int]],
    ) -> FloatArray:
        """Steps × turns: from the end of a link to the start of the next. `link_s` is by step."""
        now_s, step_s, lines = times_s[0], times_s[1] - times_s[0], self._lines
        load = self._loads.at(now_s, times_s[-1], seen, booked)
        # First as far as the next update and at nominal headways, to measure discharge against.
        steps = min(len(times_s), int(self._update_s / step_s) + 2)
        nominal_s = np.tile(self._nominal_s, (steps, 1))
        moving = np.zeros(lines.lane_count)
        _, crossed_s = run_queues(lines, load, link_s, nominal_s, moving, now_s, step_s, _SAMPLES)
        self._discharge.observe(seen, now_s, crossed_s[: len(seen.vehicles)])
        lasting = 0.5 ** ((times_s - now_s) / _RECOVERY_S)
        efficiency = 1 + np.multiply.outer(lasting, self._discharge.efficiency - 1)
        held_s = _STALL_FACTOR * self._discharge.stalled_s[self._link_of_lane]
        headway_s = self._nominal_s / efficiency
        wait_s, _ = run_queues(lines, load, link_s, headway_s, held_s, now_s, step_s, _SAMPLES)
        return _blurred(wait_s) + lines.crossing_s + self._across_s

    def burden_s(self, wait_s: FloatArray) -> FloatArray:
        """Steps × turns: a measure of the delay that one more vehicle causes to others.

        A vehicle delays all that come after it. The measure is therefore the longest queueing time
        still to come, and not the vehicle's own.
        """
        queued_s = (wait_s - self._unqueued_s).clip(0)
        return np.asarray(np.maximum.accumulate(queued_s[::-1])[::-1])


def _blurred(wait_s: FloatArray) -> FloatArray:
    """Smooth the waits more the further ahead they are, since distant arrivals are uncertain."""
    step = np.arange(len(wait_s))
    reach = (_BLUR * step).astype(np.int64)
    low, high = step - reach, np.minimum(step + reach + 1, len(step))
    totals = np.vstack([0 * wait_s[0], np.cumsum(wait_s, axis=0)])
    return np.asarray((totals[high] - totals[low]) / (high - low)[:, None]).clip(0)
