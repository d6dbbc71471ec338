"""Garages on a 2 × 2 grid: A0 in the south-west, B0 east of it, and A1 and B1 north of them."""

import filecmp
import math
import random

import pytest

from phasepath import InputError, Router
from phasepath.networks.roads import read_network
from phasepath.networks.scenario.sumocfg import read_sumocfg
from tests.garages import EAST, assert_sound, garage, parked, town
from tests.runs import flow, run_here
from tests.scenarios import sumocfg

SMALL, LARGE = garage("B0", 10), garage("B1", 100)


@pytest.mark.parametrize("more", ["", 'arrivalPos="5"', 'departSpeed="max" type="quick"'])
def test_drivers_fill_their_usual_garage_and_the_rest_try_another(tmp_path, more):
    routes = '<vType id="quick" speedFactor="1.25"/>' + flow(*EAST, more=more)
    run = parked(town(tmp_path, routes), [SMALL, LARGE])
    drivers, attempts = run.table("parking"), run.table("failed_attempts")
    assert drivers.garage.value_counts().to_dict() == {"B0": 10, "B1": 20}
    assert set(drivers.usual_garage) == {"B0"}
    assert attempts[["garage", "next_garage"]].to_numpy().tolist() == [["B0", "B1"]] * 20
    assert attempts.time_s.min() >= drivers.query("garage == 'B0'").parked_s.max()
    # They drive past the full garage, although they could have turned off before it.
    sent_on = run.trips[run.trips.vehicle.isin(attempts.vehicle)]
    assert set(sent_on.destination) == {"B0B1"}
    assert_sound(run)


def test_costs_follow_the_papers_equations(tmp_path):
    dear = garage("B0", 10, fee=0.3, pricing="occupancy", search_s=12, walk_s={"right0": 60})
    flat = garage("B1", 100, fee=2, occupied=50)
    run = parked(town(tmp_path), [dear, flat], value_of_time_per_h=36, walk_mps=2)
    at = dict(iter(run.table("parking").groupby("garage")))
    harmonic = sum(1 / n for n in range(1, 11))
    assert at["B0"].fee.sum() == pytest.approx(0.3 * 10 * harmonic, abs=0.01)
    assert at["B0"].search_s.sum() == pytest.approx(12 * 10 * harmonic, abs=0.01)
    assert set(at["B0"].walk_cost) == {0.6}
    assert set(at["B1"].fee) == {2}
    assert (at["B1"].search_s.min(), at["B1"].occupied.max()) == (60, 69)
    assert at["B1"].walk_s.tolist() == pytest.approx([math.hypot(200, 200) / 2] * 20, abs=0.01)
    drivers = run.table("parking")
    time_s = run.trips.travel_time_s.sum() + drivers.search_s.sum() + drivers.walk_s.sum()
    total = drivers.fee.sum() + 0.01 * time_s
    assert run.summary["mean_total_cost"] == pytest.approx(total / 30, abs=0.002)


def test_only_cars_that_end_near_a_garage_park_and_the_others_are_left_alone(tmp_path):
    routes = '<vType id="van" vClass="delivery"/>' + flow(*EAST)
    routes += flow("van", *EAST[1:], more='type="van"') + flow("far", "top0A1", "A1left1", 9, 90)
    routes += flow("errand", *EAST[1:], more='via="A1B1"')
    config = town(tmp_path, routes)
    half, most = (parked(config, [garage("B0", 99)], name=str(s), share=s) for s in (0.4, 0.8))
    some, more = (set(run.table("parking").vehicle) for run in (half, most))
    assert set() < some < more < {f"east.{n}" for n in range(30)}
    others = most.trips[~most.trips.vehicle.isin(more)]
    assert set(others.destination) == {"B0right0", "A1left1"}


@pytest.mark.parametrize(("start", "more"), [("left0A0", ""), ("A0B0", 'departPos="-12"')])
def test_a_garage_up_a_dead_end_turns_drivers_away_at_the_last_junction(tmp_path, start, more):
    trap = {"name": "trap", "link": "B0right0", "capacity": 10}
    routes = flow("east", start, *EAST[2:], more=f'departSpeed="8" {more}')
    run = parked(town(tmp_path, routes), [trap, LARGE])
    assert run.table("parking").garage.value_counts().to_dict() == {"trap": 10, "B1": 20}
    assert_sound(run)


def test_drivers_who_are_turned_away_draw_among_the_nearest_garages(tmp_path):
    config = town(tmp_path)
    garages = [garage("B0", 1, occupied=1), LARGE, garage("A1", 99)]
    nearest, drawn = (parked(config, garages, name=str(n), nearby=n) for n in (1, 2))
    assert set(nearest.table("parking").garage) == {"B1"}
    assert drawn.table("parking").garage.value_counts().between(8, 22).tolist() == [True, True]


@pytest.mark.parametrize("seed", range(4))
def test_everyone_parks_where_there_is_exactly_enough_room(tmp_path, seed):
    rng, config = random.Random(seed), town(tmp_path, "", size=3)
    links = sorted(read_network(tmp_path / "grid.net.xml").links)
    inner = [link for link in links if link[0].isupper()]
    cuts = [0, *sorted(rng.sample(range(1, 80), 4)), 80]
    garages = [
        {"name": link, "link": link, "capacity": cuts[n + 1] - cuts[n]}
        for n, link in enumerate(rng.sample(inner, 5))
    ]
    demand = {"random": {"vehicles": 80, "end_s": 200, "fringe_share": 1}}
    router = ["native", "shortest_path", "sumo_rerouting", "parking"][seed]
    run = parked(config, garages, router, {"demand": demand, "routing.share": 0.6}, max_walk_m=9e3)
    assert run.summary["drivers_parked"] == 80
    assert run.summary["failed_attempts"] > 0
    assert_sound(run)


