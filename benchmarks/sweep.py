"""The hyperpath sweep: its cost for each label, and the memory that a router keeps.

    python benchmarks/sweep.py

A label is one link in one step. Every link has three outcomes and up to three turns.
"""

import time
import tracemalloc
from collections.abc import Callable
from types import SimpleNamespace

import numpy as np

from phasepath import Vehicle
from phasepath.networks.turns import TurnGraph
from phasepath.routing.hyperpaths import Problem, solve
from phasepath.routing.hyperpaths.router import HyperpathRouter

STEPS = 400


def grid(side: int) -> TurnGraph:
    """Two-way streets, without U-turns."""
    moves = (0, 1), (1, 0), (0, -1), (-1, 0)
    nodes = dict.fromkeys((x, y) for x in range(side) for y in range(side))
    onward = {(x, y): [n for i, j in moves if (n := (x + i, y + j)) in nodes] for x, y in nodes}
    links = {link: n for n, link in enumerate((a, b) for a in nodes for b in onward[a])}
    turns = np.array([(n, links[b, c]) for (a, b), n in links.items() for c in onward[b] if c != a])
    by_link, by_turn = np.ones(len(links)), np.ones(len(turns))
    names = tuple(map(str, range(len(links))))
    return TurnGraph(names, by_link, by_link, by_link > 0, *turns.T.copy(), by_turn, by_turn > 0)


def arsc_problem(graph: TurnGraph, steps: int = STEPS) -> Problem:
    rng = np.random.default_rng(0)
    time_s = rng.integers(1, 6, (steps, len(graph.links), 1)) + np.arange(3)
    green = rng.random((steps, len(graph.to_link)))
    return Problem(graph.from_link, graph.to_link, time_s, [0.25, 0.5, 0.25], green=green)


def in_python(problem: Problem, last_labels: list[float]) -> Callable[[], list[list[float]]]:
    """The same loop on lists, which is Python at its fastest."""
    first_turn, mean_s, chance, arrival, _, _, green = (t.tolist() for t in problem.tables[:-1])
    to_link, links = problem.to_link.tolist(), range(problem.links)

    def sweep() -> list[list[float]]:
        label = [list(last_labels) for _ in range(problem.steps)]
        for now in range(problem.steps - 2, -1, -1):
            entering = list(mean_s[now])
            for link in links:
                for p, then in zip(chance[now][link], arrival[now][link], strict=True):
                    entering[link] += p * label[then][link]
            for link in links[1:]:
                held_s, best_s = label[now + 1][link] + 1, np.inf
                for turn in range(first_turn[link], first_turn[link + 1]):
                    z = green[now][turn]
                    best_s = min(best_s, z * entering[to_link[turn]] + (1 - z) * held_s)
                label[now][link] = best_s
        return label

    return sweep


def best_s(call: Callable[[], object], repeats: int) -> float:
    times_s = []
    for _ in range(repeats):
        started = time.process_time()
        call()
        times_s.append(time.process_time() - started)
    return min(times_s)


def speed() -> None:
    print("   links  ns a label  Python / compiled")
    for side in (5, 16, 28, 50):
        problem = arsc_problem(grid(side))
        policy = solve(problem, 0)
        compiled_s = best_s(lambda problem=problem: solve(problem, 0), 600 // side)
        ratio = ""
        if side <= 16:
            plain = in_python(problem, policy.from_end_s[-1].tolist())
            assert np.allclose(plain(), policy.from_end_s)
            ratio = f"{best_s(plain, 2) / compiled_s:.0f}"
        print(f"{problem.links:8,}  {1e9 * compiled_s / problem.links / STEPS:10.1f}  {ratio:>17}")


def memory() -> None:
    graph = grid(28)

    class Router(HyperpathRouter):
        def problem(self, times_s, traffic):
            return arsc_problem(graph, len(times_s))

    router = Router(step_s=1, horizon_s=60, memory_mb=64, groups=0)
    traffic = SimpleNamespace(time=0.0, graph=lambda *_: graph)
    vehicle = Vehicle("v", SimpleNamespace(vehicle_class=""), ("0", "1"), (), 1.0, 0.0, True)
    router.start(traffic)
    router.best_turns(vehicle, "1", traffic)
    tracemalloc.start()
    print("\ndestinations  peak MB, with memory_mb = 64")
    for count, destination in enumerate(graph.links, 1):
        router.best_turns(vehicle, destination, traffic)
        if count in (10, 100, 1000, 3000):
            print(f"{count:12,}  {tracemalloc.get_traced_memory()[1] / 1e6:7.0f}")


if __name__ == "__main__":
    speed()
    memory()
