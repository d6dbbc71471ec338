"""The router `odd_even`."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from phasepath import Findings, Traffic, Vehicle
from phasepath.arrays import FloatArray
from phasepath.bridge.sensing.draws import draw
from phasepath.configs.values import Positive, PreRunCount
from phasepath.files.csv import Cell
from phasepath.networks.storage import storage_of
from phasepath.plurals import counted
from phasepath.routing.deadlock.pairs import BREACH_S
from phasepath.routing.deadlock.rule import TurnRule, derived_rule, is_grid_rule, odd_even_rule
from phasepath.routing.deadlock.streets import streets_of
from phasepath.routing.shortest_path import ShortestPath

_MOST_PAIRS_LISTED = 100_000


class _Breach(NamedTuple):
    """A guided vehicle that had to take forbidden turns, counted from where the rule applied."""

    origin: str
    destination: str
    since: int
    """That link's place in its route."""
    turns: int


_SAMPLE_S = 5
_QUEUE_MEMORY_S = 60  # About a signal's cycle, so that one red does not make a link queued.


class AdaptiveShare:
    """The share of guided vehicles that must obey the rule, from the deadlock potential.

    It is in proportion to the potential, up to 1. It rises at once, and falls with a half-life.
    """

    def __init__(
        self, traffic: Traffic, queued_share: float, full_potential: float, half_life_s: float
    ) -> None:
        self._storage = storage_of(traffic.network)
        self._queued_share, self._full_potential = queued_share, full_potential
        self._kept = 0.5 ** (_SAMPLE_S / half_life_s)
        self._queue_veh = np.zeros(len(traffic.network.links))
        self._sampled_s = traffic.time
        self.potential = self.share = 0.0

    def step(self, traffic: Traffic) -> None:
        if traffic.time < self._sampled_s + _SAMPLE_S:
            return
        self._sampled_s = traffic.time
        self._queue_veh += (traffic.queue_veh - self._queue_veh) * _SAMPLE_S / _QUEUE_MEMORY_S
        queues = dict(zip(traffic.network.links, self._queue_veh.tolist(), strict=True))
        self.potential = self._storage.potential(queues, self._queued_share).total
        self.share = max(self.share * self._kept, min(self.potential / self._full_potential, 1.0))


class OddEven(ShortestPath):
    """The quickest route without the turns that could close a cycle of queues (Chai 2019)."""

    turns: Literal["auto", "odd_even", "derived"] = "auto"
    """The turn rule: the paper's `odd_even` rule, or one that is `derived` for the network.

    `auto` takes the paper's rule if it joins all junctions without a cycle, as on a grid.
    """
    pre_runs: PreRunCount = 1
    """A derived rule is fitted to the trips of this many pre-runs."""
    adaptive: bool = False
    """Whether the share of guided vehicles that obeys the rule follows the deadlock potential."""
    queued_share: Annotated[float, Field(ge=0, lt=1)] = 0.1
    """The share of its storage above which a link counts towards that potential."""
    full_potential: Positive = 2.0
    """The potential at which all guided vehicles obey the rule."""
    half_life_s: Positive = 300
    """The half-life with which the adaptive share falls after the potential has fallen."""

    def start(self, traffic: Traffic) -> None:
        self._rule = self._rule_for(traffic)
        self._forbidden = set(self._rule.turns())
        self._breaches: dict[str, _Breach] = {}
        self._shares: list[tuple[float, float, float]] = []
        self._followed = 0
        self._seed = int(traffic.rng.integers(2**32))
        tuning = self.queued_share, self.full_potential, self.half_life_s
        self._adapting = AdaptiveShare(traffic, *tuning) if self.adaptive else None
        super().start(traffic)

    def step(self, traffic: Traffic) -> None:
        super().step(traffic)
        if adapting := self._adapting:
            adapting.step(traffic)
            if not self._shares or traffic.time >= self._shares[-1][0] + self.update_s:
                share = adapting.share * traffic.share
                self._shares.append((traffic.time, adapting.potential, share))

    def route(self, vehicle: Vehicle, traffic: Traffic) -> Sequence[str] | None:
        if self._adapting and draw(self._seed, "adaptive", vehicle.id) >= self._adapting.share:
            return None
        self._followed += vehicle.departing
        answer = super().route(vehicle, traffic)
        known = self._breaches.pop(vehicle.id, None)
        first_asked = 0 if vehicle.departing else len(vehicle.passed)
        since = known.since if known else first_asked
        links = (*vehicle.passed, *(answer or vehicle.route))[since:]
        if count := sum(turn in self._forbidden for turn in itertools.pairwise(links)):
            self._breaches[vehicle.id] = _Breach(links[0], links[-1], since, count)
        return answer

    def finish(self, traffic: Traffic) -> Findings:
        rule, breaches = self._rule, self._breaches
        pairs = itertools.islice(rule.unjoined(), _MOST_PAIRS_LISTED)
        summary: dict[str, float] = {
            "turns_forbidden": len(self._forbidden),
            "junction_pairs_unjoined": rule.unjoined_count,
            "vehicles_unjoined": len(breaches),
        }
        tables: dict[str, list[Sequence[Cell]]] = {
            "forbidden_turns": [("link", "exit"), *rule.turns()],
            "unjoined_junctions": [("origin", "destination"), *pairs],
            "unjoined_trips": [
                ("vehicle", "origin", "destination", "forbidden_turns"),
                *((name, b.origin, b.destination, b.turns) for name, b in sorted(breaches.items())),
            ],
        }
        if self._shares:
            summary["vehicles_under_rule"] = self._followed
            tables["adaptive_share"] = [("time_s", "potential", "share"), *self._shares]
        return Findings(summary, tables, list(self._warnings()))

    def set_costs(self, cost_s: FloatArray, traffic: Traffic) -> None:
        super().set_costs(cost_s + BREACH_S * self._rule.forbidden, traffic)

    def worth_below_s(self, present_s: float) -> float:
        """Fewer forbidden turns are always worth a change, whatever the time."""
        breaches, time_s = divmod(present_s, BREACH_S)
        return breaches * BREACH_S + super().worth_below_s(time_s)

    def _warnings(self) -> Iterator[str]:
        if count := self._rule.unjoined_count:
            origin, destination = next(self._rule.unjoined())
            yield (
                f"The permitted turns do not join {counted(count, 'pair')} of junctions, such as "
                f'"{origin}" to "{destination}". See unjoined_junctions.csv.'
            )
        if self._breaches:
            pairs = Counter(breach[:2] for breach in self._breaches.values())
            origin, destination = pairs.most_common(1)[0][0]
            hint = "" if self._is_derived else ' routing.turns = "derived" may join more.'
            yield (
                f"{counted(len(self._breaches), 'guided vehicle')} had no permitted route, most of "
                f'all from "{origin}" to "{destination}". Each took as few forbidden turns as it '
                f"could, so a deadlock is not ruled out. See unjoined_trips.csv.{hint}"
            )

    def _rule_for(self, traffic: Traffic) -> TurnRule:
        streets = streets_of(traffic.network)
        rule = odd_even_rule(streets)
        is_unfit = self.turns == "auto" and not is_grid_rule(rule)
        self._is_derived = self.turns == "derived" or is_unfit
        if not self._is_derived:
            return rule
        past = (run.trips for run in traffic.history(self.pre_runs))
        trips = (t.turns[a:b].tolist() for t in past for a, b in itertools.pairwise(t.first))
        return derived_rule(streets, trips)
