"""The signals that a search times, with their limits, and the cycles that they share."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass

from phasepath.configs.optimize import OptimizeConfig
from phasepath.errors import InputError, unknown
from phasepath.optimization.demand import MeasuredDemand
from phasepath.optimization.genome.cycle_genes import CycleChoice
from phasepath.optimization.genome.ranges import Ranges, ranges_of
from phasepath.optimization.genome.ring_ranges import RingRanges, ring_ranges
from phasepath.optimization.search_network import SearchNetwork


@dataclass(frozen=True)
class TimedSignals:
    """The signals that get fixed plans, and the dual rings by the first of their signals."""

    fixed: Mapping[str, Ranges]
    rings: Mapping[str, RingRanges]

    @property
    def names(self) -> list[str]:
        """Every signal that is timed."""
        return [*self.fixed, *(x.id for ring in self.rings.values() for x in ring.layouts)]

    @property
    def with_offsets(self) -> dict[str, Ranges | RingRanges]:
        """All but the dual rings that run free."""
        return {**self.fixed, **{n: r for n, r in self.rings.items() if r.own.coordinated}}

    def cycle_choices(self, config: OptimizeConfig) -> dict[str, CycleChoice]:
        """Which cycles each signal may use. Dual rings that share a cycle go on sharing one."""
        timed, on_corridors = self.with_offsets, set(itertools.chain(*config.constraints.corridors))
        choices: dict[str, CycleChoice] = dict.fromkeys(self.rings, "own")
        choices |= dict.fromkeys(timed, "any")
        choices |= dict.fromkeys(self._in_step(), "common or half")
        for name, ranges in timed.items():
            is_bound = config.cycles == "common" or not on_corridors.isdisjoint(ranges.signals)
            if is_bound or len(timed) == 1:
                choices[name] = "common"
        return choices

    def common_span_s(self, choices: Mapping[str, CycleChoice]) -> tuple[int, int, int]:
        """The shortest and the longest common cycle, and the step between two of them.

        It must suit every signal that is bound to it. If there is none, it covers all cycles.
        """
        spans_s = {name: r.cycle_s for name, r in (self.with_offsets or self.rings).items()}
        bound_s = {n: span for n, span in spans_s.items() if choices[n].startswith("common")}
        lows, highs = zip(*(bound_s or spans_s).values(), strict=True)
        if not bound_s:
            return min(lows), max(highs), 1
        step_s = 1
        for name, (low_s, high_s) in bound_s.items():
            if high_s < max(lows) and choices[name] == "common or half":
                bound_s[name], step_s = (2 * low_s, 2 * high_s), 2
        lows, highs = zip(*bound_s.values(), strict=True)
        low_s, high_s = math.ceil(max(lows) / step_s) * step_s, min(highs) // step_s * step_s
        if low_s > high_s:
            raise InputError(
                f"cycles: no common cycle fits, since one signal needs at least {max(lows)} s and "
                f"another at most {min(highs)} s. Widen optimize.limits."
            )
        return low_s, high_s, step_s

    def _in_step(self) -> list[str]:
        """The largest group of coordinated rings on one cycle or half of it, and those to join."""
        joining = [name for name, ring in self.rings.items() if ring.limits.coordinated]
        cycles_s = {n: r.own.total_s for n, r in self.rings.items() if r.own.coordinated}
        groups = [
            [name for name, cycle_s in cycles_s.items() if common_s in (cycle_s, 2 * cycle_s)]
            for common_s in cycles_s.values()
        ]
        group = list(dict.fromkeys([*max(groups, key=len, default=[]), *joining]))
        return group if len(group) > 1 else joining


def timed_signals(
    search_network: SearchNetwork, config: OptimizeConfig, demand: MeasuredDemand | None = None
) -> TimedSignals:
    """Errors start with a key of `[optimize]`. With `demand`, busy turns keep their phases."""
    layouts = search_network.layouts
    for key, names in (("signals", config.signals), ("limits.signals", config.limits.signals)):
        if strays := [name for name in names if name not in layouts]:
            raise InputError(f"{key}: {unknown('signal with two phases', strays[0], layouts)}")
    ring_signals = search_network.rings if config.keeps_rings else {}
    fixed, rings = {}, dict[str, RingRanges]()
    for name in (name for name in layouts if name in config.signals or not config.signals):
        if name not in ring_signals:
            fixed[name] = ranges_of(layouts[name], config, demand)
        elif not any(name in ring.signals for ring in rings.values()):
            timing = ring_signals[name].timing
            own = {
                n: ring_signals[n]
                for n in dict.fromkeys((name, *timing.at))
                if n in ring_signals and ring_signals[n].timing == timing
            }
            rings[name] = ring_ranges(own, [layouts[n] for n in own if n in layouts], config.limits)
    return TimedSignals(fixed, _with_longest_cycles(rings))


def _with_longest_cycles(rings: Mapping[str, RingRanges]) -> dict[str, RingRanges]:
    """Each ring may have the longest cycle that a coordinated one has or needs."""
    own_s = {
        name: max(math.ceil(r.own.total_s), r.cycle_s[0], r.layouts[0].safety.max_red_s)
        for name, r in rings.items()
    }
    shared_s = max((own_s[name] for name, r in rings.items() if r.own.coordinated), default=0)
    return {n: r.up_to(shared_s if r.own.coordinated else own_s[n]) for n, r in rings.items()}
