"""What is recorded of a run for its replay, beyond the run's own logs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phasepath.analysis.replay.street_map import StreetMap
from phasepath.analysis.runs import Run

USER, X, Y, HEADING, SPEED = range(5)
"""The columns of `Frame.rows`."""
UNITS = np.array([10, 10, 1, 10])
"""The last four columns hold whole numbers of 0.1 m, 0.1 m, degrees and 0.1 m/s."""


class RoadUser(NamedTuple):
    """A vehicle or a pedestrian."""

    id: str
    is_pedestrian: bool
    length_m: float
    width_m: float
    draw: float
    """A random number from 0 to 1. A thinned replay shows those with the lowest."""
    routes: list[tuple[float, tuple[str, ...]]]
    """Each route that it had, with the time at which that was first seen."""


class RecordedApproach(NamedTuple):
    """An approach of a signal whose queue is recorded."""

    signal: str
    link: str


@dataclass(frozen=True)
class Frame:
    """The traffic at one moment."""

    number: int
    """Its place among all frames, before any were thinned out."""
    time_s: float
    rows: NDArray[np.int32]
    """A row for each road user that is shown."""
    queues: NDArray[np.int32]
    """The vehicles that stand on each recorded approach."""
    standing: int
    """The vehicles that stand in the whole network, shown or not."""
    time_loss_s: float
    """The time that all vehicles on the road have lost so far."""


@dataclass(frozen=True, order=True)
class Thinning:
    """How much of a run is left out. Each level keeps half of what the level before it keeps.

    The first level drops every other frame. Further levels drop road users, because with still
    fewer frames the vehicles would cut across corners.
    """

    level: int = 0

    @property
    def frame_step(self) -> int:
        return 2 if self.level else 1

    @property
    def one_in(self) -> int:
        return 1 << max(self.level - 1, 0)

    def applied(self, frames: Iterable[Frame], users: Sequence[RoadUser]) -> list[Frame]:
        is_kept = np.array([user.draw * self.one_in < 1 for user in users], dtype=bool)
        return [
            replace(frame, rows=frame.rows[is_kept[frame.rows[:, USER]]])
            for frame in frames
            if frame.number % self.frame_step == 0
        ]


@dataclass(frozen=True)
class Recording:
    """The movement of all traffic in one run, and the map that it moves on."""

    street_map: StreetMap
    step_s: float
    phases: Mapping[str, Sequence[str]]
    """The green phases of each signal."""
    approaches: Sequence[RecordedApproach]
    users: Sequence[RoadUser]
    frames: Sequence[Frame]
    thinning: Thinning
    locked_since_s: Mapping[str, float]
    """For each link with locked vehicles at the end, when the first of them stopped."""

    def thinned(self, thinning: Thinning) -> "Recording":
        if thinning <= self.thinning:
            return self
        return replace(self, frames=thinning.applied(self.frames, self.users), thinning=thinning)


@dataclass(frozen=True)
class RecordedRun:
    """One side of a replay."""

    label: str
    run: Run
    """The logs that were written during the recording."""
    recording: Recording
    notes: Sequence[str] = ()
    source: str = ""
    """The name of the finished run's folder, if this repeats one."""
