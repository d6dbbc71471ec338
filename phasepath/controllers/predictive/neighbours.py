"""How the plans of a signal's neighbours enter its forecast."""

import numpy as np

from phasepath.arrays import FloatArray, IntArray
from phasepath.controllers.predictive.model import inner_kernel, kernel
from phasepath.controllers.predictive.releases import HORIZON_S, MOVEMENTS, START

# The columns of a `PairTable`. `NEIGHBOUR` is a row of `ReleaseBoard.places`, and `RATIO` is the
# share of the upstream movement's vehicles that take the downstream one.
NEIGHBOUR, THEIRS, OWN, RATIO, LAG_S, IS_CLOSE = range(6)

_SHORT_LINK_M = 75  # So few cars fit between nearer stop lines that they do not show the demand.


class PairTable:
    """For each signal, the pairs of a neighbour's movement and its own that share traffic."""

    def __init__(self, signals: int) -> None:
        self.pairs = np.zeros((signals, 1, 6))
        """Signals × pairs × columns. A signal's pairs end at the first ratio of 0."""
        self._counts = [0] * signals

    def clear(self, signal: int) -> None:
        self.pairs[signal] = self._counts[signal] = 0

    def add(
        self,
        signal: int,
        neighbour: int,
        ratio: FloatArray,
        distance_m: FloatArray,
        limit_mps: FloatArray,
    ) -> None:
        """Add a neighbour. The tables are its movements × the signal's, which have these limits."""
        start = self._counts[signal]
        self._counts[signal] += int(np.count_nonzero(ratio))
        if (lacking := self._counts[signal] - self.pairs.shape[1]) > 0:
            self.pairs = np.pad(self.pairs, ((0, 0), (0, lacking), (0, 0)))
        ratio, distance_m = np.ascontiguousarray(ratio), np.ascontiguousarray(distance_m)
        _write_pairs(self.pairs[signal, start:], neighbour, ratio, distance_m, limit_mps)


@kernel
def _write_pairs(
    pairs: FloatArray,
    neighbour: int,
    ratio: FloatArray,
    distance_m: FloatArray,
    limit_mps: FloatArray,
) -> None:
    at = 0
    for theirs in range(ratio.shape[0]):
        for own in range(ratio.shape[1]):
            if ratio[theirs, own] > 0:
                pairs[at, NEIGHBOUR], pairs[at, THEIRS], pairs[at, OWN] = neighbour, theirs, own
                pairs[at, RATIO] = ratio[theirs, own]
                pairs[at, LAG_S] = int(distance_m[theirs, own] / max(limit_mps[own], 0.1) + 1.5)
                pairs[at, IS_CLOSE] = distance_m[theirs, own] < _SHORT_LINK_M
                at += 1


@inner_kernel
def add_platoons(
    told: FloatArray,
    places: IntArray,
    feeds: FloatArray,
    time_s: float,
    platoons: FloatArray,
    holds_up: FloatArray,
) -> None:
    """Add the departures that upstream signals plan, as they will arrive, and whom we hold up."""
    for pair in range(len(feeds)):
        ratio = feeds[pair, RATIO]
        if ratio == 0:
            break
        place, theirs = places[int(feeds[pair, NEIGHBOUR])], int(feeds[pair, THEIRS])
        own, age_s = int(feeds[pair, OWN]), int(time_s - told[place[START]])
        holds_up[own] += told[place[START] + 1 + theirs] * ratio * feeds[pair, IS_CLOSE]
        first, shift_s = _departures_at(place, theirs), int(feeds[pair, LAG_S]) - age_s
        for second in range(age_s, min(place[HORIZON_S], platoons.shape[1] - shift_s)):
            platoons[own, second + shift_s] += ratio * told[first + second]


@inner_kernel
def add_exit_reds(
    told: FloatArray, places: IntArray, exits: FloatArray, time_s: float, red_s: FloatArray
) -> None:
    """Add how long each exit will stand still, by the departures that the next signals plan."""
    for pair in range(len(exits)):
        if exits[pair, RATIO] == 0:
            break
        place = places[int(exits[pair, NEIGHBOUR])]
        first = _departures_at(place, int(exits[pair, THEIRS]))
        second = age_s = int(time_s - told[place[START]])
        while second < place[HORIZON_S] and told[first + second] == 0:
            second += 1
        red_s[int(exits[pair, OWN])] += exits[pair, RATIO] * (second - age_s)


@inner_kernel
def _departures_at(place: IntArray, movement: int) -> int:
    first: int = place[START] + 1 + place[MOVEMENTS] + movement * place[HORIZON_S]
    return first
