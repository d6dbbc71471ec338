"""IDSTOP's three genetic algorithms (section 4.2), on real-valued genes."""

from typing import Annotated

import numpy as np
from pydantic import Field

from phasepath import Algorithm, Space
from phasepath.arrays import FloatArray
from phasepath.configs.values import Positive

_FINEST = 0.03  # A mutation's size is drawn between this share of the step and twice the step.


class Ga(Algorithm):
    """A simple genetic algorithm, with tournaments, uniform crossover and mutation.

    No parent survives into the next generation.
    """

    population: Annotated[int, Field(ge=2, le=100_000)] = 30
    """The number of plans in each generation."""
    tournament: Annotated[int, Field(ge=1, le=1000)] = 3
    """The number of plans that compete to become each parent."""
    crossover: Annotated[float, Field(ge=0, le=1)] = 0.9
    """The chance that a child has two parents."""
    mutations: Positive = 2.0
    """The mean number of genes that mutate in a child, up to half of them."""

    def start(self, space: Space) -> None:
        self._space, self._genes, self._costs = space, space.starts, space.costs

    def ask(self) -> FloatArray:
        return self._mutated(self._children(self.population))

    def tell(self, genes: FloatArray, costs: FloatArray) -> None:
        self._genes, self._costs = genes, costs

    def _children(self, count: int) -> FloatArray:
        rng = self._space.rng
        entrants = rng.integers(len(self._costs), size=(2, count, self.tournament))
        winners = np.take_along_axis(
            entrants, self._costs[entrants].argmin(axis=2)[..., None], axis=2
        )
        mothers, fathers = self._genes[winners[..., 0]]
        crossed = rng.random((count, 1)) < self.crossover
        from_father = crossed & (rng.random(mothers.shape) < 0.5)
        children: FloatArray = np.where(from_father, fathers, mothers)
        return children

    def _mutated(self, genes: FloatArray) -> FloatArray:
        """Mutate genes by steps of widely varying size, as flipping bits of a binary gene would."""
        rng, step = self._space.rng, self._space.step
        chosen = rng.random(genes.shape) < min(self.mutations / self._space.size, 0.5)
        sizes = step * np.exp(rng.uniform(np.log(_FINEST), np.log(2), genes.shape))
        mutated: FloatArray = genes + chosen * sizes * rng.standard_normal(genes.shape)
        return mutated


class ElitistGa(Ga):
    """The simple genetic algorithm, except that the best plan so far always survives."""

    def tell(self, genes: FloatArray, costs: FloatArray) -> None:
        elite = self._costs.argmin()
        super().tell(np.vstack([genes, self._genes[elite]]), np.append(costs, self._costs[elite]))


class MicroGa(ElitistGa):
    """A genetic algorithm with few plans and no mutation, which restarts when it converges.

    A restart makes a new population of mutations of the best plan.
    """

    population: Annotated[int, Field(ge=2, le=100_000)] = 5
    """The number of plans in each generation."""
    tournament: Annotated[int, Field(ge=1, le=1000)] = 2
    """The number of plans that compete to become each parent."""
    crossover: Annotated[float, Field(ge=0, le=1)] = 1.0
    """The chance that a child has two parents."""
    mutations: Positive = 4.0
    """The mean number of genes in which a restart's plans differ from the best."""
    converged: Annotated[float, Field(gt=0, le=1)] = 0.05
    """It restarts when a smaller share of the population's genes differs from the best plan's."""

    def ask(self) -> FloatArray:
        best = self._genes[self._costs.argmin()]
        if (self._genes != best).mean() < self.converged or len(np.unique(self._costs)) < 3:
            return self._mutated(np.tile(best, (self.population, 1)))
        return self._children(self.population)
