"""Built-in plugins as the bases and parts of a user's."""

import pytest

import phasepath
from phasepath import Controller, InputError, Router, controllers, routing
from phasepath.bridge.plugins.contracts import BaseController
from phasepath.bridge.plugins.registry import load_class
from tests.runs import CROSS_TRAFFIC, run_here, scenario


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return scenario(tmp_path_factory.mktemp("town"), CROSS_TRAFFIC, end=100)


def wrapping(inner):
    class Wrapper(Controller):
        def start(self, signal):
            self._inner = inner()
            self._inner.start(signal)

        def decide(self, signal):
            return self._inner.decide(signal)

    return Wrapper


def test_each_has_a_public_name():
    for kind, package in ((BaseController, controllers), (Router, routing)):
        for name in package.BUILT_IN:
            plugin = load_class(kind, name)
            assert getattr(phasepath, plugin.__name__) is plugin


@pytest.mark.parametrize("name", ["FixedTime", "Webster", "MaxPressure", "Predictive", "Sotl"])
def test_wrapped_or_subclassed_it_shows_the_same_lights(name, town, tmp_path):
    plugin = getattr(phasepath, name)

    class Child(plugin):
        def decide(self, signal):
            signal.log(asked=1)
            return super().decide(signal)

    own = run_here(town, tmp_path / "own", controller=plugin)
    child = run_here(town, tmp_path / "child", controller=Child)
    assert child.signals.equals(own.signals)
    assert len(child.table("plugin_log")) == 100
    if name != "FixedTime":  # Its wrapper does not keep time, and so waits for a clear junction.
        wrapped = run_here(town, tmp_path / "wrapped", controller=wrapping(plugin))
        assert wrapped.signals.equals(own.signals)


def test_one_that_runs_inside_sumo_says_that_it_cannot_be_extended(town, tmp_path):
    class Child(phasepath.SumoActuated):
        def decide(self, signal):
            return 0

    for controller in (Child, wrapping(phasepath.SumoActuated)):
        with pytest.raises(InputError, match="runs inside SUMO"):
            run_here(town, tmp_path / "run", controller=controller)
