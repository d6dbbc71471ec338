"""The predictive controller: its model against SUMO, and its decisions where the best is plain."""

import numpy as np
import pytest

import phasepath
from tests.runs import CROSS_TRAFFIC, CROSSINGS, flow, rows, run_here, scenario
from tests.scenarios import GAMES, sumocfg

FAST = 'departSpeed="max"'


def test_lone_vehicles_from_all_sides_never_stop(tmp_path):
    routes = flow("e", "left0A0", "A0right0", 50, more=FAST)
    routes += flow("n", "bottom0A0", "A0top0", 50, begin=25, more=FAST)
    run = run_here(scenario(tmp_path, routes), tmp_path / "run", controller="predictive")
    assert (len(run.trips), run.trips.stops.sum()) == (12, 0)


def test_a_platoon_is_not_cut_for_one_waiting_car(tmp_path):
    routes = flow("n", "bottom0A0", "A0top0", 2, until=16, more=FAST)
    routes += '<trip id="e" depart="12" departPos="-2" from="left0A0" to="A0right0"/>'
    trips = run_here(scenario(tmp_path, routes), tmp_path / "run", controller="predictive").trips
    assert trips.stops[trips.vehicle != "e"].sum() == 0
    assert trips.waiting_s.max() < 30


def test_the_announced_release_is_what_sumo_then_lets_through(tmp_path):
    routes = "".join(
        f'<trip id="{n}" depart="0" departPos="{-2 - 7.6 * n}" from="left0A0" to="A0right0"/>'
        for n in range(14)
    )
    with phasepath.simulate(scenario(tmp_path, routes), controller="predictive") as simulation:
        signal = simulation.signals["A0"]
        _ = signal.detectors.count
        while signal.announcement is None:
            simulation.step({"A0": 0} if simulation.time < 30 else None)
        release = signal.announcement
        while simulation.time < release.time_s + 20:
            simulation.step()
        crossed = signal.detectors.count.sum()
    assert 6 < crossed < 14
    assert release.departures[:, :20].sum() == pytest.approx(crossed, abs=1.5)


def test_a_pedestrian_is_served_long_before_the_maximum_red(tmp_path):
    walk = '<walk from="left0A0" to="A0right0" arrivalPos="5"/>'
    routes = (
        flow("n", "bottom0A0", "A0top0", 9, 100)
        + f'<person id="w" depart="9" departPos="180">{walk}</person>'
    )
    run = run_here(
        scenario(tmp_path, routes, *CROSSINGS), tmp_path / "run", controller="predictive"
    )
    assert float(rows(run, "persons")[0]["waiting_s"]) < 30


@pytest.mark.parametrize(
    "sensing", [{}, {"share": 0.2}, {"share": 0}, {"delay_s": 2, "loss": 0.2}], ids=str
)
def test_it_beats_the_fixed_plan_with_any_sensing(sensing, tmp_path):
    config = scenario(tmp_path, CROSS_TRAFFIC)
    run = run_here(config, tmp_path / "run", controller="predictive", settings={"sensing": sensing})
    assert (
        run.summary["mean_delay_s"]
        < 0.6 * run_here(config, tmp_path / "fixed").summary["mean_delay_s"]
    )
    assert run.summary["max_red_overrides"] == 0


def test_it_beats_the_best_known_rule_on_cologne8(tmp_path):
    settings = {"simulation.teleport_s": -1}
    run = run_here(
        sumocfg("cologne8"), tmp_path / "run", controller="predictive", seed=1, settings=settings
    )
    assert run.summary["mean_delay_s"] <= 14
    assert run.summary["collisions"] == 0


def test_no_green_is_held_for_a_long_queue_whose_exit_is_red(tmp_path):
    # B0 keeps the road from the west red, so that its queue backs up through A0.
    routes = flow("e", "left0A0", "B0right0", 2, 200) + flow("n", "bottom0A0", "A0A1", 6, 500, 250)
    config = scenario(tmp_path, routes, size=2, end=520, time_to_teleport=-1)
    plan = {"name": "fixed_time", "greens_s": [600, 5]}
    controller = {"name": "predictive", "signals": {"B0": plan}}
    run = run_here(config, tmp_path / "run", controller=controller)
    trips = run.trips.set_index("vehicle")
    assert (trips.status.filter(like="e.") != "arrived").all()
    # An even split of a 90 s cycle would make the cross street wait 45² / 180 = 11 s.
    assert trips.waiting_s.filter(like="n.").mean() < 11


