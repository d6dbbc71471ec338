"""How near a signal is to its capacity, and what a lost second then costs beyond the horizon.

A second that a change loses holds back everybody who waits. More vehicles arrive meanwhile, so the
next greens are longer, and so on: at a flow ratio Y the loss grows to 1 / (1 - Y) seconds. A short
horizon sees only the first of these, and would change phase too often in heavy traffic.
"""

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.controllers.predictive.model import kernel

_HIGHEST_RATIO = 0.85  # Measured flows cannot exceed the capacity, so they say no more above this.
_ROUNDS = 30
_SHARPNESS = 4


def lost_time_price(flow_ratio: float) -> float:
    """The later delay that one lost second causes for each queued vehicle, in seconds.

    The horizon sees the second itself, and the first longer green that follows from it.
    """
    ratio = min(flow_ratio, _HIGHEST_RATIO)
    return 1 / (1 - ratio) - 1 - ratio


@kernel
def flow_ratio(serves: FloatArray, loads: FloatArray) -> float:
    """Webster's Y for phases that overlap: the least share of the time that serves every lane.

    `serves` is phases × movements, and says how well each is served, from 0 to 1. `loads` is
    movements × lanes: the seconds of green that are needed each second. This is a linear
    programme. Green is moved step by step to the phases of the fullest lanes, and the lanes' prices
    then give a close lower bound.
    """
    needs = loads.sum(axis=0) + 1e-9
    supply = np.full((len(serves), len(needs)), 1e-6)
    for phase in range(len(serves)):
        for movement in range(len(loads)):
            for lane in range(len(needs)):
                supply[phase, lane] += serves[phase, movement] * loads[movement, lane] / needs[lane]
    splits, prices = np.ones(len(serves)), np.zeros(len(needs))
    worth = np.zeros(len(serves))
    for _ in range(_ROUNDS):
        for lane in range(len(needs)):
            prices[lane] = (needs[lane] / (splits * supply[:, lane]).sum()) ** _SHARPNESS
        for phase in range(len(serves)):
            worth[phase] = (supply[phase] * prices).sum()
        splits *= (worth / worth.max()) ** (1 / _SHARPNESS)
    return float((prices * needs).sum() / worth.max())
