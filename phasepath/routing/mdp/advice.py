"""One trip's policy, for `phasepath route`: its expected costs, and a table of its turns."""

import itertools
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.routing.advice import Advice, Query
from phasepath.routing.circles import may_turn_back
from phasepath.routing.mdp.costs import VehicleKind
from phasepath.routing.mdp.objectives import TripObjective, Weights
from phasepath.routing.mdp.planner import Planner
from phasepath.routing.mdp.process import visits

_LEAST_SHOWN = 5e-4


def advise(
    planner: Planner,
    query: Query,
    kind: VehicleKind,
    objective: TripObjective,
    costs: Sequence[str],
    *,
    direct: bool = False,
) -> Advice:
    """Compute the policy for one trip, with the expected `costs` that are named.

    Under limits, every value is a mean over the mix of policies.
    """
    model, graph = planner.model, planner.graph(kind.vehicle_class)
    origins, ends = ([graph.link_index[n] for n in x] for x in (query.origins, query.destinations))
    starts = {
        link: model.start(link, round(query.time_s + planner.survey.running_s[link]))
        for link in origins
    }

    @cache
    def trip(weights: Weights) -> tuple[int, FloatArray]:
        """The best first link, and how often each action is then taken."""
        policy = planner.solve(kind, ends, weights, direct)
        first = sum(w * planner.first_cost(kind, name) for name, w in weights)
        total = {
            n: np.asarray(first)[n] + policy.solution.value[starts[n].argmax()] for n in starts
        }
        origin = min(total, key=total.__getitem__)
        return origin, visits(model.process, policy.probability, starts[origin])

    def expected(weights: Weights, name: str) -> float:
        origin, taken = trip(weights)
        onward = taken[taken > 0] @ planner.cost(kind, name)[taken > 0]
        return float(planner.first_cost(kind, name)[origin] + onward)

    mix = objective.mix(expected)
    taken, usage = np.zeros(len(model.turn)), np.zeros(len(graph.links))
    for weights, share in mix.items():
        usage[trip(weights)[0]] += share
        taken += share * trip(weights)[1]
    by_turn = np.bincount(model.turn + 1, taken, len(model.turns) + 1)[1:]
    usage += np.bincount(graph.to_link, by_turn, len(usage))
    nearest_first = planner.solve(kind, ends, next(iter(mix))).links.tolist()
    used = [link for link in [*reversed(nearest_first), *ends] if usage[link] >= _LEAST_SHOWN]
    rows = [
        {"link": graph.links[link], "cycle_s": model.approaches[link].cycle_s, **row}
        for link in used
        for row in _rows(planner, graph.links, link, taken, usage[link], link in ends)
    ]
    if not direct and may_turn_back(rows, planner.network):
        return advise(planner, query, kind, objective, costs, direct=True)
    return Advice(
        {name: sum(share * expected(w, name) for w, share in mix.items()) for name in costs},
        rows,
        {graph.links[link]: float(min(usage[link], 1)) for link in used},
    )


def _rows(
    planner: Planner, names: Sequence[str], link: int, taken: FloatArray, usage: float, last: bool
) -> Iterator[dict[str, str | float]]:
    """A link's rows: one for each status, part of the cycle and turn, or one for a fixed turn."""
    model, approach = planner.model, planner.model.approaches[link]
    first_action = model.process.first_action

    def row(first: int, until: int, green: str, k: int, *chances: float) -> dict[str, str | float]:
        times = np.flatnonzero((approach.period >= first) & (approach.period <= until))
        return {
            "from_s": int(times[0]),
            "until_s": int(times[-1]),
            "green_for": green,
            "next_link": names[model.turns[k].to_link] if k >= 0 else "",
            **dict(zip(("choice", "probability"), map(float, chances), strict=True)),
        }

    own = slice(*first_action[model.first_state[link : link + 2]])
    turns = set(model.turn[own][taken[own] > 1e-9].tolist()) - {-1}
    if last or len(turns) == 1:
        yield row(0, approach.period[-1], "any", -1 if last else turns.pop(), 1, usage)
        return
    for status, states in zip(approach.statuses.tolist(), approach.state.T, strict=True):
        green = _green_for(planner, names, link, status) if len(approach.statuses) > 1 else "any"
        choices = []
        for period, state in enumerate(states.tolist()):
            actions = slice(*first_action[state : state + 2]) if state >= 0 else slice(0)
            if (total := taken[actions].sum()) > 1e-9:
                shares = zip(model.turn[actions].tolist(), taken[actions] / total, strict=True)
                choices.append(([(k, round(p, 3)) for k, p in shares if p >= 5e-4], period, total))
        for shares_of_turns, group in itertools.groupby(choices, lambda choice: choice[0]):
            _, periods, totals = zip(*group, strict=True)
            for k, share in shares_of_turns:
                if share * sum(totals) >= _LEAST_SHOWN:
                    yield row(periods[0], periods[-1], green, k, share, share * sum(totals))


def _green_for(planner: Planner, names: Sequence[str], link: int, status: int) -> str:
    """A status in words: the links towards which the lights are green."""
    turns = [planner.model.turns[k] for k, _ in planner.survey.lights[link]]
    exits = [names[turn.to_link] for bit, turn in enumerate(turns) if status >> bit & 1]
    return "all" if len(exits) == len(turns) else " ".join(exits) or "none"
