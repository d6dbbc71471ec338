"""Traffic from counts: the table, the fitted routes, and what SUMO then counts."""

import datetime
from collections import Counter
from itertools import pairwise
from xml.etree import ElementTree

import openpyxl
import pytest

from phasepath import InputError, read_network
from tests.plans import build, generate
from tests.runs import run_here
from tests.scenarios import shared

PLAN = """
[grid]
columns = 2
rows = 1
east_west = { name = "Main Street", pocket_m = 40 }
north_south = [{ name = "N Mill Rd" }, { name = "Park Ave" }]
"""
SOURCE = 'counts.file = "counts.csv"'
WIDE = "intersection,EBL,EBT,EBR,NBR\nMain St & Mill,60,400,40,100\nPark Ave / Main,80,{},0,\n"


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    return read_network(build(tmp_path_factory.mktemp("counts"), PLAN))


def vehicles(folder, network, table, source=SOURCE, **keys):
    (folder / "counts.csv").write_text(table, encoding="utf-8")
    return generate(folder, network, source, **keys)


def turns(found):
    return Counter(turn for _, links, _ in found for turn in pairwise(links))


@pytest.mark.parametrize(
    ("through", "entering", "leaving"), [(420, 0, 0), (520, 100, 0), (300, 0, 120)]
)
def test_the_difference_of_two_counts_enters_or_leaves_between(
    tmp_path, network, through, entering, leaving
):
    found = vehicles(tmp_path, network, WIDE.format(through))
    made = turns(found)
    assert made["W1-1.pocket", "1-2"] == pytest.approx(400, abs=3)
    assert made["S1-1", "1-2"] == pytest.approx(100, abs=3)
    assert made["1-2.pocket", "2-E2"] == pytest.approx(through, abs=3)
    assert made["1-2.pocket", "2-S2"] == 0
    # The turn from the north was not counted, so it may bring the vehicles that are missing.
    others = sum(links[0] in ("1-2", "N1-1") for _, links, _ in found)
    ended = sum(links[-1] == "1-2" for _, links, _ in found)
    assert others - ended == pytest.approx(entering - leaving, abs=5)
    assert sum(links[0] == "1-2" for _, links, _ in found) < entering + 20


@pytest.mark.parametrize(
    "table",
    [
        "junction,movement,count\n1,EBL,120",
        "Junction;Direction;Turn;Volume\nmill and main;Eastbound;Left;120",
        "from,to,count\nW1-1,1-N1,120",
        "junction,from,to,count\n1,W1,N1,120",
        "junction,movement,count\nMi\u0301ll & Main,EBL,120",
        "junction,EBL,Volume\n1,120,120\nTotal,120,120",
        "15 Minute Counts\nDATE,TIME,INTID,EBL\n1/12/2026,0,1,100\n1/12/2026,15,1,20",
    ],
)
def test_a_turn_can_be_named_in_several_ways(tmp_path, network, table):
    found = vehicles(tmp_path, network, table)
    assert turns(found)["W1-1.pocket", "1-N1"] == len(found) == 120


def test_each_period_gets_its_own_count_after_a_warm_up(tmp_path, network):
    book = openpyxl.Workbook()
    book.active.append(["link", "start", "count"])
    for minute, count in ((0, 30), (15, 90), (30, 0)):
        book.active.append(["1-N1", datetime.time(7, minute), count])
    book.save(tmp_path / "counts.xlsx")
    source = 'counts = { file = "counts.xlsx", begin_s = 900, arrivals = "uniform" }'
    found = generate(tmp_path, network, source)
    assert all(links[-1] == "1-N1" for _, links, _ in found)
    assert min(time_s for time_s, _, _ in found) >= 300
    assert Counter(time_s >= 1800 for time_s, _, _ in found) == {False: 20 + 30, True: 90}
    assert max(time_s for time_s, _, _ in found) < 2700


