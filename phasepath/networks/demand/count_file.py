"""A table of turning or link counts, with one count in each row or a column for each movement."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from phasepath.configs.demand import CountTable
from phasepath.errors import InputError
from phasepath.files.rows import Row
from phasepath.files.tables import Sheet, lines_of, read_table
from phasepath.networks.demand.count_layout import with_whole_titles, without_totals
from phasepath.networks.demand.count_places import (
    CountPlaces,
    NoCrossingError,
    NoSuchPlaceError,
    Place,
    is_on_foot,
    movement_of,
)
from phasepath.networks.demand.count_times import (
    CLOCK_TITLES,
    SECONDS_TITLES,
    Period,
    read_periods,
    time_columns,
)
from phasepath.networks.roads import Crossing, Network

_COLUMNS = {
    "junction": ("junction", "intersection", "signal", "node", "intid", "location"),
    "from": ("from", "from_link", "approach"),
    "to": ("to", "to_link", "exit"),
    "link": ("link", "edge"),
    "movement": ("movement", "direction"),
    "turn": ("turn",),
    "count": ("count", "volume", "vehicles"),
}
_TITLES = (
    *(title for titles in (*_COLUMNS.values(), *SECONDS_TITLES, *CLOCK_TITLES) for title in titles),
    *(heading + turn for heading in ("NB", "SB", "EB", "WB") for turn in "LTR"),
    *("left", "thru", "through", "right"),
)
_NOT_COUNTED = ("", "-", "–", "*", "n/a")
_HOUR_S = 3600


class Count(NamedTuple):
    """The vehicles or pedestrians that passed a place in a period of the simulation's time."""

    place: Place | Crossing
    begin_s: float
    end_s: float
    amount: float


def read_counts(source: CountTable, network: Network, run_begin_s: float) -> list[Count]:
    """Every count of a source. Its `begin_s`, if it has one, is when the first period starts."""
    sheet = read_table(source.file, _TITLES, {*network.links, *network.junctions})
    sheet = without_totals(with_whole_titles(sheet))
    columns, wide = _columns(sheet, source)
    by_signal = columns["junction"] is not None and columns["junction"] == sheet.find("signal")
    places, found = CountPlaces(network, by_signal=by_signal), defaultdict(list)
    absent, uncrossed = [], []
    for row, (begin_s, end_s) in zip(sheet.rows, _periods(sheet, source, run_begin_s), strict=True):
        for column, find in _cells(sheet, row, columns, wide, places, source.junction or ""):
            if wide and row.cells[column].casefold() in _NOT_COUNTED:
                continue
            amount = sheet.amount(row, column, range(min(wide), max(wide) + 1) if wide else None)
            try:
                place = find(sheet.where(row))
            except NoCrossingError:
                if amount:
                    uncrossed.append(row)
                continue
            except NoSuchPlaceError:
                if amount:
                    raise
                absent.append(row)
                continue
            hours = (end_s - begin_s) / _HOUR_S if source.unit == "vph" else 1
            found[place].append((Count(place, begin_s, end_s, amount * hours), row))
    sheet.pass_over_other_columns([*columns.values(), *wide, *time_columns(sheet)])
    if absent:
        sheet.note(f"passed over counts of 0 for turns that do not exist, in {lines_of(absent)}.")
    if uncrossed:
        sheet.note(
            "passed over pedestrians for whom the network has no crossing with a signal, in "
            f"{lines_of(uncrossed)}. A street plan gets crossings with sidewalks = true."
        )
    if not found:
        cause = (
            "the network has no crossing for its pedestrians" if uncrossed else "it holds no counts"
        )
        raise InputError(f"{sheet.path}: {cause}.")
    for own in found.values():
        own.sort(key=lambda entry: entry[0])
        for (earlier, one), (later, other) in pairwise(own):
            if later.begin_s < earlier.end_s:
                raise InputError(
                    f"{sheet.path}: {lines_of([one, other])}: {places.label(later.place)} is "
                    "counted twice for the same time. Add the counts up, or keep one day's."
                )
    return [count for own in found.values() for count, _ in own]


def _columns(
    sheet: Sheet, source: CountTable
) -> tuple[dict[str, int | None], dict[int, tuple[str, str]]]:
    """The column with each meaning, and those that each hold the counts of one movement."""
    columns = {key: sheet.find(*titles) for key, titles in _COLUMNS.items()}
    wide = {n: m for n, title in enumerate(sheet.header) if (m := movement_of(title))}
    if source.junction and columns["junction"] is not None:
        raise InputError(f"{sheet.path}: it names its junctions, so leave out the key `junction`.")
    names_place = any(columns[key] is not None for key in ("from", "link", "movement"))
    if not wide or (names_place and columns["count"] is not None):
        if columns["count"] is None:
            raise InputError(
                f"{sheet.path}: give a column `count`, or columns such as NBL and NBT."
            )
        return columns, {}
    if columns["junction"] is None and not source.junction:
        raise InputError(
            f"{sheet.path}: say where this was counted, in a column `junction` or with the "
            "source's key of that name."
        )
    return columns | {"count": None}, wide


def _periods(sheet: Sheet, source: CountTable, run_begin_s: float) -> list[Period]:
    periods = read_periods(sheet)
    if periods is None:
        begin_s = run_begin_s if source.begin_s is None else source.begin_s
        end_s = source.end_s or begin_s + _HOUR_S
        if end_s <= begin_s:
            raise InputError(f"{sheet.path}: end_s ({end_s:g}) must be after {begin_s:g} s.")
        return [(begin_s, end_s)] * len(sheet.rows)
    first_s = min((begin_s for begin_s, _ in periods), default=0)
    shift_s = 0 if source.begin_s is None else source.begin_s - first_s
    return [(begin_s + shift_s, end_s + shift_s) for begin_s, end_s in periods]


def _cells(
    sheet: Sheet,
    row: Row,
    columns: dict[str, int | None],
    wide: dict[int, tuple[str, str]],
    places: CountPlaces,
    usual_junction: str,
) -> Iterator[tuple[int, Callable[[str], Place | Crossing]]]:
    """Each column of a row that holds a count, with the function that finds its place."""
    cell = {key: "" if column is None else row.cells[column] for key, column in columns.items()}
    junction = cell["junction"] or usual_junction
    start, end, count = cell["from"], cell["to"], columns["count"]
    movement = movement_of(f"{cell['movement'] or start} {cell['turn']}")
    if count is None:
        for column, (heading, turn) in wide.items():
            yield column, partial(places.by_heading, junction, heading, turn)
    elif (
        (start or cell["link"])
        and not movement
        and is_on_foot(end + cell["movement"] + cell["turn"])
    ):
        yield count, partial(places.across, junction, start or cell["link"])
    elif start and end and junction and not places.has_link(start):
        yield count, partial(places.between_junctions, junction, start, end)
    elif start and end:
        yield count, partial(places.between_links, start, end)
    elif cell["link"]:
        yield count, partial(places.on_link, cell["link"])
    elif junction and movement:
        yield count, partial(places.by_heading, junction, *movement)
    else:
        text = f"{cell['movement']} {cell['turn']}".strip()
        cause = f'"{text:.40}" is no movement, so ' if text and not movement else ""
        raise InputError(
            f"{sheet.where(row)}: {cause}say where this was counted. Give a `junction` and a "
            "`movement` such as NBL, or `from` and `to`, or a `link`."
        )
