"""Those who wait where a count of the approach's lanes does not find them."""

import libsumo
import pytest

import phasepath
from phasepath.installation import run_program
from tests.runs import CROSS_TRAFFIC, CROSSINGS, flow, rows, run_here, scenario

MAX_RED_S = 60
MAIN = flow("main", "NJ", "JS", 4, until=200)


class FirstPhase(phasepath.Controller):
    """Leaves every other phase to the guard against long reds."""

    def decide(self, signal):
        return 0


def junction(folder, routes, west_m=-200, nodes="", edges="", programs="", **options):
    """A signal J, whose first phase serves NJ and whose second serves the road from W."""
    files = {
        "n.nod.xml": f"""<nodes><node id="J" x="0" y="0" type="traffic_light"/>
            <node id="N" x="0" y="200"/><node id="S" x="0" y="-200"/>
            <node id="E" x="200" y="0"/><node id="W" x="{west_m}" y="0"/>{nodes}</nodes>""",
        "n.edg.xml": f"""<edges><edge id="NJ" from="N" to="J"/><edge id="JS" from="J" to="S"/>
            <edge id="JE" from="J" to="E"/>{edges or '<edge id="WJ" from="W" to="J"/>'}</edges>""",
        "r.rou.xml": f"<routes>{routes}</routes>",
        "a.add.xml": f"""<additional>{programs}<tlLogic id="J" programID="own" type="static">
            <phase duration="30" state="GGrr"/><phase duration="3" state="yyrr"/>
            <phase duration="30" state="rrGG"/><phase duration="3" state="rryy"/>
            </tlLogic></additional>""",
    }
    options |= {"net-file": "n.net.xml", "route-files": "r.rou.xml", "end": 200}
    options |= {"additional-files": "a.add.xml", "time-to-teleport": -1}
    lines = "".join(f'<{key} value="{value}"/>' for key, value in options.items())
    files["c.sumocfg"] = f"<configuration>{lines}</configuration>"
    for name, text in files.items():
        (folder / name).write_text(text)
    arguments = ["-n", "n.nod.xml", "-e", "n.edg.xml", "-o", "n.net.xml"]
    run_program("netconvert", arguments, cwd=folder, about="junction")
    return folder / "c.sumocfg"


def lone(edges, more=""):
    return MAIN + f'<vehicle id="lone" depart="10" {more}><route edges="{edges}"/></vehicle>'


def too_fast_to_enter_on_red(folder):
    return junction(folder, lone("WJ JE", 'departSpeed="13"'), west_m=-18)


def entering_in_the_middle_of_its_route(folder):
    routes = lone("VW WJ JE", 'departSpeed="13" departEdge="1"')
    edges = '<edge id="VW" from="V" to="W"/><edge id="WJ" from="W" to="J"/>'
    return junction(folder, routes, -18, '<node id="V" x="-400" y="0"/>', edges)


def from_a_side_road_before_a_tiny_approach(folder):
    nodes = '<node id="V" x="-200" y="0"/><node id="X" x="-20" y="-100"/>'
    edges = """<edge id="VW" from="V" to="W"/><edge id="XW" from="X" to="W"/>
        <edge id="WJ" from="W" to="J" length="0.3"/>"""
    return junction(folder, lone("XW WJ JE"), -20, nodes, edges)


def after_a_u_turn(folder):
    nodes = '<node id="V" x="-120" y="0"/><node id="X" x="-120" y="-100"/>'
    edges = """<edge id="XV" from="X" to="V"/><edge id="VW" from="V" to="W" length="0.3"/>
        <edge id="WV" from="W" to="V"/><edge id="WJ" from="W" to="J" length="0.3"/>
        <edge id="YW" from="Y" to="W"/>"""
    nodes += '<node id="Y" x="-20" y="100"/>'
    return junction(folder, lone("YW WV VW WJ JE"), -20, nodes, edges)


def at_the_green_of_the_signal_before(folder):
    nodes = """<node id="K" x="-20" y="0" type="traffic_light"/>
        <node id="X" x="-20" y="-100"/><node id="Y" x="-20" y="100"/>"""
    edges = """<edge id="WK" from="W" to="K"/><edge id="WJ" from="K" to="J" length="3"/>
        <edge id="XK" from="X" to="K"/><edge id="KY" from="K" to="Y"/>"""
    program = """<tlLogic id="K" programID="own" type="static">
        <phase duration="30" state="rrGG"/><phase duration="3" state="rryy"/>
        <phase duration="30" state="GGrr"/><phase duration="3" state="yyrr"/></tlLogic>"""
    return junction(folder, lone("WK WJ JE"), nodes=nodes, edges=edges, programs=program)


