"""Controllers against routers: a study's strategies as a grid, and what each pair gains."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from phasepath.analysis.comparison import by_seed
from phasepath.analysis.design import Level, StudyDesign, Variant
from phasepath.analysis.intervals import Estimate, mean_interval
from phasepath.analysis.metrics import metric
from phasepath.analysis.wording import factor_words

UNGUIDED = "no guidance"

Pair = tuple[str, str]
"""A controller and a router, in words."""


class PairGains(NamedTuple):
    """What a controller and a router gain together, paired by seed. A loss is negative."""

    on_neither: Estimate
    on_controller: Estimate
    """The gain on the controller alone, which is what the router adds to it."""
    on_router: Estimate
    on_sum: Estimate
    """The pair's gain less the gains of each alone: their interaction."""


@dataclass(frozen=True, eq=False)
class JointGrid:
    """The strategies of one condition that differ only in their controller and their router."""

    title: str
    runs: Mapping[Pair, pd.DataFrame]
    """The rows of the study's `runs` for each pair."""
    values: Mapping[Pair, "pd.Series[float]"]
    """The ranked measure of each pair, by seed."""
    base: Pair
    """The baseline's pair. A plugin is alone when the other one is the baseline's."""
    more_is_better: bool

    @property
    def controllers(self) -> list[str]:
        return list(dict.fromkeys([self.base[0], *(controller for controller, _ in self.values)]))

    @property
    def routers(self) -> list[str]:
        return list(dict.fromkeys([self.base[1], *(router for _, router in self.values)]))

    def corners(self, pair: Pair) -> list[Pair]:
        """A pair, its controller alone, its router alone, and the baseline's pair."""
        return [pair, (pair[0], self.base[1]), (self.base[0], pair[1]), self.base]

    def gains(self) -> dict[Pair, PairGains]:
        """The gains of each pair whose controller and router both differ from the baseline's."""
        found, sign = {}, 1 if self.more_is_better else -1
        for pair in self.values:
            if len(self.values.keys() & self.corners(pair)) == 4:
                both, controller, router, neither = (self.values[p] for p in self.corners(pair))
                rivals = neither, controller, router, controller + router - neither
                found[pair] = PairGains(*(mean_interval(sign * (both - x)) for x in rivals))
        return found


def joint_grids(runs: pd.DataFrame, design: StudyDesign) -> Iterator[JointGrid]:
    """A grid for each condition and other setting in which controller and router both vary."""
    varied = [name for name in design.factors if runs[name].nunique(dropna=False) > 1]
    others = [n for n in varied if n not in design.within and not _is_of_a_plugin(n)]
    for condition, own in runs.groupby("condition", sort=False):
        table = by_seed(own, design.metric)
        variants = [v for v in design.variants if v.condition == condition]
        settings = [{n: v.factors[n] for n in others if n in v.factors} for v in variants]
        for setting in _fullest(settings):
            # A strategy that a setting does not apply to is in every grid that fits it otherwise.
            strategies = {
                _pair(variant, varied): variant.strategy
                for variant, mine in zip(variants, settings, strict=True)
                if mine.items() <= setting.items()
            }
            if all(len(set(names)) > 1 for names in zip(*strategies, strict=True)):
                words = (factor_words(name, value, varied) for name, value in setting.items())
                baselines = (_pair(v, varied) for v in variants if v.strategy == design.baseline)
                yield JointGrid(
                    ", ".join(filter(None, [str(condition), *words])),
                    {pair: own[own["strategy"] == name] for pair, name in strategies.items()},
                    {pair: table[name] for pair, name in strategies.items()},
                    next(baselines, next(iter(strategies))),
                    metric(design.metric).more_is_better,
                )


def _is_of_a_plugin(factor: str) -> bool:
    return factor.partition(".")[0] in ("controller", "routing", "share")


def _fullest(settings: list[dict[str, Level]]) -> list[dict[str, Level]]:
    """The distinct settings that are not part of another."""
    distinct = list({frozenset(setting.items()): setting for setting in settings}.values())
    return [one for one in distinct if not any(one.items() < other.items() for other in distinct)]


def _pair(variant: Variant, varied: list[str]) -> Pair:
    def with_parameters(name: str, section: str) -> str:
        own = (n for n in varied if n.startswith(f"{section}.") and n in variant.factors)
        return ", ".join([name, *(factor_words(n, variant.factors[n], varied) for n in own)])

    controller, router, share = (variant.factors[n] for n in ("controller", "routing", "share"))
    guidance = f"{router} {factor_words('share', share, ())}"
    if not share and router == "native":
        guidance = UNGUIDED
    return with_parameters(str(controller), "controller"), with_parameters(guidance, "routing")
