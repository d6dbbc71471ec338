"""The figures that the dissertation prints."""

import itertools

import numpy as np
import pytest

from phasepath.routing.mdp.aggregation import aggregate
from phasepath.routing.mdp.cyclic import Turn, cyclic_model
from phasepath.routing.mdp.emissions import segments, stage_cost
from phasepath.routing.mdp.policy import solve
from phasepath.routing.mdp.process import Process, value_iteration
from phasepath.routing.signal_delays.delays import Delays

TRAVEL = [0, 0.1, 0.8, 0.1]  # Table 5.1
STRAIGHT = Delays.of([[0.1, 0.8, 0.1], [0.3, 0.7, 0], [0.8, 0.2, 0], [1, 0, 0]])  # Table 5.2


def corridor(links, **how):
    return [Turn(n, n + 1, STRAIGHT, TRAVEL, **how) for n in range(links)]


def test_table_3_1_aggregates_to_table_3_2():
    seconds = np.array([[3, 2, 2, 3], [2, 3, 4, 1], [1, 2, 3, 4], [2, 1, 4, 3]]) / 10
    transition, cost = aggregate(seconds, [7, 5, 3, 3], [1, 1, 2, 2], [1, 1, 2, 2])
    assert transition == pytest.approx(np.array([[0.5, 0.5], [0.3, 0.7]]))
    assert cost == pytest.approx([6, 3])


@pytest.mark.parametrize(
    ("links", "coordinated", "printed"),
    [
        (5, True, [12.54, 11.78, 11.04, 10.72]),
        (6, True, [14.76, 13.99, 13.25, 12.93]),
        (6, False, [15.38, 15.08, 14.58, 14.38]),
    ],
)
def test_expected_times_of_section_5_1_2(links, coordinated, printed):
    model = cyclic_model(corridor(links, offset_s=2, coordinated=coordinated))
    assert solve(model, links).expected(0) == pytest.approx(printed, abs=0.0051)


def test_the_offset_in_the_text_does_not_give_its_figures():
    found = solve(cyclic_model(corridor(5, offset_s=1)), 5).expected(0)
    assert found != pytest.approx([12.54, 11.78, 11.04, 10.72], abs=0.1)


def test_the_coordinated_one_of_two_equal_corridors_is_taken():
    lower = [0, 7, 8, 9, 10, 11, 6]
    turns = [Turn(a, b, STRAIGHT, TRAVEL, coordinated=False) for a, b in itertools.pairwise(lower)]
    policy = solve(cyclic_model(turns + corridor(6, offset_s=2)), 6)
    assert [policy.turn(0, time_s) for time_s in range(4)] == [6] * 4
    assert policy.expected(0) == pytest.approx([14.76, 13.99, 13.25, 12.93], abs=0.0051)


def test_table_5_7():
    assert segments(800, 44, 3.2, 10) == pytest.approx((302.5, 400.7, 96.8))


@pytest.mark.parametrize(
    ("periods", "printed"),
    [
        (
            [[0.6, 0.3, 0.1, 0], [0.2, 0.6, 0.1, 0.1], [0.6, 0.2, 0.1, 0.1], [0.6, 0.3, 0.1, 0]],
            [75.55, 74.80, 92.97, 86.25],
        ),
        ([[0.167, 0.333, 0.417, 0.083]] * 4, [98.52, 96.93, 114.80, 109.21]),
    ],
)
def test_expected_fuel_of_section_5_1_3(periods, printed):
    c12, c22, c32, c33, c11, idle = 4.65, 5.23, 1.16, 2.41, 16.97, 0.581  # Table 5.8
    delay_s, stop = np.array([2, 0, 18, 6]), np.array([0.2, 0.1, 0.8, 0.8])  # Phase 2
    cost = stage_cost(c12 + c22 + c32, c11 + c22 + c33, idle, stop, delay_s * stop)
    process = Process.of(np.arange(20), np.kron(np.eye(5, 6, 1), periods))
    found = value_iteration(process, np.tile(cost, 5), goal=[20, 21, 22, 23])
    assert found.value[:4] == pytest.approx(printed, abs=0.0101)
