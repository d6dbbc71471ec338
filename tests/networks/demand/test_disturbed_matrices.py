"""However a valid matrix is disturbed, each pair keeps its trips or the file is refused."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phasepath.configs.demand import Matrix
from phasepath.errors import InputError
from phasepath.files.input_notes import collected_notes
from phasepath.networks.demand.matrix_file import read_cells
from phasepath.networks.roads import read_network
from tests.plans import build
from tests.runs import run_here
from tests.workbooks import workbook

ZONES = ["1", "2", "N1", "W1"]
PROSE = ["Morning peak", "Counts, May 2024", "Source: the city", "# checked", "---", "", "Site,12"]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("row")
    network = read_network(build(folder, "[grid]\ncolumns = 2\nrows = 1"))

    def cells(content, **keys):
        (folder / "od.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        with collected_notes() as notes:
            found = read_cells(Matrix(file=folder / "od.csv", **keys), network, "od")
        return {(cell.origin, cell.destination): cell.amount for cell in found}, " ".join(notes)

    return cells


@st.composite
def disturbed(draw):
    """The trips, and a file that a person would still read as those trips."""

    def sometimes():
        return draw(st.integers(0, 3)) == 0

    pairs = st.permutations(ZONES).map(lambda zones: tuple(zones[:2]))
    amounts = st.sampled_from([1, 2, 45, 300, 1200, 2024, 12_500, 7.5])
    trips = draw(st.dictionaries(pairs, amounts, min_size=1, max_size=5))
    delimiter = draw(st.sampled_from(",;\t"))
    spell = "{:,}".format if sometimes() else str
    if draw(st.booleans()):
        rows = [["origin", "destination", "trips"], *([*p, spell(n)] for p, n in trips.items())]
        if sometimes():
            notes = st.sampled_from([[], [""], ["by hand"]])
            rows = [[*rows[0], "remark"], *([*row, *draw(notes)] for row in rows[1:])]
        if sometimes():
            rows.append(["Total", "", spell(sum(trips.values()))])
    else:
        nothing = draw(st.sampled_from(["", "0", "-"]))
        corner = draw(st.sampled_from(["", "origin", "from/to", "to/from", "destination"]))
        step = -1 if corner in ("to/from", "destination") else 1
        cells = {pair[::step]: spell(n) for pair, n in trips.items()}
        rows = [
            [corner, *ZONES],
            *([a, *(cells.get((a, b), nothing) for b in ZONES)] for a in ZONES),
        ]
    if sometimes():
        rows.insert(draw(st.integers(1, len(rows))), rows[0])
    if sometimes():
        rows = draw(st.permutations(rows))
    others = st.sampled_from([",", ";", "\t", " ", "    ", ", ", "|"])
    odd = draw(st.integers(0, len(rows) - 1)) if sometimes() else None
    lines = [(draw(others) if n == odd else delimiter).join(row) for n, row in enumerate(rows)]
    for text in draw(st.lists(st.sampled_from(PROSE), max_size=2)):
        lines.insert(draw(st.sampled_from([0, 0, 1, len(lines)])), text)
    return trips, "\n".join(lines)


def test_a_disturbed_matrix_keeps_its_trips_or_is_refused(read):
    accepted = []

    @settings(max_examples=250)
    @given(disturbed())
    def check(case):
        trips, text = case
        with suppress(InputError):
            assert read(text)[0] == trips
            accepted.append(text)

    check()
    assert len(accepted) > 25  # Refusing everything would pass too.


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("To \\ From,1,2\n1,,5\n2,40,", "rows as destinations"),
        ("Sum of cars,From zone\nTo zone,1,2\n1,0,5\n2,40,0", "rows as destinations"),
        ("origin,1,2\ndestination,,\n1,0,5\n2,40,0", "rows as destinations"),
        ("Origin → / Destination ↓,1,2\n1,0,5\n2,40,0", "rows as destinations"),
        ("O/D,1,2\n1,0,40\n2,5,0", ""),
        ("Origins in rows; destinations in columns\n,1,2\n1,0,40\n2,5,0", "line 1"),
        ("From origins (rows) to destinations (columns)\n,1,2\n1,0,40\n2,5,0", "line 1"),
        ("Peak hour,7,8\nTrips,,45\nfrom,to,trips\n1,2,40\n2,1,5", "line 2"),
        ("from,to,trips,type,time\n1,2,40,counted,2.5\n2,1,5,guessed,3", 'columns "type", "time"'),
        ("To,1,2\nFrom,,\n1,0,40\n2,5,0", ""),
        (",1,2\n1,9,40\n2,5,3", "a place to itself (12 in all)"),
        (",1,2\nTown centre\n1,0,40\n2,5", "missing at the end of line 4"),
        (
            "from,to,trips\n1,2,40\n2,1,5\nTotal,,95",
            '"95" is not the sum of its cells, which is 45',
        ),
        ("mode,from,to,trips\nall,1,2,40\nall,2,1,5", 'column "mode"'),
        ("from,to,km\n1,2,40\n2,1,5", 'read the column "km" as the trips'),
        (workbook(Info=[["Model", "v2"]], AM=[[None, 1, 2], [1, None, 40], [2, 5]]), '"AM", and'),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "xlsx",
)
def test_a_matrix_is_read_as_its_labels_say(read, content, said):
    trips, notes = read(content)
    assert trips == {("1", "2"): 40, ("2", "1"): 5}
    assert said in notes
    assert bool(notes) == bool(said)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Destination,1,2\n1,0,5\n2,40,0", "line 1: the labels leave open"),
        (",1,2\n1,0,5\n2,40,0\nNote: rows are destinations", "line 4: .* is transposed"),
        ("Origins across the top\n,1,2\n1,0,5\n2,40,0", "line 1: .* is transposed"),
        ("Each column is an origin\n,1,2\n1,0,5\n2,40,0", "line 1: .* is transposed"),
        ("Origin zones in columns\n,1,2\n1,0,5\n2,40,0", "line 1: .* is transposed"),
        ("from,to,trips_15min\n1,2,40", "line 1: .* not vehicles an hour"),
        ("from,to,24-hour volume\n1,2,40", "line 1: .* not vehicles an hour"),
        ("from,to,TripsPerDay\n1,2,40", "line 1: .* not vehicles an hour"),
        ("from,to,trips\n,,(x100)\n1,2,40", "line 2: .* not vehicles an hour"),
        ("from,to,trips,begin_s\n1,2,40,0\n2,1,5,1800", "line 3: begin_s: .* file of its own"),
        ("from,to,trips,Vehicle type\n1,2,40,car\n2,1,5,bike", "line 3: Vehicle type"),
        ("from,to,trips,Zeit\n1,2,40,AM\n2,1,5,PM", "line 3: Zeit"),
        ("from,to,trips,use\n1,2,40,yes\n2,1,5,no", "line 3: use: .* on and off"),
        ("Trips in thousands\nfrom,to,trips\n1,2,4", "line 1: .* not vehicles an hour"),
        ("from,to,trips,weight\n1,2,40,1\n2,1,5,2.5", "line 3: weight: .* not be applied"),
        ("from,to,trips,way\n1,2,40,both", "line 2: way: .* each direction"),
        ("from,to,trips,unit\n1,2,40,veh/day", "line 2: .* not vehicles an hour"),
        ("from,to,trips\n,,(veh/15 min)\n1,2,40", "line 2: .* not vehicles an hour"),
        ("from,to,trips per day\n1,2,40", "line 1: .* not vehicles an hour"),
        ("from,to,trips\n1,2,40\nall,1,5", 'line 3: .* If "all" is no total'),
        (
            workbook(
                lambda book: book["AM"].merge_cells("C2:C3"),
                AM=[["from", "to", "trips"], [1, 2, 40], [2, 1]],
            ),
            "line 3: trips: .* merged cell",
        ),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "xlsx",
)
def test_a_label_that_changes_the_meaning_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_factor_converts_another_unit(read):
    trips, notes = read("from,to,trips per day\n1,2,40", factor=0.1)
    assert trips == {("1", "2"): 40}
    assert '"trips per day" times 0.1 as vehicles an hour' in notes


@pytest.mark.parametrize(
    "title",
    [
        "veh/60min",
        "ride share trips",
        "peak hour (10% of daily)",
        "peak 15-min rate (vph)",
        "trips 7-8 hours",
        "trips 17h",
    ],
)
def test_hourly_trips_are_read_whatever_else_their_title_says(read, title):
    assert read(f"from,to,{title}\n1,2,40")[0] == {("1", "2"): 40}


def test_a_count_of_any_period_can_be_that_of_the_whole_period(read):
    trips, notes = read("from,to,vehicles per 15 min\n1,2,40", unit="vehicles")
    assert trips == {("1", "2"): 40}
    assert "as vehicles in the whole period" in notes


def test_a_scale_or_a_profile_converts_daily_trips_unless_it_only_varies_the_load(tmp_path):
    (tmp_path / "od.csv").write_text("from,to,daily trips\nW1,E1,3600")
    (tmp_path / "streets.toml").write_text("[grid]\ncolumns = 1\nrows = 1")

    def run(key):
        (tmp_path / "e.toml").write_text(
            'scenario.streets = "streets.toml"\nsimulation.end_s = 100\n'
            f'[demand]\n{key}\nod = {{ file = "od.csv", arrivals = "uniform" }}'
        )
        return run_here(tmp_path / "e.toml", tmp_path / "run", force=True)

    for key in ("scale = 0.1", "profile = [0.08, 0.12]"):
        done = run(key)
        assert done.summary["vehicles_due"] == pytest.approx(10, abs=1)  # 360 an hour.
        assert any('"daily trips" times 0.1' in warning for warning in done.warnings)
    with pytest.raises(InputError, match="not vehicles an hour"):
        run("scale = 1.2")


def test_each_run_warns_of_what_its_workbooks_hold_besides_data(tmp_path):
    matrix = [["Evening"], ["from", "to", "trips"], ["W1", "E1", 4], ["N1", "S1", 3]]
    plan = [["signal", "phase", "green_s", "street"], [1, 0, 20, "Main"], [None, 1, 10, "Side"]]
    (tmp_path / "od.xlsx").write_bytes(workbook(Trips=matrix))
    (tmp_path / "plan.xlsx").write_bytes(workbook(Plan=plan))
    (tmp_path / "streets.toml").write_text("[grid]\ncolumns = 1\nrows = 1")
    (tmp_path / "e.toml").write_text(
        'scenario.streets = "streets.toml"\nsimulation.end_s = 30\n'
        'demand.od = { file = "od.xlsx", unit = "vehicles" }'
    )
    controller = {"name": "fixed_time", "sheet": tmp_path / "plan.xlsx"}
    for out in ("first", "second"):  # The second finds the sheet in a cache.
        run = run_here(tmp_path / "e.toml", tmp_path / out, controller=controller)
        assert run.summary["vehicles_due"] == 7
        assert 'od.xlsx: did not read as data: line 1 ("Evening").' in run.warnings
        assert 'plan.xlsx: did not use the column "street".' in run.warnings
