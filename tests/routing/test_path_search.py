from dataclasses import replace

import numpy as np
import pytest

from phasepath import ShortestPaths, read_network
from phasepath.networks.turns import turn_graph
from phasepath.routing.deadlock.pairs import BREACH_S
from phasepath.routing.path_search import PathSearch
from tests.runs import grid


@pytest.fixture(scope="module")
def roads(tmp_path_factory):
    return turn_graph(read_network(grid(tmp_path_factory.mktemp("grid"), size=7)))


@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_dijkstras_costs(roads, seed):
    """Some turns are closed, some free, and some as dear as those that `odd_even` forbids."""
    rng, turns, links = np.random.default_rng(seed), len(roads.to_link), len(roads.links)
    graph = replace(roads, permitted=rng.random(turns) > 0.12 * seed)
    cost = rng.exponential(20, turns) * (rng.random(turns) > 0.05)
    cost += rng.choice([0, BREACH_S, np.inf], turns, p=[0.75, 0.2, 0.05])
    search, paths, unjoined = PathSearch(graph, cost), ShortestPaths(graph, cost), 0
    for end in rng.choice(links, 12).tolist():
        for origin, least in enumerate(paths.to(graph.links[end]).cost.tolist()):
            found = search.turns(origin, end)
            if found is None:
                assert least == np.inf
                unjoined += 1
                continue
            assert [origin, *graph.to_link[found]] == [*graph.from_link[found], end]
            assert graph.permitted[found].all()
            assert cost[found].sum() == pytest.approx(least, abs=1e-5)
            assert search.turns(origin, end, below=least - 0.01) is None
            assert search.turns(origin, end, below=least + 0.01) is not None
    assert 0 < unjoined < 12 * links
