"""Which of a study's variants to show: those asked for, or as many as there is room for."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from phasepath.analysis.design import Variant
from phasepath.analysis.excerpts import Window
from phasepath.analysis.metrics import SIGNAL_DELAY
from phasepath.analysis.run_results import RunResults
from phasepath.analysis.study_results import StudyResults
from phasepath.configs.sweep import as_list
from phasepath.errors import InputError, unknown


def narrowed(
    study: StudyResults, strategy: object, seed: object, window_s: Window | None
) -> StudyResults:
    """The study with only some strategies, seeds and times. None stands for all."""
    if strategy is None and seed is None and window_s is None:
        return study
    design = study.design
    names = [] if strategy is None else [study.variant(s).strategy for s in as_list(strategy)]
    known = sorted({own for variant in design.variants for own in variant.runs})
    seeds = known if seed is None else as_list(seed)
    if strays := [one for one in seeds if one not in known]:
        choices = ", ".join(map(str, known))
        raise InputError(f"seed: there is no seed {strays[0]!r}. Choose from {choices}.")
    if not seeds or (strategy is not None and not names):
        raise InputError(f"{'strategy' if seeds else 'seed'}: the list is empty.")
    variants = tuple(
        variant.model_copy(update={"runs": {s: n for s, n in variant.runs.items() if s in seeds}})
        for variant in design.variants
        if strategy is None or variant.strategy in names
    )
    baseline = design.baseline if strategy is None or design.baseline in names else names[0]
    excerpt = replace(
        study.excerpt,
        strategies=tuple(dict.fromkeys(names)),
        colour_order=tuple(_by_rank(study)),
        window_s=window_s,
    )
    design = design.model_copy(update={"variants": variants, "baseline": baseline})
    return replace(study, design=design, excerpt=excerpt)


def by_signal_delay(study: StudyResults, signal: str | None) -> StudyResults:
    """The study ranked by the control delay at one signal, if one is named."""
    if signal is None:
        return study
    runs = (run for variant in study.design.variants for _, run in study.finished(variant))
    excerpt = replace(study.excerpt, signal=checked_signal(runs, signal))
    excerpt = replace(excerpt, colour_order=excerpt.colour_order or tuple(_by_rank(study)))
    return replace(
        study, design=study.design.model_copy(update={"metric": SIGNAL_DELAY}), excerpt=excerpt
    )


def checked_signal(runs: Iterable[RunResults], signal: object) -> str:
    """A signal's id as text, if any of the runs has that signal."""
    known: set[str] = set()
    for run in runs:
        known |= set(run.table("movements")["signal"])
        if str(signal) in known:
            return str(signal)
    raise InputError(unknown("signal", str(signal), known))


def checked_window(study: StudyResults, window_s: Any) -> Window:
    """A period that has two ends in order, and that some run reaches into."""
    try:
        start_s, end_s = map(float, window_s)
    except (TypeError, ValueError):
        raise InputError(f"window_s: should be two times, not {window_s!r:.60}.") from None
    if not start_s < end_s:
        raise InputError(f"window_s: the end, {end_s:g} s, is not after the start, {start_s:g} s.")
    runs = [run for variant in study.design.variants for _, run in study.finished(variant)]
    first_s = min((run.manifest["begin_s"] for run in runs), default=start_s)
    last_s = max((run.manifest["ended_s"] for run in runs), default=end_s)
    if end_s <= first_s or start_s >= last_s:
        raise InputError(
            f"window_s: the runs last from {first_s:g} to {last_s:g} s on the scenario's clock, "
            f"which leaves out {start_s:g} to {end_s:g} s."
        )
    return start_s, end_s


def strategies(study: StudyResults, most: int) -> list[str]:
    """Up to `most` strategies, the baseline first. A strategy's place gives its colour.

    Where they all fit, this lists those of the whole study, also if some are not asked for.
    """
    if 0 < len(study.excerpt.colour_order) <= most:
        return list(study.excerpt.colour_order)
    return _fitting(study, list(study.excerpt.strategies) or _by_rank(study), most)


def conditions(study: StudyResults, most: int, asked: str | None = None) -> list[str]:
    """The one asked for, or those with results, thinned out evenly to `most`."""
    table = study.comparison
    names = list(map(str, table.loc[table["seeds"] > 0, "condition"].unique()))
    if asked is not None:
        if asked not in names:
            raise InputError(unknown("condition", asked, names))
        return [asked]
    return [names[i] for i in np.linspace(0, len(names) - 1, min(most, len(names))).astype(int)]


def leading(study: StudyResults, most: int, condition: str | None = None) -> list[Variant]:
    """The strategies that were asked for, or else up to `most`, in one condition.

    By default it is the condition with the most vehicles.
    """
    table = study.comparison[study.comparison["seeds"] > 0]
    if table.empty:
        return []
    if condition is None:
        runs = study.runs[study.runs["condition"].isin(table["condition"])]
        condition = str(runs.groupby("condition", sort=False)["vehicles_due"].mean().idxmax())
    table = table[table["condition"] == conditions(study, 1, condition)[0]]
    ranked = sorted(table["strategy"], key=lambda name: name != study.design.baseline)
    names = [name for name in study.excerpt.strategies if name in ranked]
    return [study.variant(name, condition) for name in names or _fitting(study, ranked, most)]


def omitted(study: StudyResults, shown: Collection[str]) -> list[str]:
    """The strategies that a figure would show if it had the room and their data."""
    names = dict.fromkeys(variant.strategy for variant in study.design.variants)
    return [name for name in names if name not in shown]


def title(variant: Variant) -> str:
    return ", ".join(filter(None, [variant.strategy, variant.condition]))


def with_logs(study: StudyResults, variants: Iterable[Variant], *tables: str) -> list[Variant]:
    """Those of the variants whose runs recorded all these tables."""
    firsts = ((v, next(study.finished(v), None)) for v in variants)
    return [v for v, first in firsts if first and all(map(first[1].has, tables))]


def _by_rank(study: StudyResults) -> list[str]:
    """The baseline, then the others by their mean rank."""
    table = study.comparison
    ranks = table["rank"].astype(float).fillna(len(table)).groupby(table["strategy"], sort=False)
    order = ranks.mean().sort_values(kind="stable").index
    return sorted(map(str, order), key=lambda name: name != study.design.baseline)


def _fitting(study: StudyResults, names: Sequence[str], most: int) -> list[str]:
    """Up to `most` names, in their order.

    The first two and the user's own are kept, and then the first of each pair of plugins.
    """
    if len(names) <= most:
        return list(names)
    own = [name for name in names if _has_users_plugin(study, name)]
    firsts: dict[object, str] = {}
    for name in names:
        factors = study.variant(name).factors
        firsts.setdefault((factors.get("controller"), factors.get("routing")), name)
    wanted = [names[0], *own[:1], *names[1:2], *own, *firsts.values(), *names]
    kept = list(dict.fromkeys(wanted))[:most]
    return [name for name in names if name in kept]


def _has_users_plugin(study: StudyResults, strategy: str) -> bool:
    """Whether it has a plugin that was named as `file.py:Class` or `module:Class`."""
    for _, run in study.finished(study.variant(strategy)):
        config = run.manifest["config"]
        names = (config[kind]["name"] for kind in ("controller", "routing"))
        return any(":" in name and not name.startswith("phasepath.") for name in names)
    return False
