"""What makes a variant's figures misleading."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

_UNSERVED_SHARE = 0.01
_UNFINISHED_SHARE = 0.10
# What no summary key counts, by the words with which a run warns of it.
_WARNED = {
    "are in no figure": "SUMO left vehicles out of the figures, as the runs' warnings explain",
    "errors and went on": "SUMO reported errors, which are in each run's sumo.log",
    "do not see closed links": "The scenario closes links, which routers do not see",
    "the controller does nothing": "No signal has two phases, so the controller did nothing",
}


class Caveat(NamedTuple):
    """One reason to doubt a variant's results, with how often it applies."""

    kind: str
    """What happened and what it does to the figures."""
    amount: str


def caveats(runs: pd.DataFrame) -> Iterator[Caveat]:
    """Those of one variant's rows of `Study.runs`, the gravest first."""
    statuses = runs["status"].value_counts()

    def total(column: str) -> float:
        return float(runs[column].sum()) if column in runs else 0.0

    for status, kind in {
        "failed": "Runs failed, which leaves a strategy without a rank",
        "pending": "Runs are still to do, which leaves a strategy without a rank",
        "gridlocked": "Runs gridlocked, so that delay grows with the length of the run, "
        "and stops and fuel are too low",
    }.items():
        if status in statuses:
            yield Caveat(kind, f"{statuses[status]} of {len(runs)}")
    for column, kind in {
        "teleports": "SUMO teleported stuck vehicles, which hides delay",
        "vehicles_removed": "SUMO removed vehicles, which cuts their delay short",
        "collisions": "Vehicles collided",
        "routes_refused": "Routes were refused, so vehicles kept their old ones",
        "drivers_searching": "Drivers had not parked by the end, and are in no mean cost",
        "drivers_without_space": "Drivers found no space, and are in no mean cost",
    }.items():
        if total(column):
            yield Caveat(kind, f"{total(column):,.0f} in all")
    for words, kind in _WARNED.items():
        if count := sum(words in warnings for warnings in runs["warnings"]):
            yield Caveat(kind, f"{count} of {len(runs)}")
    if not total("vehicles_measured"):
        if "finished" in statuses:
            yield Caveat("No vehicle was due in the period that is measured", "")
        return
    if (share := total("vehicles_not_inserted") / total("vehicles_due")) >= _UNSERVED_SHARE:
        kind = "Vehicles never got in, and add their wait to delay but no stops, fuel or queue"
        yield Caveat(kind, f"{share:.0%}")
    share = total("vehicles_running") / total("vehicles_due")
    if share >= _UNFINISHED_SHARE and "gridlocked" not in statuses:
        yield Caveat(
            "Vehicles were still driving at the end, and count only until then", f"{share:.0%}"
        )


def in_words(runs: pd.DataFrame) -> str:
    """The same caveats as sentences."""
    return " ".join(f"{k} ({amount})." if amount else f"{k}." for k, amount in caveats(runs))
