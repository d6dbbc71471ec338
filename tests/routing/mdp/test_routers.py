"""The routers in SUMO. On the grid, two equally long ways lead from `ORIGIN` to `END`."""

from collections import defaultdict
from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest

import phasepath
from phasepath import InputError, delay_distributions, route
from phasepath.configs.loader import load_experiment
from phasepath.installation import run_program
from phasepath.routing.advice import Query
from phasepath.routing.mdp.costs import VehicleKind
from phasepath.routing.mdp.limits import bound
from phasepath.routing.mdp.planner import Planner
from phasepath.routing.mdp.routers import Eco, Mdp
from tests.runs import CROSS_TRAFFIC, flow, run_here, scenario

ORIGIN, END = "left0A0", "B1right1"
EAST, NORTH = "A0B0", "A0A1"
TYPES = '<vType id="car" speedDev="0.03"/><vType id="bus" vClass="bus"/>'


def program(signal, offset_s, north_south_s, east_west_s):
    steps = zip(
        (north_south_s - 3, 3, east_west_s - 3, 3),
        ("GGgrrrGGgrrr", "yyyrrryyyrrr", "rrrGGgrrrGGg", "rrryyyrrryyy"),
        strict=True,
    )
    phases = "".join(f'<phase duration="{s}" state="{state}"/>' for s, state in steps)
    about = f'id="{signal}" type="static" programID="own" offset="{offset_s}"'
    return f"<tlLogic {about}>{phases}</tlLogic>"


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    """Which way is quicker depends on the time in the cycle."""
    timing = {"A0": (0, 10, 50), "B0": (0, 30, 30), "A1": (0, 30, 30), "B1": (10, 30, 30)}
    trips = flow("trip", ORIGIN, END, 23, 1380, more='type="car" departSpeed="max"')
    programs = "".join(program(signal, *own) for signal, own in timing.items())
    folder = tmp_path_factory.mktemp("grid")
    return scenario(folder, TYPES + trips, size=2, additional=programs, end=1560)


def spy(router):
    class Spy(router):
        seen: ClassVar[dict] = {}
        driven: ClassVar[dict] = defaultdict(tuple)

        def route(self, vehicle, traffic):
            answer = super().route(vehicle, traffic)
            self.seen.update(router=self, traffic=traffic)
            self.driven[vehicle.id] = (*vehicle.passed, *(answer or vehicle.route))
            return answer

    return Spy


def guided(config, out, router, **parameters):
    watched = spy(router)
    return run_here(config, out, routing={"name": watched, **parameters}), watched


def expected(watched, times_s):
    router, traffic = watched.seen["router"], watched.seen["traffic"]
    return [router.advise(Query((ORIGIN,), (END,), time_s), traffic) for time_s in times_s]


@pytest.fixture(scope="module")
def unguided(config, tmp_path_factory):
    return run_here(config, tmp_path_factory.mktemp("unguided"))


def test_guided_trips_in_sumo_are_quicker_and_take_what_the_policy_expects(
    config, unguided, tmp_path
):
    run, watched = guided(config, tmp_path, Mdp, step_s=1)
    assert {links[1] for links in watched.driven.values()} == {EAST, NORTH}
    assert run.summary["mean_travel_time_s"] < 0.95 * unguided.summary["mean_travel_time_s"]
    advice = expected(watched, run.trips.depart_s)
    predicted_s = np.array([each.expected["time_s"] for each in advice])
    assert predicted_s.mean() == pytest.approx(run.trips.duration_s.mean(), rel=0.04)
    assert np.median(np.abs(predicted_s - run.trips.duration_s)) < 2 < predicted_s.std() / 4
    for each in advice:
        assert each.usage.get(EAST, 0) + each.usage.get(NORTH, 0) == pytest.approx(1, abs=0.001)


def test_eco_trips_in_sumo_burn_less_and_about_what_the_policy_expects(config, unguided, tmp_path):
    run, watched = guided(config, tmp_path, Eco)
    assert run.summary["mean_fuel_g"] < 0.98 * unguided.summary["mean_fuel_g"]
    predicted_g = [each.expected["fuel_g"] for each in expected(watched, run.trips.depart_s)]
    assert np.mean(predicted_g) == pytest.approx(run.summary["mean_fuel_g"], rel=0.15)


