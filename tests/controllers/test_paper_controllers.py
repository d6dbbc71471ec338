"""The papers' controllers, against their equations and against plain SUMO."""

import numpy as np
import pytest

import phasepath
from phasepath.controllers.lanes import LaneOrder
from phasepath.controllers.max_pressure import Backpressure, MaxPressure
from phasepath.controllers.phase_selection import ModifiedMaxPressure, PhaseSelection
from phasepath.controllers.point_queue import PointQueue
from phasepath.controllers.webster import webster_cycle_s
from tests import audit
from tests.runs import CROSS_TRAFFIC, CROSSINGS, NEMA, flow, plain_trips, run_here, scenario
from tests.scenarios import sumocfg

NORTH, EAST = 1, 10  # The heads of two straight movements.


def queue(name, links, count, depart=0):
    """Cars that stand one behind the other at the end of a route's first link."""
    return "".join(
        f'<vehicle id="{name}{n}" depart="{depart}" departPos="{-2 - 8 * n}">'
        f'<route edges="{links}"/></vehicle>'
        for n in range(count)
    )


def greens_s(run, head, after_s=0):
    spells = audit.spells(audit.timelines(run)["A0"], head)
    return [end - start for green, start, end in spells if green and start >= after_s]


@pytest.mark.parametrize(
    ("controller", "weight"),
    [
        (MaxPressure(), 5 - (0.6 * 2 + 0.4 * 1)),
        (Backpressure(weights="link_queue"), (5 + 1) - (2 + 1)),
        (Backpressure(weights="delay"), 11),
        (Backpressure(weights="hybrid", delay_weight=0.5), 5 + 0.5 * 11),
    ],
    ids=["Varaiya", "link queue", "delay", "hybrid"],
)
def test_weights_follow_their_equations(controller, weight, tmp_path):
    ways = ["A0B0 B0right0"] * 3 + ["A0B0 B0bottom1"] * 2 + ["A0bottom0"]
    places = [("left0A0", way, n) for n, way in enumerate(ways)]
    places += [("A0B0", way, n) for n, way in enumerate(["B0right0", "B0right0", "B0bottom1"])]
    routes = "".join(
        f'<vehicle id="{link}{n}" depart="0" departPos="{-2 - 8 * n}">'
        f'<route edges="{link} {way}"/></vehicle>'
        for link, way, n in places
    )
    with phasepath.simulate(scenario(tmp_path, routes, size=2)) as simulation:
        signal = simulation.signals["A0"]
        waiting = PointQueue(signal)
        for second in range(21):
            simulation.step()
            if second >= 10:
                waiting.update()
        east = [(m.from_link, m.to_link) for m in signal.movements].index(("left0A0", "A0B0"))
        assert controller.weight(signal, waiting)[east] == pytest.approx(weight)


@pytest.mark.parametrize("name", ["max_pressure", "phase_selection", "modified_max_pressure"])
def test_no_green_is_spent_on_a_queue_that_cannot_leave(name, tmp_path):
    wall = """<vehicle id="wall" depart="0" departPos="6"><route edges="A0top0"/>
        <stop lane="A0top0_0" endPos="6" duration="999"/></vehicle>"""
    routes = wall + queue("n", "bottom0A0 A0top0", 12) + queue("e", "left0A0 A0right0", 3)
    run = run_here(scenario(tmp_path, routes, end=80), tmp_path / "run", controller=name)
    assert sorted(run.trips.vehicle[run.trips.status == "arrived"]) == ["e0", "e1", "e2"]
    assert run.summary["max_red_overrides"] == 0


