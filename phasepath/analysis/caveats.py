"""What makes a variant's figures misleading."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

_UNSERVED_SHARE = 0.01
_UNFINISHED_SHARE = 0.10
_STATUSES = {
    "failed": "Runs failed, which leaves a strategy without a rank",
    "pending": "Runs are still to do, which leaves a strategy without a rank",
    "gridlocked": "Runs gridlocked, so that delay grows with the length of the run, "
    "and stops and fuel are too low",
}
EVENTS = {
    "vehicles_removed": "SUMO removed vehicles, which cuts their delay short",
    "collisions": "Vehicles collided",
    "emergency_stops": "Vehicles made emergency stops",
    "routes_refused": "Routes were refused, so vehicles kept their old ones",
    "drivers_searching": "Drivers had not parked by the end, and are in no mean cost",
    "drivers_without_space": "Drivers found no space, and are in no mean cost",
}
"""By the summary's key that counts them."""
_FLAWS = {
    ("stopped_early",): "Runs stopped early at the scenario's max-num-teleports, "
    "so their figures cover less time and cannot be ranked against others",
    ("signals_overwritten",): "Signals were set directly in SUMO, behind their heads, so they "
    "may have been unsafe",
    ("signals_ignored",): "Vehicles ignored the signals, which SUMO's mesoscopic model obeys "
    "only with the option meso-junction-control",
    ("pedestrians_ignore_signals",): "Pedestrians ignored the signals, and so never waited",
    ("vehicles_unrecorded", "vehicles_discarded", "departures_unsorted"): "SUMO left vehicles "
    "out of the figures, as the runs' warnings explain",
    ("vehicles_without_fuel",): "SUMO recorded no fuel for some vehicles, so fuel and CO₂ are "
    "over the others",
    ("emissions_not_logged",): "Fuel and CO₂ are missing, because logs.emissions is false",
    ("signals_not_logged",): "The signals' timelines are missing, because logs.signals is false",
    ("intervals_not_logged",): "Queues, throughput, waits, levels of service, deadlock potential "
    "and the figures over time are missing, because logs.intervals is false",
    ("turns_not_logged",): "The results by movement are missing, because logs.turns is false",
    ("sumo_errors",): "SUMO reported errors, which are in each run's sumo.log",
    ("closures_unseen",): "The scenario closes links, which routers do not see",
    ("controller_idle",): "No signal has two phases, so the controller did nothing",
}
"""A run has the flaw if any of these keys of its summary is true or above zero."""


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

    for status, kind in _STATUSES.items():
        if status in statuses:
            yield Caveat(kind, f"{statuses[status]} of {len(runs)}")
    if stuck := total("teleports") - total("collision_teleports"):
        yield Caveat("SUMO teleported stuck vehicles, which hides delay", f"{stuck:,.0f} in all")
    for column, kind in EVENTS.items():
        if total(column):
            yield Caveat(kind, f"{total(column):,.0f} in all")
    for columns, kind in _FLAWS.items():
        if count := runs_with(runs, *columns):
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


def runs_with(runs: pd.DataFrame, *columns: str) -> int:
    """The number of runs in which any of these columns is true or above zero."""
    values = runs.reindex(columns=list(columns)).astype(float)
    return int((values > 0).any(axis=1).sum())


def in_words(runs: pd.DataFrame) -> str:
    """The same caveats as sentences."""
    return " ".join(f"{k} ({amount})." if amount else f"{k}." for k, amount in caveats(runs))