@pytest.fixture(scope="module")
def fork(tmp_path_factory):
    """From `in` to `out`: a long fast road, a short slow one, and a shorter one for buses."""
    folder = tmp_path_factory.mktemp("fork")
    places = {"a": (-200, 0), "b": (0, 0), "c": (600, 0), "d": (800, 0)}
    nodes = "".join(f'<node id="{n}" x="{x}" y="{y}"/>' for n, (x, y) in places.items())
    roads = {
        "in": 'from="a" to="b" speed="14"',
        "out": 'from="c" to="d" speed="14"',
        "fast": 'from="b" to="c" speed="30" length="1100" shape="0,0 300,90 600,0"',
        "slow": 'from="b" to="c" speed="11" length="620" shape="0,0 300,-90 600,0"',
        "busway": 'from="b" to="c" speed="20" length="400" allow="bus" priority="9"',
    }
    (folder / "n.xml").write_text(f"<nodes>{nodes}</nodes>")
    edges = "".join(f'<edge id="{name}" {rest}/>' for name, rest in roads.items())
    (folder / "e.xml").write_text(f"<edges>{edges}</edges>")
    run_program(
        "netconvert", ["-n", "n.xml", "-e", "e.xml", "-o", "f.net.xml"], cwd=folder, about=""
    )
    trips = flow("car", "in", "out", 12, 960, more='type="car"')
    trips += flow("bus", "in", "out", 400, 960, begin=5, more='type="bus"')
    (folder / "f.rou.xml").write_text(f"<routes>{TYPES}{trips}</routes>")
    (folder / "f.toml").write_text('[scenario]\nnet = "f.net.xml"\nroutes = "f.rou.xml"\n')
    return folder / "f.toml"


def roads(watched, kind):
    return [links[1] for name, links in watched.driven.items() if name.startswith(kind)]


@pytest.mark.parametrize(("router", "road"), [(Mdp, "fast"), (Eco, "slow")])
def test_without_signals_each_class_takes_the_best_road_open_to_it(fork, tmp_path, router, road):
    run, watched = guided(fork, tmp_path, router)
    assert (set(roads(watched, "car")), set(roads(watched, "bus"))) == ({road}, {"busway"})
    assert run.summary["routes_refused"] == 0


def test_a_limit_between_two_roads_splits_the_vehicles_and_holds_on_average(fork, tmp_path):
    run, watched = guided(fork, tmp_path, Eco, limits={"time_s": "+10%"})
    router, traffic = watched.seen["router"], watched.seen["traffic"]
    advice = router.advise(Query(("in",), ("out",), 0), traffic)
    assert 0.2 < advice.usage["slow"] < 0.8
    assert roads(watched, "car").count("slow") / 80 == pytest.approx(advice.usage["slow"], abs=0.15)
    choices = {row["next_link"]: row["choice"] for row in advice.rows if row["link"] == "in"}
    assert choices == pytest.approx(
        {road: advice.usage[road] for road in ("fast", "slow")}, abs=1e-3
    )
    cars = run.trips[run.trips.type == "car"]
    assert cars.duration_s.mean() == pytest.approx(advice.expected["time_s"], rel=0.1)


def test_limits_that_a_trip_cannot_meet_stop_the_run_unless_the_nearest_will_do(fork, tmp_path):
    message = r'vehicle "car.0".*time_s is limited to 30, and the least possible is \d\d'
    with pytest.raises(InputError, match=message):
        guided(fork, tmp_path / "a", Eco, limits={"time_s": 30})
    _, watched = guided(fork, tmp_path / "b", Eco, limits={"time_s": 30}, if_unmet="nearest")
    assert set(roads(watched, "car")) == {"fast"}


def test_phasepath_route_takes_limits(fork):
    found = route(fork, "a", "d", method="eco", settings={"routing.limits.time_s": 75})
    assert found.expected["time_s"] == pytest.approx(75, rel=1e-5)
    assert {"fast", "slow"} < set(found.table.link)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"memory_mb": 0.01}, r"needs about [\d.]+ MB, and memory_mb is 0.01"),
        ({"emission_class": "HBEFA4/nonsense"}, "emission class"),
        ({"limits": {"co2": 5}}, 'Did you mean "co2_g"'),
        ({"limits": {"co_g": "5%"}}, r'such as "\+5%"'),
        ({"limits": {"co_g": 0}}, "above 0"),
    ],
)
def test_bad_parameters_are_refused_before_any_pre_run(
    config, tmp_path, monkeypatch, parameters, message
):
    monkeypatch.setenv("PHASEPATH_CACHE", str(tmp_path / "cache"))
    with pytest.raises(InputError, match=message):
        run_here(config, tmp_path / "run", routing={"name": "eco", **parameters})
    assert not list(tmp_path.glob("cache/pre-run*"))