@pytest.mark.parametrize("name", ["max_pressure", "phase_selection"])
def test_one_lane_that_loses_to_three_keeps_its_green_for_a_share_of_its_red(name, tmp_path):
    wide = flow("e", "left0A0", "A0right0", 0.5, more='departLane="free" departSpeed="max"')
    routes = wide + flow("n", "bottom0A0", "A0right0", 2, begin=30, more='departLane="best"')
    config = scenario(tmp_path, routes, "--default.lanenumber=3", end=300, time_to_teleport=-1)
    served = {}
    for hold in (0, 0.3):
        run = run_here(config, tmp_path / f"{hold}", controller={"name": name, "hold": hold})
        served[hold] = run.trips.query("status == 'arrived'").vehicle.str.startswith("n").sum()
    # Even one green after a red of 110 s lasts 33 s, which at 2.5 s a vehicle lets 13 through.
    assert served[0.3] >= 13 > served[0]


GREEDY = ["max_pressure", "backpressure", "phase_selection", "modified_max_pressure"]


@pytest.mark.parametrize("name", GREEDY)
def test_a_green_ends_at_its_maximum_if_someone_waits_and_rests_if_not(name, tmp_path):
    routes = flow("n", "bottom0A0", "A0top0", 0.5, more='departLane="free" departSpeed="max"')
    routes = queue("q", "bottom0A0 A0top0", 12) + routes + queue("e", "left0A0 A0right0", 1)
    config = scenario(tmp_path, routes, "--default.lanenumber=2", end=60)
    run = run_here(config, tmp_path / "run", controller={"name": name, "max_green_s": 8})
    assert greens_s(run, NORTH) == [8]  # The second has not ended.
    assert run.trips.set_index("vehicle").status["e0"] == "arrived"


@pytest.mark.parametrize("name", GREEDY)
def test_a_pedestrian_alone_gets_green_at_once_unless_weighed_as_nothing(name, tmp_path):
    walker = """<person id="w" depart="10" departPos="185">
        <walk from="left0A0" to="A0right0" arrivalPos="1"/></person>"""
    config = scenario(tmp_path, walker, *CROSSINGS, end=60)
    for weight, waits in ((1, False), (0, True)):
        controller = {"name": name, "pedestrian_weight": weight, "max_green_s": 100}
        with phasepath.simulate(config, controller=controller) as simulation:
            while not simulation.done:
                simulation.step()
            assert simulation.signals["A0"].pedestrians.sum() == waits


def test_max_pressure_weighs_a_crossing_like_a_lane(tmp_path):
    for people, switches in ((2, False), (4, True)):
        cars = queue("n", "bottom0A0 A0top0", 3).replace("<vehicle ", '<vehicle type="slow" ')
        routes = f'<vType id="slow" maxSpeed="0.01"/>{cars}' + "".join(
            f'<person id="w{n}" depart="0" departPos="188"><walk from="left0A0" to="A0right0"/>'
            "</person>"
            for n in range(people)
        )
        config = scenario(tmp_path, routes, *CROSSINGS, end=20)
        with phasepath.simulate(config, controller=MaxPressure(count_lost_time=False)) as run:
            while not run.done and run.signals["A0"].phase == 0:
                run.step()
            assert run.signals["A0"].phase == switches


def test_actuated_control_serves_a_turn_that_blocks_its_shared_lane(tmp_path):
    program = """<tlLogic id="A0" programID="own" type="static">
        <phase duration="30" state="GGrrrrGGrrrr"/><phase duration="3" state="yyrrrryyrrrr"/>
        <phase duration="9" state="rrGrrrrrGrrr"/><phase duration="3" state="rryrrrrryrrr"/>
        <phase duration="30" state="rrrGGgrrrGGg"/><phase duration="3" state="rrryyyrrryyy"/>
        </tlLogic>"""
    config = scenario(tmp_path, queue("left", "bottom0A0 A0left0", 1), additional=program, end=50)
    run = run_here(config, tmp_path / "run", controller="actuated")
    assert run.trips.status.tolist() == ["arrived"]


