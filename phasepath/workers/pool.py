"""A pool of worker processes on this machine."""

import os
import queue
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, as_completed, wait
from typing import Any, Self, TypeVar

from phasepath.errors import InputError
from phasepath.workers.worker import Worker

Item = TypeVar("Item")
Result = TypeVar("Result")


def free_cores() -> int:
    """The cores that this process may use, which under SLURM are not all of the machine's."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Pool:
    """A pool of workers, each of which starts when it is first needed.

    Leaving the `with` block ends all of them, whether they are busy or not.
    """

    def __init__(self, jobs: int | None = None) -> None:
        if jobs is not None and jobs < 1:
            raise InputError(f"jobs: should be 1 or more, not {jobs}.")
        self._size = jobs or free_cores()
        self._workers: list[Worker] = []
        self._idle: queue.LifoQueue[Worker] = queue.LifoQueue()
        self._threads = ThreadPoolExecutor(self._size)
        self._futures: set[Future[Any]] = set()
        self.closing = False
        """True once the workers are being ended, so that this is not recorded as a failure."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.closing = True
        self._threads.shutdown(wait=False, cancel_futures=True)
        busy = {future for future in self._futures if not future.done()}
        while True:  # A thread may start its worker again just after we have ended it.
            for worker in list(self._workers):
                worker.close()
            if not busy:
                return
            busy = wait(busy, timeout=0.1).not_done

    def map(self, task: Callable[[Worker, Item], Result], items: Iterable[Item]) -> list[Result]:
        """Run a task on each item, and return the results in order or raise the first error."""
        return [future.result() for future in self._submit(task, items)]

    def each(
        self, task: Callable[[Worker, Item], Result], items: Iterable[Item]
    ) -> Iterator[Result]:
        """Run a task on each item, and yield the results as they finish."""
        return (future.result() for future in as_completed(self._submit(task, items)))

    def _submit(
        self, task: Callable[[Worker, Item], Result], items: Iterable[Item]
    ) -> list[Future[Result]]:
        def with_worker(item: Item) -> Result:
            try:
                worker = self._idle.get_nowait()
            except queue.Empty:
                self._workers.append(worker := Worker())
            try:
                return task(worker, item)
            finally:
                self._idle.put(worker)

        self._futures = {future for future in self._futures if not future.done()}
        futures = []
        for item in items:
            futures.append(self._threads.submit(with_worker, item))
            self._futures.add(futures[-1])
        return futures
