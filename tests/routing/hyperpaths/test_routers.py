"""Two ways from the west of a 2 × 2 grid to its north-east: by B0, or by A1."""

from xml.etree import ElementTree

import pytest

import phasepath
from tests.runs import flow, run_here, scenario

BY_B0, BY_A1 = "left0A0 A0B0 B0B1 B1top1", "left0A0 A0A1 A1B1 B1top1"
ROUTERS = ["elb", "penalty", "arsc", "ar", "dtr", "sumo_rerouting"]


def program(signal, green_s, red_s):
    """A signal that shows all its heads the same. Here only one stream comes to it at a time."""
    steps = (("g", green_s), ("y", 3), ("r", red_s)) if red_s else (("g", 60),)
    phases = [f'<phase duration="{s}" state="{letter * 12}"/>' for letter, s in steps]
    if red_s:  # Heads 3 to 5, from the east, get the other phase.
        phases[0] = f'<phase duration="{green_s}" state="gggrrrgggggg"/>'
        phases[2] = f'<phase duration="{red_s}" state="rrrgggrrrrrr"/>'
    return f'<tlLogic id="{signal}" programID="own" type="static">{"".join(phases)}</tlLogic>'


def two_ways(folder, period=10, until=300, route=BY_B0, more="", **reds_s):
    routes = f'<route id="own" edges="{route}"/>'
    routes += f'<flow id="car" route="own" begin="0" end="{until}" period="{period}"/>{more}'
    signals = [program(name, *reds_s.get(name, (60, 0))) for name in ("A0", "A1", "B0", "B1")]
    options = {"vehroute_output": "routes.xml", "vehroute-output.last-route": "true"}
    return scenario(
        folder, routes, size=2, additional="".join(signals), time_to_teleport=-1, **options
    )


def driven(run):
    vehicles = ElementTree.parse(run.folder / "routes.xml").iter("vehicle")
    return {vehicle.get("id"): vehicle.find("route").get("edges") for vehicle in vehicles}


def share_by_a1(run):
    routes = [route for name, route in driven(run).items() if name.startswith("car")]
    return routes.count(BY_A1) / len(routes)


@pytest.mark.parametrize("router", ["penalty", "arsc", "ar", "dtr"])
def test_a_long_red_is_avoided(tmp_path, router):
    config = two_ways(tmp_path, B0=(10, 140))
    run = run_here(config, tmp_path / "run", routing=router)
    assert share_by_a1(run) > 0.8
    assert run.summary["mean_delay_s"] < 20  # Half of the red would be 70 s.


def test_elb_takes_no_notice_of_signals(tmp_path):
    runs = [
        run_here(two_ways(tmp_path / s, **{s: (10, 140)}), tmp_path / s / "run", routing="elb")
        for s in ("A1", "B0")
    ]
    assert driven(runs[0]) == driven(runs[1])


def test_known_timings_are_used_to_meet_greens(tmp_path):
    # One way is green while the other is red, so any fixed route waits half of the time.
    config = two_ways(tmp_path, period=7, until=600, B0=(47, 50))
    shifted = program("A1", 47, 50).replace('type="static"', 'type="static" offset="50"')
    extra = tmp_path / "grid.add.xml"
    extra.write_text(extra.read_text().replace(program("A1", 60, 0), shifted))
    fixed, guided = (run_here(config, tmp_path / r, routing=r) for r in ("native", "penalty"))
    assert 0.3 < share_by_a1(guided) < 0.7
    assert guided.trips.waiting_s.mean() < 0.25 * fixed.trips.waiting_s.mean()


def test_dtr_learns_of_an_incident_from_traffic_and_ar_does_not(tmp_path):
    config = two_ways(tmp_path, until=500, A1=(30, 30))
    incident = {"incidents": [{"link": "B0B1", "begin_s": 100, "end_s": 500}]}
    ar, dtr = (run_here(config, tmp_path / r, routing=r, settings=incident) for r in ("ar", "dtr"))
    early, late = ([f"car.{n}" for n in numbers] for numbers in (range(9), range(20, 45)))
    routes = driven(dtr)
    assert sum(routes[car] == BY_B0 for car in early) >= 5
    assert {routes[car] for car in late} == {BY_A1}
    assert dtr.summary["mean_delay_s"] < 0.7 * ar.summary["mean_delay_s"]


def test_plain_dtr_avoids_a_link_that_drivers_report_as_slow_and_ar_does_not(tmp_path):
    config = two_ways(tmp_path, until=500, A1=(30, 30))
    blocks = [{"link": "B0B1", "begin_s": s, "end_s": s + 70} for s in range(100, 600, 80)]
    ar, plain = (
        run_here(config, tmp_path / name, routing=name, settings={"incidents": blocks})
        for name in ("ar", "plain_dtr")
    )
    early, late = ([f"car.{n}" for n in numbers] for numbers in (range(10), range(25, 50)))
    assert sum(driven(plain)[car] == BY_B0 for car in early) >= 5
    assert sum(driven(plain)[car] == BY_A1 for car in late) >= 20
    assert sum(driven(ar)[car] == BY_B0 for car in late) >= 10


