"""Naming a study's variants, and sorting their factors into strategy and condition."""

from collections import Counter
from collections.abc import Collection, Sequence

from phasepath.analysis.wording import factor_words
from phasepath.configs.schema import SweepConfig
from phasepath.configs.sweep import factor_name
from phasepath.errors import InputError, unknown
from phasepath.experiments.study.sweeps import PLUGINS, SweepPoint

_OF_A_STRATEGY = frozenset({*PLUGINS, "share", "sensing", "safety"})


def held_equal(points: Sequence[SweepPoint], config: SweepConfig) -> tuple[str, ...]:
    """The factors that define a condition. Strategies are ranked within each condition.

    This keeps a strategy from winning only because it had less traffic.
    """
    varied = _varied(points)
    if config.within is not None:
        names = ("demand.scale" if n == "demand" else factor_name(n) for n in config.within)
        within = tuple("case" if name == "cases" else name for name in names)
        known = {name for point in points for name in point.factors}
        for name in within:
            if name not in known:
                raise InputError(f"sweep.within: {unknown('factor', name, known)}")
        return within
    of_cases = [key for case in config.case_settings.values() for key in case]
    within = tuple(
        name
        for name in varied
        if any(
            key.partition(".")[0] not in _OF_A_STRATEGY
            for key in (of_cases if name == "case" else [name])
        )
    )
    conditions = {tuple(point.factors.get(name) for name in within) for point in points}
    # If each condition has only one strategy, the conditions themselves are compared.
    return within if len(conditions) < len(points) else ()


def labels(points: Sequence[SweepPoint], within: Collection[str]) -> list[tuple[str, str]]:
    """The strategy and the condition of each variant, in words."""
    varied = _varied(points)
    # A label names the guided share only if the share differs between the guided variants.
    shares = {p.factors["share"] for p in points if p.guides}
    found = []
    for point in points:
        own = {name: value for name, value in point.factors.items() if name not in within}
        head = [str(own["controller"])] if "controller" in own else []
        if "routing" in own and (point.guides or not head):
            head.append(str(own["routing"]))
            if "share" in own and len(shares) > 1 and point.guides:
                head[-1] += f" {factor_words('share', own['share'], varied)}"
        rest = [name for name in own if name not in (*PLUGINS, "share")]
        rest = [name for name in rest if name in varied or _is_missing(name, point, points)]
        parts = [" + ".join(head), *(factor_words(name, own[name], varied) for name in rest)]
        held = (factor_words(n, point.factors[n], varied) for n in within if n in point.factors)
        found.append((", ".join(filter(None, parts)), ", ".join(held)))
    for (strategy, condition), count in Counter(found).items():
        if count > 1:
            raise InputError(f'The study lists "{f"{strategy} {condition}".strip()}" twice.')
    return found


def baseline(points: Sequence[SweepPoint], strategies: Sequence[str], asked: str | None) -> str:
    """The requested strategy. By default, the scenario's own signals and routes, or the first."""
    if asked is None:
        plain = (p.experiment.controller.name == "native" and not p.guides for p in points)
        return next((s for s, is_it in zip(strategies, plain, strict=True) if is_it), strategies[0])
    if asked not in strategies:
        raise InputError(f"baseline: {unknown('strategy', asked, set(strategies))}")
    return asked


def _varied(points: Sequence[SweepPoint]) -> list[str]:
    names = dict.fromkeys(name for point in points for name in point.factors)
    return [n for n in names if len({repr(p.factors[n]) for p in points if n in p.factors}) > 1]


def _is_missing(factor: str, point: SweepPoint, points: Sequence[SweepPoint]) -> bool:
    """Whether another variant with the same plugins leaves a factor at its default."""
    alike = (p for p in points if all(p.factors[key] == point.factors[key] for key in PLUGINS))
    return any(factor not in other.factors for other in alike)
