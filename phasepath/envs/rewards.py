"""Built-in rewards. Each is a plain function of a signal, and is 0 at best.

They are divided by the signal's number of lanes, so that they have a like size at unlike signals.
"""

import numpy as np

from phasepath.bridge.signals.signal import Signal


def delay_reward(signal: Signal) -> float:
    """The default reward: minus the time that is lost in each second, per lane.

    A vehicle loses 1 − speed / speed limit, with the limit at its stop line. A vehicle that stands
    loses a whole second, and so does a waiting pedestrian.

    Args:
        signal: The signal whose approaches count.
    """
    vehicles = signal.vehicles
    limit_mps = np.array([movement.lanes[0].speed_mps for movement in signal.movements])
    lost = np.maximum(1 - vehicles.speed_mps / limit_mps[vehicles.movement], 0)
    return -_per_lane(signal, lost.sum() + signal.pedestrians.sum())


def queue_reward(signal: Signal) -> float:
    """Minus the queued vehicles and waiting pedestrians, per lane.

    Args:
        signal: The signal whose approaches count.
    """
    return -_per_lane(signal, signal.queue.sum() + signal.pedestrians.sum())


def pressure_reward(signal: Signal) -> float:
    """Minus the size of the signal's pressure, per lane: its queues less those that they feed.

    Args:
        signal: The signal whose approaches count.
    """
    return -_per_lane(signal, abs((signal.queue - signal.downstream_queue).sum()))


def _per_lane(signal: Signal, total: float) -> float:
    return float(total) / max(len(signal.lanes), 1)
