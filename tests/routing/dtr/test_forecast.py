import numpy as np
import pytest

from phasepath.bridge.routes.traversals import Positions
from phasepath.networks.turns import TurnGraph
from phasepath.routing.dtr.discharge import Discharge
from phasepath.routing.dtr.link_times import BinnedTimes, blend
from phasepath.routing.dtr.plain import UpdatedTimes
from phasepath.routing.dtr.queues import Load, StopLines, run_queues
from phasepath.routing.hyperpaths import penalties
from phasepath.routing.red_waits import PlannedWaits

TURN = np.array([0])
TWO_LINKS = TurnGraph(
    ("a", "b"), np.full(2, 200.0), np.full(2, 10.0), np.ones(2, bool), TURN, TURN + 1, 0.0 * TURN,
    np.ones(1, bool),
)  # fmt: skip


def test_blending_is_equation_4_2():
    old, new = (
        BinnedTimes.of(TWO_LINKS, np.array([0, 0, 0, 0, 1]), np.array([*times_s, 10]))
        for times_s in ([10.0, 10, 10, 30], [30.0, 30, 100, 100])
    )
    time_s, probability = blend(old.normalised(), new, 0.4).outcomes()
    assert time_s[0, 0] == pytest.approx([10, 30, 100])
    assert probability[0, 0] == pytest.approx([0.6 * 0.75, 0.6 * 0.25 + 0.4 * 0.5, 0.4 * 0.5])


def test_each_update_of_equation_4_9_leaves_less_of_history_on_its_own_link():
    def seen_s(links, *times_s):
        return BinnedTimes.of(TWO_LINKS, np.array(links), np.array(times_s, float))

    table = UpdatedTimes(TWO_LINKS, 0.4)
    table.add(seen_s([0, 0], 30, 30))
    table.add(seen_s([0], 100))
    time_s, probability = table.updated(seen_s([0, 1], 10, 10)).outcomes()
    assert time_s[0, 0] == pytest.approx([10, 30, 100])
    assert probability[0] == pytest.approx(np.array([[0.6 * 0.6, 0.6 * 0.4, 0.4], [1, 0, 0]]))


def queue(arrivals_s, green):
    wait_s = np.append([0.0, 0.0], penalties(np.tile(green, 3))[: len(green) + 1])
    cycles = PlannedWaits(wait_s, TURN + 2, np.array([float(len(green))]), np.zeros(1))
    lines = StopLines(np.array([0, 1]), TURN, 1, TURN + 1, np.zeros(1), cycles)
    each = np.zeros(len(arrivals_s), np.int64)
    load = Load(TURN, each, each + 1, np.array(arrivals_s, float), each + 1.0)
    times = np.full((1300, 2), 10.0), np.full((1300, 1), 2.0), np.zeros(1)
    return run_queues(lines, load, *times, 0.0, 1.0, 1)


def test_uniform_arrivals_wait_websters_first_term():
    arrivals_s = np.arange(0, 1200, 6.3)
    _, crossed_s = queue(arrivals_s, np.arange(60) < 30)
    first_term_s = 60 * 0.5**2 / (2 * (1 - 2 / 6.3))
    assert np.mean(crossed_s - arrivals_s) == pytest.approx(first_term_s, rel=0.08)


def test_one_more_vehicle_waits_for_the_queue_ahead():
    wait_s, _ = queue([0.0] * 20, np.arange(60) < 30)
    # Fifteen cross in the first green, and five from 60 s on.
    assert wait_s[[1, 50, 75, 100], 0].tolist() == [69, 20, 0, 20]


def seen(first, front_m=1.0):
    names = [str(number) for number in range(first, first + 20)]
    return Positions(names, np.zeros(20, np.int64), front_m + 7.5 * np.arange(20))


def test_a_queue_that_moves_at_half_the_nominal_rate_is_measured_so():
    discharge = Discharge(TWO_LINKS, 20, sees_everyone=True)
    for update in range(40):
        discharge.observe(seen(5 * update), 20.0 * update, 2.0 * np.arange(20))
    assert discharge.efficiency == pytest.approx([0.5], abs=0.05)
    assert not discharge.stalled_s.any()


@pytest.mark.parametrize(("front_m", "stalled_s"), [(1.0, 0), (40.0, 45)])
def test_a_minute_of_standing_is_a_red_at_the_line_and_a_stall_before_it(front_m, stalled_s):
    discharge = Discharge(TWO_LINKS, 20, sees_everyone=True)
    for time_s in (0.0, 20.0, 40.0, 60.0):
        discharge.observe(seen(0, front_m), time_s, np.full(20, np.inf))
    assert discharge.stalled_s.tolist() == [stalled_s, 0]