def test_dtr_gives_up_a_short_cut_for_the_sake_of_those_behind_its_turn(tmp_path):
    # The way by A1 avoids a long red, but starts with a left turn across a busy stream.
    others = flow("on", "B0A0", "A0left0", 3, 150) + flow("behind", "left0A0", "A0bottom0", 4, 150)
    config = two_ways(tmp_path, period=30, until=150, more=others, B0=(10, 70))
    own = program("A0", 60, 0).replace("g" * 12, "rrrGGgrrrGGg")
    extra = tmp_path / "grid.add.xml"
    extra.write_text(extra.read_text().replace(program("A0", 60, 0), own))
    selfish, fair = (
        run_here(config, tmp_path / str(x), routing={"name": "dtr", "turn_toll": x}) for x in (0, 1)
    )
    assert share_by_a1(fair) < share_by_a1(selfish)
    behind_s = [r.trips[r.trips.vehicle.str.startswith("behind")].delay_s for r in (fair, selfish)]
    assert behind_s[0].mean() < behind_s[1].mean()


def test_dtr_shares_a_demand_that_neither_way_can_carry(tmp_path):
    # Each signal passes about 400 vehicles an hour, and 720 come. All on one way is herding.
    config = two_ways(tmp_path, period=5, until=600, B0=(14, 43), A1=(14, 43))
    native, dtr = (run_here(config, tmp_path / r, routing=r) for r in ("native", "dtr"))
    assert 0.4 < share_by_a1(dtr) < 0.6
    assert dtr.summary["mean_delay_s"] < 0.25 * native.summary["mean_delay_s"]
    assert dtr.trips.reroutes.max() <= 2


@pytest.mark.parametrize(("router", "goes_round"), [("penalty", True), ("dtr", False)])
def test_dtr_does_not_go_round_a_block_to_dodge_a_red(tmp_path, router, goes_round):
    # The right turn from the west (head 9) has a long red. Three other turns lead back to A0.
    config = two_ways(tmp_path, until=40, route="left0A0 A0bottom0")
    phases = '<phase duration="400" state="gggggggggrgg"/>'
    phases += '<phase duration="60" state="rggggggggggg"/>'
    own = f'<tlLogic id="A0" programID="own" type="static">{phases}</tlLogic>'
    extra = tmp_path / "grid.add.xml"
    extra.write_text(extra.read_text().replace(program("A0", 60, 0), own))
    run = run_here(config, tmp_path / "run", routing=router)
    assert {len(route.split()) for route in driven(run).values()} == {6 if goes_round else 2}


@pytest.mark.parametrize("router", ROUTERS)
def test_only_guided_vehicles_change_route_and_each_change_is_counted(tmp_path, router):
    detour = "left0A0 A0B0 B0B1 B1A1 A1top0"
    run = run_here(two_ways(tmp_path, route=detour), tmp_path / "run", routing=router, share=0.5)
    trips = run.trips.set_index("vehicle")
    changed = [route != detour for route in map(driven(run).get, trips.index)]
    assert changed == trips.guided.tolist() == (trips.reroutes > 0).tolist()
    assert 0 < sum(changed) < len(changed)


@pytest.mark.parametrize("router", ROUTERS)
def test_each_class_keeps_to_its_own_links(tmp_path, router):
    detour = "left0A0 A0B0 B0B1 B1A1 A1top0"
    buses = '<vType id="bus" vClass="bus"/>'
    buses += '<flow id="bus" type="bus" route="own" begin="3" end="100" period="20"/>'
    config = two_ways(tmp_path, until=100, route=detour, more=buses)
    net = tmp_path / "grid.net.xml"
    net.write_text(net.read_text().replace('id="A0A1_0"', 'id="A0A1_0" allow="bus"'))
    run = run_here(config, tmp_path / "run", routing=router)
    taken = {(name[:3], route) for name, route in driven(run).items()}
    assert taken == {("car", detour), ("bus", "left0A0 A0A1 A1top0")}
    assert run.summary["routes_refused"] == 0


@pytest.mark.parametrize("router", ["arsc", "dtr"])
def test_under_adaptive_control_all_arrive_and_none_drives_a_link_twice(tmp_path, router):
    routes = flow("a", "left0A0", "C2right2", 4, 160) + flow("b", "top2C2", "A0bottom0", 4, 160)
    options = {"vehroute_output": "routes.xml", "vehroute-output.last-route": "true"}
    config = scenario(tmp_path, routes, size=3, time_to_teleport=-1, **options)
    run = run_here(
        config, tmp_path / "run", routing={"name": router, "pre_runs": 1}, controller="actuated"
    )
    assert run.summary["vehicles_arrived"] == 80
    assert run.summary["reroutes"] > 0 == run.summary["emergency_stops"]
    assert all(len(r.split()) == len(set(r.split())) for r in driven(run).values())


def test_the_advice_of_dtr_looks_no_further_ahead_than_its_horizon(tmp_path):
    config = two_ways(tmp_path, until=20)
    settings = {"routing.horizon_s": 20, "routing.pre_runs": 1}
    trip = phasepath.route(config, "left0A0", "B1top1", method="dtr", settings=settings)
    assert trip.table.until_s.max() == 20 < trip.expected["time_s"]
