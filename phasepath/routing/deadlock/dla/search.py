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
    best: Equilibrium
    table: "DataFrame"
    """A row for each share that was tried."""


def best_share(model: Model, alpha: float = 1.0, beta: float = 1.0, **options: Any) -> ShareSweep:
    """Try each tenth, since there may be several minima, and then close in on the best.

    Shares are level if their objectives differ by less than the gaps leave open, and the least of
    those wins. `options` go to `equilibrium`.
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
