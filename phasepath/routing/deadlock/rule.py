"""A set of forbidden turns that leaves no cycle, and keeps as many pairs joined as it can."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.networks.turns import TurnId
from phasepath.routing.deadlock.acyclic import keep_acyclic
from phasepath.routing.deadlock.backbone import backbone
from phasepath.routing.deadlock.compass import odd_even_turns
from phasepath.routing.deadlock.pairs import BREACH_S, Reachability, Turns, members, routes_to
from phasepath.routing.deadlock.streets import Streets

_U_TURN_S = 300.0  # So that the routes that shape a rule turn back only where they must.
_SAMPLED_PLACES = 40
_ROOTS = 8
_MOST_REPAIRS = 300
_REPAIR_TURNS = 600_000  # The limit on repairs × turns, which bounds the time on a large network.


@dataclass(frozen=True, eq=False)
class TurnRule:
    """A set of forbidden turns. The other turns contain no cycle, for any vehicle class."""

    streets: Streets
    forbidden: BoolArray
    """For each turn of `streets.graph`, whether it is forbidden."""
    whole: Reachability
    """What can be reached in the network without the rule."""

    @cached_property
    def reach(self) -> Reachability:
        return Reachability(self.streets, ~self.forbidden)

    @cached_property
    def cut_off(self) -> dict[int, int]:
        """For each place that has any, the places that only a forbidden turn leads to, as bits."""
        lost = {p: bits & ~self.reach.places[p] for p, bits in self.whole.places.items()}
        return {place: bits for place, bits in lost.items() if bits}

    @property
    def unjoined_count(self) -> int:
        return sum(bits.bit_count() for bits in self.cut_off.values())

    def unjoined(self) -> Iterator[tuple[str, str]]:
        """The pairs of junctions that have a route, but none without a forbidden turn."""
        names = self.streets.junctions
        return ((names[a], names[b]) for a, bits in self.cut_off.items() for b in members(bits))

    def turns(self) -> list[TurnId]:
        """The forbidden turns, as pairs of links."""
        pairs = self.streets.graph.turn_index.items()
        return [pair for pair, turn in pairs if self.forbidden[turn]]


def odd_even_rule(streets: Streets) -> TurnRule:
    """The paper's rule, adjusted so that it forbids a turn only if it would close a cycle.

    It also forbids any further turn that would close one.
    """
    wanted = ~odd_even_turns(streets)
    turns = _by_priority(streets, wanted, np.zeros(len(wanted)))
    return _rule(Reachability(streets, np.ones_like(wanted)), turns)


def is_grid_rule(rule: TurnRule) -> bool:
    """Whether the paper's rule has needed no further turn, and joins every pair of junctions."""
    added = rule.forbidden & rule.streets.graph.permitted & ~odd_even_turns(rule.streets)
    return not added.any() and not rule.cut_off


