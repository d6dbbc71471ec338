"""The wait at red for each turn: from the plan where that is known, and otherwise as measured."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phasepath import Traffic
from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.bridge.routes.history import PreRun
from phasepath.networks.turns import car_connections
from phasepath.routing.hyperpaths.greens import penalties
from phasepath.signals.phases import lets_go, right_of_way

Heads = dict[int, tuple[str, tuple[int, ...]]]
"""The signal and the heads of each turn that a signal can hold."""

_NEVER_GREEN_S = 3600.0
_SAMPLES = 5  # Moments in a step at which a known plan is read.
# What is assumed of an adaptive signal without data, and how many arrivals that is worth.
_USUAL_GREEN, _USUAL_WAIT_S, _USUAL_WEIGHT = 0.5, 10.0, 2.0


class PlannedWaits(NamedTuple):
    """For each turn, the wait in each second of its cycle: 0 throughout unless a plan is known."""

    wait_s: FloatArray
    """The cycles of all turns, one after another. The first, of zeros, is for turns without one."""
    first: IntArray
    """Where each turn's cycle starts in `wait_s`."""
    cycle_s: FloatArray
    offset_s: FloatArray

    def at(self, turns: IntArray, times_s: FloatArray) -> FloatArray:
        """The wait of arriving at these turns at these times."""
        second = ((times_s - self.offset_s[turns]) % self.cycle_s[turns]).astype(np.int64)
        return np.take(self.wait_s, self.first[turns] + second)


@dataclass(frozen=True, eq=False)
class RedWaits:
    """The waits at red of drivers who meet no queue. Arrays have an entry for each turn."""

    heads: Heads
    planned: PlannedWaits
    adaptive: BoolArray
    """Whether its signal keeps no known plan, so that only its mean wait is known."""
    green: FloatArray
    """The probability of arriving on green."""
    mean_wait_s: FloatArray
    waited_s: tuple[FloatArray, ...]
    """For each traversal of each pre-run, the red that it would have met without a queue."""

    @property
    def adaptive_wait_s(self) -> FloatArray:
        """The mean wait at an adaptive signal, and 0 elsewhere."""
        return self.adaptive * self.mean_wait_s

    def wait_s(self, times_s: FloatArray, step_s: float) -> FloatArray:
        """Times × turns: the mean wait of those who arrive within a step around each time.

        The last time stands for all later ones, so it has the mean over a whole cycle.
        """
        wait_s: FloatArray = self._sampled(times_s, step_s).mean(axis=0) + self.adaptive_wait_s
        wait_s[-1] = self.mean_wait_s
        return wait_s

    def green_share(self, times_s: FloatArray, step_s: float) -> FloatArray:
        """Times × turns: how much of that step is green. It is 1 at an adaptive signal."""
        share: FloatArray = (self._sampled(times_s, step_s) == 0).mean(axis=0)
        return share

    def _sampled(self, times_s: FloatArray, step_s: float) -> FloatArray:
        shifts_s = ((np.arange(_SAMPLES) + 0.5) / _SAMPLES - 0.5) * max(step_s - 1, 0)
        moments_s = np.add.outer(shifts_s, times_s)[..., None]
        waits_s = np.zeros((*moments_s.shape[:2], len(self.green)))
        known = np.flatnonzero(self.planned.first)
        waits_s[..., known] = self.planned.at(known, moments_s)
        return waits_s


def has_adaptive_signals(traffic: Traffic) -> bool:
    return len(traffic.timings) < len(traffic.signals)


def red_waits(traffic: Traffic, pre_runs: Sequence[PreRun]) -> RedWaits:
    """From the signals' plans, and at adaptive signals from what vehicles met in pre-runs."""
    heads, count = _heads(traffic), len(traffic.graph().to_link)
    measured = {turn: own for turn, own in heads.items() if own[0] not in traffic.timings}
    known = {turn: own for turn, own in heads.items() if turn not in measured}
    planned, green, mean_wait_s = _planned(traffic, known)
    adaptive = np.isin(np.arange(count), list(measured))
    waited_s = tuple(_waited_s(pre_run, planned, measured) for pre_run in pre_runs)
    turns = np.concatenate([np.zeros(0, np.int64), *(p.traversals.turn for p in pre_runs)])
    met_s = np.concatenate([np.zeros(0), *waited_s])[adaptive[turns]]
    turns = turns[adaptive[turns]]
    green[adaptive] = _means(turns, 1.0 * (met_s == 0), count, _USUAL_GREEN)[adaptive]
    mean_wait_s[adaptive] = _means(turns, met_s, count, _USUAL_WAIT_S)[adaptive]
    return RedWaits(heads, planned, adaptive, green, mean_wait_s, waited_s)


