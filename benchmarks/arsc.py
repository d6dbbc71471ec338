"""The three experiments of Yang and Miller-Hooks (2004, section 5), on `state-college-arsc`.

    python benchmarks/arsc.py

Like the paper's, they are calculations on a model of the peak, and run no traffic. Intervals are
95%, over 20 destinations drawn at random.
"""

import numpy as np
from scipy import stats

from phasepath.bridge.setup import set_up
from phasepath.configs.loader import load_experiment
from phasepath.experiments.route_job import traffic_at_begin
from phasepath.networks.pockets import POCKET
from phasepath.routing.arsc import Arsc, Elb
from phasepath.routing.hyperpaths import Policy, evaluate, solve
from phasepath.routing.hyperpaths.visits import visits

STEPS, DESTINATIONS, ORIGINS_TRACED = 400, 20, 15


def main() -> None:
    setup = set_up(load_experiment("state-college-arsc"))
    traffic, rng = traffic_at_begin(setup), np.random.default_rng(1)
    graph, links = traffic.graph(), list(setup.network.links.values())
    problems = []
    for method in (Elb, Arsc):
        router = method(**setup.router.values)
        router.start(traffic)
        problems.append(router.problem(router.step_s * np.arange(STEPS), traffic))
    starts, ends = np.array([(link.start, link.end) for link in links]).T
    places = sorted(place for place in {*starts} & {*ends} if not place.endswith(POCKET))

    def from_places(policy: Policy, origins: list[str]) -> np.ndarray:
        """Origins × steps."""
        from_start_s = policy.from_start_s
        return np.array([from_start_s[:, starts == place].min(axis=1) for place in origins])

    def junctions(policy: Policy, origin: str) -> set[str]:
        first = np.where(starts == origin, policy.from_start_s[0], np.inf).argmin()
        return {origin, *(ends[visit.link] for visit in visits(policy, first))}

    def true_times_s(blind: Policy, origins: list[str]) -> np.ndarray:
        """In the first step, by the first link that ELB itself takes."""
        own_s, true_s = blind.from_start_s[0], evaluate(problems[1], blind).from_start_s[0]
        return np.array([true_s[np.where(starts == p, own_s, np.inf).argmin()] for p in origins])

    rows = []
    for destination in rng.choice(places, DESTINATIONS, replace=False):
        elb, arsc = (
            solve(p, np.flatnonzero(ends == destination), graph.permitted) for p in problems
        )
        reached = np.isfinite(from_places(elb, places)[:, 0])
        origins = [p for p, ok in zip(places, reached, strict=True) if ok and p != destination]
        own_s, best_s = from_places(elb, origins), from_places(arsc, origins)
        saved = 1 - best_s[:, 0] / true_times_s(elb, origins)
        traced = rng.choice(origins, ORIGINS_TRACED, replace=False)
        sets = [(junctions(elb, origin), junctions(arsc, origin)) for origin in traced]
        kept = np.mean([len(a & b) / len(a) for a, b in sets])
        new = np.mean([len(b - a) / len(b) for a, b in sets])
        rows.append([(best_s / own_s).mean() - 1, kept, new, saved.mean(), saved.max()])
    claims = {
        "ARSC's time above ELB's own estimate": "10.2%",
        "ELB's junctions that ARSC uses too": "95%",
        "ARSC's junctions that ELB does not use": "20%",
        "ARSC's saving on ELB's true time": "26%",
        "The same, from the origin that gains most": "",
    }
    print(f"{'':44}{'paper':>6}  here")
    for (claim, paper), values in zip(claims.items(), 100 * np.transpose(rows), strict=True):
        low, high = stats.t.interval(0.95, len(values) - 1, values.mean(), stats.sem(values))
        print(f"{claim:44}{paper:>6}  {values.mean():.1f}% ({low:.1f} to {high:.1f})")


if __name__ == "__main__":
    main()
