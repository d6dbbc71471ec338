"""The tables that describe one signal to the model, made once before the run."""

import numpy as np

from phasepath import Signal
from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.capacity import START_UP_LOSS_S
from phasepath.controllers.lanes import lane_use
from phasepath.controllers.predictive import forecast as rows
from phasepath.controllers.predictive.forecast import ApproachRoads
from phasepath.controllers.predictive.model import RED, JunctionModel

_SHORTEST_HORIZON_S, _LONGEST_HORIZON_S = 36, 60
_BEYOND_CHANGE_S = 20  # The horizon reaches this far past the longest change and minimum green.
_YIELDING_SHARE = 0.5  # Of the flow with an arrow, for a turn that gives way.


def junction_model(signal: Signal) -> JunctionModel:
    rights = np.hstack([signal.serves + signal.protected, 2 * signal.walks]).astype(np.int64)
    change_s, least_s = signal.change_s.astype(np.int64), signal.least_green_s.astype(np.int64)
    longest_s = int((change_s + least_s).max())
    horizon_s = min(max(longest_s + _BEYOND_CHANGE_S, _SHORTEST_HORIZON_S), _LONGEST_HORIZON_S)
    # However long a change is, some of its green must lie within the horizon.
    horizon_s = max(horizon_s, int(change_s.max()) + _BEYOND_CHANGE_S)
    conflicts = np.pad(signal.conflicts > 0, (0, len(signal.crossings))).astype(np.int64)
    changing = _changing(signal, rights)
    return JunctionModel(rights, conflicts, change_s, _lost_s(signal), least_s, changing, horizon_s)


def _lost_s(signal: Signal) -> FloatArray:
    """For each change, the mean time from a movement's end until the next ones have started up."""
    ends_s = signal.green_ends_after_s
    ending = np.isfinite(ends_s)
    lost_s = np.where(ending, signal.change_s[:, :, None] - ends_s + START_UP_LOSS_S, 0)
    mean_s: FloatArray = lost_s.sum(axis=2) / np.maximum(ending.sum(axis=2), 1)
    return mean_s


def service_shares(signal: Signal, yields: BoolArray) -> FloatArray:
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


def approach_roads(signal: Signal, reach_m: FloatArray) -> ApproachRoads:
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
