"""The ratio of volume to capacity (v/c) of each movement, from the greens that were shown.

It follows the outline of the Highway Capacity Manual's method: a saturation flow while a movement
is protected, gaps in the opposing traffic while it gives way, and equal use of its lanes.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.capacity import SATURATION_FLOW_VPH

_HOUR_S = 3600
_TURN_FACTORS = {"s": 1.0, "r": 0.85, "R": 0.85}
_LEFT_FACTOR = 0.95
_CRITICAL_GAP_S, _FOLLOW_UP_S = 4.5, 2.5
_SNEAKERS = 2  # The drivers who wait in the junction, and turn when their green has ended.
_ROUNDS = 60


@dataclass
class ShownLights:
    """What one signal showed."""

    durations_s: dict[str, float] = field(default_factory=dict)
    """How long each state was shown."""
    changes: Counter[tuple[str, str]] = field(default_factory=Counter)
    """How often each state was followed by each other one."""

    def add(self, changes: Iterable[tuple[float, str]], begin_s: float, end_s: float) -> None:
        """Add the part of a run's changes of state that lies within a period."""
        since_s, shown = begin_s, ""
        for time_s, state in (*(change for change in changes if change[0] < end_s), (end_s, "")):
            if shown and time_s > begin_s:
                self.durations_s[shown] = self.durations_s.get(shown, 0) + time_s - since_s
                if state:
                    self.changes[shown, state] += 1
            since_s, shown = max(time_s, begin_s), state


def volume_to_capacity(
    connections: pd.DataFrame, volumes_vph: Mapping[tuple[str, str], float], lights: ShownLights
) -> dict[tuple[str, str], float]:
    """The v/c of the busiest lane of each approach and exit, for a signal's `movements.csv`."""
    if not lights.durations_s:
        return {}
    turns = list(zip(connections["approach"], connections["exit"], strict=True))
    turn = _numbered(turns)
    lane = _numbered(zip(connections["approach"], connections["lane"], strict=True))
    turn_vph = np.nan_to_num([volumes_vph.get(one, 0) for one in turns])
    heads, total_s = list(connections["head"]), sum(lights.durations_s.values())
    letters = np.array([[state[h : h + 1] for h in heads] for state in lights.durations_s])
    shares = np.array(list(lights.durations_s.values())) / total_s
    factors = [_TURN_FACTORS.get(way, _LEFT_FACTOR) for way in connections["direction"]]
    saturation_vph = SATURATION_FLOW_VPH * np.array(factors)
    is_green, is_on_red = np.isin(letters, list("GgOo")), letters == "s"

    flows_vph, ratios = _on_lanes(turn_vph, turn, lane, saturation_vph * (shares @ is_green))
    opposed = _opposed(connections, letters) & (flows_vph > 0)
    # The share of a lane's green that is left when its queue has gone: (1 - v/c) / (1 - v/s).
    busy = np.bincount(lane, flows_vph / saturation_vph)[lane]
    clear = np.clip((1 - ratios) / np.maximum(1 - busy, 1e-9), 0, 1)
    in_gaps_vph = _in_gaps_vph(opposed @ flows_vph) * np.where(opposed, clear, 1).min(axis=2)
    rates_vph = np.where(
        opposed.any(axis=2), np.minimum(in_gaps_vph, saturation_vph), saturation_vph
    )
    # On red, only those can turn who stand before the first driver with another way.
    others_vph = np.bincount(lane, flows_vph)[lane] - flows_vph
    ahead = (flows_vph + 1e-9) / np.maximum(others_vph, 1e-12)
    reds_vph = np.maximum(_ends(lights, heads, "s", "s"), 1) * _HOUR_S / total_s
    capacity_vph = shares @ (is_green * rates_vph)
    capacity_vph += np.minimum(shares @ (is_on_red * rates_vph), ahead * reds_vph)
    waits_inside = (opposed.any(axis=2) & (letters == "g")).any(axis=0)
    capacity_vph += waits_inside * _SNEAKERS * _ends(lights, heads, "g", "Gg") * _HOUR_S / total_s

    _, ratios = _on_lanes(turn_vph, turn, lane, capacity_vph)
    # A turn leaves a lane that is busier than its others, so the lanes that it uses are equal.
    found = {one: float(ratios[turn == n].min()) for n, one in enumerate(dict.fromkeys(turns))}
    return {one: ratio for one, ratio in found.items() if np.isfinite(ratio)}


def _numbered(keys: Iterable[object]) -> IntArray:
    numbers: dict[object, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys])


def _on_lanes(
    turn_vph: FloatArray, turn: IntArray, lane: IntArray, capacity_vph: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The flow of each connection when drivers take the least busy lane, and that lane's v/c.

    The v/c of a connection that never had green is infinite.
    """
    weights = capacity_vph.copy()
    for _ in range(_ROUNDS):
        weights /= np.maximum(np.bincount(turn, weights)[turn], 1e-12)
        flows_vph = turn_vph * weights
        ratios = np.bincount(lane, flows_vph / np.maximum(capacity_vph, 1e-9))[lane]
        weights /= np.maximum(ratios, 1e-3)
    return flows_vph, np.where(capacity_vph > 0, ratios, np.inf)


def _opposed(connections: pd.DataFrame, letters: np.ndarray) -> BoolArray:
    """For each state and each two connections, whether the first gives way to the second."""
    heads = list(map(str, connections["head"]))
    foes = np.array([np.isin(heads, own.split()) for own in connections["foes"]])
    straight = (connections["direction"] == "s").to_numpy()
    own, other = letters[:, :, None], letters[:, None, :]
    comes_first = np.isin(other, list("GO")) | (
        (other == "g") & ((own == "s") | (straight & ~straight[:, None]))
    )
    opposed: BoolArray = foes & np.isin(own, list("gso")) & comes_first
    return opposed


def _in_gaps_vph(opposing_vph: FloatArray) -> FloatArray:
    """The vehicles that can turn in an hour through the gaps of a random stream."""
    rate = np.maximum(opposing_vph, 1e-3) / _HOUR_S
    return _HOUR_S * rate * np.exp(-rate * _CRITICAL_GAP_S) / -np.expm1(-rate * _FOLLOW_UP_S)


def _ends(lights: ShownLights, heads: list[int], letter: str, going_on: str) -> IntArray:
    """How often each head changed from a letter to one that is not in `going_on`."""
    ends = np.zeros(len(heads), np.int64)
    for (old, new), count in lights.changes.items():
        ends += [
            count * (old[h : h + 1] == letter and new[h : h + 1] not in going_on) for h in heads
        ]
    return ends
