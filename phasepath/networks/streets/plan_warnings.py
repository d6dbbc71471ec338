"""What a street plan may say although its author probably does not want it."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

from phasepath.networks.streets.blocks import Blocks
from phasepath.networks.streets.rings import can_coordinate
from phasepath.networks.streets.schema import Grid, TimingConfig
from phasepath.networks.streets.stages import Head, SignalJunction, Stage, stages
from phasepath.plurals import counted

_NAMED_SIGNALS = 3
_NAMED_RINGS = 50  # Each has its own timing, which its author may want to look at.
_RING_KEYS = frozenset({"protected", "permitted", "free", "turn_on_red"})
_TIMING_KEYS = ("type", "cycle_s", "splits_s", "offset_s", "yellow_s", "all_red_s", "min_green_s")


def plan_warnings(
    blocks: Blocks, signals: Sequence[SignalJunction], ring_faults: Mapping[str, Sequence[str]]
) -> list[str]:
    """The yellow traps of a plan, the faults of its dual rings, and its keys with no effect."""
    faults, of_rings, unused = defaultdict(list), defaultdict(list), {}
    for name, own in ring_faults.items():
        for fault in own:
            of_rings[fault].append(name)
    for signal in (signal for signal in signals if signal.junction.id not in ring_faults):
        name, timing = signal.junction.id, blocks.timing(signal.junction.id)
        phases = stages(signal, timing)
        for fault in _faults(signal, timing, phases):
            faults[fault].append(name)
        unused[name] = _unused_keys(signal, timing, phases)
    found = [f"{_named(names, _NAMED_SIGNALS)}: {fault}" for fault, names in faults.items()]
    found += [f"{_named(names, _NAMED_RINGS)}: {fault}" for fault, names in of_rings.items()]
    tables: list[tuple[str, TimingConfig, Sequence[str]]] = [
        ("timing", blocks.plan.timing, list(unused)),
        *((f"signals[{n}]", entry, entry.at) for n, entry in enumerate(blocks.plan.signals, 1)),
    ]
    for table, timing, names in tables:
        for key in sorted(timing.model_fields_set):
            if not names:
                found.append(f"{table}.{key} has no effect: the plan has no signal that it times.")
            elif all(key in unused[name] for name in names):
                found.append(f"{table}.{key} has no effect: {unused[names[0]][key]}.")
        name, count = max(Counter(names).items(), key=lambda pair: pair[1], default=("", 0))
        if count > 1 and len(timing.offset_s) > 1:
            found.append(f'{table}.at names "{name}" more than once. Only its first offset counts.')
    for number, entry in enumerate(blocks.plan.approaches, 1):
        keys = sorted(entry.model_fields_set & _RING_KEYS)
        if keys and entry.at not in blocks.dual_rings:
            found.append(
                f'approaches[{number}].{keys[0]} has no effect: "{entry.at}" has no dual ring.'
            )
    if blocks.plan.grid:
        found += _unused_in_grid(blocks.plan.grid)
    return found


def _named(signals: Sequence[str], most: int) -> str:
    names = ", ".join(f'"{name}"' for name in signals[:most])
    if len(signals) > most:
        names += f" and {len(signals) - most} more"
    return f"signals {names}" if len(signals) > 1 else f"signal {names}"


def _faults(signal: SignalJunction, timing: TimingConfig, phases: Sequence[Stage]) -> Iterator[str]:
    is_ring = timing.type == "dual_ring"
    for number, stage in enumerate(phases):
        following = phases[(number + 1) % len(phases)]
        if is_ring:  # Either ring can go on to its lagging turn while the other stays.
            lagging = number % 2 == 0 and following.turns_only
            trapped = lagging and any(_gives_way(signal, stage, head) for head in stage.heads)
        else:
            trapped = any(
                oncoming in following.heads
                for head in stage.heads
                if head not in following.heads
                for oncoming in _gives_way(signal, stage, head)
            )
        if trapped:
            yield (
                f'a yellow trap from "{stage.name}" to "{following.name}". A permitted '
                f"{signal.far_turn} turn gets yellow while oncoming traffic keeps its green. Let "
                "the protected turn lead, or give both turns a phase and set "
                "permitted_turns = false."
            )
    if is_ring and timing.gives("offset_s") and not can_coordinate(phases):
        yield (
            "offset_s has no effect: SUMO coordinates a dual ring only if the turns of its first "
            'street lead. Put them first, or use type = "coordinated".'
        )


def _gives_way(signal: SignalJunction, stage: Stage, turn: Head) -> list[Head]:
    """The through movements of a phase for which a turn across oncoming traffic must wait."""
    if turn.side != "far":
        return []
    return [
        head
        for head in stage.heads
        if head.side == "straight"
        and head.approach != turn.approach
        and signal.conflict(turn.connection, head.connection)
    ]


def _unused_keys(
    signal: SignalJunction, timing: TimingConfig, phases: Sequence[Stage]
) -> dict[str, str]:
    """The keys that change nothing at a signal, each with the reason."""

    def is_the_same_with(key: str, value: bool) -> bool:
        others = stages(signal, timing.model_copy(update={key: value}))
        return [stage.state for stage in others] == [stage.state for stage in phases]

    unused = {}
    if timing.type == "actuated":
        unused["offset_s"] = 'an actuated signal has no fixed cycle. Use type = "coordinated"'
    if len(phases) == 1:
        unused |= dict.fromkeys(_TIMING_KEYS, "a signal with one phase is always green")
    if timing.protected_turns and timing.phases:
        unused["protected_turns"] = "`phases` lists every phase, so name the turns there"
    elif timing.protected_turns and is_the_same_with("protected_turns", False):
        unused["protected_turns"] = "no turn lane or pocket faces oncoming traffic"
    if not timing.permitted_turns and is_the_same_with("permitted_turns", True):
        unused["permitted_turns"] = "it bars only turns that also have a phase of their own"
    return unused


def _unused_in_grid(grid: Grid) -> Iterator[str]:
    if "block_m" in grid.model_fields_set and grid.x_m and grid.y_m:
        yield "grid.block_m has no effect: x_m and y_m give every position."
    for key, listed, streets in (
        ("east_west", len(grid.east_west), grid.rows or len(grid.y_m)),
        ("north_south", len(grid.north_south), grid.columns or len(grid.x_m)),
    ):
        if listed > streets:
            given = counted(listed, "street")
            yield f"grid.{key} lists {given}, and the grid has room for {streets}."
