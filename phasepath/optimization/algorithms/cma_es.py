"""Hansen's CMA-ES, from the `cma` package."""

import warnings
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from phasepath import Algorithm, Space
from phasepath.arrays import FloatArray

# With more genes, the covariance matrix is diagonal, because a search is too short to learn a full
# one.
_FULL_UP_TO = 50


class CmaEs(Algorithm):
    """CMA-ES (covariance matrix adaptation), which restarts at the best plan if it stalls."""

    population: Annotated[int, Field(ge=4, le=100_000)] = 30
    """The number of plans in each generation."""

    def start(self, space: Space) -> None:
        self._space, self._best = space, (float(space.costs[0]), space.starts[0])
        self._strategy = self._fresh()

    def ask(self) -> FloatArray:
        if self._strategy.stop():
            self._strategy = self._fresh()
        return np.array(self._strategy.ask())

    def tell(self, genes: FloatArray, costs: FloatArray) -> None:
        if costs.min() < self._best[0]:
            self._best = float(costs.min()), genes[costs.argmin()]
        self._strategy.tell(list(genes), costs.tolist())

    def _fresh(self) -> Any:
        with warnings.catch_warnings(action="ignore"):
            import cma  # Slow to import.

        options = {
            "popsize": self.population,
            "CMA_diagonal": self._space.size > _FULL_UP_TO,
            "randn": lambda *shape: self._space.rng.standard_normal(shape),
            "seed": np.nan,  # Leaves numpy's global generator alone.
            "signals_filename": "",  # Otherwise `cma` would evaluate a file in the working folder.
            "verbose": -9,
        }
        return cma.CMAEvolutionStrategy(self._best[1], self._space.step_for_all, options)
