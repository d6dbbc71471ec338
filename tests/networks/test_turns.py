from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

from phasepath.networks.roads import read_network
from phasepath.networks.turns import ShortestPaths, turn_graph
from tests.plans import build
from tests.scenarios import GAMES


@pytest.fixture(scope="module")
def city():
    return read_network(next((GAMES / "DRT").glob("*.net.xml*")))


def test_a_kilometre_at_twenty_metres_a_second_takes_fifty_seconds(tmp_path):
    plan = """junctions = { a = [0, 0], b = [1000, 0] }
    streets = { through = ["a", "b"], one_way = true, speed_kmh = 72 }"""
    graph = turn_graph(read_network(build(tmp_path, plan)))
    assert graph.link_s.tolist() == [50]
    assert ShortestPaths(graph).to("a-b").route("a-b") == ["a-b"]


@pytest.mark.parametrize("vehicle_class", ["passenger", "tram"])
def test_costs_and_routes_equal_those_of_networkx(city, vehicle_class):
    graph, rng = turn_graph(city, vehicle_class), np.random.default_rng(1)
    cost = rng.choice([0, 1, 2.5, 7, np.inf], len(graph.to_link), p=[0.1, 0.3, 0.3, 0.28, 0.02])
    reference = nx.DiGraph()
    reference.add_nodes_from(city.links)
    for way in city.connections:
        turn = graph.turn_index[way.from_link, way.to_link]
        if vehicle_class in way.allows and np.isfinite(cost[turn]):
            reference.add_edge(way.from_link, way.to_link, weight=cost[turn])
    reached = 0
    for end in rng.choice(np.array(graph.links)[graph.usable], 5).tolist():
        expected = nx.shortest_path_length(reference, target=end, weight="weight")
        tree = ShortestPaths(graph, cost).to(end)
        assert tree.cost == pytest.approx([expected.get(k, np.inf) for k in graph.links], abs=1e-6)
        for start in graph.links:
            route = tree.route(start)
            assert (route is None) == (start not in expected)
            if route:
                reached += 1
                assert (route[0], route[-1]) == (start, end)
                total = sum(reference.edges[pair]["weight"] for pair in pairwise(route))
                assert total == pytest.approx(expected[start])
    assert reached > 50


def test_each_links_turns_are_one_slice_and_numbered_alike_for_every_class(city):
    cars, trams = turn_graph(city), turn_graph(city, "tram")
    assert cars.turn_index == trams.turn_index
    assert (cars.permitted != trams.permitted).any()
    for number, link in enumerate(cars.links):
        turns = cars.to_link[cars.first_turn[number] : cars.first_turn[number + 1]]
        assert {cars.links[n] for n in turns} == {c.to_link for c in city.outgoing[link]}
