"""The vehicles that are expected at each stop line, from guided routes and from pre-runs."""

import zlib
from collections.abc import Mapping, Sequence

import numpy as np

from phasepath import Traffic
from phasepath.bridge.routes.history import PreRun
from phasepath.bridge.routes.traversals import Positions
from phasepath.routing.dtr.queues import Load
from phasepath.routing.vehicles import parts_left

_GOLDEN = (5**0.5 - 1) / 2


class LoadBuilder:
    """Builds the load of the queue model for each update.

    A router cannot know where an unguided vehicle is going. Each one is assumed to continue like
    some vehicle of a pre-run that took the same turn. New unguided vehicles are assumed to depart
    as in the pre-runs.
    """

    def __init__(self, traffic: Traffic, pre_runs: Sequence[PreRun]) -> None:
        self._graph = graph = traffic.graph()
        trips = [pre_run.trips for pre_run in pre_runs]
        lengths = np.concatenate([np.diff(own.first) for own in trips])
        ends = np.cumsum(lengths)
        # Every turn once more, as a trip of its own, for those that no pre-run has used.
        taken = np.concatenate([own.turns for own in trips])
        unused = np.setdiff1d(np.arange(len(graph.to_link)), taken)
        self._turns = np.concatenate([taken, unused])
        self._end = np.append(np.repeat(ends, lengths), len(taken) + 1 + np.arange(len(unused)))
        self._by_turn = np.argsort(self._turns, kind="stable")
        self._uses = np.bincount(self._turns, minlength=len(graph.to_link))
        self._first_use = np.cumsum(self._uses) - self._uses
        # As many trips as one run has unguided, spread evenly over the pre-runs' trips.
        evenly = np.arange(1, len(ends) + 1) * _GOLDEN % 1
        kept = (evenly < (1 - traffic.share) / len(trips)) & (lengths > 0)
        self._starts = (ends - lengths)[kept]
        self._depart_s = np.concatenate([own.depart_s for own in trips])[kept]
        self._unguided_weight = 1 / max(traffic.connected_share, 1e-3)

    def at(
        self, now_s: float, until_s: float, seen: Positions, booked: Mapping[str, list[int]]
    ) -> Load:
        """The vehicles that are `seen`, in their order, and then those yet to depart.

        `booked` has the turns of each guided vehicle's route.
        """
        graph, count = self._graph, len(seen.vehicles)
        first, end = np.zeros((2, count), np.int64)
        ahead: list[int] = []
        others, draws = [], []
        for number, (vehicle, turn) in enumerate(
            zip(seen.vehicles, seen.turn.tolist(), strict=True)
        ):
            route = booked.get(vehicle, ())
            if turn in route:
                first[number] = len(ahead)
                ahead += route[route.index(turn) :]
                end[number] = len(ahead)
            else:
                others.append(number)
                draws.append(zlib.crc32(vehicle.encode()))
        turns = seen.turn[others]
        like = self._by_turn[self._first_use[turns] + np.array(draws, np.int64) % self._uses[turns]]
        first[others], end[others] = len(ahead) + like, len(ahead) + self._end[like]
        weight = np.ones(count)
        weight[others] = self._unguided_weight
        left_s = parts_left(seen, graph) * graph.link_s[graph.from_link[seen.turn]]
        due = (self._depart_s > now_s) & (self._depart_s < until_s)
        starts = self._starts[due]
        first_link_s = graph.link_s[graph.from_link[self._turns[starts]]]
        return Load(
            turns=np.concatenate([np.array(ahead, np.int64), self._turns]),
            first=np.concatenate([first, len(ahead) + starts]),
            end=np.concatenate([end, len(ahead) + self._end[starts]]),
            arrival_s=np.concatenate(
                [np.where(left_s > 0, left_s, -1), self._depart_s[due] - now_s + first_link_s]
            ),
            weight=np.concatenate([weight, np.ones(len(starts))]),
        )
