"""The audit passes what the own programs show in plain SUMO, and fails doctored records."""

from collections import defaultdict
from xml.etree import ElementTree

import pytest

from phasepath.installation import run_program
from phasepath.networks.scenario.sumocfg import read_sumocfg
from tests import audit
from tests.runs import CROSSINGS, NEMA, flow, grid
from tests.scenarios import GAMES, sumocfg

NORTH, EAST, SOUTH, WEST = 1, 4, 7, 10  # Through heads. The left turn is the head after each.
ARMS = "top0", "right0", "bottom0", "left0"


def plain_record(folder, net, additional=(), routes="", step_s=1, end_s=400):
    """Each signal's changes of state in plain SUMO."""
    event = '<timedEvent type="SaveTLSSwitchStates" dest="states.xml"/>'
    (folder / "record.add.xml").write_text(f"<additional>{event}</additional>")
    (folder / "record.rou.xml").write_text(f"<routes>{routes}</routes>")
    files = ",".join(map(str, [*additional, "record.add.xml"]))
    arguments = ["-n", net, "-a", files, "-r", "record.rou.xml", "--xml-validation=never"]
    arguments += [f"--step-length={step_s}", f"--end={end_s}"]
    run_program("sumo", arguments, cwd=folder, about="plain sumo")
    timelines = defaultdict(list)
    for shown in ElementTree.parse(folder / "states.xml").iter("tlsState"):
        timelines[shown.get("id")].append((float(shown.get("time")), shown.get("state")))
    return timelines


def program_file(folder, steps, signal="A0", kind="static"):
    """A program from steps of (duration, state) or (duration, state, other attributes)."""
    phases = "".join(
        f'<phase duration="{d}" state="{s}" {" ".join(more)}/>' for d, s, *more in steps
    )
    logic = f'<tlLogic id="{signal}" programID="own" type="{kind}">{phases}</tlLogic>'
    (folder / "own.add.xml").write_text(f"<additional>{logic}</additional>")
    return folder / "own.add.xml"


def record(*steps):
    """A record from steps of (duration, state). It begins and ends with all heads red."""
    red = "r" * len(steps[0][1])
    timeline, time_s = [], 0
    for duration_s, state, *_ in ((60, red), *steps, (0, red)):
        timeline.append((time_s, state))
        time_s += duration_s
    return timeline


@pytest.fixture(scope="module")
def crossroads(tmp_path_factory):
    return grid(tmp_path_factory.mktemp("net"))


@pytest.fixture
def judge(crossroads, tmp_path):
    """Takes a program, and gives a function from a check and a record's steps to their faults."""

    def for_program(steps, net=crossroads, signal="A0", kind="static"):
        rules = audit.read_rules(net, [program_file(tmp_path, steps, signal, kind)])[signal]
        assert audit.faults(rules, record(*steps, *steps), checks=audit.FIELD) == []

        def faults(check, *shown, **options):
            return audit.faults(rules, record(*shown), checks=[check], **options)

        return faults

    return for_program


NS, NS_YELLOW = "GGgrrrGGgrrr", "yyyrrryyyrrr"
EW, EW_YELLOW = "rrrGGgrrrGGg", "rrryyyrrryyy"
RED = "r" * 12


def two_phases(north_south=(30,), east_west=(30,), all_red_s=2):
    return [
        *((north_south[0], NS, *north_south[1:]), (3, NS_YELLOW), (all_red_s, RED)),
        *((east_west[0], EW, *east_west[1:]), (3, EW_YELLOW), (all_red_s, RED)),
    ]


@pytest.mark.parametrize(
    ("step", "least_s"),
    [((40, 'minDur="25"'), 25), ((40, 'minDur="2"'), 2), ((40,), 5), ((4,), 4)],
    ids=["stated", "stated below the floor", "fixed", "fixed and short"],
)
def test_a_green_below_its_own_minimum_is_a_fault(judge, step, least_s):
    faults = judge(two_phases(step), kind="actuated")
    assert faults("min_green", (least_s, NS), (3, NS_YELLOW)) == []
    found = faults("min_green", (least_s - 1, NS), (3, NS_YELLOW), step_s=1)
    assert len(found) == 6
    assert f"{least_s - 1} s of green, not {least_s}" in found[0]


