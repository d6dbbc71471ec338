import gzip
import importlib.util
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phasepath import InputError, delay_distributions
from phasepath.capacity import START_UP_LOSS_S
from phasepath.routing.signal_delays.estimate import delays_of
from phasepath.routing.signal_delays.event_logs import read_detectors, read_event_log
from tests.runs import cli

HEADER = "TimeStamp,DeviceId,EventId,Parameter"
ISO = "%Y-%m-%d %H:%M:%S.%f"
SEVEN = datetime(2024, 4, 15, 7)


def events(begin=SEVEN, cycles=8, cycle_s=60, device=7):
    """Phase 2 is green for the first 20 s of each cycle, and phase 4 from second 25 to 55."""
    cycle = [(0, 1, 2), (20, 8, 2), (24, 10, 2), (25, 1, 4), (55, 8, 4), (59, 10, 4), (30, 43, 2)]
    return [
        (begin + timedelta(seconds=n * cycle_s + second + 0.2), device, code, phase)
        for n in range(cycles)
        for second, code, phase in cycle
    ]


def text(rows, spell=ISO, header=HEADER, between=","):
    spell = spell if callable(spell) else lambda time, form=spell: time.strftime(form)
    lines = (between.join([spell(time), *map(str, rest)]) for time, *rest in rows)
    return "\n".join([header.replace(",", between), *lines]) + "\n"


@pytest.fixture
def table(tmp_path):
    def read(content, **options):
        path = tmp_path / "log.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return delay_distributions(path, **options)

    return read


def red_s(table, movement="phase 2"):
    return delays_of(table[table.movement == movement]).mean_s()


RED_S = np.where(np.arange(60) < 20, 0, 60 - np.arange(60))


def test_a_fixed_plan_gives_its_cycle_and_its_reds(table):
    found = table(text(events()))
    assert set(found.cycle_s) == {60}
    assert red_s(found).tolist() == RED_S.tolist()
    assert red_s(found, "phase 4")[[0, 24, 25, 54, 55]].tolist() == [25, 1, 0, 0, 30]
    assert found.queue_delay_s.isna().all()
    assert ((found.status == "green") == (found.red_delay_s == 0)).all()


def unix(time):
    return (time - datetime(1970, 1, 1)).total_seconds()


