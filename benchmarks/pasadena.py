"""The dissertation's experiments on Pasadena, for the trip from junction 1 to junction 20.

    python benchmarks/pasadena.py

Policies are made from two pre-runs of pasadena-mdp, and probes drive through five others. The
first call makes those seven runs. Intervals are 95%, and times are CPU time.

CO is priced by the paper's Table 5.12. It prints no such table for the other pollutants, so they
are priced by SUMO's model.
"""

import time
from collections.abc import Sequence

import numpy as np

from phasepath.analysis.intervals import mean_interval
from phasepath.arrays import FloatArray
from phasepath.bridge.preruns import pre_runs
from phasepath.bridge.routes.history import PreRun
from phasepath.bridge.setup import set_up
from phasepath.configs.loader import load_experiment
from phasepath.networks.roads import Network
from phasepath.networks.turns import ShortestPaths, turn_graph
from phasepath.routing.advice import Query
from phasepath.routing.mdp.advice import advise
from phasepath.routing.mdp.constrained import LimitsError, linear_program
from phasepath.routing.mdp.costs import VehicleKind
from phasepath.routing.mdp.emissions import stage_cost
from phasepath.routing.mdp.limits import COSTS, TIME, bound
from phasepath.routing.mdp.objectives import TripObjective
from phasepath.routing.mdp.planner import Planner
from phasepath.routing.mdp.policy import solve
from phasepath.routing.mdp.probe import along, replay
from phasepath.routing.mdp.survey import survey
from phasepath.routing.signal_delays.run_logs import read_run_log

ORIGIN, ENDS, DEL_MAR = "W1-1", ("10-20", "19-20"), "19-20"
MARGINS = {"fuel_g": "+11.1%", "co_g": "+3%", "co2_g": "+0.5%", "hc_g": "+3.9%", "nox_g": "+3.6%"}
CAR = VehicleKind(accel_mps2=1.22, decel_mps2=3.05)  # 4 and 10 ft/s²
# Table 5.12, for 25 and 35 mph: c11, c12, c32 and c33 in grams, and the cruise rate in g/s.
CO = np.array([[0.5254, 0.0300, 0.0120, 0.0229, 0.0065], [1.0326, 0.0950, 0.0380, 0.0394, 0.0148]])
CO_IDLE = 0.0041
BETWEEN_LIMITS_MPS = 13.4


class PapersPlanner(Planner):
    """A planner that prices CO by Table 5.12 and equation 4.3."""

    def cost(self, kind: VehicleKind, name: str) -> FloatArray:
        if name != "co_g":
            return super().cost(kind, name)
        graph, model = self.graph(kind.vehicle_class), self.model
        c11, c12, c32, c33, cruise = self._co_by_link()
        before, after = graph.from_link, graph.to_link
        passing = cruise[after] * (graph.turn_s + graph.link_s[after])
        passing += CO_IDLE * self.survey.excess_s.clip(0)
        stopping = passing + (c11 - c12)[after] + (c33 - c32)[before]
        by_action = model.by_action(passing), model.by_action(stopping)
        barred = model.by_action(np.where(graph.permitted, 0, np.inf))
        return stage_cost(*by_action, CO_IDLE, model.stop, model.delay_s) + barred

    def first_cost(self, kind: VehicleKind, name: str) -> FloatArray:
        if name != "co_g":
            return super().first_cost(kind, name)
        return self._co_by_link()[-1] * self.graph(kind.vehicle_class).link_s

    def _co_by_link(self) -> FloatArray:
        links = self.network.links.values()
        return CO[[int(link.speed_mps > BETWEEN_LIMITS_MPS) for link in links]].T


def planner_of(network: Network, history: Sequence[PreRun], live: bool) -> Planner:
    found = survey(network, turn_graph(network), history, delays="red", live=live)
    return PapersPlanner(network, found, step_s=1, memory_mb=1000)


def interval(values: Sequence[float]) -> str:
    estimate = mean_interval(values)
    return f"{estimate.mean:.1f} ({estimate.low:.1f} to {estimate.high:.1f})"


