"""Checking that a run which was made again has the same lights and trips."""

from collections.abc import Iterator

from phasepath.analysis.runs import Run
from phasepath.files.stored import read_rows

Event = tuple[float, str, str]
"""A time, the signal or vehicle, and what it did."""


def first_difference(old: Run, new: Run) -> str | None:
    """Where the new run first differs from the old one, as far as the new one goes."""
    until_s = new.manifest["ended_s"]
    is_whole = until_s == old.manifest["ended_s"]
    before, after = (set(_trips(run, until_s, is_whole)) for run in (old, new))
    if old.has("signals"):
        before.update(_lights(old, until_s))
        after.update(_lights(new, until_s))
    if before == after:
        return None
    time_s, subject, _ = min(before ^ after)
    return f"{subject} first differs at {time_s:g} s"


def _lights(run: Run, until_s: float) -> Iterator[Event]:
    for time, signal, state in read_rows(run.folder, "signals", "time_s", "signal", "state"):
        if float(time) < until_s:
            yield float(time), f'signal "{signal}"', state


def _trips(run: Run, until_s: float, is_whole: bool) -> Iterator[Event]:
    columns = ("vehicle", "depart_s", "arrival_s", "length_m")
    for vehicle, depart, arrival, length in read_rows(run.folder, "trips", *columns):
        subject = f'vehicle "{vehicle}"'
        if depart and float(depart) < until_s:
            yield float(depart), subject, "departs"
        if arrival and float(arrival) < until_s:
            yield float(arrival), subject, f"arrives after {float(length):.1f} m"
        elif depart and is_whole:
            yield until_s, subject, f"has driven {float(length):.1f} m"
