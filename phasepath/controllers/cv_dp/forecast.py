"""The forecast of arrivals at the stop lines: connected vehicles, and expected ones."""

import math

import numpy as np
from numpy.typing import NDArray

from phasepath import Signal
from phasepath.arrays import FloatArray
from phasepath.controllers.cv_dp.fuel import Prices
from phasepath.controllers.cv_dp.problem import VEHICLE, CycleDemand, lined_up
from phasepath.controllers.lanes import lane_use

_MEMORY_S = 900
_PRIOR_S = 30.0  # The first guess at the flows has the weight of this many seconds of counts.
_MOST_FUTURES = 4
# The total over all futures. Dense traffic varies less, so it needs fewer futures.
_ENOUGH_VEHICLES = 500
_CRITICAL_GAP_S = 4.5
_GREEN_SHARE = 0.5  # Oncoming traffic passes in about this part of the cycle.
_FAINT = 1e-6
_CAR = (5.0, 2.5, 2.6, 4.5)
_ATTRIBUTES = ("length_m", "min_gap_m", "accel_mps2", "decel_mps2")


class CycleForecast:
    """Learns each movement's flow and its average vehicle, and forecasts a cycle's arrivals."""

    def __init__(self, signal: Signal, prices: Prices, headway_s: float) -> None:
        self._signal, self._prices, self._headway_s = signal, prices, headway_s
        count, sensing = len(signal.movements), signal.sensing
        self._heard_share = sensing.share * (1 - sensing.loss)
        self._use = lane_use(signal)
        self._limits_mps = np.array([lane.speed_mps for lane in signal.lanes])
        self._known: dict[str, FloatArray] = {}
        self._total, self._updated_s = signal.detectors.count, signal.time
        self._arrived, self._watched_s = _PRIOR_S * _guessed_flow(signal), _PRIOR_S
        # The sums of the attributes and tariffs seen, and their count. A default car with a tiny
        # weight is used until a vehicle is seen.
        self._sums = np.tile([*_CAR, *prices.tariff("sedan"), 1], (count, 1)) * _FAINT
        self._reach_m = np.zeros(count)
        approaches = np.array([movement.from_link for movement in signal.movements])
        self._same_approach = approaches[:, None] == approaches

    @property
    def flow(self) -> FloatArray:
        """Vehicles a second, for each movement."""
        return np.maximum(self._arrived, 0) / self._watched_s

    def update(self) -> None:
        """Update the flows. A vehicle counts once it has crossed the line or is approaching it."""
        signal, vehicles = self._signal, self._signal.vehicles
        elapsed_s = signal.time - self._updated_s
        kept = math.exp(-elapsed_s / _MEMORY_S)
        total = signal.detectors.count + np.bincount(vehicles.movement, minlength=len(self._total))
        self._arrived = kept * self._arrived + total - self._total
        self._watched_s = kept * self._watched_s + elapsed_s
        self._total, self._updated_s = total, signal.time
        # The usual vehicle must not fade to nothing on an empty road.
        self._sums *= np.maximum(kept, _FAINT / self._sums[:, -1:])
        np.add.at(self._sums, vehicles.movement, self._reported())
        np.maximum.at(self._reach_m, vehicles.movement, vehicles.distance_m)

    def demand(self, horizon_s: float) -> CycleDemand:
        """Forecast all vehicles that come into range within `horizon_s`.

        A plan for a single guess at the arrivals would end its greens just behind vehicles that may
        not exist. The forecast therefore holds several possible futures. Each has its own copy of
        the lanes, and a share of the cost.
        """
        heard = self._heard()
        unheard = self._unheard_queues(heard) if self._heard_share < 1 else heard[:0]
        present = np.concatenate([heard, unheard])
        lanes, futures = len(self._limits_mps), []
        each = len(present) + self.flow.sum() * horizon_s + 1
        count = int(np.clip(_ENOUGH_VEHICLES / each, 1, _MOST_FUTURES))
        for number in range(count):
            expected = self._expected(present, horizon_s, (number + 0.5) / count)
            future = np.concatenate([present, expected])
            future["lane"] += number * lanes
            future["tariff"] /= count
            futures.append(future)
        return lined_up(np.concatenate(futures), count * lanes, self._wait_s(), self._headway_s)

    def _reported(self) -> FloatArray:
        """For each connected vehicle, a row like those of the sums."""
        types = self._signal.vehicles.types
        for kind in types:
            if kind.id not in self._known:
                attributes = [getattr(kind, attribute) for attribute in _ATTRIBUTES]
                tariff = self._prices.tariff(kind.id, kind.vehicle_class)
                self._known[kind.id] = np.array([*attributes, *tariff, 1])
        return np.array([self._known[kind.id] for kind in types]).reshape(-1, self._sums.shape[1])

    def _heard(self) -> NDArray[np.void]:
        seen, lanes_of = self._signal.vehicles, self._signal.lanes_of
        lanes, loads = seen.lane.copy(), np.zeros(len(self._limits_mps))
        for index in np.argsort(seen.distance_m, kind="stable").tolist():
            choices = lanes_of[seen.movement[index]]
            if lanes[index] not in choices:
                lanes[index] = min(choices, key=loads.__getitem__)
            loads[lanes[index]] += 1
        vehicles = self._made(lanes, seen.movement, self._reported())
        vehicles["distance_m"] = np.maximum(seen.distance_m, 0)
        vehicles["speed_mps"] = seen.speed_mps
        vehicles["desired_mps"] = np.maximum(vehicles["desired_mps"], seen.speed_mps)
        return vehicles

    def _unheard_queues(self, heard: NDArray[np.void]) -> NDArray[np.void]:
        """Fill each queue up to what its detector counts, or up to its last connected vehicle."""
        signal, lanes, movements, distances_m = self._signal, [], [], []
        for lane, counted in enumerate(signal.detectors.queue):
            queued = heard[(heard["lane"] == lane) & signal.vehicles.queued]
            weights = self._use[:, lane] * (self.flow / self._use.sum(axis=1) + 1e-9)
            shares = weights / weights.sum()
            space_m = shares @ (self._sums[:, :2].sum(axis=1) / self._sums[:, -1])
            taken = set((queued["distance_m"] / space_m).astype(int).tolist())
            length = max(round(counted), max(taken, default=-1) + 1)
            given = np.zeros(len(shares))
            for place in sorted(set(range(length)) - taken)[: max(length - len(queued), 0)]:
                movement = int((shares / (given + 0.5)).argmax())
                given[movement] += 1
                lanes.append(lane)
                movements.append(movement)
                distances_m.append(place * space_m + 1)
        vehicles = self._usual(lanes, movements)
        vehicles["distance_m"] = distances_m
        return vehicles

    def _expected(
        self, present: NDArray[np.void], horizon_s: float, lead: float
    ) -> NDArray[np.void]:
        """All vehicles beyond the range, and the unconnected share within it.

        They come at even headways, the first after the fraction `lead` of one.
        """
        signal, lanes, movements, enter_s, distances_m = self._signal, [], [], [], []
        loads = np.bincount(present["lane"], minlength=len(self._limits_mps))
        # Reports start at the previous signal, if that is nearer than the range.
        reaches_m = (self._same_approach * self._reach_m).max(axis=1, initial=0)
        for movement, flow in enumerate(self.flow.tolist()):
            choices = signal.lanes_of[movement]
            reach_m = reaches_m[movement] or signal.sensing.range_m
            within = flow * (1 - self._heard_share) * reach_m / self._limits_mps[choices[0]]
            for number in np.arange(lead, within + flow * horizon_s).tolist():
                lanes.append(min(choices, key=loads.__getitem__))
                loads[lanes[-1]] += 1
                movements.append(movement)
                enter_s.append(max(number - within, 0) / flow)
                distances_m.append(reach_m * (number / within if number < within else 1))
        vehicles = self._usual(lanes, movements)
        vehicles["enters_s"], vehicles["distance_m"] = enter_s, distances_m
        vehicles["speed_mps"] = vehicles["desired_mps"]
        # Expected vehicles are placed behind any queue.
        tails_m, standing = np.zeros(len(loads)), present[present["speed_mps"] < 1]
        np.maximum.at(tails_m, standing["lane"], standing["distance_m"] + standing["length_m"])
        vehicles["distance_m"] = np.maximum(vehicles["distance_m"], tails_m[vehicles["lane"]])
        return vehicles

    def _usual(self, lanes: list[int], movements: list[int]) -> NDArray[np.void]:
        sums = self._sums[movements]
        return self._made(np.array(lanes, dtype=np.int64), np.array(movements), sums / sums[:, -1:])

    def _made(
        self, lanes: NDArray[np.int64], movements: NDArray[np.int64], rows: FloatArray
    ) -> NDArray[np.void]:
        vehicles = np.zeros(len(lanes), VEHICLE)
        vehicles["lane"], vehicles["movement"] = lanes, movements
        vehicles["desired_mps"] = self._limits_mps[lanes]
        for column, attribute in enumerate(_ATTRIBUTES):
            vehicles[attribute] = rows[:, column]
        vehicles["tariff"] = rows[:, len(_ATTRIBUTES) : -1]
        return vehicles

    def _wait_s(self) -> FloatArray:
        """Adams's delay for a gap in the traffic that a movement gives way to."""
        signal = self._signal
        oncoming = (signal.protected * self.flow) @ signal.conflicts / _GREEN_SHARE
        flow = np.clip(oncoming * (1 - signal.protected), 1e-9, 0.5)
        wait_s = np.round(np.expm1(flow * _CRITICAL_GAP_S) / flow - _CRITICAL_GAP_S, 1)
        return np.where(signal.serves > 0, abs(wait_s), np.inf)


def _guessed_flow(signal: Signal) -> FloatArray:
    """Half of what the signal's own program could serve."""
    own, use = signal.own_plan, lane_use(signal)
    green = np.array(own.greens_s) @ signal.serves[list(own.phases)] / own.cycle_s(signal.change_s)
    flow: FloatArray = green * signal.saturation_flow / 2 * (use / use.sum(axis=0)).max(axis=1)
    return flow
