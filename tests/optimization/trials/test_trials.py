import math
from xml.etree import ElementTree

import pytest

from phasepath import Plan
from phasepath.bridge.setup import set_up
from phasepath.configs.loader import load_experiment
from phasepath.optimization.trials import Trial, Trials
from tests.runs import CROSS_TRAFFIC, CROSSINGS, flow, plain_trips, run_here, scenario

ROUTE = '<route edges="left0A0 A0right0"/>'


def trial(config, folder, end_s):
    return Trials(set_up(load_experiment(config)), folder).run(Trial(3, end_s), lambda: None)


def driven(name, time_s):
    """A car, and the person who comes to drive it."""
    car = f'<vehicle id="{name}" depart="triggered">{ROUTE}</vehicle>'
    ride = f'<ride from="left0A0" to="A0right0" lines="{name}"/>'
    return f'{car}<person id="{name}" depart="{time_s}">{ride}</person>'


def test_a_trial_has_plain_sumos_delays_whatever_records_the_scenario_asks_for(tmp_path):
    plain = scenario(tmp_path / "plain", CROSS_TRAFFIC, end=100)
    unfinished = "--tripinfo-output.write-unfinished"
    trips = plain_trips(plain, tmp_path, "--seed", "3", unfinished).values()
    coarse = {"device.tripinfo.probability": 0.2, "precision": 0}
    config = scenario(tmp_path / "coarse", CROSS_TRAFFIC, end=100, **coarse)
    record = trial(config, tmp_path, 100)
    lost_s = [float(trip["timeLoss"]) for trip in trips if float(trip["departDelay"]) >= 0]
    assert sorted(record.loss_s) == pytest.approx(sorted(lost_s))


@pytest.mark.parametrize("begin_s", [0, 1000])
def test_a_trial_charges_no_car_whose_driver_or_load_has_not_come(begin_s, tmp_path):
    routes = f'<vehicle id="kept_out" depart="{begin_s}">{ROUTE}</vehicle>'
    routes += f'<vehicle id="lorry" depart="containerTriggered">{ROUTE}</vehicle>'
    routes += driven("early", begin_s + 10) + driven("late", begin_s + 90)
    config = scenario(tmp_path, routes, begin=begin_s, end=begin_s + 50, max_num_vehicles=0)
    record, run = trial(config, tmp_path, begin_s + 50), run_here(config, tmp_path / "run")
    assert sorted(record.entry_s + record.loss_s) == sorted(run.trips.delay_s) == [40, 50]


def test_people_who_only_ride_do_not_lower_the_pedestrians_wait(tmp_path):
    walk = '<walk from="bottom0A0" to="A0top0" arrivalPos="5"/>'
    routes = driven("car", 0) + f'<person id="on" depart="50" departPos="185">{walk}</person>'
    config = scenario(tmp_path, routes, *CROSSINGS, end=150)
    plain_trips(config, tmp_path, "--seed", "3")
    wait_s = float(ElementTree.parse(tmp_path / "plain.xml").find(".//walk").get("waitingTime"))
    assert trial(config, tmp_path, 150).pedestrian_wait_s == wait_s > 0


def test_a_trial_runs_to_its_end_whatever_outputs_and_limits_the_scenario_has(tmp_path):
    plain = scenario(tmp_path / "plain", CROSS_TRAFFIC, end=100, time_to_teleport=8)
    trips = plain_trips(plain, tmp_path, "--seed", "3").values()
    options = {
        "max-num-teleports": 0,
        "vehroute-output": "routes.xml",
        "vehroute-output.exit-times": "true",
        "device.vehroute.probability": 1,
        "human-readable-time": "true",
    }
    config = scenario(tmp_path / "odd", CROSS_TRAFFIC, end=100, time_to_teleport=8, **options)
    record = trial(config, tmp_path, 100)
    assert sorted(record.loss_s) == sorted(float(trip["timeLoss"]) for trip in trips)
    assert math.isnan(record.pedestrian_wait_s)


def test_a_trial_counts_stuck_vehicles_that_sumo_removes(tmp_path):
    removing = {"time-to-teleport": 8, "time-to-teleport.remove": "true"}
    config = scenario(tmp_path, CROSS_TRAFFIC, end=100, **removing)
    trips = plain_trips(config, tmp_path, "--seed", "3").values()
    record = trial(config, tmp_path, 100)
    removed = sum(trip["vaporized"] == "teleport" for trip in trips)
    assert record.stuck == record.further["vehicles_removed"] == removed > 0


def test_a_trial_shows_its_plan_after_a_saved_state(tmp_path):
    routes = flow("east", "left0A0", "A0right0", 5)
    first = scenario(tmp_path, routes, end=20)
    plain_trips(first, tmp_path, "--save-state.times=10", "--save-state.files=saved.xml")
    trials = Trials(
        set_up(load_experiment(scenario(tmp_path, "", load_state="saved.xml"))), tmp_path
    )
    starved, served = (
        trials.run(Trial(3, 200, {"A0": ((10, Plan((0, 1), greens_s)),)}), lambda: None)
        for greens_s in ((80, 5), (5, 80))
    )
    assert starved.loss_s.sum() > 5 * served.loss_s.sum()
