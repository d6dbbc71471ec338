from collections import deque

import numpy as np
import pytest

from phasepath import InputError
from phasepath.routing.hyperpaths import Problem, evaluate, green_probability, penalties, solve
from phasepath.routing.hyperpaths.visits import visits

ARCS = [(1, 2), (1, 3), (2, 3), (2, 4), (3, 4), (4, 5)]
TURNS = [(a, b) for a in range(6) for b in range(6) if ARCS[a][1] == ARCS[b][0]]


@pytest.fixture(scope="module")
def example():
    """The policy to node 5 in the network of the paper's Table 2 and Figure 3."""
    times = [[[1, 2], [1, 3], [1, 2], [2, 4], [2, 3], [2, 3]]] * 5
    shorter = np.array(
        [
            [0.4, 0.6, 0.8, 0.9, 0.5, 0.5],
            [0.5, 0.5, 0.7, 0.2, 0.5, 0.5],
            [0.3, 0.9, 0.5, 0.5, 0.5, 0.5],
            [0.6, 0.6, 0.6, 0.7, 0.2, 0.5],
            [0.4, 0.8, 0.9, 0.5, 0.4, 0.5],
        ]
    )
    green = np.ones((5, len(TURNS)))
    red_first = [TURNS.index((1, 4)), TURNS.index((4, 5))]
    green_first = [TURNS.index((2, 4)), TURNS.index((3, 5))]
    green[:, red_first] = green_probability([1 / 0.4], [1 / 0.5], [0], range(5))
    green[:, green_first] = green_probability([1 / 0.5], [1 / 0.4], [1], range(5))
    chances = np.stack([shorter, 1 - shorter], axis=2)
    return solve(Problem(*np.transpose(TURNS), times, chances, green=green), 5)


def test_penalties_are_those_of_table_1():
    phase = np.tile(np.repeat(range(4), [3, 3, 2, 2]), 3)
    assert penalties(phase[:, None] == range(4))[:11].T.tolist() == [
        [0, 0, 0, 7, 6, 5, 4, 3, 2, 1, 0],
        [3, 2, 1, 0, 0, 0, 7, 6, 5, 4, 3],
        [6, 5, 4, 3, 2, 1, 0, 0, 8, 7, 6],
        [8, 7, 6, 5, 4, 3, 2, 1, 0, 0, 8],
    ]


def test_green_probabilities_are_those_of_table_3():
    chain = green_probability([2.5, 2], [2, 2.5], [0, 1], range(4))
    assert chain.T.round(2).tolist() == [[0, 0.33, 0.46, 0.52], [1, 0.67, 0.54, 0.48]]


@pytest.mark.parametrize(
    ("arc", "labels"),
    [
        ((2, 4), [2.5, 3.062, 3.204, 3.018, 2.5]),
        ((3, 4), [4.703, 3.703, 3.295, 2.982, 2.5]),
        ((1, 3), [7.356, 6.356, 5.904, 5.685, 5.1]),
        ((2, 3), [5.638, 5.753, 5.795, 5.715, 5.1]),
    ],
)
def test_labels_are_those_of_table_3(example, arc, labels):
    assert example.from_end_s[:, ARCS.index(arc)] == pytest.approx(labels, abs=6e-4)


def test_origins_have_the_labels_and_pointers_of_table_3(example):
    from_1, from_2 = example.from_start_s[:, :2], example.from_start_s[:, 2:4]
    assert from_2.min(axis=1) == pytest.approx([5.334, 6.204, 5.5, 5.1, 5.5], abs=6e-4)
    assert from_1.min(axis=1) == pytest.approx([7.381, 6.8, 6.827, 6.9, 6.5], abs=6e-4)
    assert [ARCS[link][1] for link in from_1.argmin(axis=1)[[0, 1, 2, 4]]] == [2, 2, 3, 3]
    assert from_1[3, 0] == pytest.approx(from_1[3, 1])