def derived_rule(streets: Streets, trips: Iterable[Turns] = ()) -> TurnRule:
    """Search for a rule with the least sum of three shares: lost pairs, lost and diverted trips.

    A pair of junctions or a trip is lost if it has no permitted route. `trips` are the routes of
    typical traffic. Without the last share, the best rule would send all traffic through one
    junction and jam it. The search is a heuristic, so it may miss the best rule.
    """
    search = _Search(streets, [trip for trip in trips if len(trip)])
    best = min(map(search.tried, search.starts()), key=lambda attempt: attempt.faults)
    for _ in range(min(_MOST_REPAIRS, _REPAIR_TURNS // (len(streets.u_turn) + 1))):
        if not (best.lost_trips or best.rule.cut_off):
            break
        attempt = search.tried(search.repaired(best))
        if attempt.faults <= best.faults:
            best = attempt
    return best.rule


def _rule(whole: Reachability, turns: IntArray) -> TurnRule:
    return TurnRule(whole.streets, ~keep_acyclic(whole.streets.graph, turns), whole)


def _by_priority(streets: Streets, wanted: BoolArray, traffic: FloatArray) -> IntArray:
    """Order the turns: those open to cars first, then the wanted ones, then the busiest.

    U-turns without traffic are left out.
    """
    turns = np.lexsort((-traffic, ~wanted, ~streets.graph.permitted))
    return turns[~streets.u_turn[turns] | (traffic[turns] > 0)]


def _promoted(first: Sequence[int], turns: IntArray) -> IntArray:
    front = np.array(list(dict.fromkeys(first)), dtype=np.int64)
    return np.concatenate([front, turns[~np.isin(turns, front)]])


class _Attempt(NamedTuple):
    """One order of the turns that the search tried, with its rule and its score."""

    turns: IntArray
    rule: TurnRule
    lost_trips: list[tuple[int, int]]
    faults: tuple[float, float]
    """What `derived_rule` minimises, and then, to break ties, the traffic on forbidden turns."""


class _Search:
    """The search for a derived rule.

    It tries orders of the turns. In an order, each turn is kept unless it closes a cycle with
    earlier ones.
    """

    def __init__(self, streets: Streets, trips: Sequence[Turns]) -> None:
        graph = streets.graph
        self._streets, self._rng = streets, np.random.default_rng(0)
        self._whole = Reachability(streets, np.ones_like(streets.u_turn))
        self._cost_s = graph.free_flow_s + _U_TURN_S * streets.u_turn
        ends = ((graph.from_link.item(t[0]), graph.to_link.item(t[-1])) for t in trips)
        self._trips = Counter((a, b) for a, b in ends if a != b and self._whole.links[a] >> b & 1)
        self._driven = np.array([turn for trip in trips for turn in trip], dtype=np.int64)
        self._driver = np.repeat(np.arange(len(trips)), [len(trip) for trip in trips])
        some = self._rng.permutation(streets.places)[:_SAMPLED_PLACES].tolist()
        between = self._count(
            route for end in some for route in self._routes(self._cost_s, some, end)
        )
        # Routes between junctions break ties between turns with equal traffic.
        self._traffic = self._count(trips) + between / (between.max(initial=0) + 1)

    def tried(self, turns: IntArray) -> _Attempt:
        rule = _rule(self._whole, turns)
        lost = [(a, b) for a, b in self._trips if not rule.reach.links[a] >> b & 1]
        diverted = len(np.unique(self._driver[rule.forbidden[self._driven]]))
        trips = (sum(self._trips[pair] for pair in lost) + diverted) / max(self._trips.total(), 1)
        pairs = rule.unjoined_count / max(self._whole.pairs, 1)
        return _Attempt(turns, rule, lost, (trips + pairs, self._traffic[rule.forbidden].sum()))

    def starts(self) -> Iterator[IntArray]:
        """Orders to begin from: the paper's rule, the busiest turns, and up/down trees."""
        streets, traffic = self._streets, self._traffic
        busiest = _by_priority(streets, np.ones_like(streets.u_turn), traffic)
        yield _by_priority(streets, ~odd_even_turns(streets), traffic)
        yield busiest
        passing = np.bincount(streets.end[streets.graph.from_link], traffic, len(streets.junctions))
        for root in sorted(streets.places, key=lambda place: -passing[place])[:_ROOTS]:
            yield _promoted(backbone(streets, self._cost_s, root), busiest)

    def repaired(self, attempt: _Attempt) -> IntArray:
        """Put first the turns of one pair that is not joined, on the route that has fewest bans."""
        cost_s, lost = self._cost_s + BREACH_S * attempt.rule.forbidden, attempt.lost_trips
        cost_s *= self._rng.uniform(0.5, 1.5, len(cost_s))
        cut_off = attempt.rule.cut_off
        if lost and (not cut_off or self._rng.random() < 0.5):
            origin, end = lost[self._rng.integers(len(lost))]
            (route,) = routes_to(self._streets, cost_s, [[origin]], [end])
        else:
            origin = int(self._rng.choice(list(cut_off)))
            end = int(self._rng.choice(list(members(cut_off[origin]))))
            (route,) = self._routes(cost_s, [origin], end)
        return _promoted(route, attempt.turns)

    def _routes(self, cost_s: FloatArray, origins: Sequence[int], end: int) -> list[Turns]:
        starts = [self._streets.leaving[origin] for origin in origins if origin != end]
        return routes_to(self._streets, cost_s, starts, self._streets.entering[end])

    def _count(self, routes: Iterable[Turns]) -> FloatArray:
        turns = np.array([turn for route in routes for turn in route], dtype=np.int64)
        return np.bincount(turns, minlength=len(self._cost_s)).astype(float)
