"""Forbidden turns, checked with networkx."""

import itertools
import math
import re

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phasepath.networks.roads import read_network
from phasepath.networks.streets import build_streets
from phasepath.routing.deadlock.compass import compass_of
from phasepath.routing.deadlock.dla import Model, Road
from phasepath.routing.deadlock.rule import derived_rule, is_grid_rule, odd_even_rule
from phasepath.routing.deadlock.streets import streets_of
from tests.plans import build
from tests.scenarios import shared

NETS = {
    "cologne1": "cologne1/cologne1.net.xml",
    "cologne8": "cologne8/cologne8.net.xml",
    "ingolstadt7": "ingolstadt7/ingolstadt7.net.xml",
    "bologna_acosta": "bologna_acosta/acosta_buslanes.net.xml",
    "bologna_pedestrians": "bologna_pedestrians/acosta_peds.net.xml",
}


def rule_of(positions, pairs):
    roads = [Road(a, b, 10, 20, 1800) for a, b in pairs]
    return Model.from_roads(positions, roads, {pairs[0]: 1}, departures_s=1).rule


def two_way(pairs):
    return [pair for a, b in pairs for pair in ((a, b), (b, a))]


def grid(columns, rows, degrees=0, jitter_m=0):
    """Junctions are called `column,row`, from the south-west."""
    lattice, rng = nx.grid_2d_graph(columns, rows), np.random.default_rng(columns * rows)
    positions = {}
    for x, y in lattice:
        point = complex(150 * x, 100 * y) + complex(*rng.uniform(-jitter_m, jitter_m, 2))
        point *= np.exp(1j * math.radians(degrees))
        positions[f"{x},{y}"] = point.real, point.imag
    return positions, [(f"{a},{b}", f"{c},{d}") for (a, b), (c, d) in lattice.edges]


def turn_digraph(rule, kept):
    graph, turns = rule.streets.graph, nx.DiGraph()
    turns.add_nodes_from(range(len(graph.links)))
    turns.add_edges_from(
        zip(graph.from_link[kept].tolist(), graph.to_link[kept].tolist(), strict=True)
    )
    return turns


def joined(rule, kept):
    streets, turns = rule.streets, turn_digraph(rule, kept & rule.streets.graph.permitted)
    for link in np.flatnonzero(streets.graph.usable).tolist():
        turns.add_edge(("from", streets.start[link]), link)
        turns.add_edge(link, ("to", streets.end[link]))
    found = set()
    for a in (a for a in streets.places if ("from", a) in turns):
        reached = nx.descendants(turns, ("from", a))
        ends = (b for b in streets.places if b != a and ("to", b) in reached)
        found |= {(streets.junctions[a], streets.junctions[b]) for b in ends}
    return found


def assert_sound(rule):
    """No cycle, no needless ban, and exactly the pairs that are cut off are reported."""
    permitted, graph = turn_digraph(rule, ~rule.forbidden), rule.streets.graph
    assert nx.is_directed_acyclic_graph(permitted)
    for turn in np.flatnonzero(rule.forbidden & ~rule.streets.u_turn):
        assert nx.has_path(permitted, graph.to_link[turn], graph.from_link[turn])
    lost = joined(rule, graph.permitted) - joined(rule, ~rule.forbidden)
    assert (set(rule.unjoined()), rule.unjoined_count) == (lost, len(lost))


@settings(max_examples=20)
@given(st.integers(2, 6), st.integers(2, 6), st.integers(-40, 40), st.integers(0, 10))
def test_a_two_way_grid_at_any_angle_gets_the_papers_rule(columns, rows, degrees, jitter_m):
    positions, blocks = grid(columns, rows, degrees * (jitter_m < 5 or abs(degrees) < 35), jitter_m)
    rule = rule_of(positions, two_way(blocks))
    expected = set()
    for x, y, dy in itertools.product(range(1, columns), range(rows), (-1, 1)):
        here, west, other = f"{x},{y}", f"{x - 1},{y}", f"{x},{y + dy}"
        a, c = (other, west) if x % 2 else (west, other)  # NW and SW, or else EN and ES.
        if other in positions:
            expected.add((f"{a}-{here}", f"{here}-{c}"))
    assert set(rule.turns()) == expected
    assert not rule.unjoined_count
    assert_sound(rule)