def test_a_time_may_fall_short_by_less_than_a_step(judge):
    faults = judge(two_phases((40, 'minDur="25"')))
    assert faults("min_green", (24.8, NS), step_s=0.4) == []
    assert faults("min_green", (24.6, NS), step_s=0.4)


def test_a_minimum_green_adds_up_equal_steps_and_follows_the_branches(judge):
    steps = [(20, NS, 'minDur="10"', 'next="1 2"'), (20, NS, 'minDur="30"'), (9, NS, 'minDur="7"')]
    faults = judge([*steps, *two_phases()[1:]], kind="actuated")
    assert faults("min_green", (17, NS)) == []
    assert "not 17" in faults("min_green", (16, NS))[0]


@pytest.mark.parametrize(("step", "least_s"), [((12,), 12), ((30,), 7), ((30, 'minDur="16"'), 16)])
def test_a_walk_below_its_own_minimum_is_a_fault(judge, tmp_path, step, least_s):
    walk = NS + "rGrG"
    steps = [(step[0], walk, *step[1:]), (5, NS + "rrrr"), (3, NS_YELLOW + "rrrr")]
    steps += [(30, EW + "GrGr"), (5, EW + "rrrr"), (3, EW_YELLOW + "rrrr")]
    faults = judge(steps, grid(tmp_path, *CROSSINGS))
    assert faults("min_green", (least_s, walk), *steps[1:]) == []
    found = faults("min_green", (least_s - 1, walk), *steps[1:])
    assert [fault.split()[3] for fault in found] == ["13", "15"]


TRAP = (20, NS), (3, "yyyrrrGGgrrr"), (10, "rrrrrrGGGrrr"), (3, "rrrrrryyyrrr")


def test_a_yellow_trap_is_a_fault_unless_the_program_has_that_one(judge):
    assert f"head {NORTH + 1} is in a yellow trap" in judge(two_phases())("yellow_trap", *TRAP)[0]
    faults = judge([*TRAP, (30, EW), (3, EW_YELLOW)])
    assert faults("yellow_trap", *TRAP) == []
    mirrored = [(duration_s, state[6:] + state[:6]) for duration_s, state in TRAP]
    assert f"head {SOUTH + 1} is in a yellow trap" in faults("yellow_trap", *mirrored)[0]


def test_oncoming_traffic_that_stops_within_the_yellow_is_no_trap(judge):
    shown = (20, NS), (1, "yyyrrrGGgrrr"), (2, NS_YELLOW), (1, "rrrrrryyyrrr")
    assert judge(two_phases())("yellow_trap", *shown) == []


def test_the_trapped_turn_is_the_right_one_in_left_hand_traffic(tmp_path):
    net = grid(tmp_path, "--lefthand")
    turns = ElementTree.parse(net).iterfind("connection[@tl][@dir='r']")
    trapped = {turn for turn, _ in audit.read_rules(net)["A0"].oncoming}
    assert trapped == {int(turn.get("linkIndex")) for turn in turns}


ARROW = "GGGrrrrrrrrr"
DIRECT = (10, ARROW), (3, "GGgrrrrrrrrr")
BY_YELLOW = (10, ARROW), (3, "GGyrrrrrrrrr")


def test_an_arrow_loses_its_yellow_only_where_the_program_always_drops_it(judge):
    elsewhere = (10, ARROW), (20, NS)
    assert "lost its arrow" in str(judge([*BY_YELLOW, *two_phases()])("arrow", *DIRECT))
    assert judge([*DIRECT, *two_phases()])("arrow", *elsewhere, (3, NS_YELLOW)) == []
    faults = judge([*DIRECT, *two_phases(), *BY_YELLOW, *two_phases()])
    assert faults("arrow", *DIRECT, *two_phases()) == []
    assert "lost its arrow" in faults("arrow", *elsewhere, (3, NS_YELLOW))[0]


