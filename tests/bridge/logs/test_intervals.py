"""The logs by interval, against the trips and SUMO's own summary."""

import pandas as pd
import pytest

from tests.runs import CROSS_TRAFFIC, flow, plain_trips, run_here, scenario


def test_the_interval_logs_add_up_to_the_trips(tmp_path):
    run = run_here(scenario(tmp_path, CROSS_TRAFFIC), tmp_path / "run")
    trips, network = run.trips, run.network
    assert network.completions.sum() == len(trips) == run.detectors["count"].sum()
    assert network.time_spent_s.sum() == pytest.approx(trips.duration_s.sum())
    assert run.links.time_spent_s.sum() == pytest.approx(trips.duration_s.sum(), rel=0.02)
    assert network.distance_m.sum() == pytest.approx(trips.length_m.sum(), rel=0.02)
    assert network.time_loss_s.sum() == pytest.approx(trips.time_loss_s.sum(), rel=0.05)
    assert 40 <= run.detectors.longest_wait_s.max() <= 48  # A red and a yellow last 48 s.


def test_a_queue_across_short_links_is_counted_once(tmp_path):
    routes = "".join(flow(to, "left0A0", f"A0{to}0", 9) for to in ("top", "right", "bottom"))
    # The last link is 4 m long, and SUMO's own sums are 36% and 29% too high.
    config = scenario(tmp_path, routes, "--turn-lanes=1", "--default.lanenumber=2", end=300)
    run = run_here(config, tmp_path / "run")
    assert run.links.waiting_s.sum() == pytest.approx(run.trips.waiting_s.sum(), rel=0.1)
    assert run.links.time_loss_s.sum() == pytest.approx(run.trips.time_loss_s.sum(), rel=0.06)


@pytest.mark.parametrize("step_s", [0.5, 1])
def test_the_networks_counts_are_those_of_sumos_own_summary(tmp_path, step_s):
    routes = flow("east", "left0A0", "A0right0", 1)  # More than the road takes.
    config = scenario(tmp_path, routes, end=150, summary_output="own.xml", step_length=step_s)
    run = run_here(config, tmp_path / "run")
    steps = pd.read_xml(run.folder / "own.xml", parser="etree")
    steps = steps[(steps.time + step_s) % 1 == 0]  # The last step of each second.
    intervals = steps.groupby(steps.time // 60)
    assert steps.waiting.max() > 0
    for ours, theirs in (("accumulation_veh", "running"), ("waiting_to_enter_veh", "waiting")):
        assert list(run.network[ours]) == pytest.approx(list(intervals[theirs].mean()), abs=1e-3)
    assert list(run.network.completions.cumsum()) == list(intervals.arrived.last())


@pytest.mark.parametrize(("step_s", "interval_s"), [(0.7, 4), (0.7, 2), (2, 1), (2, 5)])
def test_an_interval_that_is_no_whole_number_of_steps_keeps_its_own_counts(
    tmp_path, step_s, interval_s
):
    config = scenario(
        tmp_path, CROSS_TRAFFIC, end=280, summary_output="own.xml", step_length=step_s
    )
    run = run_here(config, tmp_path / "run", settings={"logs.interval_s": interval_s})
    steps = pd.read_xml(run.folder / "own.xml", parser="etree")
    ends_s = run.network.time_s + run.network.duration_s
    arrived = [steps.arrived[steps.time < end_s - 0.01].max() for end_s in ends_s]
    assert arrived[-1] > 20
    assert list(run.network.completions.cumsum()) == arrived
    # Those on the road are counted once a second: a count can come a step after its interval, and
    # the last interval, cut short by the end, can have none.
    for row, end_s in zip(run.network.itertuples(), ends_s[:-1], strict=False):
        running = steps.running[steps.time.between(row.time_s - 0.01, end_s - 0.01)]
        assert running.min() - 1 <= row.accumulation_veh <= running.max() + 1


def test_a_vehicle_that_sumo_removes_is_no_completion(tmp_path):
    options = {"time_to_teleport": 10, "time_to_teleport.remove": "true"}
    config = scenario(tmp_path, CROSS_TRAFFIC, end=300, **options)
    ended = [trip for trip in plain_trips(config, tmp_path).values() if trip["arrival"] != "-1.00"]
    arrived = [trip for trip in ended if not trip["vaporized"]]
    assert 0 < len(arrived) < len(ended)
    assert run_here(config, tmp_path / "run").network.completions.sum() == len(arrived)


@pytest.mark.parametrize("options", [{}, {"step_length": 0.25}, {"mesosim": "true"}], ids=str)
def test_a_parked_vehicle_is_not_on_the_road_and_one_at_a_bus_stop_is(options, tmp_path):
    trips = "".join(
        f'<trip id="{parks}" depart="0" from="{start}" to="{end}">'
        f'<stop edge="{start}" endPos="100" duration="200" parking="{parks}"/></trip>'
        for parks, start, end in (("true", "left0A0", "A0right0"), ("false", "top0A0", "A0bottom0"))
    )
    config = scenario(tmp_path, trips, **options)
    driving_s = sum(float(t["duration"]) for t in plain_trips(config, tmp_path).values()) - 200
    run = run_here(config, tmp_path / "run")
    assert run.network.time_spent_s.sum() == pytest.approx(driving_s, abs=2)
