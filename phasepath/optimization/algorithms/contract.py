"""The base class of algorithms for the timing search."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.bridge.plugins.parameters import Plugin

_FEW_GENES = 8  # So many genes can all take the space's step at once.


@dataclass(frozen=True, eq=False)
class Space:
    """The search space that an `Algorithm` is given, with the plans to start from.

    A plan is a row of genes. A gene's range is 0 to 1, and any other finite value is folded into
    that range, so every row gives a safe plan.
    """

    starts: FloatArray
    """The first population: a row of genes for each known plan, the best first."""
    costs: FloatArray
    """The cost of each row of `starts`. Lower is better."""
    step: float
    """A suitable first step away from those plans, as the standard deviation of a gene."""
    rng: np.random.Generator
    """The only source of random numbers to use, since a search resumes by repeating its calls."""

    @property
    def size(self) -> int:
        """The number of genes."""
        return int(self.starts.shape[1])

    @property
    def step_for_all(self) -> float:
        """A suitable first step for an algorithm that moves every gene at once.

        A move's length grows with the root of the number of genes, so this step shrinks by as much.
        Otherwise a large network's first children would keep nothing of their parents.
        """
        return self.step * min(math.sqrt(_FEW_GENES / self.size), 1)


class Algorithm(Plugin, ABC):
    """The base class of algorithms for the timing search. An algorithm minimises a cost.

    Subclass it and define `start`, `ask` and `tell`. The search calls `ask` and `tell` in turn
    until its budget is spent. Class fields with type annotations are the algorithm's parameters.
    """

    _entry_point_group = "phasepath.algorithms"
    _built_in_package = "phasepath.optimization.algorithms"

    @abstractmethod
    def start(self, space: Space) -> None:
        """Prepare for a search. This is called once, before the first `ask`.

        Args:
            space: The known plans and their costs, a step size and a random number generator.
        """

    @abstractmethod
    def ask(self) -> FloatArray:
        """Propose the next generation of plans.

        Returns:
            An array with one or more rows, each of `space.size` finite genes.
        """

    @abstractmethod
    def tell(self, genes: FloatArray, costs: FloatArray) -> None:
        """Receive the costs of the generation that `ask` proposed.

        Args:
            genes: The rows that `ask` returned.
            costs: A finite cost for each row. Lower is better.
        """
