"""`turns.csv`, against the vehicles' positions in plain SUMO."""

import shutil
from collections import Counter, defaultdict
from itertools import pairwise
from xml.etree import ElementTree

import pytest

import phasepath
from phasepath.installation import run_program
from tests.runs import CROSS_TRAFFIC, run_here, scenario

# One signal runs the junctions A and B. From the west, one lane serves all turns, and its last link
# is a few metres long. From the east, a bay of 40 m serves the left turn.
NODES = {"W": (-400, 0), "w": (-12, 0), "A": (0, 0), "B": (45, 0), "e": (95, 0), "E": (500, 0)}
NODES |= {"N": (0, 200), "S": (45, -200)}
LINKS = ["W w", "w A", "A B", "B E", "E e", "e B", "B A", "A W", "A N", "N A", "B S", "S B"]
ROUTES = {
    "east": ("Ww wA AB BE", 9),
    "north": ("Ww wA AN", 31),
    "south": ("Ww wA AB BS", 43),
    "west": ("Ee eB BA AW", 7),
    "bay": ("Ee eB BS", 80),
    "side": ("NA AB BE", 23),
}
ROADS = {"wA": {"Ww", "wA"}, "eB": {"Ee", "eB"}, "AB": {"AB"}, "BA": {"BA"}, "NA": {"NA"}}
SPEED_MPS, END_S, RUSH_S = 10, 900, 600


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    folder = tmp_path_factory.mktemp("turns")
    signal = dict.fromkeys("AB", 'type="traffic_light" tl="J"')
    nodes = (f'<node id="{n}" x="{x}" y="{y}" {signal.get(n, "")}/>' for n, (x, y) in NODES.items())
    edges = (
        f'<edge id="{a}{b}" from="{a}" to="{b}" speed="{SPEED_MPS}" numLanes="{1 + (a == "e")}"/>'
        for a, b in map(str.split, LINKS)
    )
    (folder / "n.xml").write_text(f"<nodes>{''.join(nodes)}</nodes>")
    (folder / "e.xml").write_text(f"<edges>{''.join(edges)}</edges>")
    options = ["-n", "n.xml", "-e", "e.xml", "--no-turnarounds", "--offset.disable-normalization"]
    options += ["--junctions.limit-turn-speed=-1", "-o", "net.xml"]
    run_program("netconvert", options, cwd=folder, about="test")
    flows = [(name, links, f'period="{every_s}"') for name, (links, every_s) in ROUTES.items()]
    flows.append(("rush", ROUTES["bay"][0], f'period="3" begin="{RUSH_S}"'))
    (folder / "rou.xml").write_text(
        '<routes><vType id="DEFAULT_VEHTYPE" speedDev="0"/>'
        + "".join(
            f'<flow id="{name}" {rate} departSpeed="max"><route edges="{links}"/></flow>'
            for name, links, rate in flows
        )
        + "</routes>"
    )
    settings = {"net-file": "net.xml", "route-files": "rou.xml", "end": END_S}
    lines = "".join(f'<{key} value="{value}"/>' for key, value in settings.items())
    (folder / "run.sumocfg").write_text(f"<configuration>{lines}</configuration>")
    return folder / "run.sumocfg"


@pytest.fixture(scope="module")
def run(config):
    return run_here(config, config.parent / "run")


@pytest.fixture(scope="module")
def plain(config):
    """For each vehicle and second: the time, its last link, its lane, its x and its speed."""
    run_program("sumo", ["-c", config, "--fcd-output=fcd.xml"], cwd=config.parent, about="plain")
    tracks = defaultdict(list)
    for step in ElementTree.parse(config.parent / "fcd.xml").iter("timestep"):
        for seen in step:
            track, lane = tracks[seen.get("id")], seen.get("lane")
            link = track[-1][1] if lane.startswith(":") else lane[:2]
            x, speed = float(seen.get("x")), float(seen.get("speed"))
            track.append((float(step.get("time")), link, lane, x, speed))
    return tracks


def passages(plain):
    """Each turn of each vehicle: the seconds on its approach, and when it crossed, if it did."""
    for vehicle, track in plain.items():
        route = ROUTES.get(vehicle.partition(".")[0], ROUTES["bay"])[0].split()
        for turn in (turn for turn in pairwise(route) if turn[0] in ROADS):
            past = (
                time_s
                for time_s, link, lane, *_ in track
                if route.index(link) + lane.startswith(":") / 2 > route.index(turn[0])
            )
            yield turn, [seen for seen in track if seen[1] in ROADS[turn[0]]], next(past, None)


