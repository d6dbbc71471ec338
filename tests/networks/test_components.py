import networkx as nx
from hypothesis import given
from hypothesis import strategies as st

from phasepath.networks.components import cycles, strong_components


@given(st.lists(st.tuples(st.integers(0, 11), st.integers(0, 11)), max_size=30))
def test_cycles_are_the_strong_components_of_networkx(arcs):
    graph = nx.DiGraph(arcs)
    expected = {frozenset(c) for c in nx.strongly_connected_components(graph) if len(c) > 1}
    assert set(map(frozenset, cycles(graph.adj))) == expected
    place = {node: n for n, group in enumerate(strong_components(graph.adj)) for node in group}
    assert all(place[a] <= place[b] for a, b in arcs)
