import numpy as np
import pytest

from phasepath.networks.roads import read_network
from phasepath.networks.turns import turn_graph
from phasepath.routing.assignment import system_optimum
from tests.plans import build


def test_two_routes_share_the_flow_as_pigous_closed_form_says(tmp_path):
    graph = turn_graph(read_network(build(tmp_path, "[grid]\ncolumns = 2\nrows = 2\n")))
    free_s, capacity = np.full(len(graph.from_link), 1e-6), np.full(len(graph.from_link), 1e6)
    narrow, wide = graph.turn_index["1-2", "2-4"], graph.turn_index["1-3", "3-4"]
    free_s[[narrow, wide]], capacity[narrow] = (10, 13), 1
    shares = system_optimum(graph, {("W1-1", "4-E4"): 1}, free_s, capacity, np.zeros(len(free_s)))
    # Marginal costs are equal where 10 (1 + 0.75 x⁴) = 13. Selfish drivers would all go that way.
    assert shares["W1-1", "1-2", "2-4", "4-E4"] == pytest.approx(0.4**0.25, abs=0.005)
    assert sum(shares.values()) == pytest.approx(1)
