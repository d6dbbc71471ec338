"""The wait at red for each turn: from the plan where that is known, and otherwise as measured."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phasepath import Traffic
from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.bridge.routes.history import PreRun
from phasepath.networks.phases import lets_go, right_of_way
from phasepath.routing.hyperpaths.greens import penalties

_NEVER_GREEN_S = 3600.0
_SAMPLES = 5  # Moments in a step at which a known plan is read.
# What is assumed of an adaptive signal without data, and how many arrivals that is worth.
_USUAL_GREEN, _USUAL_WAIT_S, _USUAL_WEIGHT = 0.5, 10.0, 2.0


class Cycles(NamedTuple):
    """For each turn, the wait in each second of its cycle: 0 throughout unless a plan is known."""

    wait_s: FloatArray
    first: IntArray
    cycle_s: FloatArray
    offset_s: FloatArray

    def at(self, turns: IntArray | slice, times_s: FloatArray) -> FloatArray:
        second = ((times_s - self.offset_s[turns]) % self.cycle_s[turns]).astype(np.int64)
        return np.take(self.wait_s, self.first[turns] + second)


@dataclass(frozen=True, eq=False)
class Lights:
    """Arrays have an entry for each turn."""

    heads: dict[int, tuple[str, tuple[int, ...]]]
    """The signal and the heads of each turn that a signal can hold."""
    cycles: Cycles
    adaptive: BoolArray
    green: FloatArray
    """The probability of arriving on green."""
    mean_wait_s: FloatArray
    waited_s: tuple[FloatArray, ...]
    """For each traversal of each pre-run, the red that it would have met without a queue."""

    def wait_s(self, times_s: FloatArray, step_s: float) -> FloatArray:
        """Times × turns: the mean wait of those who arrive within a step around each time."""
        known_s: FloatArray = self._sampled(times_s, step_s).mean(axis=0)
        return known_s + self.adaptive * self.mean_wait_s

    def green_share(self, times_s: FloatArray, step_s: float) -> FloatArray:
        """Times × turns: how much of that step is green. It is 1 at an adaptive signal."""
        share: FloatArray = (self._sampled(times_s, step_s) == 0).mean(axis=0)
        return share

    def _sampled(self, times_s: FloatArray, step_s: float) -> FloatArray:
        shifts_s = ((np.arange(_SAMPLES) + 0.5) / _SAMPLES - 0.5) * max(step_s - 1, 0)
        moments_s = np.add.outer(shifts_s, times_s)[..., None]
        waits_s = np.zeros((*moments_s.shape[:2], len(self.green)))
        known = np.flatnonzero(self.cycles.first)
        waits_s[..., known] = self.cycles.at(known, moments_s)
        return waits_s


def has_adaptive_signals(traffic: Traffic) -> bool:
    return len(traffic.timings) < len(traffic.signals)


def read_lights(traffic: Traffic, history: Sequence[PreRun]) -> Lights:
    heads, count = _heads(traffic), len(traffic.graph().to_link)
    first, offset_s, cycle_s = np.zeros(count, np.int64), np.zeros(count), np.ones(count)
    adaptive, green, mean_wait_s = np.zeros(count, bool), np.ones(count), np.zeros(count)
    tables, size = [np.zeros(2)], 2
    for turn, (signal, own) in heads.items():
        if (timing := traffic.timings.get(signal)) is None:
            adaptive[turn] = True
            continue
        seconds = math.ceil(timing.cycle_s)
        shown = timing.green(own, timing.offset_s + np.arange(seconds))
        # One second more than the cycle, which a remainder may reach by rounding.
        waits_s = penalties(np.tile(shown, 3))[: seconds + 1]
        tables.append(waits_s if shown.any() else np.full(seconds + 1, _NEVER_GREEN_S))
        first[turn], offset_s[turn], cycle_s[turn] = size, timing.offset_s, timing.cycle_s
        green[turn], mean_wait_s[turn] = shown.mean(), tables[-1][:-1].mean()
        size += seconds + 1
    cycles = Cycles(np.concatenate(tables), first, cycle_s, offset_s)
    measured = {turn: place for turn, place in heads.items() if adaptive[turn]}
    waited_s = tuple(_waited_s(pre_run, cycles, measured) for pre_run in history)
    turns = np.concatenate([first[:0], *(pre_run.traversals.turn for pre_run in history)])
    met_s = np.concatenate([np.zeros(0), *waited_s])[adaptive[turns]]
    turns = turns[adaptive[turns]]
    green[adaptive] = _means(turns, 1.0 * (met_s == 0), count, _USUAL_GREEN)[adaptive]
    mean_wait_s[adaptive] = _means(turns, met_s, count, _USUAL_WAIT_S)[adaptive]
    return Lights(heads, cycles, adaptive, green, mean_wait_s, waited_s)


def _heads(traffic: Traffic) -> dict[int, tuple[str, tuple[int, ...]]]:
    """A turn that has an uncontrolled connection, or one that is always green, is never held."""
    graph, heads, free = traffic.graph(), dict[int, tuple[str, tuple[int, ...]]](), set()
    for connection in traffic.network.connections:
        turn = graph.turn_index[connection.from_link, connection.to_link]
        if graph.permitted[turn] and "passenger" not in connection.allows:
            continue  # A bus lane's own head is of no use to the cars that make the same turn.
        signal = traffic.signals.get(connection.signal or "")
        if signal is None or all(right_of_way(state[connection.head]) for state in signal.phases):
            free.add(turn)
        else:
            heads[turn] = signal.id, (*heads.get(turn, ("", ()))[1], connection.head)
    return {turn: place for turn, place in heads.items() if turn not in free}


def _waited_s(
    pre_run: PreRun, cycles: Cycles, adaptive: dict[int, tuple[str, tuple[int, ...]]]
) -> FloatArray:
    seen = pre_run.traversals
    arrival_s = seen.entered_s + seen.running_s
    waited_s = cycles.at(seen.turn, arrival_s)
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
    """Each turn's mean, drawn towards the mean of all where it has few values."""
    overall = (values.sum() + _USUAL_WEIGHT * usual) / (len(values) + _USUAL_WEIGHT)
    total = np.bincount(turns, values, count) + _USUAL_WEIGHT * overall
    return np.asarray(total / (np.bincount(turns, minlength=count) + _USUAL_WEIGHT))
