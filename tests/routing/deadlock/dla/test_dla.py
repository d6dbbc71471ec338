"""The DLA model, against closed forms of queueing theory."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phasepath import InputError
from phasepath.networks.roads import read_network
from phasepath.routing.deadlock.dla import Model, Road, best_share, equilibrium
from tests.plans import build
from tests.routing.deadlock.test_rule import grid, two_way

LINE = {"a": (0, 0), "b": (100, 0), "c": (200, 0), "d": (100, 100)}
VPS = 3600  # One vehicle a second.


def model(roads, trips, departures_s=100, positions=LINE, **options):
    options = {"step_s": 1, "horizon_s": 600} | options
    return Model.from_roads(positions, roads, trips, departures_s=departures_s, **options)


@settings(max_examples=25)
@given(st.integers(0, 10_000), st.floats(0, 1), st.integers(1, 6))
def test_vehicles_are_conserved_and_no_road_holds_or_passes_too_many(seed, share, iterations):
    rng, (positions, blocks) = np.random.default_rng(seed), grid(3, 3)
    roads = [
        Road(a, b, *rng.uniform(2, 12, 2), rng.uniform(400, 2000), rng.uniform(0.3, 1))
        for a, b in two_way(blocks)
    ]
    trips = {pair: rng.exponential(8) for pair in itertools.permutations(positions, 2)}
    found = equilibrium(
        model(roads, trips, 60, positions, step_s=2, horizon_s=300, arrivals_vph=1500),
        share,
        iterations=iterations,
    )
    on_roads, tiny = found.entered - found.left, 1e-7
    due = sum(trips.values()) * np.minimum(np.arange(151) / 30, 1)
    assert found.waiting + on_roads.sum(axis=1) + found.arrived == pytest.approx(due)
    assert min(on_roads.min(), found.waiting.min()) > -tiny
    assert (on_roads <= found.upstream_queue + tiny).all()
    assert (found.upstream_queue <= found.storage + tiny).all()
    assert np.isclose(found.upstream_queue, found.storage, rtol=0.1).any(), "nothing spilt back"
    capacity = np.array([road.capacity_vph for road in roads]) / 1800
    assert (np.diff(found.entered, axis=0) <= capacity + tiny).all()
    assert (np.diff(found.left, axis=0) <= capacity * [road.green for road in roads] + tiny).all()


def test_light_traffic_takes_its_free_flow_time():
    found = equilibrium(model([Road("a", "b", 50, 100, VPS)], {("a", "b"): 10}), 0)
    assert (found.travel_time_s, found.queue_s, found.gap) == pytest.approx((500, 0, 0), abs=1e-6)


def test_a_bottleneck_delays_by_its_triangle_and_its_queue_spills_back_on_time():
    roads = [Road("a", "b", 10, 20, VPS), Road("b", "c", 10, 20, VPS / 2)]
    found = equilibrium(model(roads, {("a", "c"): 100}), 0)
    # The last of 100 waits 100 s. The first road is full when t − (t − 30) / 2 = 30, at 30 s.
    assert found.travel_time_s == pytest.approx(100 * 20 + 100 * 100 / 2)
    assert np.flatnonzero(found.waiting > 1e-9)[0] == 31
    # At half its capacity a queue has the density of 30 − 20 / 2 vehicles on the road.
    assert (found.entered - found.left)[80, 0] == pytest.approx(20)


def test_merging_queues_share_a_road_by_their_capacities():
    roads = [Road("a", "b", 5, 5, 2 * VPS), Road("d", "b", 5, 5, VPS), Road("b", "c", 5, 5, VPS)]
    found = equilibrium(model(roads, {("a", "c"): 200, ("d", "c"): 200}), 0)
    assert (found.left[105] - found.left[45])[:2] == pytest.approx([40, 20])


def test_a_blocked_turn_holds_up_the_vehicles_behind_it():
    roads = [Road("a", "b", 5, 5, VPS), Road("b", "c", 5, 5, VPS), Road("b", "d", 5, 5, VPS / 10)]
    found = equilibrium(model(roads, {("a", "c"): 50, ("a", "d"): 50}), 0)
    assert (found.entered[200] - found.entered[100])[1:] == pytest.approx([10, 10], abs=0.01)


def test_the_longer_route_is_used_once_the_queue_on_the_shorter_makes_them_level():
    """2 veh/s meet a stop line that passes 1. Its delay reaches the detour's 20 s after 20 s."""
    roads = [Road("a", "b", 10, 99, 2 * VPS, 0.5)]
    roads += [Road("a", "d", 15, 30, 2 * VPS), Road("d", "b", 15, 30, 2 * VPS)]
    found = equilibrium(model(roads, {("a", "b"): 200}, horizon_s=200), 0, iterations=2000)
    assert found.gap < 0.005
    assert found.entered[-1, 1] == pytest.approx(80, abs=1.5)
    assert found.travel_time_s == pytest.approx(40 * 20 + 160 * 30, rel=0.01)
    # With everyone on the short route, the last 160 could save 40 s of a mean 60 s.
    first = equilibrium(found.model, 0, iterations=1)
    assert first.gap == pytest.approx(160 * 40 / (200 * 60), rel=0.02)


