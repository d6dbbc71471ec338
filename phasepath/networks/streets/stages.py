"""What is green in each phase of a street plan's signal."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from phasepath.errors import InputError, unknown
from phasepath.networks.roads import Connection, Crossing, Junction
from phasepath.networks.streets.blocks import turn_angle
from phasepath.networks.streets.lanes import ApproachLanes, Side
from phasepath.networks.streets.ring_schema import Turn
from phasepath.networks.streets.schema import TimingConfig

_OPPOSITE_DEGREES = 130
GIVES_WAY = {"straight": 0, "near": 1, "far": 2}
_BOUND = ("EB", "NB", "WB", "SB")
_PEDESTRIANS = "pedestrians"


@dataclass(frozen=True, eq=False)
class Head:
    """A connection under a signal, with what the street plan knows of it."""

    connection: Connection
    approach: ApproachLanes
    side: Side
    turn: Turn | None


@dataclass(frozen=True)
class SignalJunction:
    """A junction with a signal, as netconvert laid it out."""

    junction: Junction
    heads: tuple[Head, ...]
    crossings: tuple[tuple[Crossing, frozenset[str]], ...]
    """Each with the links that it crosses."""
    far_turn: str
    """The word for a turn across oncoming traffic: left or right."""
    where: str

    def conflict(self, one: Connection | Crossing, other: Connection | Crossing) -> bool:
        foes = self.junction.are_foes
        return foes(one.index, other.index) or foes(other.index, one.index)


@dataclass(frozen=True)
class Stage:
    """One green phase of a street plan's signal, with the heads and crossings that it serves."""

    name: str
    state: str
    heads: tuple[Head, ...]
    crossings: tuple[Crossing, ...]
    turns_only: bool


def stages(signal: SignalJunction, timing: TimingConfig) -> list[Stage]:
    """The phases that `timing` names, or else one for each street and each protected turn."""
    axes = _axes(signal)
    if timing.phases:
        chosen = [(name, *_select(signal, axes, name)) for name in timing.phases]
    else:
        chosen = []
        for axis in axes:
            name = " + ".join(approach.block.id for approach in axis)
            heads = [head for head in signal.heads if head.approach in axis]
            turns = [h for h in heads if h.side == "far" and h.approach.has_turn_lane]
            if timing.protected_turns and turns and len(axis) > 1:
                chosen.append((f"{name} {signal.far_turn}", turns, turns))
            chosen.append((name, heads, []))
        if timing.type == "coordinated" and chosen[0][2]:
            chosen.append(chosen.pop(0))  # The first phase is the coordinated one.
    protected = {head for _, _, turns in chosen for head in turns}
    found = []
    for name, heads, turns in chosen:
        barred = set() if timing.permitted_turns else protected - set(turns)
        found.append(_stage(signal, name, [head for head in heads if head not in barred], turns))
    for head in signal.heads:
        if not any(head in stage.heads for stage in found):
            way = f"{head.connection.from_link} to {head.connection.to_link}"
            raise InputError(f"{signal.where}: phases: no phase serves the turn from {way}.")
    if any(all(crossing not in s.crossings for s in found) for crossing, _ in signal.crossings):
        found.append(_stage(signal, _PEDESTRIANS, [], []))
    return found


def _axes(signal: SignalJunction) -> list[list[ApproachLanes]]:
    """The approaches in opposite pairs where there are such, the major street's first."""
    approaches = list(dict.fromkeys(head.approach for head in signal.heads))

    def apart(pair: Sequence[ApproachLanes]) -> float:
        return abs(turn_angle(pair[0].block.heading_in, pair[1].block.heading_in))

    axes = []
    for pair in sorted(combinations(approaches, 2), key=apart, reverse=True):
        ahead = [h for h in signal.heads if h.approach in pair and h.side == "straight"]
        facing = apart(pair) >= _OPPOSITE_DEGREES and not _crossing_pair(signal, ahead)
        if facing and all(approach in approaches for approach in pair):
            axes.append(list(pair))
            approaches = [approach for approach in approaches if approach not in pair]
    axes += [[approach] for approach in approaches]
    return sorted(axes, key=lambda axis: -max(approach.block.rank for approach in axis))


def _select(
    signal: SignalJunction, axes: list[list[ApproachLanes]], phase: str
) -> tuple[list[Head], list[Head]]:
    """The heads of a phase such as "EB + WB left", and the protected turns among them."""
    groups: dict[str, list[ApproachLanes]] = {_PEDESTRIANS: []}
    for number, axis in enumerate(axes):
        for approach in axis:
            block = approach.block
            quarter = round(block.heading_in / 90) % 4
            names = ["minor" if number else "major", _BOUND[quarter], "NS" if quarter % 2 else "EW"]
            for name in filter(None, [*names, block.id, block.street.name]):
                groups.setdefault(name, []).append(approach)
    options = {name: [h for h in signal.heads if h.approach in groups[name]] for name in groups}
    for name in groups:
        if far := [head for head in options[name] if head.side == "far"]:
            options[f"{name} {signal.far_turn}"] = far
    if not signal.crossings:
        del options[_PEDESTRIANS]
    heads, turns = [], []
    for part in map(str.strip, phase.split("+")):
        if part not in options:
            raise InputError(f"{signal.where}: phases: {unknown('movement', part, options)}")
        heads += options[part]
        turns += [] if part in groups else options[part]
    return list(dict.fromkeys(heads)), turns


def _crossing_pair(signal: SignalJunction, heads: Sequence[Head]) -> tuple[Head, Head] | None:
    for one, other in combinations(heads, 2):
        if one.approach != other.approach and signal.conflict(one.connection, other.connection):
            return one, other
    return None


def _stage(signal: SignalJunction, name: str, heads: list[Head], turns: list[Head]) -> Stage:
    ahead = [head for head in heads if head.side == "straight"]
    if pair := _crossing_pair(signal, ahead):
        links = " and ".join(head.approach.block.id for head in pair)
        raise InputError(f'{signal.where}: phases: in "{name}", traffic from {links} would cross.')
    stopped_at = {head.connection.from_link for head in heads}
    crossings = [
        crossing
        for crossing, crossed in signal.crossings
        if not crossed & stopped_at
        and not any(signal.conflict(crossing, head.connection) for head in ahead + turns)
        and not (turns and len(turns) == len(heads))
    ]
    state = ["r"] * (len(signal.heads) + len(signal.crossings))
    for crossing in crossings:
        state[crossing.heads[0]] = "G"
    first: list[Connection | Crossing] = [*crossings]
    for head in sorted(heads, key=lambda head: GIVES_WAY[head.side]):
        gives_way = any(signal.conflict(head.connection, other) for other in first)
        state[head.connection.head] = "g" if gives_way else "G"
        first.append(head.connection)
    turns_only = bool(turns) and len(turns) == len(heads)
    return Stage(name, "".join(state), tuple(heads), tuple(crossings), turns_only)