def random_arrays(seed, kind, links=9, steps=12):
    rng = np.random.default_rng(seed)
    from_link, to_link = np.nonzero(rng.random((links, links)) < 0.25)
    shape = steps, len(from_link)
    chances = rng.dirichlet([1, 1, 1], (steps, links)) * [1, 1, seed % 2]
    arrays = {
        "from_link": from_link,
        "to_link": to_link,
        "time_s": rng.integers(1, 5, (steps, links, 3)),
        "probability": chances / chances.sum(axis=2, keepdims=True),
    }
    if kind in ("penalty", "both"):
        arrays["wait_s"] = penalties(rng.random(shape) < 0.5)
    if kind in ("arsc", "both"):
        arrays["green"] = rng.uniform(-0.2, 1.2, shape).clip(0, 1)
    return arrays


def label_correcting(from_link, to_link, time_s, probability, wait_s=None, green=None):
    """The paper's steps 0 to 3, to link 0, with a list of links to scan."""
    last = len(time_s) - 1
    label = np.full(time_s.shape[:2], np.inf)
    label[:, 0] = 0
    eligible = deque([0])
    while eligible:
        link = eligible.popleft()
        for turn in np.flatnonzero(to_link == link):
            before, improved = from_link[turn], False
            for t in range(last, -1, -1):
                wait = 0 if wait_s is None else int(wait_s[t, turn])
                entry = min(t + wait, last)
                outcomes = zip(time_s[entry, link], probability[entry, link], strict=True)
                ends = [(p, s + label[min(entry + s, last), link]) for s, p in outcomes if p]
                new = wait + sum(p * total for p, total in ends)
                if green is not None and t < last and new < np.inf:
                    new = green[t, turn] * new + (1 - green[t, turn]) * (label[t + 1, before] + 1)
                if new < label[t, before] - 1e-12:
                    label[t, before], improved = new, True
            if improved:
                eligible.append(before)
                if green is not None:  # The paper leaves this out: a wait serves other turns too.
                    eligible.extend(set(to_link[from_link == before]) - set(eligible))
    return label


def simulated_times(arrays, policy, origin, trips=4000):
    """The times of drivers who enter a link in step 0 and follow a policy, all at once."""
    rng, last = np.random.default_rng(0), len(arrays["time_s"]) - 1
    clock, link, entering = np.zeros(trips, int), np.full(trips, origin), np.ones(trips, bool)
    for _ in range(200):
        now = clock.clip(max=last)
        chances = arrays["probability"][now, link].cumsum(axis=1)
        outcome = (rng.random((trips, 1)) > chances).sum(axis=1)
        clock += entering * arrays["time_s"][now, link, outcome]
        now = clock.clip(max=last)
        turn, entering = policy.turn[now, link], link != 0
        if not entering.any():
            return clock
        if "green" in arrays:
            red = entering & (now < last) & (rng.random(trips) >= arrays["green"][now, turn])
            clock, entering = clock + red, entering & ~red
        if "wait_s" in arrays:
            clock += entering * arrays["wait_s"][now, turn].astype(int)
        link = np.where(entering, arrays["to_link"][turn], link)
    raise AssertionError("some drivers never arrived")


def farthest(policy):
    return int(np.nan_to_num(policy.from_start_s[0], posinf=0).argmax())


@pytest.mark.parametrize("kind", ["elb", "penalty", "arsc", "both"])
def test_sweep_equals_label_correcting_on_random_networks(kind):
    for seed in range(25):
        arrays = random_arrays(seed, kind)
        assert solve(Problem(**arrays), 0).from_end_s == pytest.approx(label_correcting(**arrays))


@pytest.mark.parametrize("kind", ["elb", "penalty", "arsc", "both"])
def test_expected_times_equal_simulated_means_for_the_best_policy_and_for_elbs(kind):
    for seed in range(6):
        arrays = random_arrays(seed, kind)
        problem = Problem(**arrays)
        best = solve(problem, 0)
        blind = evaluate(problem, solve(Problem(**random_arrays(seed, "elb")), 0))
        origin = farthest(best)
        for policy in (best, blind):
            times = simulated_times(arrays, policy, origin)
            error = 4 * times.std() / len(times) ** 0.5
            assert policy.from_start_s[0, origin] == pytest.approx(times.mean(), abs=error)
        assert (best.from_end_s <= blind.from_end_s + 1e-9).all()
        assert evaluate(problem, best).from_end_s == pytest.approx(best.from_end_s)