def ring(vehicles):
    """Each trip is quickest over two sides of the block, clockwise."""
    corners = {"1": (0, 100), "2": (100, 100), "3": (100, 0), "4": (0, 0)}
    sides = list(itertools.pairwise("12341"))
    roads = [Road(a, b, 2, 2, VPS) for a, b in sides] + [Road(b, a, 30, 9, VPS) for a, b in sides]
    trips = dict.fromkeys([("1", "3"), ("2", "4"), ("3", "1"), ("4", "2")], vehicles)
    return model(roads, trips, 10, corners, step_s=2, horizon_s=300)


def test_guided_vehicles_keep_to_the_rule_however_long_the_detour():
    light = ring(1)
    assert set(light.rule.turns()) == {("2-3", "3-4"), ("3-2", "2-1")}
    detours = [equilibrium(light, share).entered[-1, 4:].sum() for share in (0, 0.3, 1)]
    assert detours == pytest.approx([0, 0.3 * 2, 2])


def test_shortest_routes_lock_the_ring_and_the_rule_does_not():
    free, ruled = (equilibrium(ring(20), share, iterations=1) for share in (0, 1))
    assert free.unfinished > 40
    assert free.potentials[-1].total == pytest.approx(4, abs=0.01)
    assert ruled.unfinished == 0


def test_the_search_guides_nobody_in_light_traffic_and_some_in_heavy():
    assert best_share(ring(1)).best.share == 0
    heavy = best_share(ring(20), alpha=5, iterations=20)
    assert heavy.best.share > 0
    assert heavy.best.objective(5) == pytest.approx(heavy.table.objective.min(), rel=0.05)
    assert heavy.best.cycle_queue_s < heavy.table.cycle_queue_s[0]


def test_a_sumo_network_keeps_its_times_and_storage(tmp_path):
    network = read_network(build(tmp_path, "grid = { columns = 2, rows = 2 }"))
    options = {"departures_s": 100, "step_s": 0.5, "horizon_s": 200}
    found = equilibrium(Model.from_network(network, {("W1", "E2"): 5}, **options), 1)
    length_m = sum(network.links[link].length_m for link in ("W1-1", "1-2", "2-E2"))
    assert found.travel_time_s / 5 == pytest.approx(length_m / (50 / 3.6), abs=0.75)
    holds = [link.length_m / 7.5 for link in network.links.values()]
    assert found.storage == pytest.approx(holds, abs=0.25)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"trips": {("a", "x"): 1}}, 'trips: no junction "x"'),
        ({"trips": {("b", "a"): 1}}, 'no route from "b" to "a"'),
        ({"trips": {("a", "b"): -1}}, "-1 is not a count"),
        ({"trips": {}}, "there is none"),
        ({"step_s": 0}, "step_s must be above 0"),
        ({"horizon_s": 1e9}, "above memory_mb"),
        ({"roads": [Road("a", "e", 1, 1, 1)]}, 'roads: no junction "e"'),
    ],
)
def test_bad_input_is_named(changes, words):
    given = {"roads": [Road("a", "b", 1, 1, VPS)], "trips": {("a", "b"): 1}} | changes
    with pytest.raises(InputError, match=words):
        equilibrium(model(**given), 0)
