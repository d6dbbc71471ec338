"""A street plan as a graph of blocks, with every name in it checked."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from phasepath.errors import InputError, unknown
from phasepath.networks.roads import Point
from phasepath.networks.streets.bays import Widening, stated_widenings
from phasepath.networks.streets.grid import expand_grid
from phasepath.networks.streets.ring_schema import ApproachConfig, DualRingConfig
from phasepath.networks.streets.schema import Control, Street, StreetPlan, TimingConfig

_SHORTEST_BLOCK_M = 10


@dataclass(frozen=True, eq=False)
class Block:
    """One direction of a street between two junctions."""

    start: str
    end: str
    shape: tuple[Point, ...]
    street: Street
    rank: int
    """Where streets meet, the one with the highest rank is the major street."""
    stated: ApproachConfig | None = None
    """Its entry in `[[approaches]]`."""
    widenings: tuple[Widening, ...] = ()
    """The bays of that entry."""

    @property
    def lanes(self) -> int:
        """The number of lanes that traffic enters at its start."""
        if not self.stated:
            return self.street.lanes
        return len(self.stated.lanes) - sum(w.near_lanes + w.far_lanes for w in self.widenings)

    @property
    def room_m(self) -> float:
        """The length within which its bays must lie."""
        return min(self.length_m, self.street.length_m or math.inf)

    @property
    def id(self) -> str:
        return f"{self.start}-{self.end}"

    @property
    def length_m(self) -> float:
        return sum(math.dist(*pair) for pair in pairwise(self.shape))

    @property
    def heading_out(self) -> float:
        """Degrees anticlockwise from east, on leaving the start."""
        return _heading(*self.shape[:2])

    @property
    def heading_in(self) -> float:
        """The same, on reaching the end."""
        return _heading(*self.shape[-2:])


@dataclass(frozen=True)
class Blocks:
    """The checked graph of a street plan: its junctions, and the blocks between them."""

    plan: StreetPlan
    source: str
    """The start of a message about the plan."""
    positions: Mapping[str, Point]
    entering: Mapping[str, list[Block]]
    leaving: Mapping[str, list[Block]]

    def __iter__(self) -> Iterator[Block]:
        return (block for blocks in self.leaving.values() for block in blocks)

    def legs(self, junction: str) -> set[str]:
        """The junctions next to this one."""
        return {b.start for b in self.entering[junction]} | {b.end for b in self.leaving[junction]}

    @cached_property
    def crossings(self) -> Mapping[str, Collection[str]]:
        """The legs of each junction that pedestrians can cross."""
        if (stated := self.plan.crossings) is None:
            has_some = (
                j for j, c in self.controls.items() if c == "signal" or len(self.legs(j)) > 2
            )
            return {junction: self.legs(junction) for junction in has_some if self.plan.sidewalks}
        where = f"{self.source}: crossings"
        for junction, legs in stated.items():
            if junction not in self.positions:
                raise InputError(f"{where}: {unknown('junction', junction, self.positions)}")
            if strays := [leg for leg in legs if leg not in self.legs(junction)]:
                cause = unknown("next junction", strays[0], self.legs(junction))
                raise InputError(f"{where}.{junction}: {cause}")
        return {junction: set(legs) for junction, legs in stated.items()}

    @cached_property
    def controls(self) -> Mapping[str, Control]:
        lists = self.plan.control
        named: list[tuple[str, Control, tuple[str, ...]]] = [
            ("control.stop", "stop", lists.stop),
            ("control.all_way_stop", "all_way_stop", lists.all_way_stop),
            ("control.priority", "priority", lists.priority),
            ("control.terminal", "terminal", lists.terminal),
        ]
        named += [(f"signals[{n}].at", "signal", s.at) for n, s in enumerate(self.plan.signals, 1)]
        for number, ring in enumerate(self.plan.dual_rings, 1):
            named.append((f"dual_rings[{number}].at", "signal", ring.at))
        chosen: dict[str, Control] = {}
        for key, control, junctions in named:
            for junction in junctions:
                where = f"{self.source}: {key}"
                if junction not in self.positions:
                    raise InputError(f"{where}: {unknown('junction', junction, self.positions)}")
                if chosen.setdefault(junction, control) != control:
                    raise InputError(
                        f'{where}: junction "{junction}" is under control.{chosen[junction]} too.'
                    )
        return {
            junction: chosen.get(junction)
            or (lists.default if len(self.legs(junction)) > 2 else "priority")
            for junction in self.positions
        }

    @cached_property
    def dual_rings(self) -> Mapping[str, DualRingConfig]:
        """The controller of each junction that `[[dual_rings]]` names."""
        found: dict[str, DualRingConfig] = {}
        timed = {junction for entry in self.plan.signals for junction in entry.at}
        for number, ring in enumerate(self.plan.dual_rings, 1):
            for junction in ring.at:
                if junction in found or junction in timed:
                    raise InputError(
                        f'{self.source}: dual_rings[{number}].at: another entry times "{junction}".'
                    )
                found[junction] = ring
        return found

    def timing(self, junction: str) -> TimingConfig:
        """`[timing]`, overridden key by key by each `[[signals]]` entry that names the junction."""
        keys = self.plan.timing.model_dump(exclude_unset=True)
        for entry in self.plan.signals:
            if junction in entry.at:
                given = entry.model_dump(exclude_unset=True, exclude={"at"})
                if len(entry.offset_s) > 1:
                    given["offset_s"] = (entry.offset_s[entry.at.index(junction)],)
                if given.keys() & {"cycle_s", "splits_s"}:  # Inherited ones would not add up.
                    keys |= {"cycle_s": None, "splits_s": ()}
                keys |= given
        return TimingConfig(**keys)


def turn_angle(heading: float, new_heading: float) -> float:
    """Degrees from one heading to another: positive to the left, from −180 to 180."""
    return (new_heading - heading + 180) % 360 - 180


def read_blocks(plan: StreetPlan, source: str) -> Blocks:
    """Cut a plan's streets into blocks."""
    positions, grid_streets = expand_grid(plan.grid) if plan.grid else ({}, [])
    positions |= plan.junctions
    streets = [("grid", street) for street in grid_streets]
    streets += [(f"streets[{n}].through", street) for n, street in enumerate(plan.streets, 1)]
    # The sort is stable, so of two equal streets the earlier one ranks higher.
    streets.sort(key=lambda s: (-s[1].priority, -s[1].lanes * s[1].speed_mps))
    entering: dict[str, list[Block]] = defaultdict(list)
    leaving: dict[str, list[Block]] = defaultdict(list)
    stated = _stated(plan, source)
    for place, (key, street) in enumerate(streets):
        for block in _cut(street, len(streets) - place, positions, f"{source}: {key}"):
            if entry := stated.pop((block.start, block.end), None):
                widenings = stated_widenings(entry, block.room_m, plan.left_hand)
                block = replace(block, stated=entry, widenings=tuple(widenings))
            if any(other.end == block.end for other in leaving[block.start]):
                raise InputError(
                    f'{source}: {key}: there is already a street from "{block.start}" to '
                    f'"{block.end}". Put a junction in one of the two.'
                )
            leaving[block.start].append(block)
            entering[block.end].append(block)
    for junction in positions:
        if not (entering[junction] + leaving[junction]):
            raise InputError(f'{source}: junctions: no street goes through "{junction}".')
    if stated:
        start, end = next(iter(stated))
        raise InputError(f'{source}: approaches: no street leads from "{start}" to "{end}".')
    return Blocks(plan, source, positions, dict(entering), dict(leaving))


