"""Timing sheets and route plans: as people type them, and as SUMO then shows them."""

import gzip
import itertools
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phasepath import InputError, Plan
from phasepath.installation import run_program
from phasepath.routing.route_plans import RouteRules, read_route_plan, write_route_plan
from phasepath.signals.schedules import write_programs
from phasepath.signals.timing_sheets import read_sheet, schedule_of, write_sheet
from tests import audit
from tests.runs import run_here
from tests.searches import ARTERIAL, experiment, problem_of

SCHEDULE = (
    (0, Plan((0, 1, 2), (6, 20, 10), 7, ({}, {"W1-1.pocket": 8}, {}))),
    (100, Plan((1, 2), (12, 25), 30)),
    (200, Plan((1, 2), (9, 9), 3)),
)
TYPED = "signal,offset_s,phase,green_s\n1,5,1,20\n,,2,10\n"


@pytest.fixture(scope="module")
def target(tmp_path_factory):
    return experiment(
        tmp_path_factory.mktemp("town"), ARTERIAL, 'od.trips = [["W1", "N2", 200]]', 400
    )


@pytest.fixture(scope="module")
def search_network(target):
    return problem_of(target).search_network


def read(search_network, path):
    layout = search_network.layouts["1"]
    return schedule_of(read_sheet(path, search_network.layouts)["1"], layout)[0]


def test_fixed_time_shows_what_plain_sumo_shows_and_it_is_safe(target, search_network, tmp_path):
    write_sheet(tmp_path / "plan.csv", search_network.layouts, {"1": SCHEDULE})
    assert read(search_network, tmp_path / "plan.csv") == SCHEDULE
    write_programs(tmp_path / "plan.add.xml", search_network.layouts, {"1": SCHEDULE}, 0)
    (tmp_path / "log.xml").write_text(
        '<additional><timedEvent type="SaveTLSSwitchStates" source="1" dest="s.xml"/></additional>'
    )
    net = search_network.setup.scenario.net
    run_program(
        "sumo", ["-n", net, "-a", "plan.add.xml,log.xml", "-e", "400"], cwd=tmp_path, about=""
    )
    logged = [
        (float(s.get("time")), s.get("state"))
        for s in ElementTree.parse(tmp_path / "s.xml").getroot()
    ]
    plain = [next(same) for _, same in itertools.groupby(logged, key=lambda entry: entry[1])]
    controller = {"name": "fixed_time", "sheet": tmp_path / "plan.csv"}
    shown = audit.timelines(run_here(target, tmp_path / "run", controller=controller))["1"]
    assert [entry for entry in shown if entry[0] > 7] == [entry for entry in plain if entry[0] > 7]
    assert audit.faults(audit.read_rules(net)["1"], shown[1:]) == []  # It begins within a green.
    # Changes take 5 s. The through green is due at 18 s, and its western approach 8 s later.
    west = next(
        m.head
        for m in search_network.layouts["1"].movements
        if m.to_link == "1-2" and m.direction == "s"
    )
    assert (True, 26, 38) in audit.spells(plain, west)
    late = [
        (start, end) for green, start, end in audit.spells(plain, west) if green and start > 300
    ]
    assert {(start % 28, end - start) for start, end in late} == {(3, 9)}