HIDING_PLACES = [
    too_fast_to_enter_on_red,
    entering_in_the_middle_of_its_route,
    from_a_side_road_before_a_tiny_approach,
    after_a_u_turn,
    at_the_green_of_the_signal_before,
]


def delay_of_the_lone_vehicle(config, controller):
    settings = {"safety.max_red_s": MAX_RED_S}
    run = run_here(config, config.parent / "run", controller=controller, settings=settings)
    (trip,) = (row for row in rows(run, "trips") if row["vehicle"] == "lone")
    assert trip["status"] == "arrived"
    assert "online" not in (run.folder / "sumo.log").read_text()
    return float(trip["delay_s"])


@pytest.mark.parametrize("place", HIDING_PLACES)
def test_a_lone_vehicle_gets_green_within_the_maximum_red(tmp_path, place):
    assert 15 < delay_of_the_lone_vehicle(place(tmp_path), FirstPhase) < MAX_RED_S + 15


@pytest.mark.parametrize("place", HIDING_PLACES)
def test_a_lone_vehicle_is_in_the_queue_and_on_the_detectors(tmp_path, place):
    with phasepath.simulate(place(tmp_path), controller=FirstPhase) as simulation:
        while simulation.time < 70:
            simulation.step()
        signal = simulation.signals["J"]
        queued = {m.to_link: n for m, n in zip(signal.movements, signal.queue, strict=True) if n}
        assert queued == {"JE": 1}
        assert signal.detectors.queue.tolist() == [0, 1]


def test_a_vehicle_due_just_before_a_red_on_a_long_road_gets_green(tmp_path):
    config = junction(tmp_path, lone("WJ JE", 'departSpeed="13" departPos="485"'), west_m=-500)
    assert 15 < delay_of_the_lone_vehicle(config, FirstPhase) < MAX_RED_S + 15


@pytest.mark.parametrize("backend", ["libsumo", "traci"])
def test_those_waiting_to_enter_queue_as_on_a_longer_road(tmp_path, backend):
    routes = flow("side", "WJ", "JE", 1, until=100)
    config = junction(tmp_path, routes, west_m=-30)
    with phasepath.simulate(config, controller=FirstPhase, backend=backend) as simulation:
        while simulation.time < 90:
            simulation.step()
        signal = simulation.signals["J"]
        seen, entry_m = signal.vehicles, signal.lanes[1].length_m
        on_road, waiting = 3, int((200 - entry_m) / 7.5) + 1
        assert seen.entering.tolist() == [False] * on_road + [True] * waiting
        assert seen.ids[on_road:] == [f"side.{on_road + n}" for n in range(waiting)]
        behind_m = [entry_m + 7.5 * n for n in range(waiting)]
        assert seen.distance_m[on_road:] == pytest.approx(behind_m)
        assert seen.waiting_s[on_road:].tolist() == [90 - on_road - n for n in range(waiting)]
        assert signal.queue.sum() == on_road + waiting
        assert signal.detectors.queue.sum() == on_road + int((100 - entry_m) / 7.5) + 1


def test_only_connected_vehicles_report_that_they_wait_to_enter(tmp_path):
    config = junction(tmp_path, flow("side", "WJ", "JE", 1, until=100), west_m=-30)
    with phasepath.simulate(config, controller=FirstPhase, settings={"sensing.share": 0}) as run:
        while run.time < 30:
            run.step()
        assert libsumo.simulation.getPendingVehicles()
        assert len(run.signals["J"].vehicles) == 0


def test_vehicles_that_sumo_discards_leave_the_queue_and_cross_no_line(tmp_path):
    routes = flow("side", "WJ", "JE", 1, until=20)
    config = junction(tmp_path, routes, west_m=-30, **{"max-depart-delay": 10})
    with phasepath.simulate(config, controller=FirstPhase) as simulation:
        signal, longest = simulation.signals["J"], 0
        while simulation.time < 50:
            simulation.step()
            longest = max(longest, signal.queue.sum())
            assert signal.detectors.count.sum() == 0
        assert longest > 10
        assert signal.queue.sum() == libsumo.vehicle.getIDCount()


@pytest.mark.parametrize("controller", ["actuated", "max_pressure", "predictive"])
def test_controllers_run_without_internal_links(tmp_path, controller):
    walker = '<person id="p" depart="0"><walk from="left0A0" to="A0right0"/></person>'
    config = scenario(tmp_path, walker + CROSS_TRAFFIC, *CROSSINGS, no_internal_links="true")
    run = run_here(config, tmp_path / "run", controller=controller)
    assert {row["status"] for row in rows(run, "trips")} == {"arrived"}
