"""Event logs with columns and events that the usual exports do not have."""

from datetime import date, time

import pytest

from phasepath import InputError, delay_distributions
from phasepath.files.input_notes import collected_notes
from phasepath.routing.signal_delays.estimate import delays_of
from phasepath.routing.signal_delays.event_logs import read_detectors
from tests.workbooks import workbook

USUAL = [(0, 1, 2), (20, 7, 2), (20, 8, 2), (24, 10, 2)]


def rows(*labels, shift_s=0, cycle=USUAL):
    """Eight cycles of 50 s from 9:00, each row after the same labels."""
    return [
        [*labels, time(9, *divmod(50 * n + second + shift_s, 60)), code, phase]
        for n in range(8)
        for second, code, phase in cycle
    ]


def estimate(tmp_path, content):
    if not isinstance(content, bytes):
        content = "\n".join(",".join(map(str, row)) for row in content).encode()
    (tmp_path / "log").write_bytes(content)
    with collected_notes() as notes:
        return delay_distributions(tmp_path / "log"), " ".join(notes)


def header(*titles):
    return [[*titles, "Time", "Event", "Phase"]]


@pytest.mark.parametrize("as_workbook", [False, True])
def test_dates_count_under_any_title(tmp_path, as_workbook):
    log = header("Jour") + rows(date(2024, 4, 15)) + rows(date(2024, 4, 16))
    table, notes = estimate(tmp_path, workbook(Log=log) if as_workbook else log)
    assert set(table.cycle_s) == {50}
    assert table.query("cycle_time_s == 30").samples.tolist() == [14]  # Seven reds a day.
    assert not notes


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (header("Weekday") + rows("Mon") + rows("Tue"), 'line 34: Weekday: "Tue" is another day'),
        (
            header("Anlage") + rows("K1") + rows("K2", shift_s=25),
            "line 34: Anlage: .* another signal",
        ),
        (header("Half") + rows("AM") + rows("PM"), "Half: .* belongs in the column of the times"),
        ([["time_s", "Event", "Phase"], ["(ms)", "", ""], [5, 1, 2]], "line 2: .* is not seconds"),
        (rows()[:2] + header() + rows()[2:], "line 1: .* looks like data"),
    ],
)
def test_what_would_mix_up_the_times_is_refused(tmp_path, log, message):
    with pytest.raises(InputError, match=message):
        estimate(tmp_path, log)


def test_columns_that_describe_the_rows_are_named_and_passed_over(tmp_path):
    log = [[n, f"code {row[1]}", n // 4, n // 16, *row] for n, row in enumerate(rows())]
    table, notes = estimate(tmp_path, header("Key", "Words", "Cycle", "Plan") + log)
    assert set(table.cycle_s) == {50}
    assert 'did not use the columns "Key", "Words", "Cycle", "Plan"' in notes


def test_a_green_may_end_without_a_yellow_and_a_phase_left_out_is_named(tmp_path):
    cycle = [*USUAL, (30, 1, 3), (42, 7, 3), (42, 32, 3), (45, 1, 6)]
    table, notes = estimate(tmp_path, header() + rows(cycle=cycle))
    red_s = delays_of(table[table.movement == "phase 3"]).mean_s()
    assert red_s.tolist() == [0 if 30 <= t < 42 else (30 - t) % 50 for t in range(50)]
    for words in ("left out phase 6", "flashing yellow arrow", "other codes (8 in all: 32)"):
        assert words in notes


@pytest.mark.parametrize(
    ("column", "value"),
    [("status", "Green"), ("red_delay_s", 2.5), ("red_delay_s", None), ("cycle_s", 90)],
)
def test_an_edited_table_of_delays_is_not_rounded_or_filled(tmp_path, column, value):
    table = estimate(tmp_path, header() + rows())[0].astype({column: object})
    table.loc[3, column] = value
    with pytest.raises(InputError, match=f"row 3: {column}"):
        delays_of(table)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Phase,Detector,Setback (ft)\n2,5,40", "line 1: give the column"),
        ("Phase,Detector,Setback\n,,(m)\n2,5,40", "line 2: .* is not seconds"),
        ("Site,Phase,Detector\n1,2,5\n2,2,6", "line 3: .* several signals"),
    ],
)
def test_a_detector_table_with_another_meaning_is_refused(tmp_path, text, message):
    (tmp_path / "detectors.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_detectors(tmp_path / "detectors.csv")
