"""Route changes, checked against the routes that SUMO says were driven."""

import itertools
from xml.etree import ElementTree

import pytest

from phasepath import Findings, PluginError, Router
from phasepath.networks.turns import ShortestPaths
from tests.runs import CROSS_TRAFFIC, CROSSINGS, flow, run_here, scenario
from tests.scenarios import sumocfg

DETOUR = "left0A0 A0A1 A1B1 B1B0 B0right0"


def routed(name, edges, period, more=""):
    return f'<flow id="{name}" end="300" period="{period}"><route edges="{edges}"/>{more}</flow>'


def driven(run):
    vehicles = ElementTree.parse(run.folder / "routes.xml").iter("vehicle")
    return {v.get("id"): list(v.iter("route"))[-1].get("edges") for v in vehicles}


class Restless(Router):
    """Takes a new random route at every chance."""

    def route(self, vehicle, traffic):
        graph = traffic.graph(vehicle.vehicle_class)
        cost = graph.free_flow_s * traffic.rng.uniform(0.2, 5, len(graph.free_flow_s))
        return ShortestPaths(graph, cost).to(vehicle.destination).route(vehicle.link)


def test_guided_vehicles_take_the_short_way_and_a_larger_share_holds_a_smaller(tmp_path):
    config = scenario(tmp_path, routed("f", DETOUR, 6), size=2, vehroute_output="routes.xml")
    guided = {}
    for share in (0.3, 0.7):
        router = {"name": "shortest_path", "times": "free_flow"}
        run = run_here(config, tmp_path / str(share), routing=router, share=share)
        guided[share] = set(run.trips.vehicle[run.trips.guided])
        for name, route in driven(run).items():
            assert route == ("left0A0 A0B0 B0right0" if name in guided[share] else DETOUR)
        assert run.trips.reroutes.tolist() == run.trips.guided.tolist()
    assert set() < guided[0.3] < guided[0.7]


def test_measured_times_lead_round_a_blocked_link(tmp_path):
    broken = """<vehicle id="broken" depart="0"><route edges="A0B0"/>
        <stop lane="A0B0_0" endPos="150" duration="900"/></vehicle>"""
    routes = broken + routed("f", "left0A0 A0B0 B0right0", 8)
    config = scenario(tmp_path, routes, size=2, end=700, time_to_teleport=-1)
    assert run_here(config, tmp_path / "native").summary["vehicles_arrived"] == 0
    assert (
        run_here(config, tmp_path / "run", routing="shortest_path").summary["vehicles_arrived"] > 19
    )


def test_vehicles_with_stops_and_round_trips_keep_their_routes(tmp_path):
    loop = "A0A1 A1B1 B1B0 B0A0 A0A1"
    routes = routed("bus", DETOUR, 100, '<stop lane="A1B1_0" duration="5"/>') + routed(
        "o", loop, 100
    )
    config = scenario(tmp_path, routes, size=2, vehroute_output="routes.xml")
    run = run_here(config, tmp_path / "run", routing="shortest_path")
    assert set(driven(run).values()) == {DETOUR, loop}
    assert run.summary["vehicles_guided"] == 0


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_trip_that_ends_before_its_route_keeps_its_destination(encoding, tmp_path):
    early = routed("early", DETOUR, 60).replace("<flow", '<flow arrivalEdge="2"')
    config = scenario(tmp_path, early + routed("whole", DETOUR, 60), size=2)
    routes = tmp_path / "grid.rou.xml"
    routes.write_text(routes.read_text(), encoding)
    trips = run_here(config, tmp_path / "run", routing="shortest_path").trips
    found = set(zip(trips.vehicle.str[:5], trips.destination, trips.guided, strict=True))
    assert found == {("early", "A1B1", False), ("whole", "B0right0", True)}


@pytest.mark.parametrize("router", ["shortest_path", "sumo_rerouting", "dtr"])
def test_a_vehicle_that_sumo_sends_over_a_crossing_arrives(router, tmp_path):
    trips = flow("f", "left0A0", "C2right2", 20, until=100, more='type="free"')
    routes = f'<vType id="free" vClass="ignoring"/>{trips}'
    wide = *CROSSINGS, "--default.lanenumber=2"
    config = scenario(tmp_path, routes, *wide, size=3, end=600, vehroute_output="routes.xml")
    run = run_here(config, tmp_path / "run", controller="max_pressure", routing=router)
    assert any(":" in route for route in driven(run).values())
    assert run.summary["vehicles_arrived"] == 5


