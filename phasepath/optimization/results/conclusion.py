"""What a timing search found, in plain words."""

from collections.abc import Iterator, Mapping
from typing import Any

from phasepath.analysis.caveats import EVENTS
from phasepath.analysis.metrics import class_metric
from phasepath.analysis.wording import Conclusion, listed, number, span
from phasepath.files.csv import unguard
from phasepath.optimization.objectives import MEASURES, measure_of
from phasepath.optimization.results.search_results import (
    EXISTING,
    PLANS,
    RING_SHEET,
    ROUTES,
    SearchResults,
    VariantSummary,
)
from phasepath.optimization.variants import PROGRAMS
from phasepath.plurals import counted

_WATCHED = ("total_delay", "trips", "gridlocks", "route_delay_s", "full_share", "pedestrian_wait_s")


def conclude(search: SearchResults) -> Conclusion:
    manifest, chosen, metric = search.manifest, search.chosen, MEASURES[search.objective]
    before, after = search.against(EXISTING), search.against(chosen.name)
    was, now = (metric.with_unit(number(row["mean"])) for row in (before, after))
    figures = (
        f"On {counted(manifest.config.check_seeds, 'seed')} that the search never saw, the "
        f"{metric.title} went from {was} to {now}: {change(after)}."
    )
    if search.is_better:
        verb = "raises" if metric.more_is_better else "cuts"
        headline = f"The new plan {verb} {metric.title} by {abs(after['change_pct']):.1f}%."
    elif chosen.is_new:
        headline = "The new plan is not significantly better on fresh seeds. Keep the existing one."
        figures += f" It is in {PLANS}/{chosen.folder}."
    else:
        headline = "The search found nothing better than the existing plan. Keep it."
        figures = f"Its {metric.title} is {was}."
    findings = [figures, _effort(search), *_program(search)]
    return Conclusion(headline, findings, list(_warnings(search)))


def change(row: Mapping[str, Any]) -> str:
    """The change in a row of `Search.comparison`, with its interval."""
    interval = span(row["change_low_pct"], row["change_high_pct"], signed=True)
    return f"{number(row['change_pct'], signed=True)}% (95% interval {interval})"


def _effort(search: SearchResults) -> str:
    chosen = search.chosen
    made = f"made {counted(chosen.evaluations, 'run')} of SUMO"
    if chosen.screenings:
        made += f", and screened {counted(chosen.screenings, 'plan')}"
    if len(search.manifest.tried) == 1:
        return f"The search {made}."
    return f'The best search on its own seeds was "{chosen.name}". It {made}.'


def _prohibited(search: SearchResults, tried: VariantSummary) -> list[str]:
    """The turns that a plan prohibits at any time."""
    if not (search.folder / PLANS / tried.folder / ROUTES).exists():
        return []
    rules = search.table(f"{PLANS}/{tried.folder}/routes")
    turns = rules.loc[rules["rule"] == "prohibit", "links"].unique()
    return [unguard(str(turn)).replace(" ", " to ") for turn in turns]


def _program(search: SearchResults) -> Iterator[str]:
    tried, title = search.manifest.tried, MEASURES[search.objective].title
    for index, one in enumerate(tried if search.manifest.config.program else ()):
        for baseline in tried[:index]:
            row = search.against(one.name, baseline.name)
            figures = f"{title} {change(row)}, {row['verdict']}"
            yield f'"{one.name}" against "{baseline.name}": {figures}.'
    for one in tried:
        if turns := _prohibited(search, one):
            yield f'"{one.name}" prohibits the turns from {listed(turns)}.'
    program = search.manifest.config.program
    for one in tried if program else ():
        is_first_side = program and one.name.endswith(next(iter(PROGRAMS[program])))
        if not is_first_side and (lack := _unused(search, one)):
            yield f'The plan of "{one.name}" {lack}, so any difference has another cause.'


def _unused(search: SearchResults, tried: VariantSummary) -> str:
    """What a side's plan lacks, if it makes no use of what the side allows."""
    program = search.manifest.config.program
    if not tried.is_new:
        return "is the existing one"
    if program == "left-turns":
        return "" if _prohibited(search, tried) else "prohibits no turn"
    if (search.folder / PLANS / tried.folder / RING_SHEET).exists():
        return ""  # The sheet of the fixed plans does not tell the whole of it.
    sheet = search.table(f"{PLANS}/{tried.folder}/plan")
    if program == "metering":
        return "" if "holds_s" in sheet and sheet["holds_s"].any() else "meters no entry"
    is_common = sheet.groupby("from_s")["cycle_s"].nunique().max() == 1
    return "has the same cycle at every signal" if is_common else ""


def _events(search: SearchResults) -> Iterator[str]:
    """Collisions and the like on the fresh seeds, under the existing plan and the new one."""
    plans = {EXISTING: "the existing plan"}
    if search.chosen.is_new:
        plans[search.chosen.name] = "the new one"
    kinds = EVENTS | {"vehicles_unrecorded": "SUMO left vehicles out of the figures"}
    for column, kind in kinds.items():
        if column in search.runs:
            totals = search.runs.groupby("name")[column].sum()[list(plans)]
            if totals.any():
                amounts = [f"{totals[plan]:,.0f} under {words}" for plan, words in plans.items()]
                yield f"{kind}: {' and '.join(amounts)}."


def _warnings(search: SearchResults) -> Iterator[str]:
    chosen = search.chosen
    if chosen.broken:
        names = listed([f"the {MEASURES[name].title}" for name in chosen.broken])
        yield f"No plan kept within the limit on {names}."
    watched = (*_WATCHED, *filter(class_metric, search.runs.columns))
    for name in watched if search.is_better else ():
        before, after = (search.against(plan, metric=name) for plan in (EXISTING, chosen.name))
        if after["verdict"] == "worse":
            was, now = number(before["mean"]), number(after["mean"])
            yield f"The {measure_of(name).title} got worse, from {was} to {now}."
    yield from _events(search)
    yield from search.manifest.warnings
    locks = search.runs[search.runs["gridlocks"] > 0].groupby("name")["seed"].agg(list)
    if search.is_better and len(locks.get(chosen.name, [])) > len(locks.get(EXISTING, [])):
        yield (
            "Under the new plan, traffic locked up or was teleported on more seeds than under the "
            f"existing one (seed {listed(list(map(str, locks[chosen.name])))}). Those runs are in "
            "the figures. More optimize.seeds make a search see more such cases."
        )
    if search.is_better and (search.folder / ROUTES).exists():
        yield (
            f"The gain needs the routes in {ROUTES}. The router planned follows them, and plain "
            "SUMO does not."
        )
