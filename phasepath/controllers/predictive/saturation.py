"""How near a signal is to its capacity, and what a lost second then costs beyond the horizon.

A second that a change loses holds back everybody who waits. More vehicles arrive meanwhile, so the
next greens are longer, and so on: at a flow ratio Y the loss grows to 1 / (1 - Y) seconds. A short
horizon sees only the first of these, and would change phase too often in heavy traffic.
"""

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.controllers.predictive.model import inner_kernel, kernel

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
    # With plain loops, loading this kernel does not import numba's array functions and SciPy.
    phases, lanes = len(serves), loads.shape[1]
    needs, supply = np.full(lanes, 1e-9), np.full((phases, lanes), 1e-6)
    for lane in range(lanes):
        for movement in range(len(loads)):
            needs[lane] += loads[movement, lane]
        for phase in range(phases):
            for movement in range(len(loads)):
                supply[phase, lane] += serves[phase, movement] * loads[movement, lane] / needs[lane]
    splits, worth, prices, most = np.ones(phases), np.zeros(phases), np.zeros(lanes), 0.0
    for _ in range(_ROUNDS):
        for lane in range(lanes):
            prices[lane] = (needs[lane] / _dot(splits, supply[:, lane])) ** _SHARPNESS
        most = 0.0
        for phase in range(phases):
            worth[phase] = _dot(supply[phase], prices)
            most = max(most, worth[phase])
        for phase in range(phases):
            splits[phase] *= (worth[phase] / most) ** (1 / _SHARPNESS)
    return _dot(prices, needs) / most


@inner_kernel
def _dot(one: FloatArray, other: FloatArray) -> float:
    total = 0.0
    for index in range(len(one)):
        total += one[index] * other[index]
    return total