def test_a_yellow_below_the_heads_own_shortest_is_a_fault(judge):
    faults = judge([(30, NS), (4.5, NS_YELLOW), (30, EW), (3, EW_YELLOW)])
    assert faults("arrow", (9, EW), (3, EW_YELLOW)) == []
    assert "4 s of yellow, not 4.5" in faults("arrow", (9, NS), (4, NS_YELLOW))[0]


def two_stop_lines(folder, apart_m):
    """A one-way street with two stop lines under the signal J: heads 0 and 1."""
    places = {"W": -100, "A": 0, "B": apart_m, "E": 300}
    signal = 'type="traffic_light" tl="J"'
    nodes = (f'<node id="{n}" x="{x}" y="0" {signal * (n in "AB")}/>' for n, x in places.items())
    edges = (f'<edge id="{a}{b}" from="{a}" to="{b}"/>' for a, b in ("WA", "AB", "BE"))
    (folder / "n.xml").write_text(f"<nodes>{''.join(nodes)}</nodes>")
    (folder / "e.xml").write_text(f"<edges>{''.join(edges)}</edges>")
    run_program("netconvert", ["-n=n.xml", "-e=e.xml", "-o=net.xml"], cwd=folder, about="street")
    assert ElementTree.parse(folder / "net.xml").find("*[@from='WA']").get("linkIndex") == "0"
    return folder / "net.xml"


def trailing(seconds):
    return (20, "GG"), (3, "yG"), (seconds, "rG"), (3, "ry"), (20, "rr")


def test_a_lost_trailing_green_is_a_fault(judge, tmp_path):
    faults = judge(trailing(8), two_stop_lines(tmp_path, 20), "J")
    assert "head 1 lagged 0 by 10 s, not 11" in faults("lag", *trailing(7))[0]
    assert "by 0 s" in faults("lag", (20, "GG"), (3, "yy"))[0]
    assert "by 0 s" in faults("lag", (20, "Gr"), (3, "yr"))[0]


def test_a_green_that_runs_on_into_a_phase_need_only_last_for_the_drive(judge, tmp_path):
    faults = judge(trailing(30), two_stop_lines(tmp_path, 20), "J")
    assert faults("lag", *trailing(2)) == []
    assert "head 1 lagged 0 by 4 s" in faults("lag", *trailing(1))[0]


def test_no_lag_is_asked_of_distant_heads_or_of_a_program_that_does_without(judge, tmp_path):
    at_once = (20, "GG"), (3, "yy"), (20, "rr")
    assert judge(trailing(8), two_stop_lines(tmp_path, 200), "J")("lag", *at_once) == []
    assert judge([*trailing(8), *at_once], two_stop_lines(tmp_path, 20), "J")("lag", *at_once) == []


def test_the_second_stop_line_of_a_turn_keeps_its_lag(judge, crossroads, tmp_path):
    tree = ElementTree.parse(crossroads)
    tree.find(f"connection[@linkIndex='{NORTH + 1}']").set("linkIndex2", "12")
    tree.write(tmp_path / "turn.net.xml")
    steps = [(d, state + second) for (d, state), second in zip(two_phases(), "GGGryr", strict=True)]
    faults = judge(steps, tmp_path / "turn.net.xml")
    assert "head 12 lagged 2 by 3 s, not 5" in faults("lag", *steps[:2])[0]


def test_an_intergreen_below_the_pairs_own_is_a_fault(judge):
    faults = judge([(30, NS), (3, NS_YELLOW), (4, RED), (30, EW), (3, EW_YELLOW), (1, RED)])
    assert faults("intergreen", (9, EW), (3, EW_YELLOW), (1, RED), (9, NS)) == []
    found = faults("intergreen", (9, NS), (3, NS_YELLOW), (3, RED), (9, EW))
    assert f"head {EAST} began 6 s after {NORTH} ended, not 7" in str(found)


