import re
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phasepath.errors import InputError
from phasepath.networks.importers.tntp import read_tntp
from phasepath.networks.importers.tntp_files import Arc, read_set
from tests.networks.importers.toy import TNTP, write_tntp

ODD = ["", "-1", "0", "1.5", "1e9", "1e-300", "1e300", "nan", "9" * 5000, "x", ";", "\n", ","]


def read(file):
    return read_tntp(file, time_unit_s=60, left_hand=False)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("", ""),
        (".", ","),
        ("\t", ","),
        ("\t", ";"),
        ("\t", "\t\t"),
        (" ", "\xa0"),
        ("\n", ",,,\r\n"),
        ("1800", '"1,800.0"'),
        (TNTP["node"], "Node,Lat,Lon\n1,0,0\n2,900,5000\n3,0,0\n4,700,4000\n"),
    ],
)
def test_a_set_reads_the_same_however_it_was_saved(tmp_path, old, new):
    file = write_tntp(tmp_path, old, new)
    (tmp_path / "Toy_trips.tntp").rename(tmp_path / "TOY_trips.tntp.txt")
    found = read_set(file)
    assert (len(found.arcs), found.arcs[2], found.first_through) == (
        8,
        Arc("3", "4", 1800, 1, 1.2),
        3,
    )
    assert found.positions["2"] == (5000, 900)
    assert found.trips == [("1", "2", 100), ("2", "1", 50.5)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("LINKS> 8", "LINKS> 9", "states 9 links and has 8"),
        ("1.2", "-1.2", 'net.tntp: line 7: free-flow time: "-1.2" is negative'),
        ("\t3\t4\t1800", "\t3\t4\t", "net.tntp: line 7: expected init node"),
        ("\t3\t4\t", "\t3.5\t4\t", "line 7: init node: .* not a whole number"),
        ("4 4000 700 ;", "", "node 4 has links but no position"),
        ("3 0 0", "2 0 0", "node.tntp: line 4: node 2 has another position"),
        ("5000 900", "5000 9e8", "km apart"),
        ("2 : 100", "7 : 100", "trips.tntp: line 3: zone 7"),
        ("2 : 100", "2 100", "trips.tntp: line 3: expected"),
        ("50.5", "-50.5", "trips.tntp: line 5: flow: .* is negative"),
        ("Origin 2", "Origin 1", "line 5: the flow from 1 to 1 is also given above"),
        ("Origin 1\n", "", "line 2: flows come after"),
        ("Origin 2\n 1 : 50.5;", "", "total flow of 155.5 and has 105"),
    ],
)
def test_a_fault_gets_the_file_and_the_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(write_tntp(tmp_path, old, new))


@settings(max_examples=150)
@given(st.sampled_from(list(TNTP)), st.integers(0, 99), st.sampled_from(ODD))
def test_any_slip_gives_a_network_or_a_message(tmp_path, part, place, slip):
    file, text = write_tntp(tmp_path), TNTP[part]
    numbers = list(re.finditer(r"[\d.]+", text))
    start, end = numbers[place % len(numbers)].span()
    (tmp_path / f"Toy_{part}.tntp").write_text(text[:start] + slip + text[end:])
    with suppress(InputError):
        found = read(file)
        assert all(set(trip[:2]) <= found.plan.junctions.keys() for trip in found.trips)
        assert all(street.length_m >= 50 for street in found.plan.streets)
