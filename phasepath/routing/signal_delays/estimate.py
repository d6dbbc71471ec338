"""Delay distributions from a run's folder or a field event log, as one table."""

import itertools
import os
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from phasepath.errors import InputError, unknown
from phasepath.files.csv import row_writer
from phasepath.files.input_notes import first_few, note
from phasepath.files.kinds import RUN_FOLDER
from phasepath.files.results import check_free_file, written_file
from phasepath.files.text import UNREADABLE_CAUSE, is_misreading
from phasepath.files.versions import DELAYS_FORMAT
from phasepath.routing.signal_delays.cycles import find_cycle
from phasepath.routing.signal_delays.delays import Delays, Waits
from phasepath.routing.signal_delays.event_logs import (
    MAX_GAP_S,
    CodeSet,
    Detector,
    EventLog,
    read_detectors,
    read_event_log,
)
from phasepath.routing.signal_delays.run_logs import read_run_log
from phasepath.routing.signal_delays.timestamps import DAY_S, DateOrder

COLUMNS = (
    "signal",
    "movement",
    "cycle_s",
    "cycle_time_s",
    "status",
    "red_delay_s",
    "queue_delay_s",
    "samples",
    "probability",
    "format_version",
)

File = str | os.PathLike[str]


@dataclass(frozen=True)
class _Movement:
    """The recorded waits of one movement, or of one phase of an event log."""

    name: str
    stretches: Sequence[Waits]
    queued: bool
    """Whether its queue delay is known."""


def delay_distributions(
    source: File,
    *,
    out: File | None = None,
    force: bool = False,
    signals: Iterable[str | int] | str | int = (),
    begin: str | float | None = None,
    end: str | float | None = None,
    cycle: int | None = None,
    detectors: File | None = None,
    codes: CodeSet | None = None,
    date_order: DateOrder | None = None,
    max_gap: float = MAX_GAP_S,
) -> pd.DataFrame:
    """Estimate the distributions of red and queue delay at signals, from a run or an event log.

    Args:
        source: The folder of a run, or a controller's event log as CSV or .xlsx.
        out: A CSV file to save the table in.
        force: Whether to replace `out` if it exists.
        signals: The ids of the signals to include. By default, all.
        begin: The start of the period to use, as a time such as "07:00" or in seconds. It is on the
            run's clock, or applies to each day of a log.
        end: The end of that period, in the same form.
        cycle: The cycle length in seconds. By default, it is found from the greens.
        detectors: A table of each phase's advance detectors, which a log needs for queue delay.
        codes: The log's set of event codes, `indiana` or `pasadena`. By default, it is detected.
        date_order: `dmy`, `mdy` or `ymd`, for a log whose dates are ambiguous.
        max_gap: The seconds without any event after which a signal's log has a gap.

    Returns:
        A table with a row for each signal, movement, cycle time, status and delay, with the number
        of samples and the probability.

    Raises:
        InputError: If the source cannot be read, an argument is invalid, or no light changes in the
            period.
    """
    source, target = Path(source).expanduser(), Path(out).expanduser() if out else None
    if target:
        if target.exists() and source.exists() and target.samefile(source):
            raise InputError(f"{target} is the log itself. Choose another --out.")
        check_free_file(target, force=force, inputs=_other_inputs(source, detectors))
    _check(cycle, max_gap, codes, date_order)
    first_s, last_s = _seconds(begin, "--begin"), _seconds(end, "--end")
    if source.is_dir():
        if detectors or codes or date_order:
            raise InputError("--detectors, --codes and --date-order are for event logs, not runs.")
        found = _of_run(source, first_s, last_s)
    else:
        found = _of_log(source, first_s, last_s, detectors, codes, date_order, max_gap)
    chosen = [str(s) for s in ([signals] if isinstance(signals, str | int) else signals)]
    if missing := set(chosen) - found.keys():
        raise InputError(f"{source}: {unknown('signal', min(missing), found)}")
    parts = [
        part
        for signal in dict.fromkeys(chosen or found)
        for part in _tables(signal, found[signal], cycle)
    ]
    if not parts:
        when = " between --begin and --end" if (begin, end) != (None, None) else ""
        raise InputError(f"{source}: no light is seen to change{when}.")
    table = pd.concat(parts, ignore_index=True)
    if target:
        _save(table, target)
    return table