def test_a_run_that_ends_in_the_warm_up_has_its_traffic(tmp_path, network):
    source = 'counts = { file = "counts.csv", begin_s = 600 }'
    assert len(vehicles(tmp_path, network, "link,count\n1-N1,360", source, end_s=100)) == 10


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("junction,movement,count\nMain & Mull,EBL,5", 'line 2: no street "Mull"'),
        ("junction,movement,count\nMill & Park,EBL,5", "do not meet"),
        ("junction,movement,count\n1,EBU,5", "line 2: the network has no movement EBU"),
        ("junction,movement,count\n1,sideways,5", 'line 2: "sideways" is no movement'),
        ("junction,movement,count\n1,EBL,5\n1,EB left,6", "lines 2, 3: Main Street EBL is counted"),
        ("link,count\n1-N1,-5", "is negative"),
        ("link,time,count\n1-N1,700,5", "is not a time of day"),
        ("link,time,count\n1-N1,7:00,5", "length is unknown"),
        ("link,time,count\n1-N1,7:00-8:00,5", "counts are for 25200 to 28800 s, and the run is"),
    ],
)
def test_a_count_that_cannot_be_used_is_refused(tmp_path, network, table, message):
    with pytest.raises(InputError, match=message):
        vehicles(tmp_path, network, table)


def test_validation_has_what_sumos_own_record_of_routes_shows(tmp_path):
    build(tmp_path, PLAN)
    (tmp_path / "counts.csv").write_text(
        "junction,movement,begin_s,end_s,count\n1,EBT,0,200,20\n1,EBT,200,400,150\n2,NB,0,800,40"
    )
    (tmp_path / "run.toml").write_text(
        f"""scenario.streets = "plan.toml"
        demand.{SOURCE}
        [simulation.sumo_options]
        vehroute-output = "routes.xml"
        "vehroute-output.exit-times" = true
        "vehroute-output.write-unfinished" = true
        """
    )
    run = run_here(tmp_path / "run.toml", tmp_path / "run", end=400)
    routes = list(ElementTree.parse(run.folder / "routes.xml").iter("route"))
    crossed_s = [
        float(time_s)
        for route in routes
        for turn, time_s in zip(
            pairwise(route.get("edges").split()), route.get("exitTimes").split(), strict=False
        )
        if turn == ("W1-1.pocket", "1-2")
    ]
    table = run.table("validation")
    assert table.counted.tolist() == [20, 150, 20]
    assert table.simulated.tolist() == [
        sum(0 <= time_s < 200 for time_s in crossed_s),
        sum(200 <= time_s < 400 for time_s in crossed_s),
        sum(route.get("edges").startswith("S2-2") for route in routes),
    ]
    hourly = 18 * table.simulated[1]
    assert table.geh[1] == pytest.approx((2 * (hourly - 2700) ** 2 / (hourly + 2700)) ** 0.5, 1e-3)
    assert any("counts are met with a GEH under 5" in text for text in run.warnings)


WALKED = "intersection,EBT,NB Peds,Peds SB,EB Ped\nMain & Mill,100,60,0,30\nMain & Park,,0,20,\n"


