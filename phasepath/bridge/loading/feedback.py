"""The rule that says how many vehicles should be on the road, and when the run is over."""

from collections import deque
from collections.abc import Callable
from statistics import fmean

from phasepath.configs.loading import LEAST_FALL, LoadingConfig

LOADING, UNLOADING = "loading", "unloading"

# The flow of one interval swings with the signals' cycles, so the rule looks at five minutes.
_WINDOW_S = 300
_FULL_S = 600
_LEAST_GROWTH = 0.2  # Of the target's rise. With less, the entries are full.
# A full network is slow to simulate, so the target moves faster once the flow has stopped rising.
_LEVEL_S, _HASTE = 180, 2
_EMPTY, _CONGESTED = 0.25, 1.05  # As multiples of the accumulation at the peak.
# Even with no cycle, a network has locked if this share is stuck and little production is left.
_STUCK = 0.5
_PRODUCTION_LEFT = 0.25
_LEAST_UNLOADING_S = 180  # Even a locked network is unloaded, to show which way it goes.
_SLOWEST_RISE, _FASTEST_RISE = 1.5, 4.0
_LANE_KM_PER_RISE = 12


class LoadFeedback:
    """Raises the target for the accumulation until the network is past its peak, then lowers it.

    `lane_km` is the length of the lanes in use.
    """

    def __init__(self, config: LoadingConfig, lane_km: float, interval_s: float) -> None:
        self._config, self._interval_s = config, interval_s
        usual = min(max(lane_km / _LANE_KM_PER_RISE, _SLOWEST_RISE), _FASTEST_RISE)
        self._rise_per_s = (config.rise_per_min or usual) * lane_km / 60
        self._accumulations: deque[float] = deque(maxlen=self._intervals(_FULL_S) + 1)
        self._productions: deque[float] = deque(maxlen=self._intervals(_WINDOW_S))
        self._elapsed_s = self._peak_s = self._loaded_s = 0.0
        self._peak_production = self._peak_accumulation = self._spent_veh_h = 0.0
        self.target = 0.0
        """The number of vehicles that should be on the road."""
        self.status = LOADING
        self.is_over = False

    def advance(self, seconds: float) -> None:
        speed = _HASTE if self._elapsed_s >= self._peak_s + _LEVEL_S else 1
        if self.status == UNLOADING:
            speed = -_HASTE
        self.target = max(self.target + speed * self._rise_per_s * seconds, 0)

    def end_interval(
        self, accumulation: float, production: float, stuck: int, has_cycle: Callable[[], bool]
    ) -> None:
        """Take the measurements of an interval.

        They are the mean number of vehicles on the road, the mean sum of their speeds, and the
        number that are stuck at its end. `has_cycle` tells whether those wait for each other.
        """
        self._elapsed_s += self._interval_s
        self._spent_veh_h += accumulation * self._interval_s / 3600
        is_costly = self._spent_veh_h >= self._config.budget_veh_h
        self._accumulations.append(accumulation)
        self._productions.append(production)
        recent = fmean(self._productions)
        # The first minutes have so few vehicles that one red light would look like a fall.
        if recent > self._peak_production or self._elapsed_s <= _WINDOW_S:
            self._peak_production, self._peak_s = recent, self._elapsed_s
            self._peak_accumulation = fmean(list(self._accumulations)[-len(self._productions) :])
        if self.status == UNLOADING:
            is_empty = accumulation <= _EMPTY * self._peak_accumulation
            is_slow = production < _PRODUCTION_LEFT * self._peak_production
            self.is_over = is_empty or (is_slow and stuck >= _STUCK * accumulation)
            if self._elapsed_s >= self._loaded_s + _LEAST_UNLOADING_S:
                self.is_over = self.is_over or is_costly or (stuck > 0 and has_cycle())
            return
        is_congested = accumulation > _CONGESTED * self._peak_accumulation
        fall = LEAST_FALL if is_costly else self._config.fall
        has_fallen = is_congested and recent < (1 - fall) * self._peak_production
        is_late = self._elapsed_s >= self._config.longest_s
        if has_fallen or self._has_stopped_growing() or is_late:
            self.status, self.target, self._loaded_s = UNLOADING, accumulation, self._elapsed_s

    def _has_stopped_growing(self) -> bool:
        if len(self._accumulations) != self._accumulations.maxlen:
            return False
        before, *_, now = self._accumulations
        rise = self._rise_per_s * _FULL_S
        # Public transport alone may be above the target, and then nothing is being added.
        return now - before < _LEAST_GROWTH * rise and self.target - now > rise / 2

    def _intervals(self, seconds: float) -> int:
        return max(round(seconds / self._interval_s), 1)