def delays_of(rows: pd.DataFrame) -> Delays:
    """Convert one movement's rows of a table of delay distributions for use in a `Turn`.

    Args:
        rows: The rows of one signal and movement, from `delay_distributions` or its CSV file.

    Returns:
        The distribution.

    Raises:
        InputError: If the rows are not those of exactly one movement, or have an unknown format
            version.
    """
    if "format_version" in rows:  # This comes first, since a later version may have other columns.
        for version in rows["format_version"].unique():
            DELAYS_FORMAT.check(version, "The table of delays")
    if missing := [name for name in COLUMNS if name not in rows and name != "probability"]:
        raise InputError(f"The table of delays: {unknown('column', missing[0], map(str, rows))}")
    if len(rows[["signal", "movement"]].drop_duplicates()) != 1:
        raise InputError("Give the rows of exactly one signal and movement.")
    _check_delay_rows(rows)
    columns = (
        rows["cycle_time_s"],
        rows["status"] == "green",
        rows["red_delay_s"],
        rows["queue_delay_s"],
    )
    time_s, status, red_s, queue_s = np.array([c.fillna(0) for c in columns], dtype=np.int64)
    samples = rows["samples"].to_numpy(np.float64)
    return Delays(int(rows["cycle_s"].iloc[0]), time_s, status, red_s, queue_s, samples)


def _other_inputs(source: Path, detectors: File | None) -> list[Path]:
    logs = [source / name for name in (RUN_FOLDER.marker, *RUN_FOLDER.outputs)]
    return [*logs, Path(detectors).expanduser()] if detectors else logs


def _check_delay_rows(rows: pd.DataFrame) -> None:
    """The table may have been edited, and no cell of it may be rounded or replaced in silence."""
    wrong = {
        ("status", '"green" or "red"'): ~rows["status"].isin(["green", "red"]),
        ("cycle_s", "the cycle of the first row"): rows["cycle_s"] != rows["cycle_s"].iloc[0],
        ("samples", "a number from 0"): ~(pd.to_numeric(rows["samples"], errors="coerce") >= 0),
    }
    for name in ("cycle_s", "cycle_time_s", "red_delay_s", "queue_delay_s"):
        if name != "queue_delay_s" or rows[name].notna().any():  # It is empty without detectors.
            seconds = pd.to_numeric(rows[name], errors="coerce").astype(float)
            wrong[name, "a whole number of seconds"] = ~((seconds >= 0) & (seconds % 1 == 0))
    for (name, expected), is_wrong in wrong.items():
        if is_wrong.any():
            label, value = next(iter(rows[name][is_wrong].items()))
            raise InputError(
                f'The table of delays: row {label}: {name}: "{value}" is not {expected}.'
            )


def _check(
    cycle_s: int | None,
    max_gap_s: float,
    codes: str | None,
    date_order: str | None,
) -> None:
    if cycle_s is not None and not (1 <= cycle_s <= 3600 and cycle_s == int(cycle_s)):
        raise InputError("--cycle must be a whole number of seconds from 1 to 3,600.")
    if not 0 < max_gap_s <= DAY_S:
        raise InputError(f"--max-gap must be above 0 and at most {DAY_S:,} seconds.")
    if codes not in (None, *get_args(CodeSet)):
        raise InputError(f"--codes: {unknown('code set', str(codes), get_args(CodeSet))}")
    if date_order not in (None, *get_args(DateOrder)):
        raise InputError(f"--date-order: {unknown('order', str(date_order), get_args(DateOrder))}")


