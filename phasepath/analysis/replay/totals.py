"""The running delay and queue of a whole network."""

from typing import NamedTuple

import numpy as np

from phasepath.analysis.replay.recording import RecordedRun
from phasepath.arrays import FloatArray
from phasepath.files.stored import read_rows


class RunningTotals(NamedTuple):
    """A value for each time of a replay. They count every vehicle, whether it is shown or not."""

    standing: FloatArray
    waiting_to_enter: FloatArray
    arrived: FloatArray
    mean_delay_s: FloatArray
    """The delay so far, over all vehicles that were due so far."""


def running_totals(side: RecordedRun, times_s: FloatArray) -> RunningTotals:
    """The totals at these times. After a lock has ended the run, its vehicles go on standing."""
    frames = side.recording.frames
    own_s = np.array([frame.time_s for frame in frames])
    latest = np.maximum(np.searchsorted(own_s, times_s, side="right") - 1, 0)
    standing = np.array([frame.standing for frame in frames], dtype=float)[latest]
    on_the_road_s = np.array([frame.time_loss_s for frame in frames])[latest]
    on_the_road_s += standing * (times_s - own_s[latest])

    columns = ("due_s", "depart_s", "arrival_s", "duration_s", "time_loss_s")
    rows = list(read_rows(side.run.folder, "trips", "status", *columns))
    trips = np.array([[float(cell or "inf") for cell in row[1:]] for row in rows]).reshape(-1, 5)
    due_s, depart_s, arrival_s, duration_s, time_loss_s = trips.T
    is_removed = np.array([row[0] == "removed" for row in rows], dtype=bool)
    left_s = np.where(is_removed, depart_s + duration_s, arrival_s)

    def total(events_s: FloatArray, amounts: FloatArray | float = 1.0) -> FloatArray:
        """For each time, the sum over the events up to it."""
        order = np.argsort(events_s)
        sums = np.append(0.0, np.cumsum(np.broadcast_to(amounts, events_s.shape)[order]))
        return sums[np.searchsorted(events_s[order], times_s, side="right")]

    due = total(due_s)
    waiting = due - total(depart_s)
    clock_s = times_s + side.recording.step_s  # A frame shows the end of its step.
    entering_s = total(depart_s, depart_s) + waiting * clock_s - total(due_s, due_s)
    delay_s = entering_s + on_the_road_s + total(left_s, time_loss_s)
    return RunningTotals(standing, waiting, total(arrival_s), delay_s / np.maximum(due, 1))
