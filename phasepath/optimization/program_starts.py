"""Plans that already use what a side of a program allows, for its search to start from.

A cycle of its own, or a prohibition that frees a phase, needs several genes to change at once.
Mutation hardly ever does that, so without these plans both sides would end with the same kind.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from phasepath.arrays import FloatArray
from phasepath.configs.optimize import OptimizeConfig
from phasepath.networks.turns import TurnId
from phasepath.optimization.demand import MeasuredDemand
from phasepath.optimization.genome.genome import Genome, NetworkTiming
from phasepath.optimization.genome.ranges import ranges_of
from phasepath.optimization.search_network import SearchNetwork
from phasepath.signals.layout import Layout
from phasepath.signals.plans import Plan

_CYCLE_FACTORS = 0.5, 0.75, 1.5


def program_starts(
    genome: Genome,
    genes: FloatArray,
    search_network: SearchNetwork,
    demand: MeasuredDemand,
    config: OptimizeConfig,
) -> list[FloatArray]:
    """Variations of a plan, each at one signal with a fixed plan."""
    timing, timings = genome.decode(genes), list[NetworkTiming]()
    if config.program == "cycles" and config.cycles == "variable":
        timings += _other_cycles(timing, search_network)
    if config.program == "left-turns":
        turns = [turn for row in genome.variations(genes) for turn in genome.decode(row).prohibited]
        timings += _without_left_turns(timing, turns, search_network, demand, config)
    return [genome.encode(other) for other in timings]


def _other_cycles(timing: NetworkTiming, search_network: SearchNetwork) -> Iterator[NetworkTiming]:
    for name, plan in timing.plans.items():
        layout = search_network.layouts[name]
        for factor in _CYCLE_FACTORS:
            other = _stretched(plan, layout, round(factor * plan.cycle_s(layout.change_s)))
            yield timing._replace(plans=timing.plans | {name: other})


def _without_left_turns(
    timing: NetworkTiming,
    turns: Sequence[TurnId],
    search_network: SearchNetwork,
    demand: MeasuredDemand,
    config: OptimizeConfig,
) -> Iterator[NetworkTiming]:
    """Prohibit all of a signal's `turns`, and give the time of their phases to the others."""
    for name, plan in timing.plans.items():
        layout = search_network.layouts[name]
        if own := tuple(turn for turn in turns if turn[0] in layout.approaches):
            ranges = ranges_of(layout, config, demand)
            needed = {
                p for p, may in zip(ranges.own.phases, ranges.optional, strict=True) if not may
            }
            kept = [(p, s) for p, s in zip(plan.phases, plan.greens_s, strict=True) if p in needed]
            phases, greens_s = zip(*kept, strict=True)
            shorter = Plan(phases, greens_s, plan.offset_s)
            other = _stretched(shorter, layout, plan.cycle_s(layout.change_s))
            yield timing._replace(plans=timing.plans | {name: other}, prohibited=own)


def _stretched(plan: Plan, layout: Layout, cycle_s: float) -> Plan:
    """A plan with about the same splits in another cycle."""
    room_s = cycle_s - sum(plan.changes_s(layout.change_s))
    others_s = [max(round(s * room_s / sum(plan.greens_s)), 1) for s in plan.greens_s[1:]]
    first_s = max(round(room_s) - sum(others_s), 1)
    return replace(plan, greens_s=(first_s, *others_s))
