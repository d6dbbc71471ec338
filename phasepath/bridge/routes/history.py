"""What pre-runs recorded: the same experiment on other seeds, with no guidance and no incident."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Self

import numpy as np

from phasepath.arrays import FloatArray, IntArray
from phasepath.files.states import read_states
from phasepath.files.versions import PRERUN_FORMAT

_FILE = "traversals.npz"


@dataclass(frozen=True, eq=False)
class Traversals:
    """The link traversals of a pre-run as arrays, ordered by trip and then by time.

    A traversal lasts from the start of a link to the start of the next. A trip's first and last
    links are left out, because they are not driven in full.
    """

    trip: IntArray
    """The trip's index in `Trips`."""
    turn: IntArray
    """The turn's index in the turn graph."""
    entered_s: FloatArray
    running_s: FloatArray
    """The time that the link and the junction take at the driver's own free speed."""
    delay_s: FloatArray
    """The time lost beyond `running_s`: at a red, in a queue, and in braking and accelerating.

    A queue that reaches back past a short link also delays the link before it. A vehicle that was
    overdue when the pre-run ended counts with its delay so far.
    """

    @property
    def duration_s(self) -> FloatArray:
        return self.running_s + self.delay_s


@dataclass(frozen=True, eq=False)
class Trips:
    """The routes of the vehicles that entered the network."""

    depart_s: FloatArray
    first: IntArray
    """Trip i's turns are `turns[first[i]:first[i + 1]]`."""
    turns: IntArray


@dataclass(frozen=True, eq=False)
class PreRun:
    """The record of one pre-run: the same experiment on another seed, without guidance.

    It holds all vehicles, connected or not, except those that have stops of their own.
    """

    folder: Path
    """A run's folder, with the usual logs. It is shared, so do not write to it."""
    traversals: Traversals
    trips: Trips

    @classmethod
    def read(cls, folder: Path) -> Self:
        with np.load(folder / _FILE, allow_pickle=False) as stored:
            traversals = Traversals(*(stored[field.name] for field in fields(Traversals)))
            return cls(folder, traversals, Trips(*(stored[field.name] for field in fields(Trips))))

    def write(self) -> None:
        arrays = vars(self.traversals) | vars(self.trips)
        np.savez_compressed(self.folder / _FILE, format_version=PRERUN_FORMAT.version, **arrays)

    def states(self) -> dict[str, tuple[FloatArray, list[str]]]:
        """For each signal, the times at which its state changed and the states from then on."""
        return read_states(self.folder)