@pytest.mark.parametrize(
    "content",
    [
        TYPED.encode("utf-8-sig"),
        TYPED.replace("\n", "\r\n").encode("utf-16"),
        "Früh\n\nSignal;Offset (s);Phase;Green (s)\n1;5,0;1;20,0\n;;;\n1;5;2;10\n".encode("cp1252"),
        b"green\tphase\toffset\tsignal\n20\t1\t5\t1\n10\t2\t\t\n",
        b"Signal,Offset (sec),Phase,Green time (seconds)\n1.0,5,1,20\n1.0,,2,10\n",
        gzip.compress(TYPED.encode(), mtime=0),
    ],
)
def test_a_sheet_reads_alike_however_it_was_saved(content, search_network, tmp_path):
    (tmp_path / "plan é.csv").write_bytes(content)
    assert read(search_network, tmp_path / "plan é.csv") == ((0, Plan((1, 2), (20, 10), 5)),)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("signal,phase,green_s\n11,1,20", 'line 2: no signal "11". Did you mean "1"'),
        ("signal,phase,gren_s\n1,1,20", 'no column "green_s". Did you mean "gren_s"'),
        ("signal,phase,green_s,ofset_s\n1,1,20,4", 'no column "ofset_s". Did you mean "offset_s"'),
        ("signal,phase,green_s\n1,3,20", "line 2: no phase 3: they run from 0 to 2"),
        ("signal,phase,green_s\n1,1,4", "line 2: a green of 4 s is below"),
        ("signal,phase,green_s\n1,1.5,20", "line 2: phase: .* is not a whole number"),
        ("signal,phase,green_s\n1,1,20\n1,1,20\n1,2,9", "line 3: phase 1 follows itself"),
        ("signal,phase,green_s,Offset (%)\n1,1,20,50", "in seconds, as offset_s"),
        ("signal,phase,green_s,from [h]\n1,1,20,7", "in seconds, as from_s"),
        ("signal,phase,green_s,from_s\n1,1,20,1e9", "line 2: from_s: .* beyond the limit"),
        ("signal,phase,green_s,from_s\n1,1,20,-5", "line 2: from_s: .* before time 0"),
        ("signal,phase,green_s,format_version\n1,1,20,0", "line 2: format_version must be"),
        ("signal,phase,green_s\n1,1,", "line 2: every row needs"),
        ("signal,phase,green_s,cycle_s\n1,1,20,60\n1,2,20,", "add up to 50 s, not 60 s"),
        ("signal,phase,green_s,offset_s\n1,1,20,3\n1,2,20,4", "line 3: offset_s: 4 s here and 3"),
        ("signal,phase,green_s,state\n1,1,20,GGrr", "another network"),
        ("signal,phase,green_s,holds_s\n1,1,20,W1-1 4", "as link=seconds"),
        ("signal,phase,green_s,format_version\n1,1,20,2", "version 2 needs a newer phasepath"),
    ],
)
def test_a_mistake_in_a_sheet_is_named(text, message, search_network, tmp_path):
    (tmp_path / "plan.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read(search_network, tmp_path / "plan.csv")


@st.composite
def plans(draw):
    phases = draw(st.permutations(range(3)))[: draw(st.integers(2, 3))]
    greens_s = tuple(draw(st.integers(5, 2000)) for _ in phases)
    return Plan(tuple(phases), greens_s, draw(st.integers(0, sum(greens_s))))


@settings(max_examples=30)
@given(st.dictionaries(st.integers(0, 86_400), plans(), min_size=1, max_size=3))
def test_a_sheet_gives_back_the_plans_that_were_written(search_network, tmp_path, plans):
    schedule = tuple(sorted(plans.items()))
    write_sheet(tmp_path / "plan.csv", search_network.layouts, {"1": schedule})
    assert read(search_network, tmp_path / "plan.csv") == schedule


def test_the_router_planned_follows_each_intervals_rules(target, search_network, tmp_path):
    long = ("W1-1", "W1-1.pocket", "1-3", "3-4", "3-4.pocket", "4-2", "2-N2")
    plan = (
        (0, RouteRules()),
        (100, RouteRules((("1-2.pocket", "2-N2"),))),
        (200, RouteRules((), ((long, 1.0),))),
    )
    write_route_plan(tmp_path / "routes.csv", plan)
    assert read_route_plan(tmp_path / "routes.csv", search_network.network) == plan
    routing = {"name": "planned", "sheet": tmp_path / "routes.csv"}
    trips = run_here(target, tmp_path / "run", routing=routing).trips
    assert (trips.reroutes == 1).tolist() == (trips.depart_s >= 99).tolist()
    assert trips.depart_s.min() < 99 < 200 < trips.depart_s.max()
    assert trips.query("status == 'arrived' and reroutes").length_m.min() > 600
    (tmp_path / "routes.csv").write_text("rule,links\nprohibit,1-2 2-N2")
    with pytest.raises(InputError, match='line 2: there is no turn from "1-2" to "2-N2"'):
        read_route_plan(tmp_path / "routes.csv", search_network.network)
