import pytest

from phasepath.bridge.setup import set_up
from phasepath.bridge.trials import Trial, Trials
from phasepath.configs.loader import load_experiment
from tests.runs import CROSS_TRAFFIC, plain_trips, scenario


def test_a_trial_has_plain_sumos_delays_whatever_records_the_scenario_asks_for(tmp_path):
    plain = scenario(tmp_path / "plain", CROSS_TRAFFIC, end=100)
    unfinished = "--tripinfo-output.write-unfinished"
    trips = plain_trips(plain, tmp_path, "--seed", "3", unfinished).values()
    coarse = {"device.tripinfo.probability": 0.2, "precision": 0}
    config = scenario(tmp_path / "coarse", CROSS_TRAFFIC, end=100, **coarse)
    record = Trials(set_up(load_experiment(config)), tmp_path).run(Trial(3, 100), lambda: None)
    lost_s = [float(trip["timeLoss"]) for trip in trips if float(trip["departDelay"]) >= 0]
    assert sorted(record.loss_s) == pytest.approx(sorted(lost_s))