def test_each_turn_is_counted_in_the_interval_in_which_it_crosses_the_line(run, plain):
    crossed = Counter((t // 60 * 60, *turn) for turn, _, t in passages(plain) if t is not None)
    table = run.table("turns").set_index(["time_s", "approach", "exit"])
    assert table["count"][table["count"] > 0].to_dict() == crossed
    assert set(table["signal"]) == {"J"}
    assert len(table) == END_S / 60 * len(run.table("movements"))


def test_each_turn_of_a_shared_lane_has_the_loss_of_its_own_vehicles(run, plain):
    losses_s, vehicles = Counter(), Counter()
    for turn, seconds, _ in passages(plain):
        losses_s[turn] += sum(1 - speed / SPEED_MPS for *_, speed in seconds)
        vehicles[turn] += bool(seconds)
    found = run.table("turns").groupby(["approach", "exit"])["time_loss_s"].sum()
    for turn, count in vehicles.items():
        assert found[turn] / count == pytest.approx(losses_s[turn] / count, abs=1.5), turn
    assert found.sum() == pytest.approx(losses_s.total(), rel=0.02)
    left, through = (losses_s["wA", link] / vehicles["wA", link] for link in ("AN", "AB"))
    assert abs(left - through) > 3  # One delay for the whole lane would not pass.


def longest_m(run, plain, link, lanes, period_s):
    """The distance from a stop line to the back of the furthest car that stood on some lanes."""
    line_x = float(run.table("geometry").set_index("link")["shape_m"][link].split()[-2][1:])
    seen = (
        seen for track in plain.values() for seen in track if period_s[0] <= seen[0] < period_s[1]
    )
    return max(
        abs(x - line_x) + 5 for _, _, lane, x, speed in seen if lane in lanes and speed < 0.1
    )


def logged_m(run, turn, period_s):
    rows = run.table("turns").set_index(["approach", "exit"]).sort_index().loc[turn]
    return rows["queue_m"][rows["time_s"].between(*period_s, inclusive="left")].max()


def test_a_queue_is_measured_back_across_a_short_link(run, plain):
    expected_m = longest_m(run, plain, "wA", {"Ww_0", "wA_0"}, (0, END_S))
    assert expected_m > 10 * run.table("geometry").set_index("link")["length_m"]["wA"]
    for link in ("AB", "AN"):
        assert logged_m(run, ("wA", link), (0, END_S)) == pytest.approx(expected_m, abs=8)


def test_a_bay_has_its_own_queue_until_it_overflows(run, plain):
    before, after = (0, RUSH_S), (RUSH_S, END_S)
    storage_m = run.table("movements").set_index(["approach", "exit"])["storage_m"]
    assert storage_m["eB", "BS"] < 50 < 400 < storage_m["eB", "BA"]
    assert logged_m(run, ("eB", "BA"), before) > storage_m["eB", "BS"]
    in_bay_m = longest_m(run, plain, "eB", {"eB_1"}, before)
    assert logged_m(run, ("eB", "BS"), before) == pytest.approx(in_bay_m, abs=1)
    overflow_m = longest_m(run, plain, "eB", {"eB_1", "Ee_0"}, after)
    assert logged_m(run, ("eB", "BS"), after) == pytest.approx(overflow_m, abs=8)
    assert overflow_m > 100


def test_a_rerouted_vehicle_counts_for_its_new_turn(tmp_path):
    config = scenario(tmp_path, '<trip id="v" depart="0" from="left0A0" to="A0right0"/>', end=120)
    with phasepath.simulate(config, controller="native", out=tmp_path / "run") as simulation:
        while not simulation.done:
            simulation.step()
            if simulation.time == 7:
                simulation.sumo.vehicle.setRoute("v", ["left0A0", "A0top0"])
    run = phasepath.open_run(tmp_path / "run")
    totals = run.table("turns").groupby("exit")[["count", "time_loss_s"]].sum()
    assert totals["count"].to_dict() == {"A0top0": 1, "A0right0": 0, "A0left0": 0, "A0bottom0": 0}
    assert totals["time_loss_s"]["A0top0"] > 20 > 3 > totals["time_loss_s"]["A0right0"]


def test_what_sumo_cannot_count_is_missing(tmp_path):
    config = scenario(tmp_path, CROSS_TRAFFIC, end=60, no_internal_links="true")
    run = run_here(config, tmp_path / "run")
    assert run.table("turns")["count"].isna().all()
    assert run.movement_results[["volume_vph", "delay_s"]].isna().all(axis=None)
    assert run.movement_results["queue_95_m"].max() > 0


def test_a_run_from_before_this_log_has_no_movements(run, tmp_path):
    older = shutil.copytree(run.folder, tmp_path / "older")
    (older / "turns.csv").unlink()
    assert phasepath.open_run(older).movement_results.empty
    assert phasepath.open_study(older).movement_results.empty
