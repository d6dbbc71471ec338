"""The controller: it gathers what the signal knows, searches, and tells its neighbours."""

from typing import NamedTuple

import numpy as np

from phasepath import Controller, Signal
from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.capacity import START_UP_LOSS_S
from phasepath.controllers.lanes import lane_use
from phasepath.controllers.predictive import forecast as rows
from phasepath.controllers.predictive.calibration import DischargeCalibration
from phasepath.controllers.predictive.forecast import (
    ApproachRoads,
    add_exit_reds,
    add_platoons,
    lane_loads,
    make_forecast,
)
from phasepath.controllers.predictive.model import (
    BAYS,
    INSIDE,
    RED,
    TURN,
    JunctionModel,
)
from phasepath.controllers.predictive.saturation import flow_ratio, lost_time_price
from phasepath.controllers.predictive.search import search
from phasepath.controllers.predictive.sightings import Sightings

_SHORTEST_HORIZON_S, _LONGEST_HORIZON_S = 36, 60
_BEYOND_CHANGE_S = 20  # The horizon reaches this far past the longest change and minimum green.
_REFRESH_S = 30
_YIELDING_SHARE = 0.5  # Of the flow with an arrow, for a turn that gives way.
_NEAR_M = 250  # Within this, a queue on an exit is taken to be that of the next signal.
_SHORT_LINK_M = 75  # So few cars fit between nearer stop lines that they do not show the demand.
_BEYOND_RANGE_M = 60  # From further away, a platoon is out of sight for too long to be followed.


class Release(NamedTuple):
    """What a signal tells its neighbours: whom it plans to let go, and whom it cannot."""

    time_s: float
    departures: FloatArray
    """Streams × seconds."""
    blocked: FloatArray
    """For each movement, the weight of the vehicles that its full exit holds up."""


class _Feed(NamedTuple):
    """A near signal that sends traffic here. Each table is its movements × ours."""

    signal: Signal
    ratio: FloatArray
    lag_s: IntArray
    close: FloatArray
    """The ratios of the movements that are joined by a short link."""


class Predictive(Controller):
    """Each second, search the coming phase sequences for the least predicted delay."""

    every_signal: bool = False
    """Also control the signals whose own programs change between phases much faster."""

    def takes_over(self, signal: Signal) -> bool:
        if self.every_signal or not signal.has_slow_changes:
            return True
        signal.warn(
            "its program switches the signal groups one by one, faster than changes of whole "
            "phases can, so predictive leaves it to that program. Set controller.every_signal = "
            "true to control it."
        )
        return False

    def start(self, signal: Signal) -> None:
        self._sightings = Sightings(signal)
        self._junction = _junction(signal)
        self._roads = _roads(signal, self._sightings.reach_m)
        self._serves = _serves(signal, self._roads.by_movement[rows.YIELDS] > 0)
        self._green_from_s = np.full(len(signal.movements), signal.time)
        self._phase, self._refresh_s = signal.phase, signal.time
        self._feeds: list[_Feed] = []
        self._exits: list[tuple[Signal, FloatArray]] = []
        factors = self._roads.by_lane[rows.HEADWAY_FACTOR]
        self._calibration = DischargeCalibration(signal, self._roads.use, factors)
        self._nobody = np.zeros(0)

    def decide(self, signal: Signal) -> int:
        phase, time_s, rights = signal.phase, signal.time, self._junction.rights
        if not signal.can_switch:
            return phase
        if phase != self._phase:
            gained = (rights[phase] > rights[self._phase])[: len(signal.movements)]
            self._green_from_s[gained], self._phase = time_s - signal.time_in_phase, phase
        if time_s >= self._refresh_s:
            self._refresh_s = time_s + _REFRESH_S
            self._learn_flows(signal)
        platoons = np.zeros((len(signal.movements), self._junction.horizon_s))
        holds_up = self._roads.by_movement[rows.HOLDS_UP]
        holds_up[:] = 0
        for upstream, ratio, lag_s, close in self._feeds:
            if isinstance(release := upstream.announcement, Release):
                holds_up += release.blocked @ close
                add_platoons(
                    platoons, release.departures, ratio, lag_s, int(time_s - release.time_s)
                )
        roads, detectors = self._roads, signal.detectors
        roads.lanes[: len(signal.lanes), INSIDE] = detectors.turning
        exit_space = np.minimum(detectors.exit_space, 1e9)
        roads.by_movement[rows.EXIT_RED_S] = 0
        for downstream, ratio in self._exits if exit_space.min() < 1e9 else ():
            if isinstance(release := downstream.announcement, Release):
                add_exit_reds(roads, release.departures, ratio, int(time_s - release.time_s))
        forecast = make_forecast(
            roads,
            self._sightings.table(self._usual),
            platoons,
            rights[phase],
            time_s - self._green_from_s,
            exit_space,
            signal.pedestrians if signal.crossings else self._nobody,
        )
        departures = np.zeros((rights.shape[1], self._junction.horizon_s))
        waits_s = signal.switch_in_s
        choice = search(self._junction, forecast, phase, waits_s, self._later_price, departures)
        self._calibration.update(departures)
        signal.announce(Release(time_s, departures, forecast.blocked))
        return choice

    def _learn_flows(self, signal: Signal) -> None:
        """Bring up to date what each lane usually carries, and which signals send it."""
        roads, flow = self._roads, self._sightings.flow()
        yields = roads.by_movement[rows.YIELDS]
        straight = np.array([movement.direction == "s" for movement in signal.movements])
        by_lane = roads.use * (flow + 1e-6 * (1 + straight))[:, None]
        self._usual = by_lane.argmax(axis=0)
        roads.by_lane[rows.USUAL] = self._usual
        roads.by_lane[rows.YIELDING_SHARE] = np.minimum(yields @ by_lane / by_lane.sum(axis=0), 1)
        turn = (by_lane * (yields[:, None] + 1e-9)).argmax(axis=0)
        roads.lanes[: len(turn), TURN] = turn
        roads.lanes[: len(turn), BAYS] = signal.turn_bays[turn]
        self._later_price = lost_time_price(
            flow_ratio(self._serves, lane_loads(roads, flow + 1e-4))
        )
        limit_mps = np.array([movement.lanes[0].speed_mps for movement in signal.movements])
        self._feeds = []
        for upstream in (*signal.neighbours.values(), signal):
            if isinstance(upstream.announcement, Release) and (way := upstream.onward.get(signal)):
                ratio = way.ratio * (way.distance_m < signal.sensing.range_m + _BEYOND_RANGE_M)
                if ratio.any():
                    lag_s = (way.distance_m / limit_mps + 1.5).astype(np.int64)
                    close = ratio * (way.distance_m < _SHORT_LINK_M)
                    self._feeds.append(_Feed(upstream, ratio, lag_s, close))
                    flow -= upstream.flow @ ratio
        roads.by_movement[rows.FLOW] = np.maximum(flow, 0)
        near = ((s, way.ratio * (way.distance_m < _NEAR_M)) for s, way in signal.onward.items())
        self._exits = [(downstream, ratio) for downstream, ratio in near if ratio.any()]