def test_heads_that_never_follow_each_other_get_the_first_ones_intergreen(judge):
    def arm(number, red_s=2):
        state = "".join("GGG" if n == number else "rrr" for n in range(4))
        return (6, state), (3, state.replace("G", "y")), (red_s, RED)

    faults = judge([*arm(0), *arm(1), *arm(2), *arm(3)])
    assert faults("intergreen", *arm(0), *arm(3)) == []
    found = faults("intergreen", *arm(0, red_s=1), *arm(3))
    assert f"head {WEST} began 4 s after {NORTH} ended, not 5" in str(found)


def assert_passes(rules, timelines, step_s):
    changing = [name for name in rules if len(timelines[name]) > 4]
    assert changing
    for name in changing:
        assert audit.faults(rules[name], timelines[name], checks=audit.FIELD, step_s=step_s) == []


@pytest.mark.parametrize(
    "name", ["cologne8", "ingolstadt7", "bologna_pasubio", "bologna_pedestrians", "fokr_bs_demo"]
)
def test_the_own_programs_of_real_networks_pass(name, tmp_path):
    files = read_sumocfg(sumocfg(name))
    programs = [file for file in files.additional if "<tlLogic" in file.read_text()]
    timelines = plain_record(tmp_path, files.net, programs, step_s=0.4)
    assert_passes(audit.read_rules(files.net, programs), timelines, 0.4)


def test_field_programs_pass_and_fail_when_played_a_fifth_faster(tmp_path):
    net = GAMES / "fkk_in" / "ingolstadt.net.xml.gz"
    rules, timelines = audit.read_rules(net), plain_record(tmp_path, net)
    assert_passes(rules, timelines, 1)
    faster = [(0.8 * time_s, state) for time_s, state in timelines["gneJ21"]]
    found = audit.faults(rules["gneJ21"], faster, checks=audit.FIELD)
    assert {fault.split(":")[0] for fault in found} >= {"min_green", "arrow", "intergreen"}


def test_a_field_program_fails_with_half_its_lags(tmp_path):
    files = read_sumocfg(sumocfg("bologna_pasubio"))
    programs = [file for file in files.additional if "<tlLogic" in file.read_text()]
    timelines, found = plain_record(tmp_path, files.net, programs), []
    for name, rules in audit.read_rules(files.net, programs).items():
        faster = [(time_s / 2, state) for time_s, state in timelines[name]]
        found += audit.faults(rules, faster, checks=["lag"])
    assert found


@pytest.mark.parametrize("lagging", [False, True])
def test_a_nema_program_passes_under_traffic_and_keeps_its_minimums(lagging, tmp_path):
    net = grid(tmp_path, *NEMA, "--tls.allred.time=2", "--tls.min-dur=8")
    tree = ElementTree.parse(net)
    tree.find("tlLogic/phase[@name='2']").attrib.update(minDur="25", yellow="4.5")
    if lagging:
        tree.find("tlLogic/param[@key='ring1']").set("value", "2,1,3,4")
        tree.find("tlLogic/param[@key='barrier2Phases']").set("value", "1,6")
    tree.write(net)
    trips = [(a, b) for a in ARMS for b in ARMS if a != b]
    routes = "".join(flow(a + b, f"{a}A0", f"A0{b}", "exp(0.025)", 2000) for a, b in trips)
    rules = audit.read_rules(net)
    timelines = plain_record(tmp_path, net, routes=routes, step_s=0.5, end_s=2000)
    assert_passes(rules, timelines, 0.5)
    main_street = tree.find("tlLogic/phase[@name='2']").get("state")
    found = audit.faults(rules["A0"], record((24, main_street)), checks=["min_green"])
    assert len(found) == main_street.count("G")
    assert "24 s of green, not 25" in found[0]