def test_counted_pedestrians_cross_where_they_were_counted(tmp_path):
    build(tmp_path, f"sidewalks = true\ncrossings = {{ 1 = ['S1', 'W1', 'N1'] }}\n{PLAN}")
    (tmp_path / "counts.csv").write_text(WALKED)
    (tmp_path / "run.toml").write_text(
        """scenario.streets = "plan.toml"
        demand.counts = { file = "counts.csv", end_s = 450 }
        simulation.sumo_options.fcd-output = "fcd.xml"
        """
    )
    run = run_here(tmp_path / "run.toml", tmp_path / "run", end=560)
    # Junction 1 is at (0, 0), so the middle of each of its crossings lies on an axis.
    crossed = {}
    for seen in ElementTree.parse(run.folder / "fcd.xml").iter("person"):
        x, y = float(seen.get("x")), float(seen.get("y"))
        if "_c" in seen.get("edge") and min(abs(x), abs(y)) < 2:
            crossed[seen.get("id"), seen.get("edge")] = "SN"[y > 0] if abs(x) < 2 else "WE"[x > 0]
    assert Counter(crossed.values()) == {"S": 60, "W": 30}
    assert run.summary["pedestrians"] == 90
    table = run.table("validation").set_index("movement")
    assert table.counted["N Mill Rd, south crossing"] == 60
    assert 45 < table.simulated["N Mill Rd, south crossing"] <= 60  # The others still wait.
    assert 22 < table.simulated["Main Street, west crossing"] <= 30
    assert table.simulated["N Mill Rd, north crossing"] == 0
    assert any("no crossing with a signal, in line 3" in text for text in run.warnings)


@pytest.mark.parametrize(
    "table",
    [
        "junction,movement,count\n1,NBP,8",
        "junction,direction,turn,count\nMill & Main,Northbound,Pedestrians,8",
        "junction,from,to,count\n1,S1,peds,8",
        "link,movement,count\nS1-1,peds,8",
    ],
)
def test_a_crossing_can_be_named_in_several_ways(tmp_path, table):
    network = read_network(build(tmp_path, f"sidewalks = true\n{PLAN}"))
    assert vehicles(tmp_path, network, table) == []
    walks = ElementTree.parse(tmp_path / "demand.rou.xml").iter("walk")
    starts = Counter(walk.get("from") for walk in walks)
    assert sorted(starts.values()) == [4, 4]
    assert all(starts.keys() & corner for corner in ({"S1-1", "1-2"}, {"1-S1", "W1-1.pocket"}))


@pytest.mark.parametrize("name", ["counts.csv", "counts.xlsx"])
def test_a_sheet_of_one_junction_can_have_its_titles_in_two_rows(tmp_path, network, name):
    rows = [
        ["Main Street and Mill Road"],
        ["", "Northbound", "", "", "Eastbound", "", "", ""],
        ["Start Time", "Left", "Right", "App. Total", "Left", "Thru", "App. Total", "Int. Total"],
        ["7:00 AM", 5, 10, 15, 20, 40, 60, 75],
        ["7:15 AM", 6, 11, 17, 21, 41, 62, 79],
        ["Grand Total", 11, 21, 32, 41, 81, 122, 154],
    ]
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(["", *row])
    book.active.merge_cells("C2:E2")
    book.save(tmp_path / "counts.xlsx")
    (tmp_path / "counts.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    source = f'counts = {{ file = "{name}", junction = "Main & Mill", begin_s = 0 }}'
    made = turns(generate(tmp_path, network, source))
    places = [("S1-1", "1-W1"), ("S1-1", "1-2"), ("W1-1.pocket", "1-N1"), ("W1-1.pocket", "1-2")]
    assert [made[place] for place in places] == pytest.approx([11, 21, 41, 81], abs=2)


def test_people_who_pass_an_island_are_not_sent_again_for_its_other_crossing(tmp_path):
    net = shared("bologna_pedestrians") / "acosta_peds.net.xml"
    crossings = read_network(net).crossings
    at = next(c.junction for c in crossings if any(side.across for side in c.sidewalks))
    rows = "".join(f"{at},{c.links[0]},peds,40\n" for c in crossings if c.junction == at)
    (tmp_path / "counts.csv").write_text(f"junction,link,movement,count\n{rows}")
    source = 'demand.counts = { file = "counts.csv", begin_s = 200, end_s = 800 }'
    (tmp_path / "run.toml").write_text(f"scenario.net = '{net}'\n{source}")
    table = run_here(tmp_path / "run.toml", tmp_path / "run", end=800).table("validation")
    assert table.simulated.sum() == pytest.approx(table.counted.sum(), rel=0.15)
