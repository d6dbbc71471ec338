"""`deadlock.csv` and `cycles.csv`, from the queues of `links.csv`. They ask nothing of SUMO."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from phasepath.files.csv import DECIMALS, row_writer
from phasepath.networks.roads import Network
from phasepath.networks.storage import storage_of

_DEADLOCK = ("time_s", "queued_links", "cycles", "links_in_cycles", "queue_veh", "potential")
_CYCLES = ("time_s", "cycle", "link", "filled")


class DeadlockLog:
    """Writes the deadlock potential of each interval, and keeps its peak."""

    def __init__(self, network: Network, queued_share: float) -> None:
        self._network, self._queued_share = network, queued_share
        self._peak: float | None = None

    @property
    def summary(self) -> dict[str, float | None]:
        """The peak is None if the queues were not recorded."""
        return {"peak_deadlock_potential": self._peak and round(self._peak, DECIMALS)}

    def find_peak(
        self, queues_veh: Iterable[Mapping[str, float]], vehicle_classes: Collection[str]
    ) -> None:
        """Find the peak alone, from the mean queue of each link in each interval."""
        storage = storage_of(self._network, vehicle_classes)
        totals = (storage.potential(queue, self._queued_share).total for queue in queues_veh)
        self._peak = max([0.0, *totals])

    @contextmanager
    def writing(
        self, folder: Path, vehicle_classes: Collection[str]
    ) -> Iterator[Callable[[float, Mapping[str, float]], None]]:
        """Yield a function that takes an interval's start and the mean queue of each link."""
        storage, self._peak = storage_of(self._network, vehicle_classes), 0.0

        def add(time_s: float, queue_veh: Mapping[str, float]) -> None:
            found = storage.potential(queue_veh, self._queued_share)
            counts = found.queued_links, len(found.cycles), sum(map(len, found.cycles))
            write_total((time_s, *counts, found.queue_veh, found.total))
            for number, cycle in enumerate(found.cycles, 1):
                for link, filled in cycle.items():
                    write_link((time_s, number, link, filled))
            self._peak = max(self._peak or 0.0, found.total)

        with (
            row_writer(folder / "deadlock.csv", _DEADLOCK) as write_total,
            row_writer(folder / "cycles.csv", _CYCLES) as write_link,
        ):
            yield add