def _seconds(time: str | float | None, option: str) -> int | None:
    if time is None:
        return None
    if found := re.fullmatch(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?", str(time).strip()):
        return int(found[1]) * 3600 + int(found[2]) * 60 + int(found[3] or 0)
    if re.fullmatch(r"\d{1,9}(\.\d*)?", str(time).strip()):
        return round(float(time))
    raise InputError(f'{option}: "{time}" is not a time. Write it like 07:30, or in seconds.')


def _of_run(folder: Path, begin_s: int | None, end_s: int | None) -> dict[str, list[_Movement]]:
    run = read_run_log(folder)
    found: dict[str, list[_Movement]] = {}
    for turn, own in run.waits(run.observed() if run.traced else run.counted()).items():
        part = own.between(begin_s or 0, own.end_s if end_s is None else end_s)
        movement = _Movement(" > ".join(turn), [part], queued=True)
        found.setdefault(run.lights[turn].signal, []).append(movement)
    return found


def _of_log(
    path: Path,
    begin_s: int | None,
    end_s: int | None,
    detectors: File | None,
    codes: CodeSet | None,
    date_order: DateOrder | None,
    max_gap_s: float,
) -> dict[str, list[_Movement]]:
    if max(begin_s or 0, end_s or 0) > DAY_S:
        raise InputError("For an event log, --begin and --end are times of day, up to 24:00.")
    table = read_detectors(detectors) if detectors else ()
    logs = read_event_log(path, codes=codes, date_order=date_order)
    if len(logs) > 1 and any(detector.signal is None for detector in table):
        raise InputError(
            f"{detectors}: the log has several signals, so this needs a column DeviceId."
        )
    _check_spelling(path, logs, detectors, {d.signal for d in table if d.signal})
    found: dict[str, list[_Movement]] = {signal: [] for signal in logs}
    window_s = begin_s or 0, DAY_S if end_s is None else end_s
    for signal, log in logs.items():
        for phase in log.phases:
            stretches = list(_daily(log.waits(phase, table, max_gap_s), *window_s))
            queued = bool(log.counts(phase, table))
            found[signal].append(_Movement(f"phase {phase}", stretches, queued))
        _note_left_out(path, log, found[signal], table)
    if strangers := sorted({d.signal for d in table if d.signal} - logs.keys()):
        note(f"{path.name}: it has no greens of the detectors' signals {first_few(strangers)}.")
    if not any(len(s.red_s) for own in found.values() for m in own for s in m.stretches):
        _check_clock(path, logs.values(), *window_s)
    if table and not any(movement.queued for own in found.values() for movement in own):
        raise InputError(
            f"{detectors}: none of its advance detectors has an event 82 in {path.name}. "
            "Check its signals, phases and channels."
        )
    return found


def _note_left_out(
    path: Path, log: EventLog, movements: Sequence[_Movement], detectors: Sequence[Detector]
) -> None:
    start = f'{path.name}: signal "{log.signal}"'
    if unseen := [m.name for m in movements if not any(len(s.red_s) for s in m.stretches)]:
        note(f"{start}: left out {first_few(unseen)}, with no whole green in the chosen hours.")
    own = [detector for detector in detectors if detector.signal in (None, log.signal)]
    if idle := [
        d.channel for d in own if d.phase not in log.phases or not log.counts(d.phase, [d])
    ]:
        note(f"{start}: found no event 82, or no green, for the detectors {first_few(idle)}.")
    if any(change.holds(log.time_s) for change in log.clock_changes):
        note(f"{start}: left out the hours in which the clock may have been changed.")


def _check_spelling(
    path: Path, logged: Collection[str], detectors: File | None, listed: Collection[str]
) -> None:
    """Refuse a signal id that differs between the two files only because it was misread.

    The table may list other signals too, so such a signal would otherwise lose its detectors
    without an error.
    """
    for one, other in itertools.product(sorted({*logged} - {*listed}), sorted(listed)):
        for file, wrong, right in ((path, one, other), (detectors, other, one)):
            if is_misreading(wrong, right):
                raise InputError(f'{file}: signal "{right}" reads as "{wrong}": {UNREADABLE_CAUSE}')


def _check_clock(path: Path, logs: Iterable[EventLog], begin_s: int, end_s: int) -> None:
    """Say so if a clock change is why nothing is left between these times of day."""
    for log in logs:
        after, before = log.time_s % DAY_S >= begin_s, log.time_s % DAY_S < end_s
        chosen_s = log.time_s[after & before if begin_s <= end_s else after | before]
        if any(change.holds(chosen_s) for change in log.clock_changes):
            raise InputError(
                f"{path}: these events lie in an hour that repeats where clocks go back from "
                "daylight saving time. Choose other hours, or if the clock was not changed, add "
                "its zone to the times, as in 01:30:05-07:00."
            )


def _daily(stretches: Iterable[Waits], begin_s: int, end_s: int) -> Iterator[Waits]:
    """The parts within these times of each day, counted from midnight as controllers count."""
    windows = [(begin_s, end_s)] if begin_s <= end_s else [(0, end_s), (begin_s, DAY_S)]
    for stretch in stretches:
        for midnight_s in range(stretch.start_s // DAY_S * DAY_S, stretch.end_s, DAY_S):
            for first_s, last_s in windows:
                part = stretch.between(midnight_s + first_s, midnight_s + last_s)
                yield replace(part, start_s=part.start_s - midnight_s)


def _tables(
    signal: str, movements: Sequence[_Movement], cycle_s: int | None
) -> Iterator[pd.DataFrame]:
    cycle_s = int(cycle_s or find_cycle(movement.stretches for movement in movements))
    for movement in movements:
        delays = Delays.sampled(movement.stretches, cycle_s)
        if len(delays.time_s):
            queue_s = delays.queue_s if movement.queued else [None] * len(delays.queue_s)
            columns = (
                signal,
                movement.name,
                cycle_s,
                delays.time_s,
                np.where(delays.status, "green", "red"),
                delays.red_s,
                pd.Series(queue_s, dtype="Int64"),
                delays.weight.astype(np.int64),
                delays.probability,
                DELAYS_FORMAT.version,
            )
            yield pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)))


def _save(table: pd.DataFrame, target: Path) -> None:
    # As text, a probability keeps more decimals than a run's logs need.
    rows = table.assign(probability=table["probability"].map("{:.6g}".format)).astype(object)
    header = ",".join(COLUMNS).encode() + b"\n"
    with (
        written_file(target, lambda content: content.startswith(header)) as aside,
        row_writer(aside, COLUMNS) as write,
    ):
        for row in rows.where(rows.notna(), None).itertuples(index=False):
            write(row)
