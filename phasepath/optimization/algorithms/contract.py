"""The third thing that users plug in: an algorithm for the timing search."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.bridge.plugins.parameters import Plugin


@dataclass(frozen=True, eq=False)
class Space:
    """Where a search starts. A gene's range is 0 to 1, and any other value is folded into it."""

    starts: FloatArray
    """The first population: a row of genes for each known plan, the best first."""
    costs: FloatArray
    """Of those plans. Less is better."""
    step: float
    """How far from them to look at first, as a gene's standard deviation."""
    rng: np.random.Generator
    """Draw from this alone: a search resumes by asking and telling again."""

    @property
    def size(self) -> int:
        """The number of genes."""
        return int(self.starts.shape[1])


class Algorithm(Plugin, ABC):
    """Minimises a cost by ask and tell. Its parameters are its typed class fields."""

    _entry_point_group = "phasepath.algorithms"
    _built_in_package = "phasepath.optimization.algorithms"

    @abstractmethod
    def start(self, space: Space) -> None:
        """Called once, before the first `ask`."""

    @abstractmethod
    def ask(self) -> FloatArray:
        """The next generation: a row of `space.size` genes for each candidate."""

    @abstractmethod
    def tell(self, genes: FloatArray, costs: FloatArray) -> None:
        """The rows that were asked for, and a finite cost for each."""
