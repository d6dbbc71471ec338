import itertools
from xml.etree import ElementTree

import pytest

from phasepath import InputError
from phasepath.networks.roads import read_network
from phasepath.networks.streets import build_streets
from phasepath.signals.layout import layouts
from phasepath.signals.programs import read_programs
from tests import audit
from tests.plans import build, simulate
from tests.runs import flow, run_here

RING = """
[grid]
columns = 1
rows = 1
east_west.turn_lane = true
north_south.turn_lane = true
[timing]
type = "dual_ring"
"""


def test_intersection_has_the_lanes_of_its_paper():
    links = read_network(build_streets("intersection")).links
    for arm in "NESW":
        assert (len(links[f"{arm}1-1"].lanes), len(links[f"1-{arm}1"].lanes)) == (2, 1)
        assert links[f"{arm}1-1"].length_m == links[f"1-{arm}1"].length_m == 300


def test_sumo_runs_the_rings_apart_and_shows_only_phases_that_a_controller_can_ask_for(tmp_path):
    net = build_streets("intersection")
    layout = layouts(read_network(net), read_programs([net]))["1"]
    timeline = audit.timelines(run_here("intersection", tmp_path / "run", seed=1, end=1200))["1"]
    lefts_and_throughs = [h for h in range(12) if h % 3]
    pairs = {
        state for _, state in timeline if [state[h] for h in lefts_and_throughs].count("G") == 2
    }
    assert pairs == set(layout.phases)
    assert len(pairs) == 8
    assert layout.phases[:4] == tuple(step.state for step in layout.cycle.steps[::3])
    assert sum(step.duration_s for step in layout.cycle.steps) == 85


@pytest.mark.parametrize("start", ["", "left_hand = true"])
def test_leading_turns_that_may_also_filter_make_a_dual_ring(tmp_path, start):
    net = build(tmp_path, f"{start}{RING}protected_turns = true")
    assert len(layouts(read_network(net), read_programs([net]))["1"].phases) == 8


@pytest.mark.parametrize("keys", ["", 'phases = ["EW", "NS left", "NS", "EW left"]'])
def test_other_phases_are_refused(tmp_path, keys):
    with pytest.raises(InputError, match="a through and a turn phase for each street"):
        build(tmp_path, RING + keys)


@pytest.mark.parametrize("offset_s", [0, 47])
def test_under_full_load_the_through_phases_start_at_the_offset_in_plain_sumo(tmp_path, offset_s):
    net = build(tmp_path, f"{RING}protected_turns = true\ncycle_s = 80\noffset_s = {offset_s}")
    ways = [(f"{start}1-1", f"1-{end}1") for start, end in itertools.permutations("NESW", 2)]
    flows = (
        flow(start + end, start, end, 4, until=500, more='departLane="best"') for start, end in ways
    )
    (tmp_path / "demand.rou.xml").write_text(f"<routes>{''.join(flows)}</routes>")
    record = '<timedEvent type="SaveTLSSwitchTimes" source="1" dest="greens.xml"/>'
    (tmp_path / "record.xml").write_text(f"<additional>{record}</additional>")
    simulate(tmp_path, net, "-a", "record.xml", "--end", "500")
    starts_s = [
        float(green.get("begin"))
        for green in ElementTree.parse(tmp_path / "greens.xml").iter("tlsSwitch")
        if (green.get("fromLane"), green.get("toLane")) == ("W1-1_0", "1-E1_0")
    ]
    assert [start_s % 80 for start_s in starts_s[-3:]] == [offset_s] * 3
