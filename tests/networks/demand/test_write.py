import math
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

from phasepath.configs.demand import DemandConfig
from phasepath.errors import InputError
from phasepath.networks.roads import read_network
from tests.plans import CROSSROADS, build, generate, simulate
from tests.scenarios import GAMES

GRID = """[grid]
columns = 3
rows = 2
east_west = { lanes = 2, pocket_m = 40 }
north_south = [{ one_way = "north" }, {}, { one_way = "south" }]"""
EVERYTHING = """
mix = { car = 6, ev = 2, bus = 1, truck = 1, van = 1, motorcycle = 1 }
random.rate_vph = 600
od.trips = [["W1", "E6", 200]]
flows = { rate_vph = 40, turns = { left = 0.2, right = 0.2 } }
"""


@pytest.fixture(scope="module")
def net(tmp_path_factory):
    return build(tmp_path_factory.mktemp("grid"), GRID)


@pytest.fixture
def demand(tmp_path, net):
    network = read_network(net)
    return lambda text, **run: generate(tmp_path, network, text, **run)


def times(vehicles):
    return np.array([time for time, _, _ in vehicles])


def test_sumo_drives_every_vehicle_of_every_source_without_a_warning(tmp_path, net, demand):
    vehicles = demand(EVERYTHING, end_s=300)
    trips, said = simulate(tmp_path, net)
    assert (np.diff(times(vehicles)) >= 0).all()
    assert {trip.get("id").split(".")[0] for trip in trips} == {"random1", "od1", "flows1"}
    assert len(trips) == len(vehicles)
    assert not said.strip()


def test_the_seed_decides_the_bytes(tmp_path, demand):
    files = []
    for seed in 1, 1, 2:
        demand(EVERYTHING, seed=seed)
        files.append((tmp_path / "demand.rou.xml").read_bytes())
    assert files[0] == files[1] != files[2]


def test_another_source_or_a_shorter_run_leaves_the_vehicles_alone(demand):
    alone = [v[:2] for v in demand("end_s = 900\nflows.rate_vph = 90")]
    mixed = demand("end_s = 900\nflows.rate_vph = 90\nrandom.vehicles = 50", end_s=400)
    flows = [v[:2] for v in mixed if v[2].get("id").startswith("flows")]
    assert flows == [v for v in alone if v[0] < 400] != []


def test_uniform_arrivals_have_exactly_equal_headways(demand):
    text = 'flows = { links = "W1-1", rate_vph = 720, arrivals = "uniform" }'
    assert times(demand(text, begin_s=100, end_s=700)).tolist() == list(range(100, 700, 5))


def test_poisson_arrivals_have_exponential_headways(demand):
    headways = np.diff(times(demand('flows = { links = "W1-1", rate_vph = 1800 }')))
    assert stats.kstest(headways, "expon", args=(0, 2)).pvalue > 0.01


def test_a_profile_multiplies_the_rate_and_only_shapes_a_count(demand):
    source = 'arrivals = "uniform"\nprofile = [1, 0, 3]\nflows.links = "W1-1"\n'
    for size, expected in ("rate_vph = 300", [100, 0, 300]), ("vehicles = 40", [10, 0, 30]):
        departures = times(demand(f"{source}flows.{size}"))
        assert np.histogram(departures, [0, 1200, 2400, 3600])[0].tolist() == expected


def test_scale_lanes_and_entries_multiply_the_flow(demand):
    text = 'scale = 1.5\nflows = { rate_vph = 20, per_lane = true, arrivals = "uniform" }'
    starts = Counter(route[0] for _, route, _ in demand(text))
    assert starts == dict.fromkeys(["W1-1", "W4-4", "E3-3", "E6-6"], 60) | dict.fromkeys(
        ["S4-4", "N2-2", "S5-5", "N3-3"], 30
    )


@pytest.mark.parametrize(
    ("turns", "expected"),
    [
        ("{ left = 0.2, right = 0.1 }", {"1-N1": 0.2, "1-S1": 0.1, "1-E1": 0.7}),
        ('{ at."W1-1" = { left = 3, "1-E1" = 1 } }', {"1-N1": 0.75, "1-E1": 0.25}),
    ],
)
def test_drivers_turn_by_the_shares(tmp_path, turns, expected):
    network = read_network(build(tmp_path, f"{CROSSROADS}east_west.pocket_m = 40"))
    text = f'turns = {turns}\nflows = {{ links = "W1-1", vehicles = 4000 }}'
    exits = Counter(route[-1] for _, route, _ in generate(tmp_path, network, text))
    assert {link: n / 4000 for link, n in exits.items()} == pytest.approx(expected, abs=0.025)


def test_who_cannot_turn_goes_straight_on(demand):
    text = 'flows = { links = "W1-1", vehicles = 1000, turns = { left = 0.1, right = 0.5 } }'
    after = Counter(route[2] for _, route, _ in demand(text))
    assert after["1-2"] / 1000 == pytest.approx(0.9, abs=0.03)


def test_random_trips_keep_their_distance_and_fringe_share(net, demand):
    network = read_network(net)
    routes = [r for _, r, _ in demand("random = { vehicles = 2000, fringe_share = 0.8 }")]
    assert len(routes) == 2000
    assert np.mean([r[-1].split("-")[1][0] in "NESW" for r in routes]) == pytest.approx(
        0.8, abs=0.03
    )
    text = 'random = { vehicles = 300, between = "junctions", min_distance_m = 500 }'
    for _, route, _ in demand(text):
        ends = network.links[route[0]].start, network.links[route[-1]].end
        assert math.dist(*(network.junctions[end].position for end in ends)) >= 500


