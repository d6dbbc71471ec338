"""A fixed plan that a timing search has found for this very experiment."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from phasepath import FixedController, Plan, Signal
from phasepath.configs.optimize import Objective
from phasepath.configs.schema import Experiment
from phasepath.configs.values import PositiveCount
from phasepath.controllers.fixed_time import replayed


class Evolved(FixedController):
    """Optimises first, on other seeds, and replays the best plan. The search is cached."""

    algorithm: str | None = None
    """This and the next two override the experiment's `[optimize]` table."""
    evaluations: PositiveCount | None = None
    objective: Objective | None = None
    jobs: PositiveCount = 1
    """Runs of the search at a time."""

    def plan(self, signal: Signal) -> Plan:
        given = {"evaluations": self.evaluations, "objective": self.objective}
        keys = tuple((given | {"algorithm": self.algorithm and (self.algorithm,)}).items())
        run = _RunKey(id(signal.experiment), signal.experiment, signal.alive)
        return replayed(_sheet(run, keys, self.jobs), signal)


@dataclass(frozen=True)
class _RunKey:
    """What the signals of one run have in common."""

    identity: int
    experiment: Experiment = field(compare=False)
    alive: Callable[[], object] = field(compare=False)


@lru_cache(maxsize=8)
def _sheet(run: _RunKey, keys: tuple[tuple[str, object], ...], jobs: int) -> Path:
    from phasepath import cached_sheet  # Slow to import, and `phasepath list` does without.

    config = run.experiment.optimize.model_copy(update={k: v for k, v in keys if v is not None})
    return cached_sheet(run.experiment.model_copy(update={"optimize": config}), jobs, run.alive)
