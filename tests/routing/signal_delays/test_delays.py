import numpy as np
import pytest

from phasepath.routing.mdp.cyclic import Turn, cyclic_model
from phasepath.routing.mdp.policy import solve
from phasepath.routing.mdp.probe import along, replay
from phasepath.routing.signal_delays.cycles import find_cycle
from phasepath.routing.signal_delays.delays import Delays, waits


def fixed(cycle_s, red_s, cycles=20, shift_s=0):
    return (np.arange(cycle_s * cycles) - shift_s) % cycle_s >= red_s


def actuated(rng, cycle_s, cycles):
    """The green returns early by a random time."""
    return np.concatenate([np.arange(cycle_s) >= rng.integers(10, 30) for _ in range(cycles)])


def test_red_delay_runs_to_the_start_of_green():
    found = waits([0, 0, 1, 1, 0, 1, 0, 0])
    assert found.red_s.tolist() == [2, 1, 0, 0, 1, 0]
    assert not found.queue_s.any()


def test_uniform_arrivals_match_websters_first_term():
    cycle_s, red_s, rate, flow = 90, 50, 0.15, 0.5
    green = fixed(cycle_s, red_s)
    found = waits(green, np.full(len(green), rate), flow=flow, startup_s=0)
    webster_s = red_s**2 / (2 * cycle_s * (1 - rate / flow))
    assert Delays.sampled([found], cycle_s).mean_s().mean() == pytest.approx(webster_s, rel=0.02)


def test_a_green_that_the_queue_uses_up_counts_as_red():
    arrivals = np.zeros(60)
    arrivals[0] = 7  # Five leave in a green of 10 s, and two in the first 4 s of the next.
    found = waits(fixed(20, 10, 3), arrivals, startup_s=0)
    assert (found.red_s[1], found.queue_s[1]) == (29, 4)


@pytest.mark.parametrize("seed", range(3))
def test_waits_equal_those_of_a_queue_run_second_by_second(seed):
    rng = np.random.default_rng(seed)
    green, arrivals = actuated(rng, 50, 8), rng.poisson(0.25, 400)
    green[0] = False
    serves = [green[max(t - 2, 0) : t + 1].all() for t in range(400)]
    found, queue = waits(green, arrivals), 0.0
    for second, wait_s in enumerate(found.red_s + found.queue_s):
        ahead, now = queue, second
        while not serves[now] or ahead >= 0.5:
            ahead, now = ahead - 0.5 * serves[now], now + 1
        assert wait_s == now - second
        queue = max(queue + arrivals[second] - 0.5 * serves[second], 0)
    assert len(found.red_s) > 300


@pytest.mark.parametrize("cycle_s", [40, 73, 120, 240])
def test_the_cycle_of_fixed_and_of_coordinated_actuated_signals_is_found(cycle_s):
    assert find_cycle([[waits(fixed(cycle_s, 25, 6))]]) == cycle_s
    assert find_cycle([[waits(actuated(np.random.default_rng(1), cycle_s, 30))]]) == cycle_s


def test_a_phase_served_every_other_cycle_doubles_it():
    assert find_cycle([[waits(fixed(50, 25))], [waits(fixed(100, 80, 10))]]) == 100


@pytest.mark.parametrize("phases", [16, 140])
@pytest.mark.parametrize("seed", range(4))
def test_a_free_running_signal_has_no_cycle(seed, phases):
    lengths_s = np.random.default_rng(seed).integers(10, 40, phases)
    assert find_cycle([[waits(np.repeat(np.arange(phases) % 2, lengths_s))]]) == 1


def test_a_light_that_never_changes_has_no_cycle():
    assert find_cycle([[waits(np.ones(500))], [waits(np.zeros(500))], []]) == 1


def diamond(lights):
    """From link 0 to link 3, through link 1 or link 2, with a light at each of the four turns."""
    log = {k: [waits(green)] for k, green in enumerate(lights)}
    ends = (0, 1), (0, 2), (1, 3), (2, 3)
    delays = [Delays.sampled(log[k], 60, live=False) for k in log]
    return [Turn(a, b, own, np.eye(11)[10]) for (a, b), own in zip(ends, delays, strict=True)], log


def test_a_probe_meets_the_reds_of_the_log():
    turns, log = diamond([fixed(60, 30), ~fixed(60, 30), fixed(60, 50), fixed(60, 0)])
    probes = replay(along(turns, [0, 1, 3]), turns, log, 0, 3, [5, 45, 1195])
    assert probes.time_s[:2].tolist() == [25 + 10 + 10 + 10, 20]
    assert probes.delay_s[:2].tolist() == [35, 0]
    assert np.isnan(probes.time_s[2])


def test_probes_on_another_day_take_what_the_policy_expects_and_beat_fixed_routes():
    def day(seed):
        rng = np.random.default_rng(seed)
        first = actuated(rng, 60, 300)
        return diamond([first, ~first, np.roll(actuated(rng, 60, 300), 25), actuated(rng, 60, 300)])

    (turns, _), (_, log) = day(1), day(2)
    policy, times_s = solve(cyclic_model(turns), 3), np.arange(0, 17_640, 7)
    guided, *others = (
        replay(choose, turns, log, 0, 3, times_s).time_s.mean()
        for choose in (policy.turn, along(turns, [0, 1, 3]), along(turns, [0, 2, 3]))
    )
    assert guided == pytest.approx(policy.expected(0).mean(), rel=0.02)
    assert guided < 0.95 * min(others)