def test_routes_in_a_real_city_use_only_turns_open_to_the_class(tmp_path):
    network = read_network(next((GAMES / "DRT").glob("*.net.xml*")))
    text = "mix = { car = 1, tram = 1 }\ntypes.tram.vehicle_class = 'tram'\nrandom.vehicles = 200"
    for _, route, vehicle in generate(tmp_path, network, text):
        kind = {"car": "passenger", "tram": "tram"}[vehicle.get("type")]
        assert len(route) > 1
        for link, following in pairwise(route):
            assert any(c.to_link == following and kind in c.allows for c in network.outgoing[link])


def test_route_spread_uses_several_routes_of_like_cost(demand):
    trips = 'od.trips = [["W4", "E3", 200]]\n'
    assert len({tuple(route) for _, route, _ in demand(trips)}) == 1
    assert len({tuple(route) for _, route, _ in demand(f"{trips}route_spread = 0.4")}) > 1


def test_a_mix_gives_its_shares_and_a_type_its_values(tmp_path, demand):
    text = """mix = { car = 3, bus = 1 }
    types.bus = { length_m = 18, sigma = 0, sumo.color = "red" }
    random.vehicles = 2000"""
    kinds = Counter(vehicle.get("type") for _, _, vehicle in demand(text))
    assert kinds["bus"] / 2000 == pytest.approx(0.25, abs=0.03)
    expected = '<vType color="red" id="bus" vClass="bus" length="18.0" sigma="0.0" />'
    assert expected in (tmp_path / "demand.rou.xml").read_text()


@pytest.mark.parametrize(
    "table",
    [
        "origin,destination,trips\nW1,E3,12\n1.0,6.0,7\n6,1,5\n",
        "Morning peak\n\nTo;From;Veh/h\nE3;W1;12,0\n6;1;7\n1;6;5\n",
        ",1,6,E3,Total\nW1,,0,12,12\n1,99,7,-,106\n6,5,0,0,5\nTotal,104,7,12,123\n",
        "from/to\t1\t6\tE3\nW1\t0\t0\t12\n1\t0\t7\t\n6\t5\t\t\n",
    ],
)
def test_long_and_square_matrices_give_their_counts(tmp_path, demand, table):
    (tmp_path / "od.csv").write_text(table)
    vehicles = demand('od = { file = "od.csv", unit = "vehicles" }')
    last = lambda route: route[-1].removesuffix(".pocket").split("-")[1]  # noqa: E731
    pairs = Counter((route[0].split("-")[0], last(route)) for _, route, _ in vehicles)
    assert pairs == {("W1", "E3"): 12, ("1", "6"): 7, ("6", "1"): 5}


def test_fractional_counts_keep_their_total_and_links_can_be_ends(demand):
    trips = [["W1-1", end, 0.4] for end in ("3-E3", "6-E6", "2-N2", "5-S5", "1-N1")]
    vehicles = demand(f'od = {{ unit = "vehicles", factor = 2, trips = {trips} }}')
    assert [route[0] for _, route, _ in vehicles] == ["W1-1"] * 4


def test_a_dumped_table_means_the_same_when_read_again():
    config = DemandConfig.model_validate({"end_s": 60, "random": {"vehicles": 5}})
    assert DemandConfig.model_validate(config.model_dump()).random[0].end_s == 60
    assert config.generates
    assert not DemandConfig(scale=2).generates


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("random = {}", "random: give exactly one of rate_vph and vehicles"),
        ("random.vehicle = 5", 'random.vehicle: .*Did you mean "vehicles"'),
        ("random.rate_vph = 1e9", r"random\[1\]: .* above the limit"),
        ("random = [{ vehicles = 9 }, { vehicles = 4_999_999 }]", r"\[2\]: .* 5,000,008 vehicles"),
        ("random.vehicles = 5\nprofile = [1e308, 1e308]", r"profile\[1\]: should be less"),
        ("random = { vehicles = 5, min_distance_m = 9e3 }", "9000 m apart"),
        ("random = { vehicles = 5, begin_s = 9, end_s = 3 }", "must be after begin_s"),
        ("random.vehicles = 5\nmix.trck = 1", 'Did you mean "truck"'),
        ("random.vehicles = 5\nmix.car = 0", "mix: needs at least one value above 0"),
        ("random.vehicles = 5\ntypes.x.vehicle_class = 'buss'", 'Did you mean "bus"'),
        ("random.vehicles = 5\nmix.x = 1\ntypes.x.vehicle_class = 'pedestrian'", "no link is open"),
        ("od.trips = [['W1', 'EE3', 1]]", r'trips\[1\]: .*Did you mean "E3"'),
        ("od.trips = [['W1', 'S4', 1e-9]]", 'no route from "W1" to "S4"'),
        ("od.trips = [['W1', 'E3']]", r"\[origin, destination, number\]"),
        ("flows = { links = 'W1_1', vehicles = 1 }", 'Did you mean "W1-1"'),
        ("flows.vehicles = 1\nturns.at.W1-1.right = 1", 'no way out "right"'),
        ("flows.vehicles = 1\nturns = { left = 0.7, right = 0.7 }", "more than 1"),
        ("flows = { links = '1-2', vehicles = 1, turns.right = 1 }", "never leaves"),
    ],
)
def test_faulty_demand_gets_a_message_with_the_key_and_the_cause(demand, text, message):
    with pytest.raises(InputError, match=message):
        demand(text)
