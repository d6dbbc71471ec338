"""The three experiments of Yang and Miller-Hooks (2004, section 5), on `state-college-arsc`.

    python benchmarks/arsc.py

Like the paper's, they are calculations on a model of the peak, and run no traffic. Intervals are
95%, over 20 destinations drawn at random.

The third experiment depends on how much time the signals add. It is repeated with longer and longer
cycles, until they add as much as in the paper's Table 5.
"""

from typing import Any

import numpy as np

from phasepath.analysis.intervals import mean_interval
from phasepath.bridge.setup import set_up
from phasepath.configs.loader import load_experiment
from phasepath.experiments.route_job import traffic_at_begin
from phasepath.networks.pockets import POCKET
from phasepath.routing.arsc import Arsc, Elb
from phasepath.routing.hyperpaths import Policy, evaluate, solve
from phasepath.routing.hyperpaths.visits import visits

STEPS, DESTINATIONS, ORIGINS_TRACED = 400, 20, 15
PAPER_ADDED = 0.63  # Table 5: the sum of ELB's times with signals, against that without.
CYCLES_S = range(120, 601, 60)


class Peak:
    """The peak as ELB and as ARSC see it, with the policies of both to each destination."""

    def __init__(self, settings: dict[str, Any]) -> None:
        setup = set_up(load_experiment("state-college-arsc", settings))
        traffic, links = traffic_at_begin(setup), setup.network.links.values()
        self._permitted, self._problems = traffic.graph().permitted, []
        for method in (Elb, Arsc):
            router = method(**setup.router.values)
            router.start(traffic)
            self._problems.append(router.problem(router.step_s * np.arange(STEPS), traffic))
        self._starts, self._ends = np.array([(link.start, link.end) for link in links]).T
        self._places = sorted(p for p in {*self._starts} & {*self._ends} if not p.endswith(POCKET))
        self._signalised = {c.junction for c in setup.network.connections if c.signal}
        self._rng = np.random.default_rng(1)
        self.destinations = self._rng.choice(self._places, DESTINATIONS, replace=False)

    def differences(self, destination: str) -> list[float]:
        """Experiments 1 and 2: ARSC's extra time, ELB's junctions that it keeps, and its own."""
        elb, arsc, origins = self._solved(destination)
        own_s, best_s = (self._from_places(policy, policy, origins) for policy in (elb, arsc))
        traced = self._rng.choice(origins, ORIGINS_TRACED, replace=False)
        sets = [(self._junctions(elb, origin), self._junctions(arsc, origin)) for origin in traced]
        kept = np.mean([len(a & b) / len(a) for a, b in sets])
        new = np.mean([len(b - a) / len(b) for a, b in sets])
        return [(best_s / own_s).mean() - 1, kept, new]

    def saving(self, destination: str) -> list[float]:
        """Experiment 3, from the signals: the time that they add to ELB's, and ARSC's saving."""
        elb, arsc, origins = self._solved(destination)
        origins = [origin for origin in origins if origin in self._signalised]
        own_s, true_s, best_s = (
            self._from_places(*policies, origins).mean(axis=1)
            for policies in ((elb, elb), (elb, evaluate(self._problems[1], elb)), (arsc, arsc))
        )
        return [true_s.sum() / own_s.sum() - 1, (1 - best_s / true_s).mean()]

    def _solved(self, destination: str) -> tuple[Policy, Policy, list[str]]:
        """The policies of ELB and ARSC, and the places from which they lead to the destination."""
        ends = np.flatnonzero(self._ends == destination)
        elb, arsc = (solve(problem, ends, self._permitted) for problem in self._problems)
        reached = set(self._starts[np.isfinite(elb.from_start_s[0])]) - {destination}
        return elb, arsc, [place for place in self._places if place in reached]

    def _from_places(self, chooser: Policy, priced: Policy, origins: list[str]) -> np.ndarray:
        """Origins × steps: the time of `priced`, by the first link that `chooser` takes."""
        expected_s, times_s, rows = chooser.from_start_s, priced.from_start_s, []
        for links in (np.flatnonzero(self._starts == origin) for origin in origins):
            rows.append(times_s[np.arange(STEPS), links[expected_s[:, links].argmin(axis=1)]])
        return np.array(rows)

    def _junctions(self, policy: Policy, origin: str) -> set[str]:
        first = np.where(self._starts == origin, policy.from_start_s[0], np.inf).argmin()
        return {origin, *(self._ends[visit.link] for visit in visits(policy, first))}


def percent(shares: np.ndarray) -> str:
    found = mean_interval(100 * shares)
    return f"{found.mean:.1f}% ({found.low:.1f} to {found.high:.1f})"


def main() -> None:
    peak = Peak({})
    claims = {
        "ARSC's time above ELB's own estimate": "10.2%",
        "ELB's junctions that ARSC uses too": "95%",
        "ARSC's junctions that ELB does not use": "20%",
    }
    print(f"{'':44}{'paper':>6}  here")
    found = np.transpose([peak.differences(destination) for destination in peak.destinations])
    for (claim, paper), shares in zip(claims.items(), found, strict=True):
        print(f"{claim:44}{paper:>6}  {percent(shares)}")
    print(f"In the paper, signals add {PAPER_ADDED:.0%} to ELB's time, and ARSC saves 26%.")
    for cycle_s in (None, *CYCLES_S):
        if cycle_s:
            peak = Peak({"controller.cycle_s": cycle_s, "safety.max_red_s": cycle_s})
        added, saved = np.transpose([peak.saving(end) for end in peak.destinations])
        cycles = f"Cycles of {cycle_s} s" if cycle_s else "Own cycles"
        print(f"{cycles}: signals add {percent(added)}, ARSC saves {percent(saved)}", flush=True)
        if added.mean() >= PAPER_ADDED:
            break


if __name__ == "__main__":
    main()
