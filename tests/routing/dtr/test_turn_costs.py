"""What a turn costs others, against a queue of random arrivals and in SUMO."""

import numpy as np
import pytest

from phasepath import Router
from phasepath.routing.dtr.turn_costs import TurnConflicts, conflicts_of, costs_s
from tests.runs import run_here, scenario

NONE = np.zeros((2, 0), np.int64)


def gap_waits_s(rng, oncoming, count):
    """The waits of drivers for a gap of 5 s in a random stream."""
    gaps_s = rng.exponential(1 / oncoming, (count, 60))
    return (gaps_s * (np.cumsum(gaps_s >= 5, axis=1) == 0)).sum(axis=1)


def test_a_turn_costs_those_behind_what_it_does_in_a_simulated_lane():
    # Turn 0 shares lane 0 with turn 1, and gives way to turn 2.
    conflicts = TurnConflicts(np.array([[0, 1, 2], [0, 0, 1]]), np.array([[0], [2]]), NONE)
    found_s = costs_s(conflicts, np.array([0, 0.15, 0.3]), np.zeros(3), np.ones(3), np.zeros(3))
    rng = np.random.default_rng(1)
    arrivals_s = rng.exponential(1 / 0.15, (20_000, 100)).cumsum(axis=1)

    def total_s(free_s):
        total_s = 0
        for arrival_s in arrivals_s.T:
            free_s = np.maximum(free_s, arrival_s) + 2
            total_s += free_s.mean()
        return total_s

    assert found_s[0] == pytest.approx(total_s(gap_waits_s(rng, 0.3, 20_000)) - total_s(0), rel=0.3)
    assert found_s[1] == pytest.approx(0, abs=0.01)


def test_a_vehicle_with_priority_costs_what_it_adds_to_the_waits_for_a_gap():
    conflicts = TurnConflicts(np.array([[0, 1], [0, 1]]), np.array([[0], [1]]), NONE)
    found_s = costs_s(conflicts, np.array([0.05, 0.2]), np.zeros(2), np.ones(2), np.zeros(2))
    less_s, more_s = (gap_waits_s(np.random.default_rng(1), q, 50_000).mean() for q in (0.18, 0.22))
    assert found_s[1] == pytest.approx(0.05 * (more_s - less_s) / 0.04, rel=0.1)


def test_at_an_adaptive_signal_a_vehicle_costs_a_headway_for_each_who_waits_at_red():
    conflicts = TurnConflicts(np.array([[0, 1], [0, 1]]), NONE, np.array([[0, 1], [1, 0]]))
    # Reds of 20 s and 40 s in a cycle of 60 s, in which 6 vehicles and 1 vehicle gather.
    reds_s, flow = np.array([20, 40]), np.array([0.3, 0.025])
    found_s = costs_s(conflicts, flow, np.zeros(2), 1 - reds_s / 60, reds_s**2 / 120)
    assert found_s == pytest.approx([2 * 1, 2 * 6], abs=0.01)


def test_the_turns_that_give_way_are_found_with_and_without_a_signal(tmp_path):
    found = {}

    class Reader(Router):
        def start(self, traffic):
            names = {number: " ".join(turn) for turn, number in traffic.graph().turn_index.items()}
            for minor, major in conflicts_of(traffic).gives_way.T:
                found.setdefault(names[minor], set()).add(names[major])

        def route(self, vehicle, traffic):
            return None

    config = scenario(tmp_path, "", "--tls.unset=B1", size=2, end=1)
    run_here(config, tmp_path / "run", routing=Reader)
    # At the signal A0, a left turn waits for the oncoming traffic that crosses it or joins it.
    assert found["left0A0 A0A1"] == {"B0A0 A0left0", "B0A0 A0A1"}
    assert "left0A0 A0B0" not in found
    # At B1, one street has priority, and those who cross it wait for both of its directions.
    streets = {"A1B1 B1right1", "right1B1 B1A1"}, {"B0B1 B1top1", "top1B1 B1B0"}
    minor, major = streets if streets[0] <= found.keys() else streets[::-1]
    assert all(major <= found[turn] for turn in minor)
    assert major.isdisjoint(found)
