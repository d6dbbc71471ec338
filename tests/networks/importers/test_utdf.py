"""Importing Synchro's file: a small one whose times are worked on paper, and a real one."""

import re
import tomllib

import pytest

import phasepath
from phasepath import InputError
from phasepath.networks.importers.utdf import convert_utdf
from tests.scenarios import shared
from tests.utdf_clock import clock_errors

# Node 1 has dual lefts, a lagging turn and a phase for trains. Node 2 is a T with a single ring.
FILE = """\
[Network]
Network Settings
RECORDNAME,DATA
UTDFVERSION,8
Metric,0

[Nodes]
Node Data
INTID,TYPE,X,Y,Z
1,0,0,0,0
2,0,1000,0,0
11,1,-900,0,0
12,1,0,-600,0
13,1,0,600,0
21,1,1700,0,0
22,1,1000,-500,0

[Links]
Link Data
RECORDNAME,INTID,NB,SB,EB,WB
Up ID,1,12,13,11,2
Lanes,1,1,1,5,3
Name,1,Mill Rd,Mill Rd,"Main ""Old"" St",Main St
Distance,1,600,600,900,1000
Speed,1,25,25,40,40
Up ID,2,22,,1,21
Lanes,2,2,,2,2
Name,2,Park Rd,,Main St,Main St
Distance,2,500,,1000,700
Speed,2,25,,40,40

[Lanes]
Lane Group Data
RECORDNAME,INTID,NBL,NBT,NBR,SBL,SBT,SBR,EBL,EBT,EBR,WBL,WBT,WBR,PED,HOLD
Up Node,1,12,12,12,13,13,13,11,11,11,2,2,2
Dest Node,1,11,13,2,2,12,11,13,2,12,12,11,13
Lanes,1,0,1,0,0,1,0,2,2,1,1,2,0
Shared,1,0,3,,0,3,,0,0,,0,2
Storage,1,,,,,,,250,,100,150
StLanes,1,,,,,,,2,,1,1
Phase1,1,,8,,,4,,5,2,,1,6,,,12
PermPhase1,1,8,,,4,,,,,2
Allow RTOR,1,0,0,0,0,0,0,1,1,1,0,0,0
Volume,1,20,100,30,20,90,40,200,500,80,60,400,40
Growth,1,100,100,100,100,100,100,150,100,100,100,100,100
Up Node,2,22,,22,,,,,1,1,21,21
Dest Node,2,1,,21,,,,,21,22,22,1
Lanes,2,1,,1,,,,,2,0,0,2
Shared,2,0,,,,,,,2,,0,1
Phase1,2,2,,,,,,,1,,,1
PermPhase1,2,,,2,,,,,,,1
Volume,2,50,,40,,,,,520,30,20,450

[Timeplans]
Timing Plan Settings
RECORDNAME,INTID,DATA
Control Type,1,3
Cycle Length,1,90
Referenced To,1,0
Reference Phase,1,206
Offset,1,30
Control Type,2,3
Cycle Length,2,45
Referenced To,2,1
Reference Phase,2,1
Offset,2,10.5

[Phases]
Phasing Data
RECORDNAME,INTID,D1,D2,D4,D5,D6,D8,D12
BRP,1,112,111,212,121,122,222,412
MinGreen,1,5,10,5,5,10,5,5
MaxGreen,1,9.5,34.5,20,14.5,29.5,20,7
Yellow,1,3.5,4,4,3.5,4,4,2
AllRed,1,2,1.5,1,2,1.5,1,1
Recall,1,0,3,0,0,3,0,0
Start,1,50,10,65,10,30,65,0
Yield,1,59.5,44.5,85,24.5,59.5,85,7
End,1,65,50,0,30,65,0,10
BRP,2,111,112
MinGreen,2,10,5
MaxGreen,2,24,11
Yellow,2,4,4
AllRed,2,1,1
Recall,2,3,0
Start,2,31.5,15.5
Yield,2,10.5,26.5
End,2,15.5,31.5
"""


def imported(folder, text=FILE, encoding="utf-8", **options):
    (folder / "city.csv").write_text(text, encoding=encoding)
    return phasepath.import_network(folder / "city.csv", folder / "out", force=True, **options)


def plan_of(done):
    return tomllib.loads((done.folder / "streets.toml").read_text("utf-8"))


