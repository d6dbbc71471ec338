"""Holding the approaches that feed a nearly full circle of links."""

import pytest

import phasepath
from phasepath.controllers.max_pressure import MaxPressure
from tests.ring import RING, ring
from tests.runs import run_here

FROM_OUTSIDE = {"W1-1", "N2-2", "E4-4", "S3-3"}


@pytest.fixture(scope="module")
def block(tmp_path_factory):
    return ring(tmp_path_factory.mktemp("block"), period_s=6, until_s=150)


@pytest.mark.parametrize("controller", ["max_pressure", "predictive"])
def test_a_block_that_locks_without_the_guard_empties_with_it(controller, block, tmp_path):
    flags = {"controller": controller, "seed": 1, "end": 900}
    without = run_here(block, tmp_path / "off", settings={"safety.guard_circles": False}, **flags)
    assert without.summary["gridlocked"]
    assert without.summary["circle_holds_s"] == 0
    assert set(without.table("lock").dropna(subset="cycle").link) == set(RING)

    guarded = run_here(block, tmp_path / "on", **flags)
    assert guarded.summary["vehicles_arrived"] == guarded.summary["vehicles_due"] == 4 * 150 / 6
    assert guarded.summary["circle_holds_s"] > 0


def test_only_approaches_from_outside_are_held_and_each_second_is_counted(block):
    held = []

    class Watch(MaxPressure):
        def decide(self, signal):
            pairs = zip(signal.movements, signal.held, strict=True)
            held.extend({movement.from_link for movement, is_held in pairs if is_held})
            return super().decide(signal)

    with phasepath.simulate(block, controller=Watch, seed=1, end=300, summary=True) as simulation:
        while not simulation.done:
            simulation.step()
        assert simulation.finish()["circle_holds_s"] == len(held)
    assert set(held) == FROM_OUTSIDE


@pytest.mark.parametrize("controller", ["native", "fixed_time"])
def test_a_fixed_cycle_is_never_held(controller, block, tmp_path):
    run = run_here(block, tmp_path / "run", controller=controller, seed=1, end=300)
    assert run.summary["circle_holds_s"] == 0


def test_a_full_block_is_not_held_if_nobody_drives_round_it(tmp_path):
    experiment = ring(tmp_path)
    ways = ("W1-1 1-2 2-E2", "N2-2 2-4 4-S4", "E4-4 4-3 3-W3", "S3-3 3-1 1-N1")
    stop = '<stop edge="{}" endPos="-1" duration="500"/>'
    flows = (
        f'<flow id="f{n}" end="200" period="3"><route edges="{way}"/>'
        f"{stop.format(way.split()[1])}</flow>"
        for n, way in enumerate(ways)
    )
    (tmp_path / "ring.rou.xml").write_text(f"<routes>{''.join(flows)}</routes>")
    with phasepath.simulate(experiment, controller="actuated", end=200, summary=True) as simulation:
        while not simulation.done:
            simulation.step()
        assert min(map(simulation.sumo.edge.getLastStepHaltingNumber, RING)) >= 6
        assert simulation.finish()["circle_holds_s"] == 0
