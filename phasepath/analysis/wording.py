"""Numbers and factors as a reader sees them."""

import math
from collections.abc import Collection, Sequence

from phasepath.analysis.design import Level

_MOST_NAMED = 4


def number(value: float, *, signed: bool = False) -> str:
    """With no more digits than a simulation can vouch for."""
    if math.isnan(value):
        return "–"
    decimals = 0 if abs(value) >= 1000 else 1 if abs(value) >= 10 or not value else 2
    return f"{value:{'+' if signed and value else ''},.{decimals}f}".replace("-", "−")


def span(low: float, high: float, *, signed: bool = False) -> str:
    if math.isnan(low):
        return "–"
    return f"{number(low, signed=signed)} to {number(high, signed=signed)}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + "s" * (count != 1)


def listed(names: Sequence[str]) -> str:
    """Names in a sentence. They may hold commas."""
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} more"]
    comma = "; " if any("," in name for name in names) else ", "
    return " and ".join(filter(None, [comma.join(names[:-1]), names[-1]]))


def factor_words(name: str, value: Level, others: Collection[str]) -> str:
    """A factor's level, named as briefly as the `others` allow."""
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    if name in ("case", "controller", "routing"):
        return text
    if name == "share":
        return f"{100 * float(value):g}%"
    if name == "demand.scale":
        return f"demand ×{text}"
    short = name.rpartition(".")[2]
    is_clear = short != "share" and sum(n.rpartition(".")[2] == short for n in others) <= 1
    return f"{short if is_clear else name}={text}"