def probes(planner: Planner, days: Sequence[PreRun], title: str) -> None:
    graph, turns = planner.graph("passenger"), planner.model.turns
    origin, ends = graph.link_index[ORIGIN], [graph.link_index[link] for link in ENDS]
    trees = {end: ShortestPaths(graph).to(graph.links[end]) for end in ends}
    end = min(ends, key=lambda end: trees[end].cost[origin] + graph.link_s[end])
    path = [graph.link_index[link] for link in trees[end].route(ORIGIN) or ()]
    policy = solve(planner.model, ends)
    # One a minute would meet junction 1, whose cycle is 60 s, at a single cycle time.
    times_s = np.arange(120, 2700, 7)
    means_s = []
    for day in days:
        log = planner.survey.log(graph, read_run_log(day.folder))
        choices = policy.turn, along(turns, path)
        means_s.append(
            [replay(c, turns, log, origin, ends, times_s).time_s.mean() for c in choices]
        )
    guided_s, dijkstra_s = np.array(means_s).T
    saved = 100 * (1 - guided_s / dijkstra_s)
    print(f"Virtual probes, {title}: {len(times_s)} in each of {len(days)} logs")
    print(f"  Dijkstra's path  {interval(dijkstra_s)} s: {' '.join(graph.links[n] for n in path)}")
    expected_s = policy.expected(origin).mean()
    print(f"  policy           {interval(guided_s)} s; expected {expected_s:.1f} s")
    print(f"  saved            {interval(saved)}%; by log {saved.round(1)}")


def costs(planner: Planner) -> None:
    print("Each cost's own policy, as a mean over departures in a cycle")
    print(f"  {'minimised':<10}" + "".join(f"{name:>10}" for name in COSTS) + "  ends on Del Mar")
    for minimised in (TIME, "fuel_g", "co_g"):
        queries = (Query((ORIGIN,), ENDS, time_s) for time_s in range(0, 60, 5))
        found = [advise(planner, query, CAR, TripObjective(minimised), COSTS) for query in queries]
        means = "".join(f"{np.mean([a.expected[name] for a in found]):10.5g}" for name in COSTS)
        print(f"  {minimised:<10}{means}  {np.mean([a.usage.get(DEL_MAR, 0) for a in found]):.0%}")


def constrained(planner: Planner) -> None:
    graph, model = planner.graph("passenger"), planner.model
    link, ends = graph.link_index["1-2"], [graph.link_index[link] for link in ENDS]
    by_name = {name: planner.cost(CAR, name) for name in COSTS}
    least = {name: solve(model, ends, cost).expected(link)[1] for name, cost in by_name.items()}
    print("Table 5.13: from junction 2 at cycle time 1")
    print("  optima: " + ", ".join(f"{name} {value:.5g}" for name, value in least.items()))
    quickest = solve(model, ends).expected(link, by_name["co_g"])
    above = quickest / solve(model, ends, by_name["co_g"]).expected(link) - 1
    print(
        f"  the quickest policy emits {above[1]:.1%} more CO than the least. Over the cycle it is "
        f"{above.mean():.1%}, and above 3% at {(above > 0.03).sum()} of {len(above)} times"
    )
    cases = {
        "the paper's margins": MARGINS,
        "its margin on CO alone": {"co_g": MARGINS["co_g"]},
        "CO +0.1%": {"co_g": "+0.1%"},
    }
    for title, margins in cases.items():
        limits = {name: bound(margin, least[name]) for name, margin in margins.items()}
        problem = model.process, by_name, model.states_of(ends), model.start(link, 1)
        began = time.process_time()
        try:
            found = linear_program(*problem, minimise=TIME, limits=limits)
        except LimitsError as error:
            print(f"  {title}: {error}")
            continue
        mixed = np.unique(model.process.state[np.abs(found.probability - 0.5) < 0.499])
        print(
            f"  {title}: {found.expected[TIME]:.1f} s, "
            f"{found.expected[TIME] / least[TIME] - 1:z.1%} above the optimum, with "
            f"{len(mixed)} randomised states; solved in {time.process_time() - began:.1f} s"
        )


def main() -> None:
    setup = set_up(load_experiment("pasadena-mdp", {}))
    history = pre_runs(setup, 7, lambda: None)
    planner = planner_of(setup.network, history[:2], live=False)
    probes(planner, history[2:], "cycle time alone")
    probes(planner_of(setup.network, history[:2], live=True), history[2:], "with live status")
    costs(planner)
    constrained(planner)


if __name__ == "__main__":
    main()