def test_visits_reach_the_destination_at_the_expected_time():
    arrays = random_arrays(3, "both", steps=120)
    policy = solve(Problem(**arrays), 0)
    ends = [visit for visit in visits(policy, farthest(policy)) if visit.link == 0]
    assert sum(visit.probability for visit in ends) == pytest.approx(1)
    mean_s = sum(visit.step * visit.probability for visit in ends)
    assert mean_s == pytest.approx(policy.from_start_s[0, farthest(policy)], rel=1e-5)


def test_under_known_timings_arsc_equals_penalties_if_leaving_later_never_arrives_earlier():
    lower = 0
    for seed in range(20):
        arrays = random_arrays(seed, "elb")
        green = np.random.default_rng(seed).random((12, len(arrays["to_link"]))) < 0.4
        steady = arrays | {"time_s": arrays["time_s"][:1], "probability": arrays["probability"][0]}
        for given, equal in ((steady, True), (arrays, False)):
            arsc = solve(Problem(**given, green=green), 0).from_end_s
            penalty = solve(Problem(**given, wait_s=penalties(green)), 0).from_end_s
            assert arsc == pytest.approx(penalty) if equal else (arsc <= penalty + 1e-9).all()
            lower += (arsc < penalty - 1e-6).any()
    assert lower


def test_links_shorter_than_a_step_cost_their_own_time_and_do_not_speed_up_the_clock():
    # 40 links of 2.5 s, then one that is slow only for those who enter it after 200 s.
    time_s = np.full((50, 41, 1), 2.5)
    time_s[20:, 40] = 500
    policy = solve(Problem(range(40), range(1, 41), time_s, step_s=10), 40)
    assert policy.from_start_s[[0, 30], 0] == pytest.approx([102.5, 600])
    assert policy.follow(0)[0].tolist() == list(range(40))


def test_a_toll_is_paid_but_takes_no_time():
    time_s = np.ones((20, 2, 1))
    time_s[5:, 1] = 9
    policy = solve(Problem([0], [1], time_s, wait_s=2, toll_s=10), 1)
    assert policy.from_start_s[0, 0] == policy.follow(0)[1] == 1 + 2 + 10 + 1


def test_barred_turns_are_not_taken_and_no_way_takes_for_ever():
    problem = Problem([0, 0, 1], [1, 2, 2], np.ones((3, 4, 1)))
    assert solve(problem, 2).from_end_s[0].tolist() == [1, 1, 0, np.inf]
    barred = solve(problem, 2, np.array([True, False, True]))
    assert barred.next_link[0].tolist() == [1, 2, -1, -1]
    assert barred.follow(0, part=0.5)[1] == 2.5
    assert barred.follow(3)[1] == np.inf
    assert solve(problem, [1, 2]).from_end_s[0].tolist() == [1, 0, 0, np.inf]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"from_link": [1, 0]}, "sorted by from_link"),
        ({"to_link": [1, 3]}, "outside 0 to 2"),
        ({"probability": [0.5, 0.6]}, "add up to 1"),
        ({"time_s": np.full((4, 3, 2), np.nan)}, "time_s: every value"),
        ({"green": np.ones((4, 5))}, r"green: shape \(4, 5\) does not fit \(4, 2\)"),
        ({"memory_mb": 1e-4}, "above memory_mb"),
    ],
)
def test_a_bad_problem_is_refused(change, message):
    good = {
        "from_link": [0, 1],
        "to_link": [1, 2],
        "time_s": np.ones((4, 3, 2)),
        "probability": 0.5,
    }
    with pytest.raises(InputError, match=message):
        Problem(**good | change)
