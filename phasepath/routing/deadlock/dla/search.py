"""The share of guided vehicles that minimises equation 5.4."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from phasepath.errors import InputError
from phasepath.routing.deadlock.dla.equilibrium import Equilibrium, equilibrium
from phasepath.routing.deadlock.dla.model import Model

if TYPE_CHECKING:
    from pandas import DataFrame

_TENTHS = 10
_HALVINGS = 3


@dataclass(frozen=True, eq=False)
class ShareSweep:
    """The result of `best_share`."""

    best: Equilibrium
    """The equilibrium at the best share."""
    table: "DataFrame"
    """A row for each share that was tried."""


def best_share(model: Model, alpha: float = 1.0, beta: float = 1.0, **options: Any) -> ShareSweep:
    """Find the share of guided vehicles that minimises the objective of equation 5.4.

    There may be several minima, so every tenth is tried first, and the best is then refined. If
    objectives differ by less than the equilibrium's gap, the smallest share wins.

    Args:
        model: The roads, trips and turn rule.
        alpha: The weight of the time spent in cycles of queues.
        beta: The weight of the total travel time.
        **options: `gap` and `iterations`, as for `equilibrium`.

    Returns:
        The `best` equilibrium, and a `table` with a row for each share that was tried.

    Raises:
        InputError: If a weight is negative or both are 0, and as for `equilibrium`.
    """
    import pandas as pd

    if not (0 <= alpha < math.inf and 0 <= beta < math.inf and alpha + beta):
        raise InputError("alpha and beta must not be negative, and one must be above 0.")
    found = {n / _TENTHS: equilibrium(model, n / _TENTHS, **options) for n in range(_TENTHS + 1)}

    def best() -> Equilibrium:
        least = min(found.values(), key=lambda result: result.objective(alpha, beta))
        level = least.objective(alpha, beta) * (1 + least.gap + 1e-9)
        return found[min(s for s in found if found[s].objective(alpha, beta) <= level)]

    for halving in range(1, _HALVINGS + 1):
        middle, step = best().share, 1 / _TENTHS / 2**halving
        for share in (round(middle - step, 6), round(middle + step, 6)):
            if 0 < share < 1:
                found[share] = equilibrium(model, share, **options)
    columns = ("cycle_queue_s", "queue_s", "travel_time_s", "unfinished", "gap", "iterations")
    rows = [
        {"share": share, "objective": result.objective(alpha, beta)}
        | {column: getattr(result, column) for column in columns}
        for share, result in sorted(found.items())
    ]
    return ShareSweep(best(), pd.DataFrame(rows))