@pytest.mark.parametrize(
    ("name", "router"), [("cologne8", "parking"), ("bologna_acosta", "native")]
)
def test_garages_work_on_real_networks(tmp_path, name, router):
    config, rng = sumocfg(name), random.Random(1)
    scenario = read_sumocfg(config)
    signals = read_network(scenario.net).signals
    links = sorted(
        {c.from_link for own in signals.values() for c in own if "passenger" in c.allows}
    )
    garages = [{"name": n, "link": n, "capacity": 3} for n in rng.sample(links, 4)]
    garages[-1]["capacity"] = 500
    flags = {"simulation.end_s": scenario.begin_s + 300, "routing.share": 0.5}
    run = parked(config, garages, router, flags, out=tmp_path, max_walk_m=600, share=0.3)
    assert run.summary["failed_attempts"] > 0
    assert run.summary["drivers_without_space"] == 0
    assert_sound(run, finished=False)


def test_both_backends_write_the_same_tables(tmp_path):
    config, names = town(tmp_path), ["parking.csv", "garages.csv", "failed_attempts.csv"]
    runs = [
        parked(config, [SMALL, LARGE], settings={"simulation.backend": backend}, name=backend)
        for backend in ("libsumo", "traci")
    ]
    assert filecmp.cmpfiles(*(run.folder for run in runs), names, shallow=False)[0] == names


class ToB1(Router):
    def route(self, vehicle, traffic):
        return ["left0A0", "A0A1", "A1B1"] if vehicle.departing else None


def test_a_users_router_may_send_drivers_to_a_garage_but_nobody_else(tmp_path):
    run = parked(town(tmp_path), [SMALL, LARGE], ToB1, share=0.5)
    drivers = run.table("parking")
    assert set(zip(drivers.garage, drivers.switches, strict=True)) == {("B1", 1)}
    assert run.summary["routes_refused"] == 30 - len(drivers) > 0


def test_demand_above_supply_is_refused_or_else_counted(tmp_path):
    config, garages = town(tmp_path), [SMALL, garage("B1", 20, occupied=5)]
    with pytest.raises(InputError, match=r"above supply: by \d+ s, 26 drivers .* have 25 free"):
        parked(config, garages)
    trips = {"od": {"trips": [["left0", "B0", 40]], "unit": "vehicles", "end_s": 100}}
    with pytest.raises(InputError, match="parking: demand is above supply: 40 drivers need"):
        parked(config, garages, settings={"demand": trips})
    run = parked(config, garages, overflow=True)
    assert run.table("parking").status.value_counts().to_dict() == {"parked": 25, "no_space": 5}
    assert run.summary["failed_attempts"] == 15 + 2 * 5
    assert "30 drivers needed a space, and the garages had 25" in run.warnings[0]
    assert run.summary["vehicles_arrived"] == 30


@pytest.mark.parametrize(
    ("garages", "keys", "warning"),
    [
        ([SMALL], {"max_walk_m": 50}, "No driver needed a space"),
        ([{"name": "P", "link": "right0B0", "capacity": 50}], {}, "30 drivers had no way to any"),
        ([LARGE], {"settings": {"simulation.end_s": 60}}, "had not parked by the end"),
    ],
)
def test_figures_that_leave_drivers_out_come_with_a_warning(tmp_path, garages, keys, warning):
    assert warning in " ".join(parked(town(tmp_path), garages, **keys).warnings)


def test_bad_garages_are_refused(tmp_path):
    config = town(tmp_path)
    at_link = {"name": "P", "capacity": 5, "link": "A0B0"}
    for garages, keys, message in [
        ([garage("B9", 5)], {}, r'garages\[1\].junction: no junction "B9"'),
        ([at_link | {"link": "A0B9"}], {}, r'garages\[1\].link: no link "A0B9". Did you mean'),
        ([at_link | {"junction": "B0"}], {}, "exactly one of junction and link"),
        ([SMALL, at_link], {}, r'garages\[2\]: link "A0B0" is already the entrance of "B0"'),
        ([SMALL, SMALL], {}, '2 garages are named "B0"'),
        ([garage("B0", 5, occupied=6)], {}, "is above capacity"),
        ([garage("B0", 0)], {}, r"garages\[1\].capacity: should be .* not 0"),
        ([garage("B0", 5, walk_s={"rihgt0": 1})], {}, r'walk_s: .* Did you mean "right0"'),
        ([SMALL], {"vehicle_classes": "pasenger"}, 'Did you mean "passenger"'),
        ([SMALL], {"settings": {"simulation.sumo_options.mesosim": True}}, "mesoscopic"),
        ([], {}, "garages is empty"),
    ]:
        with pytest.raises(InputError, match=message):
            parked(config, garages, **keys)


def test_a_run_without_garages_has_no_parking_logs(tmp_path):
    run = run_here(town(tmp_path), tmp_path / "run", routing="parking")
    assert not run.has("parking")
    assert run.warnings == ["There is no [parking] table, so parking guided as dtr does."]
