"""A street on which a driver could pass the time until green by turning round and round."""

import pytest

from phasepath.bridge.setup import set_up
from phasepath.configs.loader import load_experiment
from phasepath.experiments.route_job import traffic_at_begin
from phasepath.installation import run_program
from phasepath.routing.advice import Query
from tests.runs import flow, run_here, scenario

PLACES = {"a": (0, 0), "b": (200, 0), "c": (212, 0), "d": (400, 0), "e": (500, 0), "f": (300, 999)}
STREETS = ("ab", "bc", "cb", "cd", "de", "cf", "fd")
LONG_WAY = "ab bc cf fd de"


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    """The street is 500 m long, and every driver has been sent round by the far junction f."""
    folder = tmp_path_factory.mktemp("street")
    nodes = (f'<node id="{name}" x="{x}" y="{y}"/>' for name, (x, y) in PLACES.items())
    edges = (f'<edge id="{a}{b}" from="{a}" to="{b}"/>' for a, b in STREETS)
    turns = '<connection from="cb" to="bc"/>'
    phases = '<phase duration="57" state="rr"/><phase duration="15" state="Gr"/>'
    phases += '<phase duration="3" state="yr"/><phase duration="12" state="rG"/>'
    phases += '<phase duration="3" state="ry"/>'
    files = {
        "n.xml": f"<nodes>{''.join(nodes)}</nodes>",
        "e.xml": f"<edges>{''.join(edges)}</edges>",
        "x.xml": f"<connections>{turns}</connections>",
        "a.xml": f'<additional><tlLogic id="d" programID="own" type="static">{phases}</tlLogic>'
        "</additional>",
        "r.xml": f'<routes><flow id="f" end="270" period="13"><route edges="{LONG_WAY}"/></flow>'
        "</routes>",
        "street.sumocfg": '<configuration><n value="net.xml"/><r value="r.xml"/><a value="a.xml"/>'
        '<end value="400"/></configuration>',
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    options = "-n n.xml -e e.xml -x x.xml -o net.xml --tls.set d --junctions.limit-turn-speed -1"
    run_program("netconvert", options.split(), cwd=folder, about="the street")
    return folder / "street.sumocfg"


@pytest.mark.parametrize("method", ["penalty", "arsc", "eco"])
def test_a_trips_policy_drives_each_link_once(config, method):
    setup = set_up(load_experiment(config, {"routing": method}))
    traffic, router = traffic_at_begin(setup), setup.router.make()
    router.start(traffic)
    for depart_s in range(0, 90, 15):
        advice = router.advise(Query(("ab",), ("de",), depart_s, "passenger"), traffic)
        assert "cb" not in advice.usage
        assert max(row["probability"] for row in advice.rows) == pytest.approx(1)


@pytest.mark.parametrize("method", ["penalty", "eco"])
def test_a_vehicle_whose_best_policy_would_circle_is_still_guided(config, method, tmp_path):
    trips = run_here(config, tmp_path / "run", routing=method).trips
    assert trips.length_m.tolist() == pytest.approx([500] * 21, abs=30)


@pytest.mark.parametrize("method", ["penalty", "mdp"])
def test_nobody_dodges_a_red_by_a_u_turn_in_a_side_street(method, tmp_path):
    # Straight on from the west (head 13) has a long red. Right, round and right has none.
    phases = f'<phase duration="70" state="{"g" * 13}rgg"/>'
    phases += f'<phase duration="20" state="r{"g" * 15}"/>'
    own = f'<tlLogic id="A0" programID="own" type="static">{phases}</tlLogic>'
    config = scenario(tmp_path, flow("f", "left0A0", "A0right0", 19, 100), additional=own, end=200)
    grid = "--grid --grid.number 1 --grid.attach-length 100 --tls.set A0 -o grid.net.xml"
    run_program("netgenerate", grid.split(), cwd=tmp_path, about="a grid with U-turns")
    trips = run_here(config, tmp_path / "run", routing=method).trips
    assert trips.length_m.tolist() == pytest.approx([200] * 6, abs=10)
