"""One trip's hyperpath as a table, for `phasepath route`."""

from collections import defaultdict

import numpy as np

from phasepath.networks.turns import TurnGraph
from phasepath.routing.hyperpaths.policy import Policy
from phasepath.routing.hyperpaths.visits import visits


def tabulate(
    policy: Policy, origin: int, graph: TurnGraph, start_s: float
) -> tuple[list[dict[str, str | float]], dict[str, float]]:
    """The `rows` and the `usage` of an `Advice`.

    There is a row for each link and each stretch of time in which its next link stays the same.
    """
    chances: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for visit in visits(policy, origin):
        chances[visit.link][visit.step] += visit.probability
    rows: list[dict[str, str | float]] = []
    to_go_s, next_link, step_s = policy.from_end_s, policy.next_link, policy.problem.step_s
    for link, by_step in chances.items():
        steps = np.array(sorted(by_step))
        for stretch in np.split(steps, np.flatnonzero(np.diff(next_link[steps, link])) + 1):
            weights, onward = [by_step[step] for step in stretch], next_link[stretch[0], link]
            rows.append(
                {
                    "link": graph.links[link],
                    "from_s": float(start_s + stretch[0] * step_s),
                    "until_s": float(start_s + stretch[-1] * step_s),
                    "next_link": graph.links[onward] if onward >= 0 else "",
                    "probability": float(sum(weights)),
                    "remaining_s": float(np.average(to_go_s[stretch, link], weights=weights)),
                }
            )
    rows.sort(key=lambda row: (-float(row["remaining_s"]), row["from_s"]))
    return rows, {graph.links[link]: float(sum(p.values())) for link, p in chances.items()}