def without(text, *sections):
    return "\n\n".join(part for part in text.split("\n\n") if not part.startswith(sections))


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return imported(tmp_path_factory.mktemp("utdf"))


def test_sumo_shows_each_green_at_the_files_own_times(tmp_path):
    (tmp_path / "city.csv").write_text(FILE)
    errors_s, done = clock_errors(tmp_path / "city.csv", tmp_path / "clock", end_s=330)
    assert errors_s == {"1": 0, "2": 0}
    assert (done.folder / "network.net.xml").read_text("utf-8").count('type="NEMA"') == 2
    assert not any("Start times" in note for note in done.notes)


def test_a_real_file_keeps_its_times_although_the_clearances_at_a_barrier_differ(tmp_path):
    errors_s, done = clock_errors(shared("utdf") / "bullhead.csv", tmp_path, end_s=300)
    assert len(errors_s) == 8
    assert [node for node, error_s in errors_s.items() if error_s > 1] == []
    assert any("39 NBT (7,732 an hour)" in note for note in done.notes)


def test_lanes_and_bays_are_those_of_the_file(whole):
    network = phasepath.read_network(whole.folder / "network.net.xml")
    links = [network.links[name] for name in ("11-1", "11-1.bay", "11-1.pocket")]
    assert [len(link.lanes) for link in links] == [2, 4, 5]
    assert links[1].length_m + links[2].length_m == pytest.approx(250 * 0.3048, abs=0.1)
    assert links[2].length_m == pytest.approx(100 * 0.3048, abs=0.1)
    assert (links[0].name, links[0].speed_mps) == ('Main "Old" St', pytest.approx(17.88))
    ways = [(c.from_lane.id[-1], c.direction) for c in network.outgoing["11-1.pocket"]]
    assert sorted(ways) == [("0", "r"), ("1", "s"), ("2", "s"), ("3", "l"), ("4", "l")]


def test_the_experiment_drives_the_files_volumes(whole, tmp_path):
    with phasepath.simulate(whole, out=tmp_path / "run", end=1500) as simulation:
        while not simulation.done:
            simulation.step()
    counts = phasepath.open_run(tmp_path / "run").table("validation")
    left = counts[(counts.approach == "11-1.pocket") & (counts.exit == "1-13")].squeeze()
    assert (len(counts), left.counted) == (18, 200 * 1.5 / 4)
    assert counts.geh.max() < 5
    assert any("trains" in note and "1 phase 12" in note for note in whole.notes)


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (lambda text: text.replace("\n", ",,,\r\n"), "utf-8-sig"),
        (lambda text: text.replace(",", ";").replace(".5", ",5"), "utf-16"),
    ],
    ids=["padded", "semicolons"],
)
def test_a_file_as_a_spreadsheet_saves_it_gives_the_same_plan(whole, tmp_path, change, encoding):
    assert plan_of(imported(tmp_path, change(FILE), encoding)) == plan_of(whole)


def test_a_file_without_nodes_is_laid_out_by_its_links(whole, tmp_path):
    done = imported(tmp_path, without(FILE, "[Network]", "[Nodes]"))
    places, wanted = plan_of(done)["junctions"], plan_of(whole)["junctions"]
    for node, (x, y) in places.items():
        assert [x - places["1"][0], y - places["1"][1]] == pytest.approx(wanted[node], abs=0.2)
    assert plan_of(done)["dual_rings"] == plan_of(whole)["dual_rings"]
    assert any("Assumed feet" in note for note in done.notes)


def test_chosen_nodes_end_at_their_neighbours(tmp_path):
    done = imported(tmp_path, nodes="2")
    assert (set(plan_of(done)["junctions"]), done.signals) == ({"1", "2", "21", "22"}, 1)
    assert done.rate_vph == 50 + 40 + 520 + 30 + 20 + 450


def converted(folder, text, **options):
    (folder / "city.csv").write_text(text)
    return convert_utdf(folder / "city.csv", None, **options)


