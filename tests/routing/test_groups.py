"""Groups of destinations, against the exact solution for each destination."""

import itertools
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from phasepath import read_network
from phasepath.networks.turns import turn_graph
from phasepath.routing.groups import DestinationGroups
from phasepath.routing.hyperpaths import Problem, evaluate, solve
from phasepath.routing.hyperpaths.policies import PolicyStore
from phasepath.routing.mdp import process
from phasepath.routing.mdp.costs import VehicleKind
from phasepath.routing.mdp.cyclic import Turn
from phasepath.routing.mdp.planner import Planner
from phasepath.routing.mdp.survey import Survey
from phasepath.routing.memory import BudgetCache
from phasepath.routing.signal_delays.delays import Delays
from tests.runs import grid, rows, run_here

CAR, QUICKEST = VehicleKind(), (("time_s", 1.0),)
GROUPS = 12


@pytest.fixture(scope="module")
def net(tmp_path_factory):
    return grid(tmp_path_factory.mktemp("grid"), size=9)


@pytest.fixture(scope="module")
def network(net):
    return read_network(net)


@pytest.fixture(scope="module")
def graph(network):
    return turn_graph(network)


def destinations(graph, count):
    entered = np.unique(graph.to_link)
    return np.random.default_rng(1).choice(entered, count, replace=False).tolist()


def check_loss(exact_s, grouped_s, within_s, around, mean_share):
    """`within_s` is the expected time from each link of the surroundings, at its worst time."""
    joined = np.isfinite(exact_s) & np.isfinite(grouped_s)
    loss_s = grouped_s[joined] - exact_s[joined]
    assert joined.sum() > 0.9 * np.isfinite(exact_s).sum()
    assert len(around.links) < len(exact_s) / 2
    assert -1e-3 <= loss_s.min() <= loss_s.max() <= within_s[np.isfinite(within_s)].max()
    assert loss_s.sum() < mean_share * exact_s[joined].sum()


def test_a_hyperpath_by_way_of_a_group_loses_at_most_its_last_part(graph):
    rng, links = np.random.default_rng(2), len(graph.links)
    time_s = graph.link_s[:, None] * rng.uniform(0.8, 2, (30, links, 3))
    wait_s = rng.exponential(8, (30, len(graph.to_link)))
    problem = Problem(graph.from_link, graph.to_link, time_s, 1 / 3, wait_s=wait_s, step_s=10)
    groups = DestinationGroups(lambda _: graph, GROUPS, kept=100)
    store = PolicyStore(problem, lambda _: graph, groups, memory_mb=50)
    for end in destinations(graph, 20):
        around, exact = groups.around("passenger", end), solve(problem, end)
        far, near = store.whole("passenger", around), store.local(end, around)
        turn = far.turn.copy()
        turn[:, around.links] = np.append(around.turns, -1)[near.turn]
        both = evaluate(problem, replace(exact, turn=turn))
        assert (far.from_end_s <= exact.from_end_s + 1e-6).all()
        check_loss(exact.from_end_s[0], both.from_end_s[0], near.from_end_s.max(0), around, 0.1)
        for origin in np.flatnonzero(np.isfinite(both.from_end_s[0]))[::7].tolist():
            turns, expected_s = store.follow("passenger", end, (origin, 0.0, 1.0))
            if expected_s < np.inf:
                assert [origin, *graph.to_link[turns]] == [*graph.from_link[turns], end]


@pytest.fixture(scope="module")
def survey(graph):
    """Each turn has a red of its own length and offset, in a cycle of 20 s."""
    rng, second = np.random.default_rng(3), np.arange(20)

    def turn(before, after):
        wait_s = np.roll((rng.integers(5, 15) - second).clip(0), rng.integers(20))
        return Turn(before, after, Delays.of(np.eye(20)[wait_s]), [*[0] * 14, 0.5, 0.5])

    turns = tuple(map(turn, graph.from_link.tolist(), graph.to_link.tolist()))
    return Survey(turns, (20,) * len(graph.links), graph.link_s, 0 * graph.turn_s, {})


