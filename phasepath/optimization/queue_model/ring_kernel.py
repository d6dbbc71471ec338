"""Actuated dual rings in the queue model: a plain form of SUMO's NEMA controller, compiled.

Each of two rings has four slots. Slots 0 and 1 lie before one barrier, and 2 and 3 before the
other. Slots 1 and 3 always hold a phase, and slot 1 holds the coordinated one.
"""

from typing import NamedTuple

import numpy as np

from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.compiling import compiled

SLOTS = 4
NO_PHASE, ON_CALL, MIN_RECALL, MAX_RECALL = range(4)
_COORDINATED = 1
_GREEN = -1


class RingArrays(NamedTuple):
    """The controllers. The first four have an entry for each, and the next six for each slot."""

    signal: IntArray
    cycle_s: FloatArray
    """It is 0 for a controller that runs free."""
    yield_s: FloatArray
    """A time before the start at which the coordinated greens end."""
    is_floating: BoolArray
    """Whether a phase that starts early still ends after its maximum green."""
    recall: IntArray
    """Controllers × rings × slots."""
    least_s: FloatArray
    most_s: FloatArray
    passage_s: FloatArray
    clearing_s: FloatArray
    force_off_s: FloatArray
    """The time from the end of the coordinated greens to the latest end of this one."""
    first_lane: IntArray
    lanes: IntArray
    """The lanes with each slot's detectors."""
    states: IntArray
    """Controllers × 8 × 8: what is shown for each ring's slot. Add 4 to a slot while it clears."""


class RingStates(NamedTuple):
    """Where the controllers are. All but the first have an entry for each ring."""

    yield_s: FloatArray
    slot: IntArray
    following: IntArray
    """The slot that comes after the clearance, or -1 in a green."""
    until_s: FloatArray
    """When the green or the clearance is due to end."""
    latest_s: FloatArray
    is_called: BoolArray
    """Rings × slots, for the controller in hand."""


@compiled(error_model="numpy")
def first_states(rings: RingArrays) -> RingStates:
    """Every controller starts with the main street's greens."""
    shape = len(rings.signal), 2
    slot, following = np.full(shape, _COORDINATED), np.full(shape, _COORDINATED)
    is_called = np.zeros((2, SLOTS), np.bool_)
    return RingStates(
        rings.yield_s.copy(), slot, following, np.zeros(shape), np.zeros(shape), is_called
    )


@compiled(error_model="numpy")
def advance(
    rings: RingArrays, states: RingStates, detected: BoolArray, second: int, shown: IntArray
) -> None:
    """Run each controller through one second, and write its state into `shown`."""
    signal, cycles_s, _, is_floating, recall, least_s, most_s, passage_s, clearing_s = rings[:9]
    force_off_s, first_lane, lanes, rows = rings[9:]
    yield_s, slot, following, until_s, latest_s, is_called = states
    end_s = second + 0.9995
    for own in range(len(signal)):
        cycle_s, done = cycles_s[own], 0
        if cycle_s and yield_s[own] + cycle_s <= end_s:
            yield_s[own] += cycle_s
        for ring in range(2):
            at = own, ring
            if following[at] != _GREEN and until_s[at] <= end_s:
                start_s, slot[at], following[at] = until_s[at], following[at], _GREEN
                place = own, ring, slot[at]
                is_held = cycle_s > 0 and slot[at] == _COORDINATED
                latest_s[at] = start_s + most_s[place]
                if cycle_s:
                    forced_s = yield_s[own] + force_off_s[place]
                    floats = is_floating[own] and not is_held
                    latest_s[at] = min(latest_s[at], forced_s) if floats else forced_s
                is_whole = is_held or recall[place] == MAX_RECALL
                until_s[at] = latest_s[at] if is_whole else start_s + least_s[place]
            for other in range(SLOTS):
                place, row, is_seen = (own, ring, other), (2 * own + ring) * SLOTS + other, False
                for index in range(first_lane[row], first_lane[row + 1]):
                    is_seen = is_seen or detected[lanes[index]]
                is_timing = other == slot[at] and following[at] == _GREEN and until_s[at] >= second
                if is_seen and is_timing:
                    extended_s = min(second + 1 + passage_s[place], latest_s[at])
                    until_s[at] = max(until_s[at], extended_s)
                needed_s = second + clearing_s[own, ring, slot[at]] + least_s[place]
                fits = not cycle_s or needed_s <= yield_s[own] + force_off_s[place] + 0.5
                is_wanted = is_seen or recall[place] > ON_CALL
                is_called[ring, other] = is_wanted and fits and other != slot[at]
            if following[at] == _GREEN and until_s[at] <= end_s:
                if slot[at] % 2 == 0 and is_called[ring, slot[at] + 1]:
                    following[at] = slot[at] + 1
                    until_s[at] = max(until_s[at], second) + clearing_s[own, ring, slot[at]]
                else:
                    done += 1
        first = 2 - slot[own, 0] // 2 * 2  # The first slot beyond the barrier.
        # The coordinated phases rest for as long as a call from beyond could still be served.
        needed_s = second + clearing_s[own, 0, 1] + least_s[own, 0, 3]
        rests = cycle_s and first == 2 and needed_s <= yield_s[own] + force_off_s[own, 0, 3]
        if done == 2 and not rests and not is_called[:, first : first + 2].any():
            first = 2 - first
        if done == 2 and is_called[:, first : first + 2].any():
            start_s = max(until_s[own, 0], until_s[own, 1], second)
            start_s += max(clearing_s[own, 0, slot[own, 0]], clearing_s[own, 1, slot[own, 1]])
            for ring in range(2):
                following[own, ring] = first if is_called[ring, first] else first + 1
                until_s[own, ring] = start_s
        one = slot[own, 0] + (0 if following[own, 0] in (_GREEN, slot[own, 0]) else SLOTS)
        other = slot[own, 1] + (0 if following[own, 1] in (_GREEN, slot[own, 1]) else SLOTS)
        shown[signal[own]] = rows[own, one, other]
