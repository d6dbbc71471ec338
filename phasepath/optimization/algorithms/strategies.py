"""IDSTOP's self-adaptive evolution strategies (section 4.3), with Schwefel's learning rates."""

from typing import Annotated

import numpy as np
from pydantic import Field

from phasepath import Algorithm, Space
from phasepath.arrays import FloatArray

_WIDEST_STEP = 0.5  # Half of a gene's range. A wider step is no better than a random draw.
# Far less than a second of green. Steps this small mean that the population has converged.
_FINEST_STEP = 1e-4
# Among many genes, steps adapt by selection too slowly for a short search. So they also shrink by
# this factor after each generation in which no child beats the best parent, much as in Rechenberg's
# success rule.
_SHRINKING = 0.85

_Population = tuple[FloatArray, FloatArray, FloatArray]
"""Genes, steps and costs."""


class Es(Algorithm):
    """The (μ, λ) evolution strategy, in which each gene's step size evolves with it."""

    parents: Annotated[int, Field(ge=1, le=100_000)] = 6
    """The number of best plans that become the next parents (μ)."""
    population: Annotated[int, Field(ge=2, le=100_000)] = 30
    """The number of children in each generation (λ)."""
    _steps: FloatArray
    _costs: FloatArray

    def start(self, space: Space) -> None:
        self._space = space
        self._select(space.starts, np.full(space.starts.shape, space.step_for_all), space.costs)

    def ask(self) -> FloatArray:
        rng, size = self._space.rng, self._space.size
        shape = self.population, size
        if np.median(self._steps) < _FINEST_STEP:
            self._steps = np.full(self._steps.shape, self._space.step_for_all)
        mothers, fathers = rng.integers(len(self._costs), size=(2, self.population))
        genes = np.where(rng.random(shape) < 0.5, self._genes[mothers], self._genes[fathers])
        steps = np.sqrt(self._steps[mothers] * self._steps[fathers])
        for_all = rng.standard_normal((self.population, 1)) / np.sqrt(2 * size)
        for_each = rng.standard_normal(shape) / np.sqrt(2 * np.sqrt(size))
        self._asked_steps = np.minimum(steps * np.exp(for_all + for_each), _WIDEST_STEP)
        children: FloatArray = genes + self._asked_steps * rng.standard_normal(shape)
        return children

    def tell(self, genes: FloatArray, costs: FloatArray) -> None:
        has_failed = costs.min() >= self._costs[0]
        self._select(*self._rivals(genes, costs))
        has_many_genes = self._space.step_for_all < self._space.step
        if has_failed and has_many_genes:
            self._steps = self._steps * _SHRINKING

    def _rivals(self, genes: FloatArray, costs: FloatArray) -> _Population:
        """Those who compete to become the next parents."""
        return genes, self._asked_steps, costs

    def _select(self, genes: FloatArray, steps: FloatArray, costs: FloatArray) -> None:
        fittest = np.argsort(costs, kind="stable")[: self.parents]
        self._genes, self._steps, self._costs = genes[fittest], steps[fittest], costs[fittest]


class EsPlus(Es):
    """The (μ + λ) evolution strategy, in which parents compete with their children."""

    def _rivals(self, genes: FloatArray, costs: FloatArray) -> _Population:
        return (
            np.vstack([genes, self._genes]),
            np.vstack([self._asked_steps, self._steps]),
            np.append(costs, self._costs),
        )
