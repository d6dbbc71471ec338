"""Who is expected at which stop lines: guided vehicles by their routes, others by history."""

import zlib
from collections.abc import Mapping, Sequence

import numpy as np

from phasepath import Traffic
from phasepath.bridge.routes.history import PreRun
from phasepath.bridge.routes.traversals import Positions
from phasepath.routing.dtr.queues import Load

_GOLDEN = (5**0.5 - 1) / 2


class Loads:
    """A router cannot know where an unguided vehicle is going. Each is taken to go on as some
    vehicle of a pre-run did from the same turn, and more to depart as they did there.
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
        evenly = np.arange(1, len(ends) + 1) * _GOLDEN % 1
        kept = (evenly < (1 - traffic.share) / len(trips)) & (lengths > 0)
        self._starts = (ends - lengths)[kept]
        self._depart_s = np.concatenate([own.depart_s for own in trips])[kept]
        self._unguided_weight = 1 / max(traffic.connected_share, 1e-3)

    def at(
        self, now_s: float, until_s: float, seen: Positions, plans: Mapping[str, list[int]]
    ) -> Load:
        """The vehicles that are `seen`, in their order, and then those yet to depart."""
        graph, count = self._graph, len(seen.vehicles)
        first, end = np.zeros((2, count), np.int64)
        planned: list[int] = []
        others, draws = [], []
        for number, (vehicle, turn) in enumerate(
            zip(seen.vehicles, seen.turn.tolist(), strict=True)
        ):
            plan = plans.get(vehicle, ())
            if turn in plan:
                first[number] = len(planned)
                planned += plan[plan.index(turn) :]
                end[number] = len(planned)
            else:
                others.append(number)
                draws.append(zlib.crc32(vehicle.encode()))
        turns = seen.turn[others]
        like = self._by_turn[self._first_use[turns] + np.array(draws, np.int64) % self._uses[turns]]
        first[others], end[others] = len(planned) + like, len(planned) + self._end[like]
        weight = np.ones(count)
        weight[others] = self._unguided_weight
        links = graph.from_link[seen.turn]
        left_s = seen.distance_m / np.maximum(graph.length_m[links], 0.1) * graph.link_s[links]
        due = (self._depart_s > now_s) & (self._depart_s < until_s)
        starts = self._starts[due]
        first_link_s = graph.link_s[graph.from_link[self._turns[starts]]]
        return Load(
            turns=np.concatenate([np.array(planned, np.int64), self._turns]),
            first=np.concatenate([first, len(planned) + starts]),
            end=np.concatenate([end, len(planned) + self._end[starts]]),
            arrival_s=np.concatenate(
                [np.where(left_s > 0, left_s, -1), self._depart_s[due] - now_s + first_link_s]
            ),
            weight=np.concatenate([weight, np.ones(len(starts))]),
        )
