"""Dynamic user equilibrium, by loading the network and shifting route choices in turn."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phasepath.arrays import FloatArray, IntArray
from phasepath.errors import InputError
from phasepath.networks.storage import Potential, Storage
from phasepath.routing.deadlock.dla.kernels import LinkArrays, Loading, choose, load
from phasepath.routing.deadlock.dla.model import Model
from phasepath.routing.deadlock.dla.tables import discretise

_TRACE_VEH = 1e-3  # A smaller queue is a rounding error.
_RATE, _SLOWING = 0.5, 10


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium:
    """A dynamic user equilibrium of the DLA model. `equilibrium` returns it.

    Arrays have a row for time 0 and for the end of each step. Those of roads have a column for each
    road.
    """

    model: Model
    share: float
    """The share of vehicles that obeys the turn rule."""
    gap: float
    """The time that vehicles would save by their quickest turns, as a share of all travel time."""
    iterations: int
    """The number of iterations that were made."""
    _net: LinkArrays
    _entered: FloatArray
    _left: FloatArray

    def __repr__(self) -> str:
        return f"Equilibrium(share={self.share:g}, gap={self.gap:.2g})"

    @property
    def entered(self) -> FloatArray:
        """The vehicles that have entered each road so far."""
        return self._entered[:, : len(self.model.roads)]

    @property
    def left(self) -> FloatArray:
        """The vehicles that have left each road so far."""
        return self._left[:, : len(self.model.roads)]

    @property
    def storage(self) -> FloatArray:
        """The vehicles that each road holds, with its times rounded to steps (equation 5.21)."""
        return self._net.storage[: len(self.model.roads)]

    @property
    def upstream_queue(self) -> FloatArray:
        """Equation 5.11: the space that is taken, as the road's start sees it."""
        return self.entered - _delayed(self._left, self._net.wave)[:, : len(self.model.roads)]

    @cached_property
    def downstream_queue(self) -> FloatArray:
        """Equation 5.12: the vehicles that would have left at free flow."""
        due = _delayed(self._entered, self._net.free)[:, : len(self.model.roads)]
        return np.maximum(due - self.left, 0)

    @property
    def waiting(self) -> FloatArray:
        """The vehicles that are due and still at their origins."""
        return np.asarray((self._entered - self._left)[:, self._net.origins].sum(axis=1))

    @property
    def arrived(self) -> FloatArray:
        """The vehicles that have reached their destinations so far."""
        return np.asarray(self._entered[:, self._net.origins[-1] + 1 :].sum(axis=1))

    @property
    def unfinished(self) -> float:
        """The vehicles that have not arrived by the horizon, for lack of time or in a lock."""
        return round(max(float(self._net.departures.sum() - self.arrived[-1]), 0.0), 3)

    @property
    def travel_time_s(self) -> float:
        """The total time of all vehicles, from when they were due until arrival or the horizon."""
        return _travel_steps(self._net, self._entered) * self.model.step_s

    @property
    def queue_s(self) -> float:
        """Vehicle-seconds in all downstream queues."""
        return float(self.downstream_queue.sum()) * self.model.step_s

    @cached_property
    def potentials(self) -> list[Potential]:
        """The cycles of queued roads at each step, and their deadlock potential."""
        streets = self.model.rule.streets
        links = streets.graph.links
        onward: dict[str, list[str]] = {link: [] for link in links}
        for (link, following), turn in streets.graph.turn_index.items():
            if streets.graph.permitted[turn] and not streets.u_turn[turn]:
                onward[link].append(following)
        storage = Storage(dict(zip(links, self.storage.tolist(), strict=True)), onward)
        queues = (
            {links[n]: row.item(n) for n in np.flatnonzero(row > _TRACE_VEH)}
            for row in self.downstream_queue
        )
        return [storage.potential(queue, self.model.queued_share) for queue in queues]

    @property
    def cycle_queue_s(self) -> float:
        """Vehicle-seconds in cycles of queued roads: the first sum of equation 5.4."""
        return sum(potential.queue_veh for potential in self.potentials) * self.model.step_s

    def objective(self, alpha: float = 1.0, beta: float = 1.0) -> float:
        """Return the objective of equation 5.4.

        Args:
            alpha: The weight of `cycle_queue_s`.
            beta: The weight of `travel_time_s`.

        Returns:
            The weighted sum, in vehicle-seconds.
        """
        return alpha * self.cycle_queue_s + beta * self.travel_time_s


def equilibrium(
    model: Model, share: float, *, gap: float = 0.001, iterations: int = 300
) -> Equilibrium:
    """Find the dynamic user equilibrium in which a share of vehicles obeys the turn rule.

    Args:
        model: The roads, trips and turn rule.
        share: The share of each trip's vehicles that obeys the rule, from 0 to 1.
        gap: The search stops when vehicles could save at most this share of all travel time by
            taking their quickest turns.
        iterations: The most iterations to make.

    Returns:
        The result of the iteration with the smallest gap.

    Raises:
        InputError: If an argument is out of range, a trip has no route, or the model would need
            more than its `memory_mb`.
    """
    if iterations < 1:
        raise InputError("iterations must be at least 1.")
    net, split = discretise(model, share)
    vehicles = net.departures.sum()
    best: tuple[float, Loading] | None = None
    for count in range(1, iterations + 1):
        loading = load(net, split)
        total = max(_travel_steps(net, loading.entered), 1e-9)
        # A turn that is slower by a mean trip's time loses this part of the flow.
        rate = _RATE / (1 + count / _SLOWING) ** 0.5
        found = choose(net, loading, split, rate * vehicles / total) / total
        if best is None or found < best[0]:
            best = found, loading
        if found <= gap:
            break
    assert best is not None
    return Equilibrium(model, share, best[0], count, net, best[1].entered, best[1].left)


def _travel_steps(net: LinkArrays, entered: FloatArray) -> float:
    return float(entered[:, net.origins].sum() - entered[:, net.origins[-1] + 1 :].sum())


def _delayed(counts: FloatArray, steps: IntArray) -> FloatArray:
    return np.take_along_axis(counts, (np.arange(len(counts))[:, None] - steps).clip(0), axis=0)
