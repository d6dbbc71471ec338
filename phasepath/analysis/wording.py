"""Numbers, factors and conclusions as a reader sees them."""

import math
import shlex
import subprocess
import sys
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from html import escape

from phasepath.analysis.design import Level

_MOST_NAMED = 4


@dataclass(frozen=True)
class Conclusion:
    """What a study or a timing search found, in sentences."""

    headline: str
    findings: list[str]
    warnings: list[str]

    @property
    def text(self) -> str:
        return "\n".join([self.headline, *self.findings, *self.warnings])

    @property
    def html(self) -> str:
        return "".join(f"<p>{escape(line)}</p>" for line in self.text.splitlines())


def number(value: float, *, signed: bool = False) -> str:
    """With no more digits than a simulation can vouch for."""
    if math.isnan(value):
        return "–"
    if not value:
        return "0.0"
    decimals = 0 if abs(value) >= 1000 else 1 if abs(value) >= 10 else 2
    return f"{value:{'+' if signed else ''},.{decimals}f}".replace("-", "−")


def span(low: float, high: float, *, signed: bool = False) -> str:
    if math.isnan(low):
        return "–"
    return f"{number(low, signed=signed)} to {number(high, signed=signed)}"


def listed(names: Sequence[str]) -> str:
    """Names in a sentence. They may hold commas."""
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} more"]
    comma = "; " if any("," in name for name in names) else ", "
    return " and ".join(filter(None, [comma.join(names[:-1]), names[-1]]))


def command_line(words: Sequence[str]) -> str:
    """A command as it is typed. Windows' prompt knows only double quotes."""
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


def run_name(strategy: str, condition: str, seed: int | str) -> str:
    return ", ".join(filter(None, [strategy, condition, f"seed {seed}"]))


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
