"""Reading a run's `signals.csv` into arrays."""

import sys
from array import array
from collections import defaultdict
from pathlib import Path

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.files.stored import read_rows


def read_states(folder: Path) -> dict[str, tuple[FloatArray, list[str]]]:
    """For each signal of a run, the times at which its state changed, and the new states."""
    times_s: dict[str, array[float]] = defaultdict(lambda: array("d"))
    states = defaultdict(list)
    for signal, time_s, state in read_rows(folder, "signals", "signal", "time_s", "state"):
        times_s[signal].append(float(time_s))
        states[signal].append(sys.intern(state))  # A city has millions, of a few kinds.
    return {signal: (np.array(times_s[signal]), states[signal]) for signal in states}
