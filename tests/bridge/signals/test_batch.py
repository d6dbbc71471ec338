"""Controllers that decide for all their signals in one call."""

import numpy as np
import pytest

import phasepath
from phasepath import Controller, SignalBatch
from phasepath.controllers.max_pressure import MaxPressure
from phasepath.controllers.predictive import Predictive
from tests.runs import flow, scenario

ROUTES = (
    flow("east", "left0A0", "B0right0", 4)
    + flow("turn", "left0A0", "B1top1", 13)
    + flow("north", "bottom0A0", "A1top0", 6)
    + flow("west", "right1B1", "A1left1", 7)
)


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return scenario(tmp_path_factory.mktemp("town"), ROUTES, size=2)


def states(town, controller, seconds=150, **settings):
    shown = []
    with phasepath.simulate(town, controller=controller, settings=settings) as run:
        while run.time < seconds:
            run.step()
            shown.append([signal.state for signal in run.signals.values()])
    return shown


def one_by_one(base):
    class OneByOne(base):
        def decide(self, signal):
            return super().decide(signal)

    return OneByOne


@pytest.mark.parametrize(
    ("base", "settings"),
    [(MaxPressure, {}), (Predictive, {}), (Predictive, {"sensing.share": 0.5})],
)
def test_built_in_controllers_decide_the_same_together_and_one_by_one(town, base, settings):
    together = states(town, base, **settings)
    assert states(town, one_by_one(base), **settings) == together
    assert len({tuple(second) for second in together}) > 10


def test_a_wrapped_controller_hears_the_neighbours_that_decide_together(town):
    class Wrapper(Controller):
        def start(self, signal):
            self._inner = Predictive()
            self._inner.start(signal)

        def decide(self, signal):
            return self._inner.decide(signal)

    mixed = {"name": "predictive", "signals": {"B0": {"name": Wrapper}}}
    assert states(town, mixed) == states(town, Predictive)


def test_a_subclass_that_overrides_decide_is_obeyed(town):
    class Stubborn(MaxPressure):
        def decide(self, signal):
            return 0

    first, *later = states(town, Stubborn, seconds=50)
    assert later == [first] * 49


def test_only_signals_that_can_switch_and_are_free_are_asked_together(town):
    together, alone = [], set()

    class Spy(Controller):
        def decide(self, signal):
            alone.add(signal.id)
            return 0

        @classmethod
        def decide_all(cls, controllers, signals):
            together.append((signals.time, [s.id for s in signals], signals.rows.tolist()))
            return np.ones(len(signals), int)

    with phasepath.simulate(town, controller=Spy, settings={"safety.min_green_s": 8}) as run:
        while run.time < 12:
            run.signals["A1"].hold("A0A1")
            run.step({"B0": 0})
        assert [signal.phase for signal in run.signals.values()] == [1, 0, 0, 1]
    assert together == [(8, ["A0", "B1"], [0, 3])]
    assert alone == {"A1"}


def test_a_batch_holds_each_signals_own_values_and_then_zeros(tmp_path):
    def assert_rows(table, own):
        for row, values in zip(table, own, strict=True):
            lacking = np.subtract(row.shape, values.shape)
            assert row.tolist() == np.pad(values, [(0, n) for n in lacking]).tolist()

    config = scenario(tmp_path, ROUTES, "--remove-edges.explicit=bottom1B0,B0bottom1", size=2)
    with phasepath.simulate(config, controller="actuated") as run:
        signals = list(run.signals.values())[::-1]
        batch = SignalBatch(signals)
        while run.time < 60:
            run.step()
        for name in "serves", "queue", "switch_in_s", "pedestrians":
            assert_rows(getattr(batch, name), [getattr(signal, name) for signal in signals])
        for name in "vehicles", "queue", "gap_s", "count", "turning", "exit_space", "setback_m":
            own = [getattr(signal.detectors, name) for signal in signals]
            assert_rows(getattr(batch.detectors, name), own)
        parts = np.split(batch.vehicles.distance_m, batch.first_vehicle[1:-1])
        assert [p.tolist() for p in parts] == [s.vehicles.distance_m.tolist() for s in signals]
        assert batch.queue.any()
        assert len({len(signal.movements) for signal in signals}) > 1


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda signals: None, "decide_all returned None.*given 4 signals"),
        (lambda signals: [0], r"decide_all returned \[0\].*one phase for each"),
        (lambda signals: [0, 0, 7, 0], 'decide_all returned 7 at signal "B0".*from 0 to 1'),
        (lambda signals: np.zeros(4), 'decide_all returned 0.0 at signal "A0"'),
        (lambda signals: 1 / 0, '(?s)failed at signal "A0" or one of 3 more.*ZeroDivisionError'),
        (lambda signals: [1 // (signal.id != "B1") for signal in signals], 'at signal "B1", time'),
    ],
)
def test_a_wrong_answer_or_a_failure_names_its_place(town, answer, message):
    class Wrong(Controller):
        def decide(self, signal):
            return 0

        @classmethod
        def decide_all(cls, controllers, signals):
            return answer(signals)

    with pytest.raises(phasepath.PluginError, match=message):
        states(town, Wrong)
