"""Keeping a junction clear: waiting for its paths, clearing greens and calls to a neighbour."""

import pytest

import phasepath
from phasepath import Controller
from phasepath.installation import run_program
from phasepath.networks.scenario.sumocfg import read_sumocfg
from tests import audit
from tests.runs import CROSS_TRAFFIC, CROSSINGS, run_here, scenario


def switching_at(*times_s, on_the_clock=False):
    """A controller that goes to the other of two phases at each of these times."""

    class Switch(Controller):
        keeps_time = on_the_clock

        def decide(self, signal):
            return sum(signal.time >= time_s for time_s in times_s) % 2

    return Switch


def green_starts(run, signal, head):
    timeline = audit.timelines(run)[signal]
    before = ["r", *(state[head] for _, state in timeline)]
    return [
        t for (t, s), old in zip(timeline, before, strict=False) if s[head] in "Gg" != old == "r"
    ]


def stalled(folder, until_s, **settings):
    """A northbound car that stands across the eastbound lane, and short of the westbound one."""
    trip = '<trip id="v" depart="0" departPos="-1" from="bottom0A0" to="A0top0">'
    trip += f'<stop lane=":A0_7_0" endPos="4.2" until="{until_s}"/></trip>'
    return scenario(folder, trip, end=until_s + 30, **settings)


WESTBOUND, EASTBOUND = 4, 10


def test_only_the_group_whose_path_is_blocked_waits_and_it_outlasts_the_maximum_red(tmp_path):
    config = stalled(tmp_path, 50)
    settings = {"safety.max_red_s": 20}
    run = run_here(config, tmp_path / "run", controller=switching_at(10), settings=settings)
    assert green_starts(run, "A0", WESTBOUND)[0] <= 13 + 3
    assert 50 <= green_starts(run, "A0", EASTBOUND)[0] <= 50 + 15


@pytest.mark.parametrize("limit_s", [0, 7])
def test_a_group_waits_no_longer_than_the_limit(limit_s, tmp_path):
    settings = {"safety.red_extension_s": limit_s}
    config = stalled(tmp_path, 50)
    run = run_here(config, tmp_path / "run", controller=switching_at(10), settings=settings)
    assert green_starts(run, "A0", EASTBOUND) == [13 + limit_s]


def test_a_green_waits_for_a_pedestrian_on_its_path(tmp_path):
    walker = '<vType id="slow" vClass="pedestrian" maxSpeed="0.3" speedDev="0"/>'
    walker += '<person id="w" type="slow" depart="0" departPos="-0.1">'
    walker += '<walk from="bottom0A0" to="A0top0" arrivalPos="5"/></person>'
    config = scenario(tmp_path, walker, *CROSSINGS, end=90)
    starts_s = {}
    for on_the_clock in (False, True):
        controller = switching_at(32, on_the_clock=on_the_clock)
        run = run_here(config, tmp_path / str(on_the_clock), controller=controller)
        starts_s[on_the_clock] = [green_starts(run, "A0", h)[0] for h in (WESTBOUND, EASTBOUND)]
    assert starts_s[True] == [40, 40]
    assert max(starts_s[False]) > 40


