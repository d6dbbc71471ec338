import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest

from phasepath import InputError
from phasepath.routing.mdp.constrained import LimitsError, linear_program, mixture
from phasepath.routing.mdp.cyclic import Turn, cyclic_model
from phasepath.routing.mdp.policy import solve
from phasepath.routing.mdp.process import Process, evaluate, value_iteration, visits
from phasepath.routing.signal_delays.delays import Delays

LINKS = 9


def random_process(rng, states):
    """With loops, traps and states without an action. State 0 is the goal."""
    state = np.repeat(np.arange(states), rng.choice(4, states, p=[0.1, 0.2, 0.5, 0.2]))
    transition = np.zeros((len(state), states))
    for row in transition:
        np.add.at(row, rng.integers(states, size=2), rng.dirichlet([1, 1]))
    return Process.of(state, transition), rng.uniform(0.1, 5, len(state))


def random_network(rng, cycles_s):
    """A ring with chords, whose delays depend on the cycle time and on a status."""
    turns, chance = [], [rng.dirichlet([2, 2], cycle_s) for cycle_s in cycles_s]
    for link, cycle_s in enumerate(cycles_s):
        for onward in sorted({(link + 1) % LINKS, *rng.integers(LINKS, size=2).tolist()} - {link}):
            time_s, status, _ = np.indices((cycle_s, 2, 2)).reshape(3, -1)
            weight = chance[link][time_s, status] * rng.dirichlet([1, 1], 2 * cycle_s).ravel()
            red_s = rng.integers(12, size=len(weight)) * (1 - status)
            delays = Delays(
                cycle_s, time_s, status, red_s, rng.integers(3, size=len(weight)), weight
            )
            turns.append(Turn(link, onward, delays, [0, 0, *rng.dirichlet([1, 1, 1])]))
    return turns


def drive(rng, turns, policy, origin, clock_s, starts_s):
    """One trip on the wall clock. Each link's cycle starts at its own time in `starts_s`."""
    link, began_s = origin, clock_s
    while link not in policy.destinations:
        delays = next(turn.delays for turn in turns if turn.from_link == link)
        time_s = (clock_s - starts_s[link]) % delays.cycle_s
        status = int(rng.random() < delays.weight[4 * time_s + 2 : 4 * time_s + 4].sum())
        turn = turns[policy.turn(link, time_s, status)]
        row = 4 * time_s + 2 * status
        first, second = turn.delays.weight[row : row + 2]
        row += rng.random() * (first + second) > first
        clock_s += turn.delays.red_s[row] + turn.delays.queue_s[row]
        clock_s += np.searchsorted(np.cumsum(turn.travel), rng.random())
        link = turn.to_link
    return clock_s - began_s


@pytest.mark.parametrize("seed", range(12))
def test_value_iteration_equals_the_best_of_all_policies(seed):
    process, cost = random_process(np.random.default_rng(seed), 6)
    dense, best = process.transition.toarray(), np.append(0, np.full(5, np.inf))
    choices = [np.flatnonzero(process.state == s).tolist() or [None] for s in range(1, 6)]
    for actions in itertools.product(*choices):
        chain = np.array(
            [
                np.eye(6)[0],
                *(dense[a] if a is not None else np.eye(6)[s] for s, a in enumerate(actions, 1)),
            ]
        )
        sure = np.flatnonzero(np.linalg.matrix_power(chain, 2**20)[1:, 0] > 1 - 1e-7) + 1
        stage = [cost[actions[s - 1]] for s in sure]
        value = np.linalg.solve(np.eye(len(sure)) - chain[np.ix_(sure, sure)], stage)
        best[sure] = np.minimum(best[sure], value)
    found = value_iteration(process, cost, [0])
    assert found.value == pytest.approx(best, rel=1e-6)
    assert evaluate(process, found.probability(process), cost, [0]) == pytest.approx(best, rel=1e-6)


def test_a_free_loop_is_no_way_to_the_goal():
    process = Process.of([1, 1], [[0, 1], [1, 0]])
    found = value_iteration(process, [0, 3], [0])
    assert (found.value[1], found.action[1]) == (3, 1)