@pytest.mark.parametrize("controller", ["native", "max_pressure"])
def test_a_tight_budget_drops_policies_and_changes_no_route(tmp_path, controller):
    testbed = Path(phasepath.__file__).parent / "experiments" / "testbed"
    settings = {"demand.random.rate_vph": 900, "simulation.end_s": 300}
    watched = spy(Mdp)
    routing = {"name": watched, "pre_runs": 1}
    run_here(testbed, tmp_path, controller=controller, routing=routing, settings=settings)
    assert all(len(set(links)) == len(links) for links in watched.driven.values())
    roomy = watched.seen["router"].planner
    policies_mb = 5.5 * roomy.model.chooser.bytes_each / 1e6
    fixed_mb = roomy.model.megabytes + roomy.survey.megabytes
    tight = Planner(roomy.network, roomy.survey, 4, fixed_mb + policies_mb)
    links = range(len(roomy.network.links))
    assert tight.kept < len(links) / 2 < roomy.kept
    for end in (*links, *links):
        both = [(p, p.policy(VehicleKind(), end, (("time_s", 1.0),))) for p in (roomy, tight)]
        one, other = ([p.route(policy, link, 7) for link in links] for p, policy in both)
        assert one == other


def test_a_days_plans_in_a_row_are_not_taken_for_a_cycle_too_long_to_tabulate(tmp_path):
    class AllDay(phasepath.FixedController):
        def plan(self, signal):
            return phasepath.Plan([0, 1] * 1500, [27] * 3000)

    config = scenario(tmp_path, CROSS_TRAFFIC, end=300)
    watched = spy(Mdp)
    routing = {"name": watched, "pre_runs": 1, "memory_mb": 5}
    run_here(config, tmp_path / "run", controller=AllDay, routing=routing)
    assert max(watched.seen["router"].planner.survey.cycles_s) == 2 * (27 + 3)


def test_a_policy_that_circles_the_block_is_not_followed(config, tmp_path):
    _, watched = guided(config, tmp_path, Mdp, share=0.1)
    router, graph = watched.seen["router"], watched.seen["traffic"].graph()
    origin, end = graph.link_index[ORIGIN], graph.link_index[END]
    policy = router.planner.policy(router.kind_of("passenger"), end, (("time_s", 1.0),))
    links = router.planner.route(policy, origin, 0)
    assert links[-1] == end
    assert router.planner.route(policy, origin, 0, passed=[links[2]]) is None


@pytest.mark.parametrize("traced", [False, True])
def test_a_runs_delays_are_those_of_its_plan_and_near_what_its_vehicles_lost(tmp_path, traced):
    config = scenario(tmp_path, CROSS_TRAFFIC.replace('end="300"', 'end="900"'), end=900)
    run = run_here(config, tmp_path / "run", settings={"logs.trajectories": traced})
    found = delay_distributions(run.folder, begin=180)
    assert set(found.cycle_s) == {90}
    unused, east = (
        found[found.movement == name] for name in ("top0A0 > A0bottom0", "left0A0 > A0right0")
    )
    assert np.average(unused.red_delay_s, weights=unused.samples) == pytest.approx(
        48 * 49 / 2 / 90, rel=0.1
    )
    assert unused.queue_delay_s.max() == 2
    trips = run.trips[run.trips.vehicle.str.startswith("east") & (run.trips.status == "arrived")]
    modelled_s = np.average(east.red_delay_s + east.queue_delay_s, weights=east.samples)
    assert modelled_s == pytest.approx(trips.time_loss_s.mean(), rel=0.15)


def test_the_bundled_experiments_share_their_traffic_and_have_the_papers_limits():
    one, other = (load_experiment(name, {}) for name in ("pasadena-mdp", "pasadena-eco"))
    assert (one.scenario, one.demand, one.simulation) == (
        other.scenario,
        other.demand,
        other.simulation,
    )
    limits = other.sweep.axes["routing"][-1]["limits"]
    least = {"fuel_g": 234.0996, "co_g": 6.5032, "co2_g": 731.203, "hc_g": 0.337, "nox_g": 0.5695}
    bounds = [bound(limit, least[name]) for name, limit in Eco(limits=limits).limits.items()]
    assert bounds == pytest.approx([260, 6.7, 735, 0.35, 0.59], rel=1e-3)  # Table 5.13