def test_a_change_and_minimum_green_longer_than_the_usual_horizon_are_still_asked_for(tmp_path):
    steps = [("GGgrrrGGgrrr", 45), ("yyyrrryyyrrr", 3), ("r" * 12, 12)]
    steps += [("rrrGGgrrrGGg", 45), ("rrryyyrrryyy", 3), ("r" * 12, 12)]
    phases = "".join(f'<phase duration="{s}" minDur="{s}" state="{state}"/>' for state, s in steps)
    program = f'<tlLogic id="A0" programID="slow" type="static">{phases}</tlLogic>'
    trip = '<trip id="e" depart="60" departPos="-2" from="left0A0" to="A0right0"/>'
    config = scenario(tmp_path, trip, additional=program)
    run = run_here(config, tmp_path / "run", controller="predictive")
    assert run.trips.waiting_s.sum() <= 3 + 12 + 2
    assert run.summary["max_red_overrides"] == 0


def test_a_signal_tells_how_many_vehicles_a_full_exit_holds_up(tmp_path):
    # The 185 m between A0 and B0 hold 25 cars, and B0 stays red for them.
    routes = "".join(
        f'<trip id="{n}" depart="{3 * n}" from="left0A0" to="B0right0"/>' for n in range(31)
    )
    plan = {"name": "fixed_time", "greens_s": [600, 5]}
    controller = {"name": "predictive", "signals": {"B0": plan}}
    config = scenario(tmp_path, routes, size=2, time_to_teleport=-1)
    with phasepath.simulate(config, controller=controller) as simulation:
        while simulation.time < 170:
            simulation.step()
        signal = simulation.signals["A0"]
        waiting, weight = signal.queue.sum(), signal.announcement.blocked.sum()
    assert 5 <= waiting <= 7
    assert waiting <= weight <= 2 * waiting  # None has lost the 130 s that would double it.


def test_it_learns_that_a_lane_discharges_slowly(tmp_path):
    # With a reaction time of 4 s, SUMO's drivers follow at 4.5 s or more, and not at 2 s.
    routes = '<vType id="slow" tau="4"/>'
    routes += flow("e", "left0A0", "A0right0", 2, 900, more='type="slow"')
    errors = []
    with phasepath.simulate(scenario(tmp_path, routes), controller="predictive") as simulation:
        signal = simulation.signals["A0"]
        for red_until_s in range(110, 900, 180):
            while simulation.time < red_until_s + 9:
                simulation.step({"A0": 0} if simulation.time < red_until_s else None)
            release, before = signal.announcement, signal.detectors.count.sum()
            while simulation.time < red_until_s + 70:
                simulation.step()
                if simulation.time == release.time_s + 30:
                    crossed = signal.detectors.count.sum() - before
                    errors.append(release.departures[:, :30].sum() - crossed)
    assert errors[0] > 6
    assert abs(errors[-1]) < errors[0] / 2


def test_a_signal_that_switches_its_groups_one_by_one_keeps_its_own_program(tmp_path):
    folder = GAMES / "fokr_bs_demo"
    (tmp_path / "none.rou.xml").write_text("<routes/>")
    (tmp_path / "groups.toml").write_text(
        f"""[scenario]
        net = '{folder / "fokr_bs.net.xml.gz"}'
        routes = ["none.rou.xml"]
        additional = ['{folder / "signalPlan.add.xml"}']
        """
    )

    def run(name, controller="predictive", **settings):
        settings = {key.replace("__", "."): value for key, value in settings.items()}
        flags = {"controller": controller, "end": 90, "settings": settings}
        return run_here(tmp_path / "groups.toml", tmp_path / name, **flags)

    own, left = run("own", "native"), run("left")
    assert len(own.signals) > 40
    assert left.signals.equals(own.signals)
    assert any("leaves it to that program" in warning for warning in left.warnings)
    # With no traffic, a controller has no reason to change the phase.
    assert len(run("taken", controller__every_signal=True).signals) == 1
    assert len(run("limited", safety__min_green_s=6).signals) == 1


def test_weighing_people_lets_a_full_bus_cut_a_platoon_of_cars(tmp_path):
    routes = '<vType id="bus" vClass="bus"/>' + flow("n", "bottom0A0", "A0top0", 2, 50, more=FAST)
    routes += f'<trip id="bus" type="bus" depart="15" from="left0A0" to="A0right0" {FAST}/>'
    config, stops = scenario(tmp_path, routes), {}
    for people in (False, True):
        settings = {"controller.weigh_people": people, "occupancy.bus": 60}
        run = run_here(config, tmp_path / f"{people}", controller="predictive", settings=settings)
        stops[people] = run.trips.set_index("vehicle").stops["bus"]
    assert stops == {False: 1, True: 0}


def test_no_green_is_spent_on_an_approach_that_is_held(tmp_path):
    routes = flow("e", "left0A0", "A0right0", 3, 60) + flow("n", "bottom0A0", "A0top0", 15, 60)
    with phasepath.simulate(scenario(tmp_path, routes), controller="predictive") as simulation:
        signal, queued = simulation.signals["A0"], 0
        is_free = np.array([movement.from_link != "left0A0" for movement in signal.movements])
        while simulation.time < 70:
            signal.hold("left0A0")
            simulation.step()
            queued += signal.queue[is_free].sum()
        assert signal.queue.sum() > 10
    assert queued == 0
