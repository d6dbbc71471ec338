"""The timing sheet: a CSV file with a row for each green of each signal's plans."""

import itertools
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from phasepath.errors import InputError
from phasepath.files.cells import known_id
from phasepath.files.csv import row_writer
from phasepath.files.rows import Row
from phasepath.files.tables import Sheet, read_table
from phasepath.files.versions import TIMING_SHEET_FORMAT
from phasepath.signals.layout import Layout
from phasepath.signals.plans import Plan, exact_s
from phasepath.signals.schedules import Schedule
from phasepath.signals.sheet_columns import (
    check_columns,
    check_no_hidden_plans,
    check_version,
    seconds_in,
    text_in,
    titles_of,
    whole_in,
)
from phasepath.signals.stated_cycles import on_stated_cycle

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
    green_s: float
    cycle_s: float | None
    offset_s: float | None
    change_s: float | None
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
                    timing = from_s, cycle_s, exact_s(plan.offset_s % cycle_s)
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
        phase = whole_in(sheet, row, "phase")
        green_s, cycle_s, offset_s = (
            seconds_in(sheet, row, name) for name in ("green_s", "cycle_s", "offset_s")
        )
        if phase is None or green_s is None:
            raise InputError(f"{where}: every row needs a phase and a green_s.")
        holds_s = _holds(text_in(sheet, row, "holds_s"), where)
        state = text_in(sheet, row, "state")
        change_s = _change_s(sheet, row)
        green = Green(where, phase, green_s, cycle_s, offset_s, change_s, holds_s, state)
        found.setdefault(signal, {}).setdefault(from_s, []).append(green)
        plans.setdefault((signal, from_s), []).append(row)
    check_no_hidden_plans(sheet, COLUMNS, plans.values())
    if not found:
        raise InputError(f"{path}: the timing sheet has no rows.")
    return dict(found)


def schedule_of(rows: Greens, layout: Layout) -> tuple[Schedule, list[str]]:
    """A signal's rows, checked and fitted to its rules, with a warning for each plan that moved."""
    schedule, warnings = [], []
    for from_s, greens in sorted(rows.items()):
        for green in greens:
            _check(green, layout.phases, layout.safety.min_green_s)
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
        cycle_s = next((green.cycle_s for green in greens if green.cycle_s is not None), None)
        for green in greens:
            if green.offset_s not in (None, plan.offset_s):
                raise InputError(
                    f"{green.where}: offset_s: {green.offset_s} s here and {plan.offset_s} s "
                    "above. A plan has one offset."
                )
            if green.cycle_s not in (None, cycle_s):
                raise InputError(
                    f"{green.where}: cycle_s: {green.cycle_s} s here and {cycle_s} s above. "
                    "A plan has one cycle."
                )
        where = next((green for green in greens if green.cycle_s is not None), greens[0]).where
        plan, said = on_stated_cycle(plan, layout, cycle_s, [g.change_s for g in greens], where)
        schedule.append((from_s, plan))
        warnings += said
    return tuple(schedule), warnings


def _change_s(sheet: Sheet, row: Row) -> float | None:
    """This column only informs, so it may hold a note such as "3 + 2"."""
    try:
        return seconds_in(sheet, row, "change_s")
    except InputError:
        return None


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
