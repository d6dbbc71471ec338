"""A fixed plan that a timing search has found for this very experiment."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from phasepath import FixedController, Plan, Signal
from phasepath.configs.optimize import Objective
from phasepath.configs.schema import Experiment
from phasepath.configs.values import PositiveCount


class Evolved(FixedController):
    """Runs a timing search on other seeds, and then replays its best fixed-time plan.

    The search uses the experiment's `[optimize]` table. Its result is cached, so a study searches
    only once.
    """

    algorithm: str | None = None
    """The search algorithm. By default, that of the `[optimize]` table."""
    evaluations: PositiveCount | None = None
    """The number of SUMO runs that the search may make. By default, that of `[optimize]`."""
    objective: Objective | None = None
    """The objective of the search. By default, that of the `[optimize]` table."""
    jobs: PositiveCount = 1
    """The number of runs that the search makes at a time."""

    def plan(self, signal: Signal) -> Plan:
        given = {"evaluations": self.evaluations, "objective": self.objective}
        keys = tuple((given | {"algorithm": self.algorithm and (self.algorithm,)}).items())
        run = _RunKey(id(signal.experiment), signal.experiment, signal.alive)
        return signal.sheet_plan(_sheet(run, keys, self.jobs))


@dataclass(frozen=True)
class _RunKey:
    """A cache key that is the same for all signals of one run."""

    identity: int
    experiment: Experiment = field(compare=False)
    alive: Callable[[], object] = field(compare=False)


@lru_cache(maxsize=8)
def _sheet(run: _RunKey, keys: tuple[tuple[str, object], ...], jobs: int) -> Path:
    from phasepath import cached_sheet  # Slow to import, and `phasepath list` does without.

    config = run.experiment.optimize.model_copy(update={k: v for k, v in keys if v is not None})
    return cached_sheet(run.experiment.model_copy(update={"optimize": config}), jobs, run.alive)
