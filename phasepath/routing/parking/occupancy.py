"""The occupancy that a driver can expect to find."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Container, Iterable, Sequence


class ExpectedOccupancy:
    """The occupancy that a driver can expect to find at each garage (equation 6.10).

    It counts the spaces that are taken now, and the drivers who will arrive no later.
    """

    def __init__(
        self,
        occupied: Sequence[int],
        arrivals: Iterable[tuple[str, int, float]],
        guided: Container[str],
        unguided_weight: float = 1,
    ) -> None:
        """`arrivals` are vehicles, garages and times. An unguided one may stand for several."""
        self._occupied, self._unguided_weight = list(occupied), unguided_weight
        self._guided_s: list[list[float]] = [[] for _ in occupied]
        self._unguided_s: list[list[float]] = [[] for _ in occupied]
        self._booked: dict[str, tuple[list[float], float]] = {}
        for vehicle, garage, time_s in arrivals:
            times_s = (self._guided_s if vehicle in guided else self._unguided_s)[garage]
            times_s.append(time_s)
            self._booked[vehicle] = times_s, time_s
        for times_s in (*self._guided_s, *self._unguided_s):
            times_s.sort()

    def at(self, garage: int, time_s: float) -> float:
        """The spaces that one more driver would find taken."""
        unguided = self._unguided_weight * bisect_right(self._unguided_s[garage], time_s)
        return self._occupied[garage] + bisect_right(self._guided_s[garage], time_s) + unguided

    def book(self, vehicle: str, garage: int, time_s: float) -> None:
        """Count a guided driver at once, so that later drivers do not all pick the same garage."""
        self._booked[vehicle] = self._guided_s[garage], time_s
        insort(self._guided_s[garage], time_s)

    def cancel(self, vehicle: str) -> None:
        if vehicle in self._booked:
            times_s, time_s = self._booked.pop(vehicle)
            del times_s[bisect_left(times_s, time_s)]
