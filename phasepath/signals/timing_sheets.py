"""The timing sheet: a CSV file with a row for each green of each signal's plans."""

import itertools
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from phasepath.arrays import FloatArray, IntArray
from phasepath.errors import InputError
from phasepath.files.cells import known_id
from phasepath.files.csv import row_writer
from phasepath.files.rows import Row
from phasepath.files.tables import read_table
from phasepath.files.versions import TIMING_SHEET_FORMAT
from phasepath.signals.layout import Layout
from phasepath.signals.plans import Plan
from phasepath.signals.schedules import Schedule
from phasepath.signals.sheet_columns import (
    check_columns,
    check_no_hidden_plans,
    check_version,
    text_in,
    titles_of,
    whole_in,
)

COLUMNS = (
    "signal",
    "from_s",
    "cycle_s",
    "offset_s",
    "phase",
    "green_s",
    "change_s",
    "holds_s",
    "serves",
    "state",
    "format_version",
)
_TURNS = {"s": "straight", "l": "left", "r": "right", "t": "U-turn"}


@dataclass(frozen=True)
class Green:
    """A row of a sheet. What it leaves empty is None."""

    where: str
    phase: int
    green_s: int
    cycle_s: int | None
    offset_s: int | None
    holds_s: Mapping[str, int]
    state: str


Greens = Mapping[int, Sequence[Green]]
"""One signal's rows, by the time from which their plan holds."""


def write_sheet(
    path: Path, layouts: Mapping[str, Layout], schedules: Mapping[str, Schedule]
) -> None:
    with row_writer(path, COLUMNS) as write:
        for signal, schedule in schedules.items():
            layout = layouts[signal]
            for from_s, plan in schedule:
                cycle_s, changes_s = plan.cycle_s(layout.change_s), plan.changes_s(layout.change_s)
                for n, phase in enumerate(plan.phases):
                    holds_s = plan.holds_s[n] if plan.holds_s else {}
                    holds = " ".join(f"{link}={seconds}" for link, seconds in holds_s.items())
                    green = phase, plan.greens_s[n], changes_s[n], holds
                    about = _serves(layout, phase), layout.phases[phase]
                    timing = from_s, cycle_s, plan.offset_s % cycle_s
                    write((signal, *timing, *green, *about, TIMING_SHEET_FORMAT.version))


def read_sheet(path: Path, signals: Collection[str]) -> dict[str, Greens]:
    """The rows of each signal. An empty `signal` or `from_s` is that of the row above."""
    sheet = read_table(path, COLUMNS, signals)
    check_version(sheet, TIMING_SHEET_FORMAT)
    for required in ("signal", "phase", "green_s"):
        sheet.column(*titles_of(required))
    check_columns(sheet, COLUMNS)
    found: dict[str, dict[int, list[Green]]] = {}
    plans: dict[tuple[str, int], list[Row]] = {}
    signal, from_s = "", 0
    for row in sheet.rows:
        where = sheet.where(row)
        named = known_id(text_in(sheet, row, "signal") or signal, signals, "signal", where)
        given_s = whole_in(sheet, row, "from_s")
        if given_s is not None:
            from_s = given_s
        elif named != signal:
            from_s = 0
        signal = named
        if from_s < 0:
            raise InputError(f"{where}: from_s: a plan cannot start before time 0.")
        phase, green_s, cycle_s, offset_s = (
            whole_in(sheet, row, name) for name in ("phase", "green_s", "cycle_s", "offset_s")
        )
        if phase is None or green_s is None:
            raise InputError(f"{where}: every row needs a phase and a green_s.")
        holds_s = _holds(text_in(sheet, row, "holds_s"), where)
        state = text_in(sheet, row, "state")
        green = Green(where, phase, green_s, cycle_s, offset_s, holds_s, state)
        found.setdefault(signal, {}).setdefault(from_s, []).append(green)
        plans.setdefault((signal, from_s), []).append(row)
    check_no_hidden_plans(sheet, COLUMNS, plans.values())
    if not found:
        raise InputError(f"{path}: the timing sheet has no rows.")
    return dict(found)


def schedule_of(
    rows: Greens, phases: Sequence[str], change_s: IntArray | FloatArray, min_green_s: int
) -> Schedule:
    """A signal's rows, checked against its phases."""
    schedule = []
    for from_s, greens in sorted(rows.items()):
        for green in greens:
            _check(green, phases, min_green_s)
        for before, green in itertools.pairwise(greens):
            if green.phase == before.phase:
                raise InputError(
                    f"{green.where}: phase {green.phase} follows itself. Remove a row, or give "
                    "the second plan its from_s."
                )
        plan = Plan(
            tuple(green.phase for green in greens),
            tuple(green.green_s for green in greens),
            next((green.offset_s for green in greens if green.offset_s is not None), 0),
            tuple(g.holds_s for g in greens) if any(g.holds_s for g in greens) else (),
        )
        cycle_s = plan.cycle_s(change_s)
        for green in greens:
            if green.offset_s not in (None, plan.offset_s):
                raise InputError(
                    f"{green.where}: offset_s: {green.offset_s} s here and {plan.offset_s} s "
                    "above. A plan has one offset."
                )
            if green.cycle_s not in (None, cycle_s):
                raise InputError(
                    f"{green.where}: cycle_s: the greens and the changes between them add up to "
                    f"{cycle_s} s, not {green.cycle_s} s. Correct one of them, or leave it empty."
                )
        schedule.append((from_s, plan))
    return tuple(schedule)


def _holds(text: str, where: str) -> dict[str, int]:
    pair = r"([^\s=,;]+)\s*=\s*(\d{1,9})(?![^\s,;])"
    if re.sub(pair, "", text).strip(" ,;"):
        raise InputError(f'{where}: holds_s: write "{text:.40}" as link=seconds link=seconds.')
    return {link: int(seconds) for link, seconds in re.findall(pair, text)}


def _check(green: Green, phases: Sequence[str], min_green_s: int) -> None:
    if not 0 <= green.phase < len(phases):
        problem = f"no phase {green.phase}: they run from 0 to {len(phases) - 1}."
    elif green.state not in ("", phases[green.phase]):
        problem = (
            f'phase {green.phase} is "{phases[green.phase]}", not "{green.state}". '
            "The sheet is for another network or program."
        )
    elif (green_s := green.green_s - max(green.holds_s.values(), default=0)) < min_green_s:
        problem = f"a green of {green_s} s is below safety.min_green_s, {min_green_s} s."
    else:
        return
    raise InputError(f"{green.where}: {problem}")


def _serves(layout: Layout, phase: int) -> str:
    """The approaches that a phase serves, with their turns. Those in brackets give way."""
    turns: dict[str, dict[str, None]] = {}
    for movement in layout.movements:
        letter, name = layout.phases[phase][movement.head], _TURNS.get(movement.direction.lower())
        if letter != "r" and name:
            turns.setdefault(movement.from_link, {})[name if letter == "G" else f"({name})"] = None
    words = [f"from {link} {' '.join(names)}" for link, names in turns.items()]
    walks = any(layout.phases[phase][crossing.heads[0]] == "G" for crossing in layout.crossings)
    if walks:
        words.append("pedestrians")
    return " / ".join(words)