def test_a_cyclic_policy_by_way_of_a_group_loses_at_most_its_last_part(network, graph, survey):
    planner = Planner(network, survey, 4, memory_mb=100, groups=GROUPS)
    model = planner.model
    for end in destinations(graph, 4):
        around = planner.groups.around("passenger", end)
        far = planner.policy(CAR, around, QUICKEST)
        near = planner.local_policy(CAR, end, QUICKEST, around)
        chosen = np.full(model.process.states, -1)
        for link, approach in enumerate(model.approaches):
            policy = near if around.has_link[link] else far
            chosen[approach.state[:, 0]] = [policy.turn(link, s) for s in range(0, 20, 4)]
        taken = (model.turn == chosen[model.process.state]) | (model.turn < 0)
        value = process.evaluate(model.process, taken, model.time_s, model.states_of(end))
        exact = planner.solve(CAR, [end], QUICKEST).solution.value
        within_s = value[model.states_of(around.links)]
        check_loss(model.link_means(exact), model.link_means(value), within_s, around, 0.1)


def test_only_a_large_network_with_many_destinations_has_groups(graph, monkeypatch):
    def grouped(groups):
        return [groups.around("passenger", end) is not None for end in destinations(graph, 20)]

    assert not any(grouped(DestinationGroups(lambda _: graph, None, kept=100)))
    monkeypatch.setattr("phasepath.routing.groups.LARGE_LINKS", 100)
    assert not any(grouped(DestinationGroups(lambda _: graph, 0, kept=100)))
    assert grouped(DestinationGroups(lambda _: graph, None, kept=100)) == [False] * 16 + [True] * 4
    assert DestinationGroups(lambda _: graph, None, kept=4).count == 3


def test_a_cache_drops_the_least_recently_used_to_keep_its_budget():
    cache, made = BudgetCache(memory_mb=2.5), []
    for key in "abacab":
        cache.get(key, lambda key=key: made.append(key) or np.zeros(1_000_000, np.uint8))
    assert made == list("abcb")


@pytest.fixture(scope="module")
def town(net):
    (net.parent / "experiment.toml").write_text(
        'scenario.net = "grid.net.xml"\nsimulation = { seed = 1, end_s = 700 }\n'
        "demand = { end_s = 100, random.rate_vph = 1500 }\nlogs.interval_s = 700"
    )
    return net.parent


@pytest.mark.parametrize("name", ["mdp", "dtr", "elb"])
def test_vehicles_that_are_guided_by_groups_reach_their_own_destinations(town, tmp_path, name):
    routing = {"name": name, "groups": GROUPS, "pre_runs": 1}
    guided = run_here(town, tmp_path / "guided", routing=routing)
    ends = [(t["vehicle"], t["destination"]) for t in rows(run_here(town, tmp_path / "n"), "trips")]
    assert {(t["vehicle"], t["destination"]) for t in rows(guided, "trips")} == set(ends)
    assert guided.summary["vehicles_arrived"] == guided.summary["vehicles_due"] > 30
    assert guided.summary["reroutes"] > 10
    assert guided.summary["routes_refused"] == 0


def test_odd_even_keeps_its_rule_when_each_vehicle_has_a_search(town, tmp_path, monkeypatch):
    monkeypatch.setattr("phasepath.routing.shortest_path.LARGE_LINKS", 100)
    settings = {"simulation.sumo_options.vehroute-output": "routes.xml"}
    run = run_here(town, tmp_path / "run", routing="odd_even", settings=settings)
    forbidden = {(row["link"], row["exit"]) for row in rows(run, "forbidden_turns")}
    excused = {row["vehicle"] for row in rows(run, "unjoined_trips")}
    driven = {
        vehicle.get("id"): [*vehicle.iter("route")][-1].get("edges").split()
        for vehicle in ElementTree.parse(run.folder / "routes.xml").iter("vehicle")
    }
    assert len(driven) > 30
    assert {
        v for v, links in driven.items() if forbidden & set(itertools.pairwise(links))
    } == excused
    monkeypatch.undo()
    exact = run_here(town, tmp_path / "trees", routing="odd_even")
    assert excused == {row["vehicle"] for row in rows(exact, "unjoined_trips")}
