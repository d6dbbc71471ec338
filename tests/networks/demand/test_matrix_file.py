import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phasepath.configs.demand import Matrix
from phasepath.errors import InputError
from phasepath.networks.demand.matrix_file import read_cells
from phasepath.networks.roads import read_network
from tests.plans import build

ZONES = ["1", "2", "3", "W1"]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("row")
    network = read_network(build(folder, "[grid]\ncolumns = 3\nrows = 1"))

    def cells(text):
        (folder / "od.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        found = read_cells(Matrix(file=folder / "od.csv"), network, "od")
        return {(cell.origin, cell.destination): cell.amount for cell in found}

    return cells


@settings(max_examples=40)
@given(
    trips=st.dictionaries(
        st.permutations(ZONES).map(lambda zones: tuple(zones[:2])),
        st.integers(1, 40_000).map(lambda quarters: quarters / 4),
        min_size=1,
    ),
    square=st.booleans(),
    totals=st.booleans(),
    marks=st.sampled_from([",.", ";,", "\t,"]),
)
def test_a_matrix_that_pandas_saved_gives_its_trips(read, trips, square, totals, marks):
    table = pd.DataFrame([(*pair, n) for pair, n in trips.items()], columns=["From", "To", "Trips"])
    if square:
        table = table.pivot_table("Trips", "From", "To", "sum", margins=totals)
    assert read(table.to_csv(sep=marks[0], decimal=marks[1])) == trips


@pytest.mark.parametrize(
    "text",
    [
        "Sum of trips,Column Labels\nRow Labels,1,2,Grand Total\n1,,1200,1200\n2,7.5,,7.5\n",
        "Trips,Destination\nOrigin,1,2\n1,,1200\n2,7.5,\n",
        "From,07:00,To,08:00\nFrom,To,Trips\n1,2,1200\n1,Total,1200\n2,1,7.5\n",
        "o_zone_id,d_zone_id,volume\n1.0,2.0,1200\n2.0,1.0,7.5\n1,1.0,9\n",
        ";1;2\n1;-;1.200\n2;7,5;-\n",
    ],
)
def test_exports_give_the_same_trips(read, text):
    assert read(text) == {("1", "2"): 1200, ("2", "1"): 7.5}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3\n2,1,3\n", 'starts with "1", not with a header'),
        ("W1,2,3\n2,1,3\n", 'starts with "W1", not with a header'),
        ("1,2\n1,1,2\n2,3,1\n", "not with a header"),
        ("Quelle;Ziel;Fahrten\n1;2;5", "Name the columns origin, destination and trips"),
        ("from,to,survey,trips\n1,2,7,5\n1,2,8,6", 'line 3: .*"1" to "2" are also in line 2'),
        (",1,2\n1,0,5\n2,5,0\n,1,2\n1,0,6\n2,6,0", "line 6: .* are also in line 3"),
        (",1,2,2\n1,0,5,6", "line 2: .* are also in line 2"),
        ("from,to,trips\n1,2,-5", 'line 2: trips: "-5" is negative'),
        ("from,to,trips\n1,2,1e308", "line 2: trips: .* is too large"),
        ("from,to,trips\n2-Jan,3,5", "line 2: .*A spreadsheet may have rewritten"),
        ("from,to,trips\nЦентр,3,5".encode("cp1251"), "line 2: .*unknown code page"),
        ("from,to,trips\n1,1,5", "holds no trips"),
    ],
)
def test_an_unclear_matrix_gets_a_message(read, text, message):
    with pytest.raises(InputError, match=rf"od\.csv: .*{message}"):
        read(text)