def _junction(signal: Signal) -> JunctionModel:
    rights = np.hstack([signal.serves + signal.protected, 2 * signal.walks]).astype(np.int64)
    change_s, least_s = signal.change_s.astype(np.int64), signal.least_green_s.astype(np.int64)
    longest_s = int((change_s + least_s).max())
    horizon_s = min(max(longest_s + _BEYOND_CHANGE_S, _SHORTEST_HORIZON_S), _LONGEST_HORIZON_S)
    # However long a change is, some of its green must lie within the horizon.
    horizon_s = max(horizon_s, int(change_s.max()) + _BEYOND_CHANGE_S)
    conflicts = np.pad(signal.conflicts > 0, (0, len(signal.crossings)))
    changing = _changing(signal, rights)
    return JunctionModel(rights, conflicts, change_s, _lost_s(signal), least_s, changing, horizon_s)


def _lost_s(signal: Signal) -> FloatArray:
    """For each change, the mean time from a movement's end until the next ones have started up."""
    ends_s = signal.green_ends_after_s
    ending = np.isfinite(ends_s)
    lost_s = np.where(ending, signal.change_s[:, :, None] - ends_s + START_UP_LOSS_S, 0)
    mean_s: FloatArray = lost_s.sum(axis=2) / np.maximum(ending.sum(axis=2), 1)
    return mean_s


def _serves(signal: Signal, yields: BoolArray) -> FloatArray:
    """Phases × movements: how well each is served, as a share of its best phase."""
    serves = signal.serves * np.where(yields & (signal.protected == 0), _YIELDING_SHARE, 1)
    shares: FloatArray = serves / np.maximum(serves.max(axis=0), 1e-9)
    return shares


def _changing(signal: Signal, rights: IntArray) -> IntArray:
    """The rights in each second of each change. A stream is red from the end of its green."""
    old, new = rights[:, None, None, :], rights[None, :, None, :]
    seconds = np.arange(signal.change_s.max() + 1)[:, None]
    crossings = (0, 0), (0, 0), (0, len(signal.crossings))
    ends_s = np.pad(signal.green_ends_after_s, crossings, constant_values=np.inf)[:, :, None, :]
    during = np.where(
        np.isinf(ends_s), np.minimum(old, new), np.where(seconds + 1 <= ends_s, old, RED)
    )
    changing: IntArray = np.where(seconds < signal.change_s[:, :, None, None], during, new)
    return changing


def _roads(signal: Signal, reach_m: FloatArray) -> ApproachRoads:
    use = lane_use(signal)
    by_movement, by_lane = np.zeros((5, len(use))), np.zeros((5, len(signal.lanes)))
    by_lane[rows.HEADWAY_FACTOR] = 1
    by_movement[rows.CROSSING_MPS] = [
        max(min(lane.speed_mps for lane in (c.from_lane, *c.via)) for c in movement.connections)
        for movement in signal.movements
    ]
    opposed = signal.protected @ signal.conflicts > 0
    by_movement[rows.YIELDS] = ((signal.serves > signal.protected) & opposed).any(axis=0)
    by_lane[rows.LIMIT_MPS] = [lane.speed_mps for lane in signal.lanes]
    by_lane[rows.REACH_M] = reach_m
    for speeds_mps in (by_movement[rows.CROSSING_MPS], by_lane[rows.LIMIT_MPS]):
        np.maximum(speeds_mps, 1, out=speeds_mps)
    lanes = np.zeros((len(signal.lanes) + len(signal.crossings), 5))
    return ApproachRoads(use / use.sum(axis=1, keepdims=True), by_movement, by_lane, lanes)
