"""The costs of a trip, and limits on them as users write them."""

import math
import re
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator

from phasepath.errors import unknown

Cost = Literal["time_s", "fuel_g", "co2_g", "co_g", "hc_g", "nox_g"]
Limit = float | str
"""An amount for each trip, or a margin over the least that the trip can do, such as "+5%"."""

TIME = "time_s"
COSTS: tuple[str, ...] = get_args(Cost)
_MARGIN = re.compile(r"\+\s*(\d+\.?\d*|\.\d+)\s*%")


def bound(limit: Limit, least: float) -> float:
    """A limit as an amount, given the least that the trip can do."""
    return least * (1 + float(limit.strip("+ %")) / 100) if isinstance(limit, str) else limit


def _checked(limits: Any) -> dict[str, Limit]:
    if not isinstance(limits, dict):
        raise ValueError('write it like { co_g = 2.5, time_s = "+5%" }.')
    for name, limit in limits.items():
        if name not in COSTS:
            raise ValueError(unknown("cost", str(name), COSTS))
        margin = isinstance(limit, str) and _MARGIN.fullmatch(limit)
        if not margin and not (type(limit) in (int, float) and 0 < limit < math.inf):
            raise ValueError(
                f"the limit on {name} must be a number above 0, or a margin over the least "
                f'possible such as "+5%", not {limit!r:.40}.'
            )
    return limits


Limits = Annotated[dict[str, Limit], BeforeValidator(_checked)]
