"""The tables and verdicts of the benchmark of networks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

from phasepath.analysis.intervals import paired_difference

OWN = "native"
JUDGED = "predictive"
RIVALS = OWN, "actuated"

Summaries = dict[int, Mapping[str, Any]]
"""The summary of each seed's run."""


@dataclass
class CaseResults:
    """The runs of one network at one load."""

    name: str
    runs: dict[str, Summaries] = field(default_factory=dict)
    """By controller."""
    failures: list[str] = field(default_factory=list)


def report(title: str, cases: Sequence[CaseResults], controllers: Sequence[str]) -> str:
    """One half of the benchmark, in Markdown."""
    delays, waits, mishaps = [], [], []
    for case in cases:
        runs = [case.runs.get(controller, {}) for controller in controllers]
        summaries = [summary for seeds in runs for summary in seeds.values()]
        delays.append([case.name, *map(_delay, runs)])
        if any(summary["pedestrians"] for summary in summaries):
            waits.append([case.name, *(_mean(seeds, "mean_pedestrian_wait_s") for seeds in runs)])
        if any(summary["emergency_stops"] or summary["collisions"] for summary in summaries):
            mishaps.append([case.name, *map(_mishaps, runs)])
    lines = [f"## {title}", ""]
    for heading, rows in (
        ("Mean delay (s)", delays),
        ("Pedestrians' mean wait (s)", waits),
        ("Emergency stops / collisions", mishaps),
    ):
        if rows:
            table = [[heading, *controllers], ["---"] * (len(controllers) + 1), *rows]
            lines += [*(f"| {' | '.join(row)} |" for row in table), ""]
    found = [f"- {case.name}: {verdict}" for case in cases for verdict in verdicts(case)]
    return "\n".join([*lines, *(found or ["No verdict against the runs in these tables."]), ""])


def verdicts(case: CaseResults) -> Iterator[str]:
    """Failed runs, locks that the own programs do not have, and losses of `predictive`."""
    yield from case.failures
    own = case.runs.get(OWN, {})
    for controller, runs in case.runs.items():
        seeds = [seed for seed in _locked(runs) if seed in own and not own[seed]["gridlocked"]]
        if seeds:
            yield f"`{controller}` locks on {_seeds(seeds)}, and the own programs do not."
    judged = case.runs.get(JUDGED, {})
    for rival in RIVALS:
        seeds = sorted(judged.keys() & case.runs.get(rival, {}).keys())
        loss = paired_difference(
            [judged[seed]["mean_delay_s"] for seed in seeds],
            [case.runs[rival][seed]["mean_delay_s"] for seed in seeds],
        )
        if loss.low > 0:
            yield (
                f"`{JUDGED}` is worse than `{rival}` by {loss.mean:.1f} s "
                f"(95% interval {loss.low:.1f} to {loss.high:.1f})."
            )


def _locked(runs: Summaries) -> list[int]:
    return [seed for seed in sorted(runs) if runs[seed]["gridlocked"]]


def _seeds(seeds: Sequence[int]) -> str:
    return f"{'seed' if len(seeds) == 1 else 'seeds'} {', '.join(map(str, seeds))}"


def _mean(runs: Summaries, key: str) -> str:
    values = [summary[key] for summary in runs.values() if summary[key] is not None]
    return f"{fmean(values):.1f}" if values else ""


def _delay(runs: Summaries) -> str:
    mean, locked = _mean(runs, "mean_delay_s"), _locked(runs)
    return f"{mean} (locks: {_seeds(locked)})" if locked else mean


def _mishaps(runs: Summaries) -> str:
    if not runs:
        return ""
    keys = "emergency_stops", "collisions"
    return " / ".join(str(sum(summary[key] for summary in runs.values())) for key in keys)
