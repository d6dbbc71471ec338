"""What a search may do to routes: prohibit left turns, and assign traffic (4.4.2.1)."""

import itertools
from collections import Counter
from collections.abc import Collection, Mapping
from types import MappingProxyType

import numpy as np

from phasepath.capacity import SATURATION_FLOW
from phasepath.networks.streets.ring_schema import DualRingConfig
from phasepath.networks.turns import TurnId
from phasepath.optimization.demand import MeasuredDemand
from phasepath.optimization.search_network import SearchNetwork
from phasepath.routing.assignment import system_optimum
from phasepath.routing.route_plans import Detours, Route, RouteRules
from phasepath.signals.layout import Layout, Movement
from phasepath.signals.plans import Plan

_LEAST_SHARE = 0.02


def prohibitable_turns(
    search_network: SearchNetwork, demand: MeasuredDemand, signals: Collection[str]
) -> list[TurnId]:
    """The turns across oncoming traffic for which every driver has another route."""
    found = []
    for layout in (search_network.layouts[signal] for signal in signals):
        turns = (m for m in layout.movements if _crosses_oncoming(layout, m))
        for turn in dict.fromkeys((m.from_link, m.to_link) for m in turns):
            users = {
                (j.route, j.vehicle_class, j.is_free)
                for j in demand.journeys
                if turn[0] in j.route and turn in itertools.pairwise(j.route)
            }
            detours = Detours(RouteRules((turn,)), search_network.graph)
            if users and all(
                is_free and detours.allows(detours.route("", kind, route))
                for route, kind, is_free in users
            ):
                found.append(turn)
    return found


def assigned(
    search_network: SearchNetwork,
    demand: MeasuredDemand,
    plans: Mapping[str, Plan],
    prohibited: Collection[TurnId],
    rings: Mapping[str, DualRingConfig] = MappingProxyType({}),
) -> tuple[tuple[Route, float], ...]:
    """The system-optimal paths of the cars, given the green that each turn gets."""
    graph = search_network.graph("passenger")
    lanes = Counter(
        (c.from_link, c.to_link)
        for c in search_network.network.connections
        if "passenger" in c.allows
    )
    capacity = np.full(len(graph.from_link), SATURATION_FLOW)
    for turn, count in lanes.items():
        capacity[graph.turn_index[turn]] *= count
    free_s = graph.free_flow_s.copy()
    for signal, plan in {**plans, **search_network.fixed_plans(rings)}.items():
        layout = search_network.layouts[signal]
        cycle_s = plan.cycle_s(layout.change_s)
        serves = layout.serves([movement.head for movement in layout.movements])
        shares = (np.array(plan.greens_s) @ serves[list(plan.phases)] / cycle_s).tolist()
        by_turn = {
            (m.from_link, m.to_link): s for m, s in zip(layout.movements, shares, strict=True)
        }
        for turn, share in by_turn.items():
            capacity[graph.turn_index[turn]] *= max(share, _LEAST_SHARE)
            free_s[graph.turn_index[turn]] += cycle_s * (1 - share) ** 2 / 2
    free_s[[graph.turn_index[turn] for turn in prohibited]] = np.inf
    trips: dict[tuple[str, str], float] = {}
    others = np.zeros(len(capacity))
    for journey in demand.journeys:
        if journey.is_free and journey.vehicle_class == "passenger":
            pair = journey.route[0], journey.route[-1]
            trips[pair] = trips.get(pair, 0) + demand.each
        else:
            others[[graph.turn_index[t] for t in itertools.pairwise(journey.route)]] += demand.each
    paths = system_optimum(graph, trips, free_s, capacity, others)
    return tuple((path, round(share, 3)) for path, share in paths.items() if share >= _LEAST_SHARE)


def _crosses_oncoming(layout: Layout, turn: Movement) -> bool:
    """Whether a turn gives way to through traffic in the same phase. U-turns do not count."""
    through = [m.head for m in layout.movements if m.direction == "s"]
    return turn.direction in "lLrR" and any(
        state[turn.head] == "g" and state[head] == "G" and head in layout.geometry.foes[turn.head]
        for state in layout.phases
        for head in through
    )
