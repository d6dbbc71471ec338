import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phasepath.routing.parking.occupancy import ExpectedOccupancy
from phasepath.routing.parking.router import switch


def shares(costs, garage, inertia=1.0, rounds=1, draws=20_000):
    rng = np.random.default_rng(1)
    chosen = [switch(costs, garage, inertia, rounds, rng) for _ in range(draws)]
    return np.bincount(chosen, minlength=len(costs)) / draws


def test_one_round_has_the_probabilities_of_equations_6_6_to_6_9():
    # Savings of 3 and 1 against H = 1. The dearer garages must not count in the sum.
    found = shares([2, 5, 4, 9, math.inf], 1)
    assert found == pytest.approx([3 / 5, 1 / 5, 1 / 5, 0, 0], abs=0.01)
    assert found[3] == found[4] == 0


def test_more_rounds_are_powers_of_the_transition_matrix():
    moves = np.array([[1, 0, 0], [1 / 5, 4 / 5, 0], [2 / 7, 1 / 7, 4 / 7]])
    expected = np.linalg.matrix_power(moves, 3)[2]
    assert shares([1, 2, 3], 2, inertia=4, rounds=3) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("costs", "inertia", "expected"),
    [
        ([math.inf, 7, 3], 1e9, 2),
        ([math.inf, math.inf], 1, 0),
        ([3, 3], 0, 0),
        ([3, 2.999], 0, 1),
    ],
)
def test_limits_of_the_rule(costs, inertia, expected):
    assert shares(costs, 0, inertia, draws=50)[expected] == 1


ARRIVALS = st.dictionaries(st.sampled_from("abcdefGHIJ"), st.tuples(*[st.integers(0, 2)] * 2))


@given(ARRIVALS, ARRIVALS)
def test_expected_occupancy_equals_counting_by_equation_6_10(arrivals, changes):
    rows = [(name, *own) for name, own in arrivals.items()]
    expected = ExpectedOccupancy([5, 0, 7], rows, guided=set("abcdef"), unguided_weight=4)
    for name in filter(str.islower, changes):
        expected.cancel(name)
        expected.book(name, *changes[name])
        arrivals[name] = changes[name]
    for garage, time_s in np.ndindex(3, 3):
        ahead = [name for name, (to, at_s) in arrivals.items() if to == garage and at_s <= time_s]
        count = sum(1 if name.islower() else 4 for name in ahead)
        assert expected.at(garage, time_s) == [5, 0, 7][garage] + count