def test_max_pressure_switches_only_for_a_lead_that_pays_for_the_change(tmp_path):
    # With 3 s of change and 5 s of green, a rival needs 8/5 of the present pressure.
    for rivals, lost_time, switches in ((7, True, False), (9, True, True), (7, False, True)):
        routes = queue("n", "bottom0A0 A0top0", 5) + queue("e", "left0A0 A0right0", rivals)
        routes = routes.replace("<vehicle ", '<vehicle type="slow" ')
        config = scenario(tmp_path, f'<vType id="slow" maxSpeed="0.01"/>{routes}', end=12)
        controller = MaxPressure(count_lost_time=lost_time)
        with phasepath.simulate(config, controller=controller) as simulation:
            while not simulation.done:
                simulation.step()
            assert simulation.signals["A0"].phase == switches


def test_phase_selection_counts_only_who_can_cross_at_saturation_flow(tmp_path):
    with phasepath.simulate(scenario(tmp_path, queue("e", "left0A0 A0right0", 6))) as simulation:
        for _ in range(10):
            simulation.step()
        signal = simulation.signals["A0"]
        served = PhaseSelection().benefit(signal, LaneOrder(signal), np.array([2.0, 6, 10, 30]))
    assert served.tolist() == [[0, 0, 0, 0], [1, 3, 5, 6]]


@pytest.mark.parametrize(("as_printed", "counted_s"), [(True, [1, 1]), (False, [10, 30])])
def test_modified_max_pressure_adds_the_pressure_of_equation_4_7(as_printed, counted_s, tmp_path):
    routes = queue("e", "left0A0 A0B0 B0right0", 6) + queue("d", "A0B0 B0right0", 2)
    with phasepath.simulate(scenario(tmp_path, routes, size=2)) as simulation:
        signal = simulation.signals["A0"]
        for _ in range(10):
            simulation.step()
            _ = signal.queue
        controller = ModifiedMaxPressure(alpha=2, beta=0.1, as_printed=as_printed)
        benefit = controller.benefit(signal, LaneOrder(signal), np.array([10.0, 30]))
    # The exit is 185.6 m long, a car takes 7.5 m of it, and a lane passes one in 2 s.
    pressure = 0.5 * (6 + 185.6 / 7.5 - 2)
    assert benefit[0].tolist() == [0, 0]
    assert benefit[1] == pytest.approx(2 * np.array([5, 6]) + 0.1 * pressure * np.array(counted_s))


def test_of_two_equal_queues_only_modified_max_pressure_prefers_the_one_with_room(tmp_path):
    program = """<tlLogic id="A0" programID="own" type="static">
        <phase duration="30" state="GGGrrrrrrrrr"/><phase duration="3" state="yyyrrrrrrrrr"/>
        <phase duration="30" state="rrrrrrrrrGGG"/><phase duration="3" state="rrrrrrrrryyy"/>
        <phase duration="30" state="rrrrrrGGGrrr"/><phase duration="3" state="rrrrrryyyrrr"/>
        <phase duration="30" state="rrrGGGrrrrrr"/><phase duration="3" state="rrryyyrrrrrr"/>
        </tlLogic>"""
    ahead = queue("d", "A0B0 B0right0", 12).replace("<vehicle ", '<vehicle type="slow" ')
    routes = f'<vType id="slow" maxSpeed="0.01"/>{ahead}'
    routes += queue("e", "left0A0 A0B0 B0right0", 4) + queue("n", "bottom0A0 A0A1", 4)
    config = scenario(tmp_path, routes, size=2, additional=program, end=8)
    for name, expected in (("phase_selection", 1), ("modified_max_pressure", 2)):
        with phasepath.simulate(config, controller=name) as simulation:
            while not simulation.done:
                simulation.step()
            assert simulation.signals["A0"].phase == expected


def test_cyclic_max_pressure_gives_each_cycles_spare_green_to_the_longer_queue(tmp_path):
    def stuck(name, links, count, depart):
        return queue(name, links, count, depart).replace("<vehicle ", '<vehicle type="slow" ')

    routes = stuck("e", "left0A0 A0right0", 2, 30) + stuck("n", "bottom0A0 A0top0", 3, 120)
    config = scenario(tmp_path, f'<vType id="slow" maxSpeed="0.001"/>{routes}', end=275)
    run = run_here(config, tmp_path / "run", controller="cyclic_max_pressure")
    # The own cycle is 90 s, of which the two yellows take 6 s. In the first, nobody waits.
    assert (greens_s(run, NORTH), greens_s(run, EAST)) == ([42, 5, 79], [42, 79, 5])


