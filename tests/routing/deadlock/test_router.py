"""`odd_even`, checked against the routes that SUMO says were driven."""

import itertools
from xml.etree import ElementTree

import networkx as nx
import pytest

import phasepath
from phasepath import Findings, Router
from tests.ring import ring
from tests.runs import run_here
from tests.scenarios import sumocfg

ROUTES = {"simulation.sumo_options": {"vehroute-output": "routes.xml"}}


def driven(run):
    """The turns of each guided vehicle that arrived."""
    guided = set(run.trips.vehicle[run.trips.guided])
    vehicles = ElementTree.parse(run.folder / "routes.xml").iter("vehicle")
    routes = {v.get("id"): list(v.iter("route"))[-1].get("edges").split() for v in vehicles}
    return {name: list(itertools.pairwise(routes[name])) for name in guided & routes.keys()}


def breaches(run):
    forbidden = set(run.table("forbidden_turns").itertuples(index=False, name=None))
    counts = {name: sum(t in forbidden for t in turns) for name, turns in driven(run).items()}
    return {name: count for name, count in counts.items() if count}


def reported(run):
    rows = run.table("unjoined_trips")
    return dict(zip(rows.vehicle, rows.forbidden_turns, strict=True))


def test_it_passes_the_public_checker():
    assert phasepath.check_router("odd_even", adaptive=True)


def test_guided_vehicles_are_rerouted_and_never_take_a_forbidden_turn(tmp_path):
    settings = ROUTES | {"demand.random.end_s": 150}
    flags = {"routing": "odd_even", "share": 0.8, "seed": 1, "end": 800}
    run = run_here("grid-deadlock", tmp_path / "run", settings=settings, **flags)
    turns = driven(run)
    assert len(turns) == run.summary["vehicles_guided"] > 150
    assert run.trips.reroutes.max() > 1
    assert run.summary["turns_forbidden"] == 18  # 6 in each of the three columns after the first.
    assert not breaches(run)
    assert nx.is_directed_acyclic_graph(nx.DiGraph(t for own in turns.values() for t in own))
    assert not run.warnings


@pytest.mark.parametrize(("name", "end"), [("cologne8", 25_600), ("ingolstadt7", 57_900)])
def test_on_real_networks_only_reported_vehicles_take_a_forbidden_turn(tmp_path, name, end):
    run = run_here(sumocfg(name), tmp_path / "run", routing="odd_even", end=end, settings=ROUTES)
    turns = driven(run)
    assert breaches(run) == {v: count for v, count in reported(run).items() if v in turns}
    kept = [t for vehicle, own in turns.items() if vehicle not in reported(run) for t in own]
    assert nx.is_directed_acyclic_graph(nx.DiGraph(kept))
    assert len(turns) > 100 > 5 * len(reported(run))
    assert run.summary["routes_refused"] == run.summary["emergency_stops"] == 0


def test_trips_that_cannot_be_joined_are_reported_and_delivered(tmp_path):
    """On a one-way ring every trip has one route, and together they use all four turns."""
    (tmp_path / "plan.toml").write_text(
        "junctions = { a = [0, 0], b = [200, 0], c = [200, 200], d = [0, 200] }\n"
        'streets = [{ through = ["a", "b", "c", "d", "a"], one_way = true }]'
    )
    (tmp_path / "experiment.toml").write_text(
        'scenario.streets = "plan.toml"\n[demand.od]\nunit = "vehicles"\nend_s = 200\n'
        'trips = [["a", "c", 9], ["b", "d", 9], ["c", "a", 3], ["d", "b", 9]]'
    )
    flags = {"routing": {"name": "odd_even", "turns": "derived"}, "end": 400, "settings": ROUTES}
    run = run_here(tmp_path / "experiment.toml", tmp_path / "run", **flags)
    assert run.table("forbidden_turns").to_numpy().tolist() == [["c-d", "d-a"]]
    assert breaches(run) == reported(run)
    assert (run.summary["vehicles_unjoined"], run.summary["vehicles_arrived"]) == (3, 30)
    assert '3 guided vehicles had no permitted route, most of all from "c-d"' in run.warnings[0]


def test_the_ring_that_locks_unguided_empties_under_the_rule(tmp_path):
    run = run_here(ring(tmp_path), tmp_path / "run", routing="odd_even", seed=1)
    assert run.summary["vehicles_arrived"] == run.summary["vehicles_due"] == 320


def test_the_adaptive_share_rises_with_queues_and_falls_again(tmp_path):
    router = {"name": "odd_even", "adaptive": True, "half_life_s": 120}
    settings = {"demand.random.end_s": 300}
    run = run_here("grid-deadlock", tmp_path / "run", routing=router, end=1000, settings=settings)
    shares = run.table("adaptive_share")
    assert shares.share.iloc[0] == 0
    assert shares.share.max() > 0.5
    before, last = shares.share.iloc[[-5, -1]]  # 4 rows of 30 s are one half-life.
    assert 0 < last == pytest.approx(before / 2, abs=0.002)
    assert 0 < run.summary["vehicles_under_rule"] < run.summary["vehicles_guided"]
    assert run.summary["vehicles_arrived"] == run.summary["vehicles_due"]


def test_the_adaptive_share_leaves_light_traffic_alone(tmp_path):
    router = {"name": "odd_even", "adaptive": True}
    run = run_here(ring(tmp_path, period_s=60), tmp_path / "run", routing=router, end=500)
    assert run.summary["vehicles_under_rule"] == run.summary["reroutes"] == 0


def test_a_report_keeps_a_routers_table_that_has_the_name_of_one_of_its_own(tmp_path):
    class Surveyor(Router):
        def route(self, vehicle, traffic):
            return None

        def finish(self, traffic):
            return Findings(tables={"capacity": [["link", "vph"], ["a", 900]]})

    run = run_here(ring(tmp_path, period_s=60), tmp_path / "run", routing=Surveyor(), end=60)
    for _ in range(2):
        phasepath.open_study(run.folder).write_tables()
    assert list(run.table("capacity").vph) == [900]
    assert [file.name for file in run.folder.glob("*.new*")] == ["capacity.new.csv"]
    assert (run.folder / "capacity.new.csv").read_text().startswith("pool")


def test_findings_cannot_replace_the_runs_own(tmp_path):
    class Boastful(Router):
        table: str

        def route(self, vehicle, traffic):
            return None

        def finish(self, traffic):
            return Findings({"mean_delay_s": -1, "mine": 2}, {self.table: [["a"], [3]]})

    target = ring(tmp_path, period_s=60)
    run = run_here(target, tmp_path / "run", routing=Boastful(table="mine"), end=60)
    assert (run.summary["mine"], list(run.table("mine").a)) == (2, [3])
    assert run.summary["mean_delay_s"] > 0
    for name, saved in {"trips": "router_trips", "../my table.csv": "_my_table"}.items():
        run = run_here(target, tmp_path / saved, routing=Boastful(table=name), end=60)
        assert (list(run.table(saved).a), len(run.trips)) == ([3], run.summary["vehicles_due"])
        assert f'table "{name}" was saved as {saved}.csv' in run.warnings[-1]
