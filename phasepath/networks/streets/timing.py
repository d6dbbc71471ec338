"""From a signal's phases and timing to its SUMO program."""

import math
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement

from phasepath.errors import InputError
from phasepath.networks.streets.rings import dual_ring
from phasepath.networks.streets.schema import TimingConfig
from phasepath.networks.streets.stages import SignalJunction, Stage, stages

_REACTION_S = 1.0
_BRAKING_MPS2 = 3.05
_LEAST_YELLOW_S = 3
_WALKING_MPS = 1.2
# A turn phase's weight in sharing spare green. Each through lane has a weight of 1.
_TURN_WEIGHT = 0.25
_ACTUATED_STRETCH = 1.5


def program(signal: SignalJunction, timing: TimingConfig) -> Element:
    """A `tlLogic` in which every green ends with yellow and all-red."""
    phases = stages(signal, timing)
    logic = Element("tlLogic", id=signal.junction.id, programID="0", type="static", offset="0")
    if len(phases) == 1:
        SubElement(logic, "phase", duration=str(timing.cycle_s or 60), state=phases[0].state)
        return logic
    yellows = [timing.yellow_s or _yellow_s(stage) for stage in phases]
    changes = [yellow + timing.all_red_s for yellow in yellows]
    clearances = [
        max([0, *(math.ceil(c.length_m / _WALKING_MPS) - change for c in stage.crossings)])
        for stage, change in zip(phases, changes, strict=True)
    ]
    least = [timing.min_green_s + sum(fixed) for fixed in zip(changes, clearances, strict=True)]
    splits = _splits(signal, timing, phases, least)
    if timing.type == "dual_ring":
        return dual_ring(signal, timing, phases, splits, yellows)
    cycle = sum(splits)
    logic.set("offset", str(timing.offset_s[0] % cycle))
    for n, stage in enumerate(phases):
        green = splits[n] - changes[n] - clearances[n]
        element = SubElement(logic, "phase", duration=str(green), state=stage.state)
        if timing.type != "static" or timing.gives("min_green_s"):
            element.set("minDur", str(timing.min_green_s))
        if timing.type != "static":
            element.set("maxDur", str(math.ceil(green * _ACTUATED_STRETCH)))
        if timing.type == "coordinated":
            force_off = sum(splits[:n]) + green
            element.set("latestEnd", str(force_off))
            # The first phase takes what the others leave, and waits a cycle to get into step.
            element.set("maxDur", str(green if n else cycle + timing.min_green_s))
            if not n:
                # SUMO holds a phase into the next cycle only if these two ends differ.
                element.set("earliestEnd", str(force_off - 1))
        ending = _ending(stage, phases[(n + 1) % len(phases)])
        for state, duration in zip(
            ending, (clearances[n], yellows[n], timing.all_red_s), strict=True
        ):
            if duration:
                SubElement(logic, "phase", duration=str(duration), state=state)
    if timing.type != "static":
        logic.set("type", "actuated")
    if timing.type == "coordinated":
        SubElement(logic, "param", key="coordinated", value="true")
        SubElement(logic, "param", key="cycleTime", value=str(cycle))
    return logic


def _yellow_s(stage: Stage) -> int:
    """The kinematic yellow of the fastest approach."""
    speed = max((head.approach.block.street.speed_mps for head in stage.heads), default=0)
    return max(_LEAST_YELLOW_S, math.ceil(_REACTION_S + speed / (2 * _BRAKING_MPS2)))


def _ending(stage: Stage, following: Stage) -> tuple[str, str, str]:
    """The states of pedestrian clearance, yellow and all-red."""
    walks = {crossing.heads[0] for crossing in stage.crossings}
    cleared = "".join("r" if n in walks else now for n, now in enumerate(stage.state))
    # A protected turn that becomes a permitted one has lost its right of way too.
    yellow = "".join(
        "y" if now + then in ("Gr", "gr", "Gg") else now
        for now, then in zip(cleared, following.state, strict=True)
    )
    return cleared, yellow, yellow.replace("y", "r")


def _splits(
    signal: SignalJunction, timing: TimingConfig, phases: Sequence[Stage], least: list[int]
) -> list[int]:
    if not timing.splits_s:
        cycle = timing.cycle_s or max(60 if len(phases) == 2 else 90, sum(least))
        if cycle < sum(least):
            raise InputError(
                f"{signal.where}: cycle_s: its {len(phases)} phases need at least {sum(least)} s."
            )
        return _shared_out(cycle, phases, least)
    splits = list(timing.splits_s)
    if len(splits) != len(phases):
        names = ", ".join(f'"{stage.name}"' for stage in phases)
        raise InputError(f"{signal.where}: splits_s: give one for each of the phases {names}.")
    if timing.cycle_s not in (None, sum(splits)):
        raise InputError(
            f"{signal.where}: splits_s: they add up to {sum(splits)} s, not to the cycle of "
            f"{timing.cycle_s} s. A split includes its yellow and all-red."
        )
    for stage, split, needed in zip(phases, splits, least, strict=True):
        if split < needed:
            raise InputError(
                f'{signal.where}: splits_s: phase "{stage.name}" needs at least {needed} s for its '
                f"minimum green and clearances, not {split} s."
            )
    return splits


def _shared_out(cycle: int, phases: Sequence[Stage], least: list[int]) -> list[int]:
    """Each phase's least time, and of the rest a share by its number of lanes."""
    weights = [
        _TURN_WEIGHT
        if stage.turns_only or not stage.heads
        else max(head.approach.block.street.lanes for head in stage.heads)
        for stage in phases
    ]
    spare = cycle - sum(least)
    splits = [s + int(spare * w / sum(weights)) for s, w in zip(least, weights, strict=True)]
    splits[weights.index(max(weights))] += cycle - sum(splits)
    return splits
