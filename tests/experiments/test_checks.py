import random

import pytest

import phasepath
from phasepath import Controller, PluginError, Router, controllers, routing
from tests.runs import CROSS_TRAFFIC, run_here, scenario


@pytest.mark.parametrize("name", controllers.BUILT_IN)
def test_every_built_in_controller_passes(name):
    assert phasepath.check_controller(name)


@pytest.mark.parametrize("name", routing.BUILT_IN)
def test_every_built_in_router_passes(name):
    assert phasepath.check_router(name)


class Unseeded(Controller):
    def decide(self, signal):
        return random.randrange(len(signal.phases))


class FourPhases(Controller):
    def decide(self, signal):
        return int(signal.time / 10) % 4


class NeedsVehicles(Controller):
    def decide(self, signal):
        if signal.detectors.queue.sum() > 1:
            return int(signal.serves[:, signal.vehicles.movement[0]].argmax())
        return signal.phase


class Teleporter(Router):
    def route(self, vehicle, traffic):
        return [vehicle.link, vehicle.destination]


@pytest.mark.parametrize(
    ("check", "plugin", "message"),
    [
        (phasepath.check_controller, Unseeded, "Two runs with one seed differed"),
        (phasepath.check_controller, FourPhases, "must be the index of a phase"),
        (phasepath.check_controller, NeedsVehicles, "IndexError"),
        (phasepath.check_router, Teleporter, "cannot go from"),
    ],
)
def test_the_checker_finds_common_mistakes(check, plugin, message):
    with pytest.raises(PluginError, match=message):
        check(plugin)


def test_a_plugin_made_in_python_reaches_the_worker_with_its_parameters(tmp_path):
    class Every(Controller):
        period_s: int = 10

        def decide(self, signal):
            return int(signal.time // self.period_s) % 2

    config = scenario(tmp_path, CROSS_TRAFFIC, end=50)
    run = phasepath.run(config, controller=Every(period_s=30), out=tmp_path / "far")
    assert run.signals.time_s.tolist() == [0, 30, 33]
    assert run.trips.equals(
        run_here(config, tmp_path / "near", controller=Every(period_s=30)).trips
    )