def two_junctions(folder, second_signal, inner_m, programs, **more_routes):
    """A main road through junctions P and Q, each with a one-way cross street."""
    places = {"w": (-200, 0), "e": (220, 0), "n": (0, 200), "s": (0, -200)}
    places |= {"k": (18, -200), "m": (18, 200)}
    nodes = "".join(f'<node id="{name}" x="{x}" y="{y}"/>' for name, (x, y) in places.items())
    nodes += '<node id="P" x="0" y="0" type="traffic_light" tl="P"/>'
    nodes += f'<node id="Q" x="18" y="0" type="traffic_light" tl="{second_signal}"/>'
    routes = {"wPQe": 0.12, "eQPw": 0.12, "nPs": 0.08, "kQm": 0.08, "wPQm": 0.03} | more_routes
    turns = {(way[n : n + 2], way[n + 1 : n + 3]) for way in routes for n in range(len(way) - 2)}
    edges = ""
    for link in sorted({link for turn in turns for link in turn}):
        length = f'length="{inner_m}"' if link in ("PQ", "QP") else ""
        edges += f'<edge id="{link}" from="{link[0]}" to="{link[1]}" {length}/>'
    connections = "".join(f'<connection from="{a}" to="{b}"/>' for a, b in sorted(turns))
    flows = "".join(
        f'<flow id="{way}" from="{way[:2]}" to="{way[-2:]}" end="600" period="exp({rate})"/>'
        for way, rate in routes.items()
    )
    files = {
        "nod.xml": f"<nodes>{nodes}</nodes>",
        "edg.xml": f"<edges>{edges}</edges>",
        "con.xml": f"<connections>{connections}</connections>",
        "rou.xml": f"<routes>{flows}</routes>",
        "add.xml": f"<additional>{programs}</additional>",
        "two.sumocfg": '<configuration><net-file value="net.xml"/><route-files value="rou.xml"/>'
        '<additional-files value="add.xml"/><end value="900"/><time-to-teleport value="-1"/>'
        "</configuration>",
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    arguments = ["-n", "nod.xml", "-e", "edg.xml", "-x", "con.xml", "-o", "net.xml"]
    run_program("netconvert", arguments, cwd=folder, about="two junctions")
    return folder / "two.sumocfg"


def test_a_joined_signal_without_a_trailing_green_is_cleared(tmp_path):
    config = two_junctions(tmp_path, "P", 0.5, "")
    files = read_sumocfg(config)
    rules = audit.read_rules(files.net, files.additional)["P"]
    arrived = {}
    for on_the_clock in (False, True):
        controller = switching_at(*range(20, 900, 20), on_the_clock=on_the_clock)
        runs = [
            run_here(config, tmp_path / f"{on_the_clock}{seed}", controller=controller, seed=seed)
            for seed in (1, 2, 3)
        ]
        arrived[on_the_clock] = [run.summary["vehicles_running"] == 0 for run in runs]
        for run in runs:
            assert audit.faults(rules, audit.timelines(run)["P"], checks=audit.STRICT) == []
    assert all(arrived[False])
    assert not all(arrived[True])


def test_a_neighbour_makes_room_for_a_vehicle_that_blocks_the_junction(tmp_path):
    class Crossways(Controller):
        """Serves the main road at P for 12 s, and otherwise wants only the cross streets."""

        def decide(self, signal):
            link = (
                "wP" if signal.id == "P" and signal.time < 12 else {"P": "nP", "Q": "kQ"}[signal.id]
            )
            movement = next(n for n, m in enumerate(signal.movements) if m.from_link == link)
            return signal.serves[:, movement].argmax()

    config = two_junctions(tmp_path, "Q", 6, "")
    # This driver does not keep the junction clear, and the bus is longer than the link.
    bus = '<vType id="bus" length="15" jmIgnoreKeepClearTime="0"/>'
    bus += '<trip id="v" type="bus" depart="9" departPos="-1" from="wP" to="Qe"/>'
    (tmp_path / "rou.xml").write_text(f"<routes>{bus}</routes>")
    waits_s = []
    for limit_s in (120, 0):
        settings = {"safety.red_extension_s": limit_s}
        run = run_here(
            config, tmp_path / str(limit_s), controller=Crossways, settings=settings, end=200
        )
        waits_s.append(run.trips.waiting_s.sum())
    assert waits_s[0] < 20
    assert waits_s[1] > 90


def test_a_network_without_internal_lanes_has_no_junction_to_watch(tmp_path):
    config = scenario(tmp_path, CROSS_TRAFFIC, *CROSSINGS, end=40, no_internal_links="true")
    run = run_here(config, tmp_path / "run", controller=switching_at(10))
    assert green_starts(run, "A0", EASTBOUND) == [18]


def test_a_green_waits_for_a_driver_who_must_change_lanes_on_a_tiny_link(tmp_path):
    """The road from the south ends in a link of 0.9 m, whose left lane leads only to the left."""
    places = {"s": (0, -60), "t": (0, -14), "e": (90, 0), "w": (-90, 0)}
    nodes = "".join(f'<node id="{name}" x="{x}" y="{y}"/>' for name, (x, y) in places.items())
    edges = '<edge id="st" from="s" to="t" numLanes="2"/><edge id="wJ" from="w" to="J"/>'
    edges += '<edge id="tJ" from="t" to="J" numLanes="2" length="0.9"/>'
    edges += '<edge id="Je" from="J" to="e"/><edge id="Jw" from="J" to="w"/>'
    files = {
        "nod.xml": f'<nodes>{nodes}<node id="J" x="0" y="0" type="traffic_light"/></nodes>',
        "edg.xml": f"<edges>{edges}</edges>",
        "rou.xml": '<routes><vType id="late" lcStrategic="-1" lcKeepRight="0" lcSpeedGain="0"/>'
        '<flow id="f" from="st" to="Je" end="40" period="2" departLane="0"/>'
        '<trip id="v" type="late" depart="2" from="st" to="Je" departLane="1"/></routes>',
        "c.sumocfg": '<configuration><net-file value="net.xml"/><route-files value="rou.xml"/>'
        '<end value="80"/></configuration>',
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    arguments = ["-n", "nod.xml", "-e", "edg.xml", "--no-turnarounds", "-o", "net.xml"]
    run_program("netconvert", arguments, cwd=tmp_path, about="tiny link")

    class LeavesAt20(Controller):
        def decide(self, signal):
            link = "tJ" if signal.time < 20 else "wJ"
            movement = next(n for n, m in enumerate(signal.movements) if m.from_link == link)
            return signal.serves[:, movement].argmax()

    ends_s = []
    for limit_s in (0, 120):
        settings = {"safety.red_extension_s": limit_s}
        out = tmp_path / str(limit_s)
        run = run_here(tmp_path / "c.sumocfg", out, controller=LeavesAt20, settings=settings)
        ends_s.append(run.signals.time_s[run.signals.state.str.contains("y")].max())
    assert ends_s[0] == 20
    assert 40 < ends_s[1] < 60  # The stream in the right lane departs until 40 s.


def facing_turns(folder):
    """Each signal has the main road with a permitted left, its arrow, and the cross street."""
    states = {"P": "rGgG rGgy rGGr ryyr Grrr yrrr", "Q": "GrGg yrGg rrGG rryy rGrr ryrr"}
    programs = ""
    for signal, own in states.items():
        steps = (f'<phase state="{s}" duration="{3 if "y" in s else 20}"/>' for s in own.split())
        programs += (
            f'<tlLogic id="{signal}" programID="own" type="static">{"".join(steps)}</tlLogic>'
        )
    return two_junctions(folder, "Q", 6, programs, wPQm=0.06, eQPs=0.06, nPs=1e-9, kQm=1e-9)


@pytest.mark.parametrize(("length_m", "light"), [(12, "r"), (4, "G")])
def test_a_tail_in_the_junction_holds_the_facing_stream_after_its_red(length_m, light, tmp_path):
    config = facing_turns(tmp_path)
    (tmp_path / "rou.xml").write_text(
        f'<routes><vType id="t" length="{length_m}"/>'
        '<trip id="stands" type="t" depart="0" from="wP" to="Qm">'
        '<stop lane="PQ_0" endPos="5.5" until="200"/></trip>'
        '<trip id="turns" depart="50" from="eQ" to="Ps">'
        '<stop lane="eQ_0" endPos="-5" until="200"/></trip></routes>'
    )

    class CrossStreetAtP(Controller):
        def decide(self, signal):
            return 2 if signal.id == "P" and signal.time >= 30 else 0

    with phasepath.simulate(config, controller=CrossStreetAtP) as simulation:
        while simulation.time < 100:
            simulation.step()
        signal = simulation.signals["Q"]
        (westbound,) = (
            m.head for m in signal.movements if (m.from_link, m.to_link) == ("eQ", "QP")
        )
        assert signal.state[westbound] == light


def test_facing_turns_at_two_close_signals_do_not_lock(tmp_path):
    config = facing_turns(tmp_path)
    left = {}
    for limit_s in (0, 120):
        settings = {"safety.red_extension_s": limit_s}
        runs = (
            run_here(
                config,
                tmp_path / f"{limit_s}-{seed}",
                controller=switching_at(),
                seed=seed,
                settings=settings,
            )
            for seed in (1, 2, 3)
        )
        left[limit_s] = [run.summary["vehicles_running"] for run in runs]
    assert max(left[0]) > 0
    assert left[120] == [0, 0, 0]
