"""Running a search's algorithm. A user's algorithm runs in a worker, since it may hang or crash."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.bridge.plugins.answers import wrong_answer
from phasepath.bridge.plugins.failures import plugin_errors
from phasepath.bridge.plugins.parameters import instance
from phasepath.bridge.plugins.registry import load_class
from phasepath.experiments.run import pickled
from phasepath.optimization.algorithms import BUILT_IN
from phasepath.optimization.algorithms.contract import Algorithm, Space
from phasepath.plurals import counted
from phasepath.workers.worker import Progress, Worker

Name = str | type[Algorithm]

_PLACE = "in the timing search"


class AlgorithmHost:
    """Runs one algorithm at a time in this process, and reports its errors as a plugin's."""

    def load(self, name: Name) -> None:
        """Load an algorithm's class, which runs the code of its file or module."""
        self._plugin = load_class(Algorithm, name)

    def start(self, name: Name, values: Mapping[str, Any], space: Space) -> None:
        self.load(name)
        with plugin_errors(self._plugin, _PLACE):
            self._algorithm, self._size = instance(self._plugin, values), space.size
            self._algorithm.start(space)

    def ask(self) -> FloatArray:
        with plugin_errors(self._plugin, _PLACE):
            answer = self._algorithm.ask()
            try:
                genes = np.asarray(answer).astype(np.float64, casting="same_kind")
            except (TypeError, ValueError):
                genes = np.zeros(0)
        if genes.shape[1:] != (self._size,) or not len(genes) or not np.isfinite(genes).all():
            need = f"It must be one or more rows of {counted(self._size, 'finite number')}."
            raise wrong_answer(self._plugin, "ask", answer, need)
        return genes

    def tell(self, genes: FloatArray, costs: FloatArray) -> None:
        with plugin_errors(self._plugin, _PLACE):
            self._algorithm.tell(genes.copy(), costs.copy())


class _HostInWorker(AlgorithmHost):
    """Forwards each call to an `AlgorithmHost` in a worker process."""

    def __init__(self, worker: Worker, stall_s: float) -> None:
        self._worker, self._stall_s = worker, stall_s

    def load(self, name: Name) -> None:
        self._call("load", name, plugins=[name])

    def start(self, name: Name, values: Mapping[str, Any], space: Space) -> None:
        self._call("start", name, values, space, plugins=[name])

    def ask(self) -> FloatArray:
        genes: FloatArray = self._call("ask", plugins=[])
        return genes

    def tell(self, genes: FloatArray, costs: FloatArray) -> None:
        self._call("tell", genes, costs, plugins=[])

    def _call(self, method: str, *arguments: object, plugins: list[Name]) -> Any:
        job, content = f"{__name__}:call_host", pickled((method, arguments), plugins)
        return self._worker.call(job, content, stall_s=self._stall_s)


@contextmanager
def host_for(name: Name, stall_s: float) -> Iterator[AlgorithmHost]:
    if name in BUILT_IN:
        yield AlgorithmHost()
        return
    with Worker("the algorithm") as worker:
        yield _HostInWorker(worker, stall_s)


_WORKERS_HOST = AlgorithmHost()  # It carries the algorithm from one job to the next.


def call_host(method: str, arguments: tuple[Any, ...], progress: Progress) -> Any:
    """A worker's job: call a method of the worker's own `AlgorithmHost`."""
    return getattr(_WORKERS_HOST, method)(*arguments)
