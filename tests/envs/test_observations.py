"""The built-in observations and rewards, on a junction whose traffic is placed by hand."""

import pytest

import phasepath
from phasepath.envs import (
    delay_reward,
    lane_observation,
    phase_observation,
    pressure_reward,
    queue_reward,
)
from tests.runs import scenario

LIMIT_MPS = 13.89
# Two cars stand at the red light from the west. One comes from the south at a fifth of the limit.
TRAFFIC = f"""
    <vType id="slow" maxSpeed="{LIMIT_MPS / 5}" sigma="0"/>
    <trip id="first" depart="0" departPos="-1" from="left0A0" to="A0right0"/>
    <trip id="second" depart="0" departPos="-8.6" from="left0A0" to="A0right0"/>
    <trip id="moving" type="slow" depart="0" departPos="-90" departSpeed="max" from="bottom0A0"
        to="A0top0"/>"""


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    """What each function gives after 10 s, when the moving car is about 65 m from the line."""
    functions = phase_observation, lane_observation, delay_reward, queue_reward, pressure_reward
    with phasepath.simulate(scenario(tmp_path_factory.mktemp("cars"), TRAFFIC)) as simulation:
        for _ in range(10):
            simulation.step()
        signal = simulation.signals["A0"]
        return {f: f(signal) for f in functions} | {"lanes": [lane.id for lane in signal.lanes]}


def test_the_phase_observation_has_each_vehicle_under_the_phase_that_serves_it(found):
    head, north_south, east_west = (
        found[phase_observation][part].tolist() for part in (slice(2), slice(2, 11), slice(11, 20))
    )
    assert head == [1, 10 / (10 + 30)]
    assert north_south == [1, 0.5, 0, 0, 0, 1 / (1 + 4), 0, 0, 0]
    waited = pytest.approx(9 / (9 + 30), abs=0.03)
    assert east_west == [0, 0.5, 2 / (2 + 4), 2 / (2 + 4), 0, 0, 0, waited, 0]


def test_the_lane_observation_has_shares_of_the_cars_that_fit_into_100_m(found):
    values, car = found[lane_observation], 7.5 / 100
    density, queue = (dict(zip(found["lanes"], v, strict=True)) for v in values[3:].reshape(2, 4))
    assert values[:3].tolist() == [1, 0, 1]
    empty = dict.fromkeys(found["lanes"], 0)
    assert density == pytest.approx(empty | {"left0A0_0": 2 * car, "bottom0A0_0": car})
    assert queue == pytest.approx(empty | {"left0A0_0": 2 * car})


def test_the_rewards_are_per_lane(found):
    assert found[delay_reward] == pytest.approx(-(2 + 4 / 5) / 4, abs=0.005)
    assert found[queue_reward] == found[pressure_reward] == -2 / 4