def test_restless_guidance_causes_no_emergency_stop_on_a_real_network(tmp_path):
    run = run_here(sumocfg("cologne8"), tmp_path / "run", routing=Restless, end=25800)
    assert run.summary["reroutes"] > 100
    event_counts = ("emergency_stops", "collisions", "teleports", "routes_refused")
    assert [run.summary[key] for key in event_counts] == [0, 0, 0, 0]


@pytest.mark.parametrize(
    "middle", [["nowhere"], ["B1B0"], ["A0A1", "A1A0", "A0B0"]], ids=["unknown", "gap", "U-turn"]
)
def test_an_illegal_route_is_refused_and_reported(middle, tmp_path):
    class Wrong(Router):
        def route(self, vehicle, traffic):
            return [vehicle.link, *middle, vehicle.destination] if vehicle.departing else None

    config = scenario(tmp_path, routed("f", DETOUR, 200), size=2, vehroute_output="routes.xml")
    run = run_here(config, tmp_path / "run", routing=Wrong)
    assert set(driven(run).values()) == {DETOUR}
    assert run.summary["routes_refused"] == 2
    assert "cannot go from" in run.warnings[0]


@pytest.mark.parametrize(
    ("closing", "backend", "is_closed"),
    [
        ('<closingReroute id="A0B0"/>', "libsumo", True),
        ('<closingReroute id="A0B0" allow="bus"/>', "libsumo", True),
        ('<closingReroute id="A0B0" allow="passenger"/>', "libsumo", False),
        ('<closingReroute id="A0B0" disallow="truck"/>', "libsumo", False),
        ('<closingLaneReroute id="A0B0_0" disallow="all"/>', "libsumo", True),
        ('<closingLaneReroute id="A0B0_0" disallow="all"/>', "traci", True),
    ],
)
def test_nobody_is_guided_over_a_link_while_it_is_closed(closing, backend, is_closed, tmp_path):
    closed = f'<interval begin="0" end="0:02:30">{closing}</interval>'
    additional = f'<rerouter id="works" edges="left0A0">{closed}</rerouter>'
    routes = routed("f", DETOUR, 200)
    config = scenario(tmp_path, routes, size=2, additional=additional, vehroute_output="routes.xml")
    router = {"name": "shortest_path", "times": "free_flow"}
    run = run_here(config, tmp_path / "run", routing=router, backend=backend)
    short = "left0A0 A0B0 B0right0"
    assert driven(run) == {"f.0": DETOUR if is_closed else short, "f.1": short}
    assert run.summary["routes_refused"] == is_closed
    assert ("do not see closed links" in run.warnings[0]) == ("Lane" not in closing)


def test_a_router_is_asked_on_each_link_and_measures_what_the_trips_took(tmp_path):
    asked, measured = [], []

    class Watcher(Router):
        def step(self, traffic):
            measured.extend(traffic.traversals)

        def route(self, vehicle, traffic):
            asked.append((vehicle.link, traffic.time))

    config = scenario(tmp_path, routed("f", DETOUR, 999), size=2)
    run_here(config, tmp_path / "run", routing=Watcher)
    assert [link for link, _ in asked] == DETOUR.split()[:-1]
    gaps = [later - time for (_, time), (_, later) in itertools.pairwise(asked[1:])]
    assert [traversal.duration_s for traversal in measured[:2]] == gaps


def test_an_answer_that_is_no_route_names_the_vehicle(tmp_path):
    class Nonsense(Router):
        def route(self, vehicle, traffic):
            return 7

    with pytest.raises(PluginError, match=r'Nonsense\.route returned 7 for vehicle "f\.0"'):
        run_here(
            scenario(tmp_path, routed("f", DETOUR, 99), size=2), tmp_path / "r", routing=Nonsense
        )


def test_at_a_share_of_0_a_router_sees_the_run_and_reports_but_guides_nobody(tmp_path):
    class Watcher(Router):
        def start(self, traffic):
            self.seconds = 0

        def step(self, traffic):
            self.seconds += 1

        def route(self, vehicle, traffic):
            raise AssertionError

        def finish(self, traffic):
            return Findings({"seconds": self.seconds})

    config = scenario(tmp_path, CROSS_TRAFFIC, end=30)
    run = run_here(config, tmp_path / "watched", routing=Watcher, share=0)
    assert (run.summary["seconds"], run.summary["vehicles_guided"]) == (30, 0)
    assert run.trips.equals(run_here(config, tmp_path / "native").trips)