PASADENA = {1: 3031, 8: 3032, 10: 3033, 43: 3051}
EXPORTS = {
    "pasadena": lambda rows: text(
        [(t, d, PASADENA[c], p) for t, d, c, p in rows],
        header="Time stamp,Intersection,Event,Phase",
    ),
    "us": lambda rows: text(
        rows, "%m/%d/%Y %I:%M:%S.%f %p", "Timestamp,SignalID,EventCode,EventParam"
    ),
    "german": lambda rows: text(rows, "%d.%m.%Y %H:%M:%S,%f", between=";").encode("utf-16"),
    "zone": lambda rows: text(rows, "%Y-%m-%dT%H:%M:%S.%f-07:00"),
    "month name": lambda rows: text(rows, "%d-%b-%y %H:%M:%S"),
    "date apart": lambda rows: text(rows, "%m/%d/%Y,%H:%M:%S.%f", "Date,Time,Device,Event,Param"),
    "no date": lambda rows: text(rows, "%H:%M:%S.%f"),
    "unix": lambda rows: text(rows, lambda time: f"{unix(time):.1f}"),
    "unix ms": lambda rows: text(rows, lambda time: f"{unix(time) * 1000:.0f}"),
    "spreadsheet days": lambda rows: text(rows, lambda time: f"{unix(time) / 86400 + 25569:.8f}"),
    "title": lambda rows: "Signal 7,Main St,exported,today\n\n" + text(rows, header=HEADER.upper()),
    "floats": lambda rows: text([(time, *map(float, rest)) for time, *rest in rows]),
    "newest first": lambda rows: text(rows[::-1]),
    "repeats": lambda rows: text(rows) + text(rows[10:30]),
    "sql": lambda rows: (
        text(
            [(t, n, d, c, p) for n, (t, d, c, p) in enumerate(rows)],
            header="Timestamp,EventId,SignalID,EventCode,EventParam\n---,---,---,---,---",
        )
        + "\n(56 rows affected)\n"
    ),
    "gzip": lambda rows: gzip.compress(text(rows).encode()),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_exports_give_the_same_table_as_a_clean_log(table, export):
    rows = events(datetime(2024, 4, 5, 11, 56))
    pd.testing.assert_frame_equal(table(EXPORTS[export](rows)), table(text(rows)))


def test_signals_in_one_file_are_kept_apart(table):
    log = text(sorted(events(device="7") + events(cycle_s=80, device="007")))
    assert table(log).groupby("signal").cycle_s.first().to_dict() == {"007": 80, "7": 60}
    assert set(table(log, signals=7).signal) == {"7"}
    with pytest.raises(InputError, match='no signal "07"'):
        table(log, signals=["07"])


@pytest.mark.parametrize("lost", [slice(21, 22), slice(22, 23), slice(21, 24), slice(23, 65)])
def test_lost_events_and_gaps_are_not_taken_for_long_reds_or_greens(table, lost):
    rows = events(cycles=20)
    del rows[lost]
    # A whole cycle that is lost cannot be told from a phase that was skipped.
    found = table(text(rows), cycle=60)
    usual = found[found.movement == "phase 2"].sort_values("samples").groupby("cycle_time_s").last()
    assert usual.red_delay_s.tolist() == RED_S.tolist()
    assert (red_s(found).tolist() == RED_S.tolist()) == (lost != slice(21, 24))


def test_a_window_picks_one_plan_from_each_day(table):
    rows = []
    for day in (SEVEN, SEVEN + timedelta(days=1)):
        rows += events(day, 6, 70) + events(day + timedelta(minutes=7), 9, 90)
    early, late = table(text(rows), end="07:07"), table(text(rows), begin="7:07", end=86400)
    assert (set(early.cycle_s), set(late.cycle_s)) == ({70}, {90})
    # Controllers count cycles from midnight, though 70 s does not divide a day.
    assert early.query("movement == 'phase 2' and cycle_time_s == 30").samples.tolist() == [12]


def night(zone, begin_utc):
    """Five hours of a 70 s cycle, with 50 s of red for phase 2, on a zone's wall clock."""
    rows = events(datetime(*begin_utc, tzinfo=UTC), 5 * 3600 // 70, 70)
    return [(t.astimezone(ZoneInfo(zone)).replace(tzinfo=None), *rest) for t, *rest in rows]


def assert_reds_of_50_s(found, hours):
    rows = found[found.movement == "phase 2"]
    assert rows.red_delay_s.max() == 50
    mean_s = np.average(rows.red_delay_s, weights=rows.samples)
    assert mean_s == pytest.approx(sum(range(51)) / 70, rel=0.02)
    assert rows.samples.sum() / 3600 == pytest.approx(hours, abs=0.1)


@pytest.mark.parametrize("export", ["us", "german", "spreadsheet days"])
@pytest.mark.parametrize(
    ("zone", "begin_utc", "hours"),
    [
        ("America/Los_Angeles", (2024, 11, 3, 8), 3),
        ("Europe/Warsaw", (2023, 10, 29, 0), 2),  # Finland's hour follows.
        ("Australia/Sydney", (2024, 4, 6, 15), 2.25),  # The Chatham Islands' ends at 03:45.
    ],
)
def test_the_hour_that_repeats_is_left_out_of_a_sorted_log(table, export, zone, begin_utc, hours):
    rows = sorted(night(zone, begin_utc))
    assert_reds_of_50_s(table(EXPORTS[export](rows), cycle=70), hours)


@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
def test_the_order_of_the_rows_shows_a_repeated_hour_without_dates(table, step):
    rows = night("America/Los_Angeles", (2024, 11, 3, 7))[::step]
    assert_reds_of_50_s(table(text(rows, "%H:%M:%S.%f"), cycle=70), 3)


def test_the_hour_that_is_skipped_is_no_red_however_long_a_gap_may_be(table):
    rows = night("America/Los_Angeles", (2024, 3, 10, 8))
    assert_reds_of_50_s(table(text(rows), cycle=70, max_gap=7200), 5)


def test_a_clock_that_cannot_have_changed_loses_no_hour(table):
    spring, autumn = (night("America/Phoenix", (2023, *day, 7)) for day in ((3, 12), (11, 5)))
    assert_reds_of_50_s(table(text(spring)), 5)
    assert_reds_of_50_s(table(EXPORTS["zone"](autumn)), 5)
    overlapping = spring[:1000] + spring[1000 - 7 * 50 :]
    assert_reds_of_50_s(table(text(overlapping)), 5)


def test_asking_for_the_repeated_hour_alone_names_the_clock_change(table):
    log = text(night("America/Los_Angeles", (2024, 11, 3, 7)))
    with pytest.raises(InputError, match="daylight saving"):
        table(log, begin="1:00", end="2:00")
    with pytest.raises(InputError, match="no light is seen to change"):
        table(log, begin="9:00")


@pytest.mark.parametrize("misread", ["log.csv", "detectors.csv"])
@pytest.mark.parametrize(
    ("name", "page"), [("Łąkowa", "cp1250"), ("Křižík", "cp1250"), ("Şişli", "cp1254")]
)
def test_a_signal_in_another_code_page_does_not_lose_its_detectors_unseen(
    table, tmp_path, misread, name, page
):
    cars = [(SEVEN + timedelta(seconds=30), device, 82, 5) for device in (7, name)]
    log, listed = text(events() + events(device=name) + cars), tmp_path / "detectors.csv"
    pages = {"log.csv": "utf-8", "detectors.csv": "utf-8", misread: page}
    listed.write_text(f"Signal,Phase,Detector\n7,2,5\n{name},2,5", pages["detectors.csv"])
    with pytest.raises(InputError, match=f'{misread}: signal "{name}" reads as .* UTF-8'):
        table(log.encode(pages["log.csv"]), detectors=listed)


def test_western_signals_that_differ_in_an_accent_are_two_signals(table, tmp_path):
    log = text([*events(), *events(device="Å1"), (SEVEN + timedelta(seconds=30), 7, 82, 5)])
    (tmp_path / "detectors.csv").write_text("Signal,Phase,Detector\n7,2,5\nÖ1,2,5", "cp1252")
    assert set(table(log, detectors=tmp_path / "detectors.csv").signal) == {"7", "Å1"}


def test_advance_detectors_give_queue_delay(table, tmp_path):
    cars = [
        (SEVEN + timedelta(seconds=60 * n + s), 7, 82, 5) for n in range(8) for s in (25, 30, 35)
    ]
    detectors = tmp_path / "detectors.csv"
    detectors.write_text("Phase;Detector;Function;setback_s\n2;5;Advance;4,0\n2;6;Presence;\n")
    found = table(text(events() + cars), detectors=detectors).set_index(
        ["movement", "cycle_time_s"]
    )
    # Start-up takes 2 s, and each car ahead 2 s more.
    assert found.queue_delay_s["phase 2"][[29, 30, 35, 50]].tolist() == [2, 4, 6, 8]
    assert found.queue_delay_s["phase 4"].isna().all()
    with pytest.raises(InputError, match="none of its advance detectors"):
        table(text(events()), detectors=detectors)


def test_day_and_month_are_asked_for_only_where_it_matters(table, tmp_path):
    log = text(events(datetime(2024, 3, 4, 23, 56)), "%m/%d/%Y %H:%M:%S")
    with pytest.raises(InputError, match=r'line 2: "03/04/2024" could have .* --date-order'):
        table(log)
    time_s = read_event_log(tmp_path / "log.csv", date_order="mdy")["7"].time_s
    assert time_s[-1] - time_s[0] == 479


@settings(max_examples=60)
@given(
    begin=st.datetimes(datetime(2001, 1, 1), datetime(2060, 1, 1)),
    later_s=st.integers(1, 40 * 86_400),
    date=st.sampled_from(
        [("%Y-%m-%d", "ymd"), ("%m/%d/%y", "mdy"), ("%d.%m.%Y", "dmy"), ("%a, %d %B %Y", "dmy")]
    ),
    clock=st.sampled_from(["%H:%M:%S.%f", "%I:%M:%S,%f %p", "%H:%M:%S.%f UTC"]),
)
def test_times_come_back_in_any_spelling(tmp_path, begin, later_s, date, clock):
    rows = [(begin, 7, 1, 2), (begin + timedelta(seconds=later_s), 7, 8, 2)]
    (tmp_path / "log.csv").write_text(text(rows, f"{date[0]} {clock}", between=";"))
    first_s = (begin - datetime(begin.year, begin.month, begin.day)).total_seconds()
    time_s = read_event_log(tmp_path / "log.csv", date_order=date[1])["7"].time_s
    assert time_s == pytest.approx([first_s, first_s + later_s], abs=1e-6)


@pytest.mark.parametrize(
    ("rows", "message"),
    [("2,5,4\n2,5,3", "line 3: detector 5 has another setback"), ("2,5,400", "not a distance")],
)
def test_an_unclear_setback_gets_a_message(tmp_path, rows, message):
    (tmp_path / "detectors.csv").write_text(f"Phase,Detector,Setback\n{rows}")
    with pytest.raises(InputError, match=message):
        read_detectors(tmp_path / "detectors.csv")


CLEAN = text(events())


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (text(events(), "%M:%S.0"), {}, r'line 2: "00:00.0" is not a time.*spreadsheet'),
        (text(events(), "%m/%d/%Y %H:%M"), {}, "not a time with hours, minutes and seconds"),
        (text(events(), "%S"), {}, "the unit of"),
        (CLEAN + "2024-02-30 07:00:00,7,1,2", {}, 'line 58: "2024-02-30" is not a date'),
        (CLEAN + "2024-04-15 07:09:00Z,7,1,2", {}, "line 58.*time zone"),
        (CLEAN + "2024-04-15 07:09:00,7,green,2", {}, 'line 58: EventId: "green" is not a number'),
        (CLEAN + "2024-04-15 07:09:00,7,1", {}, "line 58: Parameter"),
        (CLEAN + "2024-04-15 07:09:00,7,3031,2", {}, "both code sets"),
        (text(events(datetime(2024, 3, 4, 23, 56)), "%H:%M:%S"), {}, "pass midnight"),
        (CLEAN.replace("EventId", "EvntId"), {}, 'Did you mean "EvntId"'),
        (text(events(), "%m/%d/%Y %H:%M:00"), {}, "line 2: .* lost their seconds"),
        (text(events(), lambda time: f"{unix(time):.5E}"), {}, "lost their seconds"),
        ("time_s,Event,Phase\n0,1,2\n1e300,8,2", {}, "line 3: time_s: .* too large"),
        ((CLEAN + "2024-04-15 07:09:00,8,1,2").replace("DeviceId", "Site"), {}, "several signals"),
        (CLEAN.replace(",7,", ",Центр,").encode("cp1251"), {}, "line 2: .*unknown code page"),
        (HEADER, {}, "no rows"),
        (CLEAN, {"codes": "pasadena"}, "no event has the code 3031"),
        (CLEAN, {"codes": "indana"}, 'Did you mean "indiana"'),
        (CLEAN, {"begin": "9:00"}, "no light is seen to change between"),
        (CLEAN, {"end": "0:00"}, "no light is seen to change between"),
        (CLEAN, {"begin": "7am"}, '--begin: "7am" is not a time'),
        (CLEAN, {"cycle": 0}, "--cycle"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "",
)
def test_unclear_logs_get_a_message(table, content, options, message):
    with pytest.raises(InputError, match=message):
        table(content, **options)


def test_the_command_saves_the_table_and_overwrites_nothing(table, tmp_path):
    found = table(CLEAN.replace(",7,", ",=7,"))
    done = cli("delays", "log.csv", cwd=tmp_path)
    assert "phase 2 60 s 440 36% 13.0 s unknown" in " ".join(done.stdout.split())
    saved = pd.read_csv(tmp_path / "log-delays.csv")
    assert set(saved.signal) == {"'=7"}
    assert red_s(saved).tolist() == red_s(found).tolist()
    for out, message in (("log-delays.csv", "pass --force"), ("log.csv", "the log itself")):
        with pytest.raises(InputError, match=message):
            delay_distributions(tmp_path / "log.csv", out=tmp_path / out, force=out == "log.csv")


def test_the_real_log_that_atspm_ships(tmp_path):
    duckdb = pytest.importorskip("duckdb")
    if not (package := importlib.util.find_spec("atspm")):
        pytest.skip("needs: pip install --no-deps atspm")
    for name in ("raw_data", "config"):
        shipped = Path(package.origin).parent / "data" / f"sample_{name}.parquet"
        duckdb.read_parquet(str(shipped)).write_csv(str(tmp_path / f"{name}.csv"))
    found = delay_distributions(tmp_path / "raw_data.csv", detectors=tmp_path / "config.csv")
    raw = pd.read_csv(tmp_path / "raw_data.csv")
    raw["second"] = pd.to_timedelta(raw.TimeStamp.str[11:]).dt.total_seconds()
    assert len(raw) == 37_152
    # The controller logs its own cycle length as event 316, which the estimate does not read.
    assert set(found.cycle_s) == set(raw.Parameter[raw.EventId == 316]) == {75}
    assert found.groupby(
        ["movement", "cycle_time_s"]
    ).probability.sum().to_numpy() == pytest.approx(np.ones(4 * 75))
    assert (found.groupby("movement").queue_delay_s.max() > START_UP_LOSS_S).all()

    alone = delay_distributions(tmp_path / "raw_data.csv")
    for phase in (2, 5, 6, 8):
        changes = raw[(raw.Parameter == phase) & raw.EventId.isin([1, 8])]
        reds_s = changes.second.diff()[(changes.EventId == 1) & (changes.EventId.shift() == 8)]
        renewal_s = (reds_s**2).sum() / 2 / np.ptp(changes.second)
        rows = alone[alone.movement == f"phase {phase}"]
        assert np.average(rows.red_delay_s, weights=rows.samples) == pytest.approx(
            renewal_s, rel=0.06
        )