def _stated(plan: StreetPlan, source: str) -> dict[tuple[str, str], ApproachConfig]:
    found: dict[tuple[str, str], ApproachConfig] = {}
    for number, entry in enumerate(plan.approaches, 1):
        if found.setdefault((entry.start, entry.at), entry) is not entry:
            raise InputError(
                f'{source}: approaches[{number}]: the approach from "{entry.start}" to '
                f'"{entry.at}" is stated twice.'
            )
    return found


def _cut(street: Street, rank: int, positions: Mapping[str, Point], where: str) -> Iterator[Block]:
    stops = [(n, entry) for n, entry in enumerate(street.through) if isinstance(entry, str)]
    for _, junction in stops:
        if junction not in positions:
            raise InputError(f"{where}: {unknown('junction', junction, positions)}")
    if not (isinstance(street.through[0], str) and isinstance(street.through[-1], str)):
        raise InputError(f"{where}: a street begins and ends at a junction, not at a bend.")
    points = [positions[entry] if isinstance(entry, str) else entry for entry in street.through]
    for (first, start), (last, end) in pairwise(stops):
        block = Block(start, end, tuple(points[first : last + 1]), street, rank)
        if start == end:
            raise InputError(f'{where}: "{start}" follows itself. Put a junction in the loop.')
        if block.length_m < _SHORTEST_BLOCK_M:
            raise InputError(
                f'{where}: "{start}" and "{end}" are {block.length_m:.3g} m apart. Positions are '
                f"in metres, and a block is at least {_SHORTEST_BLOCK_M} m long."
            )
        yield block
        if not street.one_way:
            yield Block(end, start, block.shape[::-1], street, rank)


def _heading(start: Point, end: Point) -> float:
    return math.degrees(math.atan2(end[1] - start[1], end[0] - start[0]))
