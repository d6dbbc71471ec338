"""`turns.csv`: the count, time loss and queue of each signalised movement, by interval."""

import itertools
import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from phasepath.bridge.logs.queues import QueueEnds
from phasepath.bridge.logs.turn_losses import TurnLosses
from phasepath.bridge.logs.waits import SAMPLE_EVERY_S, WatchedApproach
from phasepath.bridge.world import World
from phasepath.files.csv import row_writer
from phasepath.networks.queue_paths import QueuePath, queue_paths
from phasepath.networks.roads import Connection, link_of

_COLUMNS = ("time_s", "signal", "approach", "exit", "count", "time_loss_s", "delay_s", "queue_m")

TurnWriter = Callable[[float, Mapping[str, int]], None]
"""Takes the start of an interval, and the vehicles that came onto each of SUMO's edges in it."""


@dataclass(frozen=True)
class _LoggedTurn:
    """A movement that has rows in `turns.csv`."""

    place: tuple[str, str, str]
    """The signal, the approach and the exit."""
    road: frozenset[str]
    ways: frozenset[str]
    """SUMO's edges that begin at the stop line."""
    paths: tuple[int, ...]
    """The indices of its lanes' queues."""


class TurnLog:
    """Looks at the vehicles and the queues every few seconds, and spools each interval."""

    def __init__(self, world: World, approaches: Sequence[WatchedApproach], spool: Path) -> None:
        self._world, self._spool = world, spool
        self._turns, paths = _logged_turns(world, approaches)
        self._losses = TurnLosses(world, {turn.place[1:]: turn.road for turn in self._turns})
        self._queues = QueueEnds(world, paths)
        self._longest_m = [0.0] * len(paths)
        self._is_sampled = bool(self._turns) and not world.scenario.is_mesoscopic
        self._sample_s = world.time_s + SAMPLE_EVERY_S
        spool.touch()

    def step(self, *, ends_interval: bool) -> None:
        if not self._is_sampled or not (ends_interval or self._world.time_s >= self._sample_s):
            return
        self._sample_s, longest_m = self._world.time_s + SAMPLE_EVERY_S, self._longest_m
        self._losses.look(is_last=ends_interval)
        for path, queue_m in self._queues.lengths_m():
            if queue_m > longest_m[path]:
                longest_m[path] = queue_m

    def end_interval(self) -> None:
        with self._spool.open("a", encoding="utf-8") as file:
            print(json.dumps(self._taken()), file=file)

    @contextmanager
    def writing(self, folder: Path) -> Iterator[TurnWriter]:
        """Yield a function that writes the rows of the next interval."""
        with (
            row_writer(folder / "turns.csv", _COLUMNS) as write,
            self._spool.open(encoding="utf-8") as spooled,
        ):
            last = itertools.repeat(self._taken())
            intervals = itertools.chain(map(json.loads, spooled), last)

            def write_interval(time_s: float, entered: Mapping[str, int]) -> None:
                losses_s, longest_m = next(intervals)
                for turn, loss_s in zip(self._turns, losses_s, strict=True):
                    if not self._is_sampled:
                        write((time_s, *turn.place, None, None, None, None))
                        continue
                    count = sum(entered.get(way, 0) for way in turn.ways) if turn.ways else None
                    delay_s = loss_s / count if count else None
                    queue_m = max(longest_m[path] for path in turn.paths)
                    write((time_s, *turn.place, count, loss_s, delay_s, queue_m))

            yield write_interval

    def _taken(self) -> tuple[list[float], list[float]]:
        """The turns' losses and the lanes' longest queues since they were last taken."""
        longest_m, self._longest_m = self._longest_m, [0.0] * len(self._longest_m)
        return self._losses.taken_s(), longest_m


def _logged_turns(
    world: World, approaches: Iterable[WatchedApproach]
) -> tuple[list[_LoggedTurn], list[QueuePath]]:
    turns, paths = [], list[QueuePath]()
    for approach in approaches:
        link, exits = approach.road[0], defaultdict[str, list[Connection]](list)
        for connection in world.network.outgoing[link]:
            if connection.signal == approach.signal and connection.carries_vehicles:
                exits[connection.to_link].append(connection)
        own = queue_paths(world.network, link, world.barriers)
        numbers = {lane: number for number, lane in enumerate(own, len(paths))}
        paths += own.values()
        for exit_link, connections in exits.items():
            ways = frozenset(link_of(c.via[0].id) for c in connections if c.via)
            lanes = tuple(numbers[c.from_lane] for c in connections)
            place = approach.signal, link, exit_link
            turns.append(_LoggedTurn(place, frozenset(approach.road), ways, lanes))
    return turns, paths