def _planned(traffic: Traffic, heads: Heads) -> tuple[PlannedWaits, FloatArray, FloatArray]:
    """The waits under known plans, with each turn's share of green and its mean wait."""
    count = len(traffic.graph().to_link)
    first, offset_s, cycle_s = np.zeros(count, np.int64), np.zeros(count), np.ones(count)
    green, mean_wait_s = np.ones(count), np.zeros(count)
    tables, size = [np.zeros(2)], 2
    # Turns with the same greens share a table, since a day's plans are one very long cycle.
    made: dict[bytes, tuple[int, float]] = {}
    for turn, (signal, own) in heads.items():
        timing = traffic.timings[signal]
        shown = timing.green(own, timing.offset_s + np.arange(math.ceil(timing.cycle_s)))
        if (key := shown.tobytes()) not in made:
            tables.append(_cycle_waits_s(shown))
            made[key] = size, tables[-1][:-1].mean()
            size += len(tables[-1])
        first[turn], mean_wait_s[turn] = made[key]
        offset_s[turn], cycle_s[turn], green[turn] = timing.offset_s, timing.cycle_s, shown.mean()
    return PlannedWaits(np.concatenate(tables), first, cycle_s, offset_s), green, mean_wait_s


def _cycle_waits_s(green: BoolArray) -> FloatArray:
    """The wait in each second of a cycle, and in one more, which rounding may reach."""
    if not green.any():
        return np.full(len(green) + 1, _NEVER_GREEN_S)
    return penalties(np.tile(green, 3))[: len(green) + 1].copy()


def _heads(traffic: Traffic) -> Heads:
    """Find the signal and heads of each turn that a signal can stop.

    A turn with an uncontrolled or always green connection is left out.
    """
    graph, heads, free = traffic.graph(), Heads(), set()
    for turn, connection in car_connections(traffic.network, graph):
        signal = traffic.signals.get(connection.signal or "")
        if signal is None or all(right_of_way(state[connection.head]) for state in signal.phases):
            free.add(turn)
        else:
            heads[turn] = signal.id, (*heads.get(turn, ("", ()))[1], connection.head)
    return {turn: place for turn, place in heads.items() if turn not in free}


def _waited_s(pre_run: PreRun, planned: PlannedWaits, adaptive: Heads) -> FloatArray:
    """For each traversal, the time from reaching the stop line unhindered to the next green."""
    seen = pre_run.traversals
    arrival_s = seen.entered_s + seen.running_s
    waited_s = planned.at(seen.turn, arrival_s)
    states = pre_run.states() if adaptive else {}
    for turn, (signal, heads) in adaptive.items():
        times_s, shown = states[signal]
        goes = {state: lets_go(state, heads) for state in set(shown)}
        next_green_s = np.where([goes[state] for state in shown], times_s, np.inf)
        next_green_s = np.minimum.accumulate(next_green_s[::-1])[::-1]
        rows = np.flatnonzero(seen.turn == turn)
        change = np.searchsorted(times_s, arrival_s[rows], side="right") - 1
        waited_s[rows] = (next_green_s[change] - arrival_s[rows]).clip(0)
    return np.asarray(np.minimum(waited_s, seen.delay_s.clip(0)))


def _means(turns: IntArray, values: FloatArray, count: int, usual: float) -> FloatArray:
    """Each turn's mean, pulled towards the mean of all turns if it has few values."""
    overall = (values.sum() + _USUAL_WEIGHT * usual) / (len(values) + _USUAL_WEIGHT)
    total = np.bincount(turns, values, count) + _USUAL_WEIGHT * overall
    return np.asarray(total / (np.bincount(turns, minlength=count) + _USUAL_WEIGHT))
