"""Running episodes in a worker process, since libsumo holds one simulation in a process."""

import os
import pickle
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from phasepath.bridge.heap import is_heap_fragmented
from phasepath.envs.episode import Episode, EpisodeLogs, EpisodeSettings, Transition
from phasepath.envs.rendering import Frame
from phasepath.workers.worker import Progress, Worker


class EpisodeHost:
    """Runs one episode at a time in this process."""

    def __init__(self) -> None:
        self._episode: Episode | None = None
        self.alive: Callable[[], object] = lambda: None
        """Called each simulated second, to show that the episode does not hang."""

    def start(self, settings: EpisodeSettings, seed: int, logs: EpisodeLogs | None) -> Transition:
        self.stop()
        self._episode = Episode(settings, logs)
        with self._running() as episode:
            return episode.start(seed)

    def start_packed(self, settings: bytes, seed: int, logs: EpisodeLogs | None) -> Transition:
        return self.start(pickle.loads(settings), seed, logs)

    def step(self, actions: Mapping[str, int]) -> Transition:
        with self._running() as episode:
            return episode.step(actions, self.alive)

    def signal_ids(self) -> list[str]:
        with self._running() as episode:
            return episode.signal_ids()

    def render(self) -> Frame:
        with self._running() as episode:
            return episode.render()

    def stop(self) -> bool:
        """Abandon the episode, and return whether a new process would do better than this one."""
        episode, self._episode = self._episode, None
        if episode:
            episode.close()
        return is_heap_fragmented()

    def close(self) -> None:
        self.stop()

    @contextmanager
    def _running(self) -> Iterator[Episode]:
        episode = self._episode
        assert episode
        try:
            yield episode
        except BaseException as error:
            self._episode = None
            episode.close(error)
            raise


class EpisodeHostInWorker(EpisodeHost):
    """Forwards each call to an `EpisodeHost` in a worker process, which starts when needed."""

    def __init__(self, stall_s: float | None) -> None:
        self._stall_s, self._is_used = stall_s, False
        # A worker for "SUMO" would be replaced when it sees fit, even in the middle of an episode.
        self._worker = Worker("the episode")
        weakref.finalize(self, _close_own, self._worker, os.getpid())

    def start(self, settings: EpisodeSettings, seed: int, logs: EpisodeLogs | None) -> Transition:
        if self._is_used and self.stop():
            self.close()
        self._is_used = True
        first: Transition = self._call("start_packed", settings.packed(), seed, logs)
        return first

    def step(self, actions: Mapping[str, int]) -> Transition:
        transition: Transition = self._call("step", actions)
        return transition

    def signal_ids(self) -> list[str]:
        return list(self._call("signal_ids"))

    def render(self) -> Frame:
        frame: Frame = self._call("render")
        return frame

    def stop(self) -> bool:
        return bool(self._call("stop"))

    def close(self) -> None:
        self._is_used = False
        self._worker.close()

    def _call(self, method: str, *arguments: object) -> Any:
        order = pickle.dumps((method, arguments))
        return self._worker.call(f"{__name__}:call_host", order, stall_s=self._stall_s)


def _close_own(worker: Worker, owner: int) -> None:
    if os.getpid() == owner:  # A forked process has a copy of its parent's worker.
        worker.close()


_HOST = EpisodeHost()
"""The host of a worker process, which keeps its episode from one job to the next."""


def call_host(method: str, arguments: tuple[Any, ...], progress: Progress) -> Any:
    """The job that a worker does for `EpisodeHostInWorker`."""
    _HOST.alive = lambda: progress(None)
    return getattr(_HOST, method)(*arguments)