def test_a_file_with_timing_alone_gives_junctions_that_stand_alone(whole, tmp_path):
    text = without(FILE, "[Network]", "[Nodes]", "[Links]")
    text = re.sub(r"(Up Node|Dest Node|Volume),(\d),.*", r"\1,\2", text)
    text = re.sub(r"^([^,]+),2(?=,|$)", r"\1,D2", text, flags=re.MULTILINE)
    done = imported(tmp_path, text.replace("Offset,D2", "Node 0,D2,4536.0\nOffset,D2"))
    plan, wanted = plan_of(done), plan_of(whole)
    for key, others in (("approaches", ("at", "from", "to")), ("dual_rings", ("at",))):
        blank = dict.fromkeys(others)
        assert [own | blank for own in plan[key]] == [own | blank for own in wanted[key]]
    assert [own["to"] for own in plan["approaches"] if own["at"] == "D2"] == [
        {"L": "D2_west", "R": "D2_east"},
        {"T": "D2_east", "R": "D2_south"},
        {"L": "D2_south", "T": "D2_west"},
    ]
    assert any("Each stands alone" in note for note in done.notes)
    assert done.rate_vph > 0


def test_the_links_can_name_the_neighbours(whole, tmp_path):
    text = re.sub(r"(Up|Dest) Node,.*\n", "", FILE)
    assert converted(tmp_path, text).plan == converted(tmp_path, FILE).plan


def test_metric_lengths_and_speeds_are_kept(tmp_path):
    plan = converted(tmp_path, FILE.replace("Metric,0", "Metric,1")).plan
    assert plan["junctions"]["2"] == (1000, 0)
    assert {street["speed_kmh"] for street in plan["streets"] if "name" in street} == {25, 40}
    assert plan["approaches"][2]["left_bay_m"] == 250


def test_both_directions_of_a_curve_pass_both_of_its_points(tmp_path):
    curves = "Curve Pt X,1,,,,200\nCurve Pt Y,1,,,,50\nCurve Pt X,2,,,800\nCurve Pt Y,2,,,100\n"
    plan = converted(tmp_path, FILE.replace("Up ID,2,", f"{curves}Up ID,2,")).plan
    lines = [own["through"] for own in plan["streets"] if {"1", "2"} <= {*own["through"]}]
    line = ["1", (61, 15.2), (243.8, 30.5), "2"]
    assert lines in ([line], [line, line[::-1]], [line[::-1], line])


def test_nodes_that_nearly_touch_are_moved_apart(tmp_path):
    done = converted(tmp_path, FILE.replace("22,1,1000,-500", "22,1,1000,-10"))
    assert done.plan["junctions"]["22"] == (304.8, -12)


def test_the_coordinated_phase_gets_what_the_splits_leave_of_the_cycle(tmp_path):
    done = converted(tmp_path, FILE.replace("Cycle Length,2,45", "Cycle Length,2,50"))
    assert [phase["split_s"] for phase in done.plan["dual_rings"][1]["phases"].values()] == [34, 16]


def test_pedestrians_cross_the_leg_into_which_their_turns_lead(tmp_path):
    text = FILE.replace("Growth,1", "Peds,1,0,0,9,0,0,0,30,0,12,0,0,30\nGrowth,1")
    text = text.replace("Recall,1", "Walk,1,,7,,,7\nDontWalk,1,,10,,,10\nRecall,1")
    assert any("With --pedestrians" in note for note in converted(tmp_path, text).notes)
    done = imported(tmp_path, text, pedestrians=True)
    assert plan_of(done)["crossings"] == {"1": ["13", "12"]}
    assert any("no signal has a walk" in note and "1 towards 2" in note for note in done.notes)
    assert "1,13,pedestrians,30\n1,12,pedestrians,12\n" in (done.folder / "counts.csv").read_text()
    assert (done.folder / "network.net.xml").read_text("utf-8").count('type="NEMA"') == 1


def test_timing_that_makes_no_cycle_is_named_and_replaced(tmp_path):
    done = imported(tmp_path, FILE.replace("Cycle Length,2,45", "Cycle Length,2,40"))
    assert any("Not supported" in n and "2 (the splits add up to 45 s" in n for n in done.notes)
    assert plan_of(done)["signals"] == [{"at": ["2"]}]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (FILE.replace("2,50,,40", "2,50,,many"), {}, r'line 52: Volume, NBR: "many" is not a num'),
        (FILE + "End,2,1,2\n", {}, r"line 89: \[phases\] has this record already, in line 88"),
        (without(FILE, "[Lanes]"), {}, r"no section \[Lanes\]"),
        (FILE, {"nodes": "2,3"}, 'no node with lanes "3"'),
    ],
    ids=["text", "twice", "no lanes", "node"],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, text, options, message):
    with pytest.raises(InputError, match=message):
        imported(tmp_path, text, **options)
    assert not (tmp_path / "out").exists()
