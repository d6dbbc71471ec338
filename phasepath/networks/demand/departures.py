"""When the vehicles of a source depart."""

from dataclasses import dataclass

import numpy as np

from phasepath.arrays import FloatArray, IntArray
from phasepath.configs.demand import Source
from phasepath.errors import InputError

MAX_VEHICLES = 5_000_000
_HOUR_S = 3600


@dataclass(frozen=True)
class DepartureSchedule:
    """Draws the departure times of one source, from its period, profile and scale."""

    source: Source
    begin_s: float
    end_s: float
    scale: float
    where: str
    drawn: int
    """The number of vehicles that earlier sources have drawn."""

    def draw(
        self, amounts: FloatArray, rng: np.random.Generator, *, hourly: bool, stagger: bool = False
    ) -> tuple[IntArray, FloatArray]:
        """The stream and the time of each departure, given each stream's rate or count.

        With `stagger`, uniform streams start at a random point of their headway, so that the many
        small streams of a matrix do not all start at once.
        """
        profile = np.array(self.source.profile)
        expected = amounts * self.scale
        if hourly:
            expected = expected * profile.mean() * (self.end_s - self.begin_s) / _HOUR_S
        if not (total := self.drawn + expected.sum()) <= MAX_VEHICLES:
            raise InputError(
                f"{self.where}: brings the demand to {total:,.0f} vehicles, above the limit of "
                f"{MAX_VEHICLES:,}."
            )
        uniform = self.source.arrivals == "uniform"
        start = rng.random(len(amounts)) if stagger else np.zeros(len(amounts))
        if not hourly:
            # Rounding the running total keeps the sum of many fractional counts.
            expected = np.diff(np.floor(np.cumsum(expected) + 0.5), prepend=0)
        if uniform or not hourly:
            counts = np.ceil(np.round(expected - start, 9)).astype(np.int64)
        else:
            counts = rng.poisson(expected)
        stream = np.repeat(np.arange(len(amounts)), counts)
        if uniform:
            place = np.arange(len(stream)) - (np.cumsum(counts) - counts)[stream]
            quantile = (place + start[stream]) / expected[stream]
        else:
            quantile = rng.random(len(stream))
        return stream, self._time(quantile, profile)

    def _time(self, quantile: FloatArray, profile: FloatArray) -> FloatArray:
        """The time by which each fraction of the vehicles has departed."""
        before = np.concatenate([[0], np.cumsum(profile)])
        mass = quantile * before[-1]
        part = np.searchsorted(before, mass, side="right") - 1
        parts: FloatArray = part + (mass - before[part]) / profile[part]
        return self.begin_s + parts * (self.end_s - self.begin_s) / len(profile)


def schedule(
    source: Source, *, begin_s: float, end_s: float | None, scale: float, where: str, drawn: int
) -> DepartureSchedule:
    """Make a source's schedule. Without its own period, it has the run's, or else one hour."""
    begin = begin_s if source.begin_s is None else source.begin_s
    if source.end_s is not None and source.end_s <= begin:
        raise InputError(f"{where}: end_s ({source.end_s:g}) must be after begin_s ({begin:g}).")
    end = source.end_s or (end_s if end_s and end_s > begin else begin + _HOUR_S)
    return DepartureSchedule(source, begin, end, scale, where, drawn)