@settings(max_examples=15)
@given(st.integers(0, 10_000))
def test_any_two_way_network_stays_joined(seed):
    points = np.random.default_rng(seed).uniform(0, 1000, (8 + seed % 15, 2))
    net = nx.connected_watts_strogatz_graph(len(points), 4, 0.4, seed=seed)
    positions = {str(n): tuple(point) for n, point in enumerate(points)}
    rule = rule_of(positions, two_way([(str(a), str(b)) for a, b in net.edges]))
    assert not rule.unjoined_count
    assert_sound(rule)


@settings(max_examples=10)
@given(st.integers(3, 5), st.integers(3, 5), st.integers(0, 10_000))
def test_grids_with_one_way_and_missing_blocks_have_no_cycle(columns, rows, seed):
    positions, blocks = grid(columns, rows, 20)
    random = np.random.default_rng(seed)
    assert_sound(rule_of(positions, [p for p in two_way(blocks) if random.random() < 0.8]))


def test_a_one_way_ring_cannot_stay_joined_and_says_which_pairs_it_loses():
    ring = "abcd"
    positions = dict(zip(ring, [(0, 0), (100, 0), (100, 100), (0, 100)], strict=True))
    positions |= {j.upper(): (3 * x - 100, 3 * y - 100) for j, (x, y) in positions.items()}
    pairs = [*itertools.pairwise("abcda"), *two_way([(j, j.upper()) for j in ring])]
    rule = rule_of(positions, pairs)
    # One ban, which 3 of the 12 trips round the ring need, each from and to either of 2 junctions.
    assert (len(rule.turns()), rule.unjoined_count) == (1, 3 * 4)
    assert_sound(rule)


def test_pockets_and_approach_roads_are_no_columns(tmp_path):
    plan = "[grid]\ncolumns = 3\nrows = 2\neast_west.pocket_m = 40\nnorth_south.pocket_m = 40"
    rule = odd_even_rule(streets_of(read_network(build(tmp_path, plan))))
    column = dict(zip(rule.streets.junctions, compass_of(rule.streets).column, strict=True))
    assert [column[j] for j in ("W1", "1", "2", "3", "6", "E6")] == [-1, 0, 1, 2, 2, -1]
    assert is_grid_rule(rule)
    assert_sound(rule)


def test_state_college_is_read_as_a_rotated_grid():
    streets = streets_of(read_network(build_streets("state-college")))
    heading = dict(zip(streets.graph.links, compass_of(streets).heading.tolist(), strict=True))
    downtown = ["Burrowes", "Fraser", "Allen", "Pugh", "Garner"]
    ours = [link for link in heading if re.fullmatch(rf"(.*({'|'.join(downtown)}).*){{2}}", link)]
    college = {heading[link] for link in ours if link.count("College") == 2}
    beaver = {heading[link] for link in ours if link.count("Beaver") == 2}
    across = {heading[link] for link in ours if link.count("College") == link.count("Beaver") == 1}
    # The avenues are a one-way pair at about 45° to the map, and the streets cross them.
    assert len(college) == len(beaver) == 1
    assert abs(min(college) - min(beaver)) == 2
    assert across == {0, 1, 2, 3} - college - beaver
    assert not derived_rule(streets).unjoined_count


@pytest.mark.parametrize("name", [*NETS, "pasadena", "grid10x3", "state-college"])
def test_real_networks_are_left_without_a_cycle(name):
    net = shared(NETS[name]) if name in NETS else build_streets(name)
    streets = streets_of(read_network(net))
    plain, derived = odd_even_rule(streets), derived_rule(streets)
    assert_sound(plain)
    assert_sound(derived)
    assert derived.unjoined_count <= plain.unjoined_count
