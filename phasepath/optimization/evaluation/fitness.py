"""IDSTOP's objectives (section 3.3) and the constraints that only a run can check (3.4)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.configs.optimize import Constraints, Objective
from phasepath.optimization.objectives import OBJECTIVES
from phasepath.optimization.search_network import SearchNetwork
from phasepath.optimization.trials import SAMPLE_S, TrialResult

REJECTED = 1e9
"""A plan that breaks a constraint costs at least this."""

_FEWEST_ON_A_ROUTE = 5  # The mean delay of fewer vehicles is mostly chance.
_QUEUE_COUNTED_EVERY_S = 60


class Measures(NamedTuple):
    """The results of one evaluation: the objectives, the constrained values, and side effects.

    The objectives have the names that a config uses.
    """

    total_delay: float
    delay: float
    travel_time: float
    throughput_minus_queue: float
    trips: float
    weighted_trips: float
    full_share: float
    """The share of the time for which the most congested block is full."""
    gridlocks: float
    """The sum of teleports, locked vehicles, and samples in which a whole loop is full."""
    route_delay_s: float
    blocked_green: float
    """The share of the greens into blocks during which the block is full."""
    outside_share: float
    """The share of the vehicles that were due but never entered the network."""
    pedestrian_wait_s: float


def measure(
    record: TrialResult, search_network: SearchNetwork, full_at: FloatArray, from_s: float
) -> Measures:
    """Compute the measures of a trial.

    Trips count from the start of the run, and full blocks from `from_s`. `full_at` is the number of
    vehicles at which each block is full.
    """
    due, first = max(len(record.arrived), 1), int((from_s - search_network.begin_s) // SAMPLE_S)
    first = min(first, len(record.counts) - 1)
    full, green = record.counts[first:] >= full_at, record.green[first:]
    inside = record.duration_s > 0
    by_pair = np.bincount(record.pair, inside, len(record.pairs))
    lost_s = np.bincount(record.pair, record.loss_s, len(record.pairs))
    arrivals = np.bincount(record.pair, record.arrived, len(record.pairs))
    busy = by_pair >= _FEWEST_ON_A_ROUTE
    entry_s, loss_s = record.entry_s.sum(), record.loss_s.sum()
    figures = (
        (loss_s + entry_s) / due,
        loss_s / due,
        record.duration_s.sum() / due,
        record.crossings - (record.standing_s.sum() + entry_s) / _QUEUE_COUNTED_EVERY_S,
        arrivals.sum(),
        arrivals @ search_network.shortest_m(record.pairs) / 1000,
        full.mean(axis=0).max(initial=0),
        (full @ search_network.loops > 1 - 1e-9).any(axis=1).sum() + record.stuck,
        (lost_s[busy] / by_pair[busy]).max(initial=0),
        (full & green).sum() / max(green.sum(), 1),
        (~inside).sum() / due,
        record.pedestrian_wait_s,
    )
    return Measures(*(round(float(figure), 5) for figure in figures))


def mean(runs: Sequence[Measures]) -> Measures:
    return Measures(*(sum(figures) / len(runs) for figures in zip(*runs, strict=True)))


@dataclass(frozen=True)
class Fitness:
    """Turns a plan's measures into a single cost. Lower is better."""

    objective: Objective
    constraints: Constraints
    existing: Measures
    """The existing plan's measures. Where they break a limit, that limit is relaxed."""
    tolerance: float = 1.5
    """A factor on the existing plan's values, since they are maxima and vary between seeds."""

    def value(self, measures: Measures) -> float:
        return float(getattr(measures, self.objective))

    def breaches(self, measures: Measures) -> dict[str, float]:
        """For each constraint that is broken, by how much, from 0 to 1."""
        limits = {
            "full_share": self.constraints.full_time_share,
            "gridlocks": 0.0,
            "route_delay_s": self.constraints.route_delay_s,
        }
        if not self.constraints.strict:
            usual = {name: self.tolerance * getattr(self.existing, name) for name in limits}
            limits = {name: max(most, usual[name]) for name, most in limits.items()}
        figures = {name: getattr(measures, name) for name in limits}
        return {n: (x - limits[n]) / (x + 1) for n, x in figures.items() if x > limits[n]}

    def merit(self, measures: Measures) -> float:
        """The cost without the penalty for broken constraints."""
        value = self.value(measures)
        penalty = self.constraints.blocked_green_weight * measures.blocked_green * abs(value)
        return penalty + (-value if OBJECTIVES[self.objective].more_is_better else value)

    def cost(self, measures: Measures) -> float:
        cost, breach = self.merit(measures), sum(self.breaches(measures).values())
        return cost + 2 * REJECTED * (1 + breach) if breach else cost