@pytest.mark.parametrize("seed", range(6))
def test_the_linear_program_equals_value_iteration_on_random_networks(seed):
    rng = np.random.default_rng(seed)
    model = cyclic_model(random_network(rng, rng.choice([1, 4, 6, 12], LINKS)), step_s=1 + seed % 3)
    goal, policy = model.states_of(0), solve(model, 0)
    everywhere = np.ones(model.process.states)
    found = linear_program(model.process, {"t": model.time_s}, goal, everywhere, minimise="t")
    assert found.expected["t"] == pytest.approx(policy.solution.value.sum())
    assert set(found.probability.round(9)) == {0, 1}
    values = evaluate(model.process, found.probability, model.time_s, goal)
    assert values == pytest.approx(policy.solution.value)
    assert value_iteration(model.process, model.time_s, goal).value == pytest.approx(values)
    stops = evaluate(model.process, policy.probability, model.stop, goal)
    assert policy.values(model.stop) == pytest.approx(stops)


@pytest.mark.parametrize("seed", range(4))
def test_expected_times_equal_the_means_of_trips_on_the_wall_clock(seed):
    rng = np.random.default_rng(seed)
    starts_s = rng.integers(12, size=LINKS)
    turns = [
        replace(turn, offset_s=starts_s[turn.to_link] - starts_s[turn.from_link])
        for turn in random_network(rng, [12] * LINKS)
    ]
    policy = solve(cyclic_model(turns), 0)
    origin = policy.links[-1]
    for time_s in (1, 7):
        times_s = [
            drive(rng, turns, policy, origin, starts_s[origin] + time_s, starts_s)
            for _ in range(1200)
        ]
        error = np.std(times_s) / np.sqrt(len(times_s))
        assert np.mean(times_s) == pytest.approx(policy.expected(origin)[time_s], abs=3.5 * error)


def fixed_red(cycle_s, red_s):
    return Delays.of(np.eye(red_s + 1)[np.maximum(red_s - np.arange(cycle_s), 0)])


def test_unequal_cycles_keep_what_their_common_divisor_tells():
    first, second, travel = fixed_red(8, 4), fixed_red(6, 3), [0, 0, 0, 1]
    policy = solve(cyclic_model([Turn(0, 1, first, travel), Turn(1, 2, second, travel)]), 2)
    clock_s = np.arange(24)
    arrival_s = clock_s + np.maximum(4 - clock_s % 8, 0) + 3
    total_s = arrival_s + np.maximum(3 - arrival_s % 6, 0) + 3 - clock_s
    assert policy.expected(0) == pytest.approx(total_s.reshape(3, 8).mean(axis=0))


def test_a_link_without_a_signal_carries_the_time_on_if_it_is_given_the_cycle():
    red, none, travel = fixed_red(10, 5), Delays.of([1]), [0, 0, 0, 0, 0, 1]
    turns = [Turn(0, 1, red, travel), Turn(1, 2, none, travel), Turn(2, 3, red, travel)]
    assert solve(cyclic_model(turns, cycles_s=[10, 10, 10, 1]), 3).expected(0)[6] == 15
    assert solve(cyclic_model(turns), 3).expected(0)[6] == pytest.approx(15 + 1.5)


def test_live_status_saves_the_red_that_it_reveals():
    def model(status):
        light = Delays(1, *np.array([[0, 0], status, [20, 0], [0, 0]]), np.array([0.5, 0.5]))
        detour = replace(light, red_s=np.array([6, 6]))
        none = Delays.of([1])
        onward = [Turn(1, 3, none, [0, 1]), Turn(2, 3, none, [0, 1])]
        return cyclic_model([Turn(0, 1, light, [0, 1]), Turn(0, 2, detour, [0, 1]), *onward])

    live, blind = solve(model([0, 1]), 3), solve(model([0, 0]), 3)
    assert (live.expected(0), blind.expected(0)) == (2 + 3, 2 + 6)
    assert [live.turn(0, 0, status) for status in (0, 1, None, 5)] == [1, 0, 1, 1]


def test_aggregation_shrinks_the_table_and_keeps_a_cycles_mean():
    turns = [Turn(0, 1, fixed_red(60, 30), [0, 1])]
    fine, coarse = cyclic_model(turns), cyclic_model(turns, step_s=10)
    assert coarse.process.states < fine.process.states / 8
    by_period = (1 + np.maximum(30 - np.arange(60), 0)).reshape(6, 10).mean(axis=1)
    assert solve(coarse, 1).expected(0) == pytest.approx(by_period.repeat(10))