def test_actuated_control_rests_skips_and_ends_at_its_maximum(tmp_path):
    routes = flow("n", "bottom0A0", "A0top0", 1.5, more='departSpeed="max" departLane="best"')
    routes += '<trip id="e" depart="100" departPos="-2" from="left0A0" to="A0right0"/>'
    config = scenario(tmp_path, routes, "--turn-lanes=1", "--tls.left-green.time=6", end=200)
    controller = {"name": "actuated", "max_green_s": 20, "gap_s": 4}
    with phasepath.simulate(config, controller=controller, out=tmp_path / "run") as simulation:
        signal, shown = simulation.signals["A0"], {}
        while not simulation.done:
            simulation.step()
            shown.setdefault(signal.phase, simulation.time)
    assert len(signal.phases) == 4
    assert list(shown) == [0, 2]
    assert shown[2] == pytest.approx(100 + 20, abs=9)


@pytest.mark.parametrize(("keys", "green_s"), [({"cycle_s": 66}, 60), ({"own_cycle": True}, 84)])
def test_webster_splits_follow_the_flow_ratios(keys, green_s, tmp_path):
    routes = flow("e", "left0A0", "A0right0", 6, 900) + flow("n", "bottom0A0", "A0top0", 12, 900)
    controller = {"name": "webster", **keys}
    run = run_here(scenario(tmp_path, routes, end=900), tmp_path / "run", controller=controller)
    east, north = (greens_s(run, head, after_s=300) for head in (EAST, NORTH))
    assert sum(east) / len(east) == pytest.approx(2 / 3 * green_s, rel=0.1)
    assert sum(north) / len(north) == pytest.approx(1 / 3 * green_s, rel=0.2)
    assert webster_cycle_s(lost_s=10, total_ratio=0.75) == 80


@pytest.mark.parametrize("name", ["webster", {"name": "fixed_time", "greens_s": 8}])
def test_a_dual_ring_is_cycled_without_its_optional_overlaps(name, tmp_path):
    with phasepath.simulate(
        scenario(tmp_path, CROSS_TRAFFIC, *NEMA), controller=name
    ) as simulation:
        signal, shown = simulation.signals["A0"], set()
        for _ in range(200):
            simulation.step()
            shown.add(signal.phase)
    assert (len(shown), len(signal.phases)) == (4, 8)


@pytest.mark.parametrize("logic", ["actuated", "delay_based"])
def test_sumos_logics_give_the_trips_of_plain_sumo_with_that_program(logic, tmp_path):
    program = f"""<tlLogic id="A0" programID="own" type="{logic}">
        <phase duration="42" minDur="5" maxDur="50" state="GGgrrrGGgrrr"/>
        <phase duration="3" state="yyyrrryyyrrr"/>
        <phase duration="42" minDur="5" maxDur="50" state="rrrGGgrrrGGg"/>
        <phase duration="3" state="rrryyyrrryyy"/></tlLogic>"""
    plain = plain_trips(scenario(tmp_path / "plain", CROSS_TRAFFIC, additional=program), tmp_path)
    run = run_here(scenario(tmp_path, CROSS_TRAFFIC), tmp_path / "run", controller=f"sumo_{logic}")
    assert dict(zip(run.trips.vehicle, run.trips.time_loss_s, strict=True)) == {
        name: float(trip["timeLoss"]) for name, trip in plain.items()
    }


@pytest.mark.parametrize("name", ["max_pressure", "phase_selection"])
def test_adaptive_control_halves_the_delay_on_cologne8(name, tmp_path):
    settings = {"simulation.teleport_s": -1}
    run = run_here(
        sumocfg("cologne8"), tmp_path / "run", controller=name, seed=1, settings=settings
    )
    assert run.summary["mean_delay_s"] <= 25
