"""Built-in observations. Each is a plain function of a signal, with values from 0 to 1."""

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.bridge.signals.signal import Signal
from phasepath.networks.storage import VEHICLE_SPACE_M

_BAND_ENDS_M = (40, 100)
# The count and the time that are shown as 0.5.
_HALF_COUNT, _HALF_S = 4, 30


def phase_observation(signal: Signal) -> FloatArray:
    """The default observation: the state of the green, and the traffic that each phase serves.

    Two values come first: whether the signal can switch, and the time in the phase. Nine follow for
    each phase:

    1. whether it is the current phase;
    2. its share of the signal's saturation flow;
    3. the queued vehicles that it serves;
    4. those of them that it serves with priority;
    5. the moving vehicles that it serves within 40 m of the stop line;
    6. those from 40 to 100 m;
    7. those farther away;
    8. the longest wait of a vehicle that it serves;
    9. the pedestrians who wait for it.

    A count n is given as n / (n + 4), and a time t as t / (t + 30 s). A place in the array has the
    same meaning at every signal, so unlike signals can share a policy.

    Args:
        signal: The signal to observe.

    Returns:
        2 + 9 × phases values from 0 to 1.
    """
    vehicles, serves, queue = signal.vehicles, signal.serves, signal.queue
    moving = np.zeros((len(signal.movements), len(_BAND_ENDS_M) + 1))
    band = np.searchsorted(_BAND_ENDS_M, vehicles.distance_m)
    np.add.at(moving, (vehicles.movement, band), ~vehicles.queued)
    counts = np.column_stack([serves @ queue, signal.protected @ queue, serves @ moving])
    phases = np.column_stack(
        [
            np.arange(len(signal.phases)) == signal.phase,
            serves @ signal.saturation_flow / (signal.saturation_flow.sum() or 1),
            _scaled(counts, _HALF_COUNT),
            _scaled((serves * signal.waiting_s).max(axis=1, initial=0), _HALF_S),
            _scaled(signal.walks @ signal.pedestrians, _HALF_COUNT),
        ]
    )
    green_s = max(signal.time_in_phase, 0)
    return np.concatenate([[signal.can_switch, green_s / (green_s + _HALF_S)], phases.ravel()])


def lane_observation(signal: Signal) -> FloatArray:
    """An observation from detectors alone, in the order of sumo-rl's default.

    It has a value for each phase that is 1 for the current one, then whether the signal can switch,
    then each lane's density, and then each lane's queue. Both are shares of the cars that fit
    within the detector's range.

    Args:
        signal: The signal to observe.

    Returns:
        Phases + 1 + 2 × lanes values from 0 to 1.
    """
    range_m = np.minimum(signal.reach_m, signal.sensing.detector_range_m)
    storage = np.maximum(range_m / VEHICLE_SPACE_M, 1)
    return np.concatenate(
        [
            np.arange(len(signal.phases)) == signal.phase,
            [signal.can_switch],
            np.minimum(signal.detectors.vehicles / storage, 1),
            np.minimum(signal.detectors.queue / storage, 1),
        ]
    )


def _scaled(amount: FloatArray, half: float) -> FloatArray:
    """Map an amount to 0..1. Small amounts stay apart, and no large one is cut off."""
    return amount / (amount + half)