def test_barred_and_cut_off_links_have_no_turn():
    none = Delays.of([1])
    model = cyclic_model(
        [Turn(a, b, none, [0, 1]) for a, b in [(0, 1), (1, 2), (0, 3), (3, 4), (4, 2)]]
    )
    policy = solve(model, 2, model.time_s + model.by_action([0, np.inf, 0, 0, 0]))
    assert [policy.turn(link, 0) for link in range(3)] == [2, -1, -1]
    assert [policy.expected(link)[0] for link in range(3)] == [3, np.inf, 0]


TWO_WAYS = Process.of([1, 1], [[1, 0], [1, 0]])
TWO_COSTS = {"time_s": [10, 20], "co_g": [8, 4], "hc_g": [1, 3]}


def two_ways(**limits):
    return linear_program(TWO_WAYS, TWO_COSTS, [0], [0, 1], minimise="time_s", limits=limits)


def test_a_limit_between_two_ways_is_met_by_drawing_lots():
    found = two_ways(co_g=7)
    assert found.probability == pytest.approx([0.75, 0.25])
    assert found.expected == pytest.approx({"time_s": 12.5, "co_g": 7, "hc_g": 1.5})


def test_limits_that_cannot_be_met_say_what_can():
    with pytest.raises(LimitsError, match=r"co_g is limited to 3, and the least possible is 4\."):
        two_ways(co_g=3, hc_g=5)
    # With 1/4 on the second way, CO is 7 and HC 1.5: a quarter above both limits.
    with pytest.raises(
        LimitsError, match=r"not together. All would have to be 25(.01)?% h"
    ) as error:
        two_ways(co_g=5.6, hc_g=1.2)
    assert str(pickle.loads(pickle.dumps(error.value))) == str(error.value)


@pytest.mark.parametrize("seed", range(5))
def test_column_generation_equals_the_linear_program(seed):
    rng = np.random.default_rng(seed)
    turns = random_network(rng, [6] * LINKS)
    model = cyclic_model(turns)
    others = [model.by_action(rng.uniform(0.1, 9, len(turns))) for _ in range(2)]
    costs = np.array([model.time_s, *others])
    start, goal = model.start(solve(model, 0).links[-1]), model.states_of(0)

    def best(weights):
        return costs @ visits(model.process, solve(model, 0, weights @ costs).probability, start)

    limits = (0.3 * best(np.array([1, 0, 0])) + 0.7 * best(np.array([0, 1, 1])))[1:] + 1e-6
    named = dict(zip("tab", costs, strict=True))
    program = linear_program(
        model.process, named, goal, start, minimise="t", limits=dict(zip("ab", limits, strict=True))
    )
    found = mixture(best, limits)
    assert found.expected[0] == pytest.approx(program.expected["t"], rel=1e-5)
    assert len(found.share) > 1
    assert (found.expected[1:] <= limits * (1 + 1e-5)).all()
    assert found.share @ [best(weights) for weights in found.weights] == pytest.approx(
        found.expected
    )
    for name, cost in named.items():
        value = evaluate(model.process, program.probability, cost, goal)
        assert start[start > 0] @ value[start > 0] == pytest.approx(program.expected[name])


def test_column_generation_finds_the_least_excess():
    table = np.array(list(TWO_COSTS.values()), dtype=float).T
    found = mixture(lambda weights: table[(table @ weights).argmin()], [5.6, 1.2])
    assert (found.excess, *found.expected) == pytest.approx((0.25, 12.5, 7, 1.5), rel=1e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Process.of([0, 1], [[1, 0], [0.5, 0.4]]), "Row 1 adds up to 0.9"),
        (lambda: Process.of([1, 0], np.eye(2)), "state must rise"),
        (lambda: value_iteration(TWO_WAYS, [1, -1], [0]), "0 or more"),
        (lambda: two_ways(co=1), 'Did you mean "co_g"'),
        (lambda: linear_program(TWO_WAYS, TWO_COSTS, [1], [1, 0], minimise="co_g"), "No policy"),
        (lambda: Delays.of([[0.5, 0.4]]), "add up to 1"),
        (lambda: cyclic_model([]), "at least one turn"),
        (lambda: cyclic_model([Turn(0, 1, Delays.of([1]), [0.5])]), "Turn 0: travel"),
        (lambda: cyclic_model([Turn(0, 1, fixed_red(60, 9), [1])], memory_mb=1e-3), "Raise memory"),
        (lambda: solve(cyclic_model([Turn(0, 1, Delays.of([1]), [1])]), 2), "No link 2"),
    ],
)
def test_bad_arrays_get_a_message(call, message):
    with pytest.raises(InputError, match=message):
        call()
