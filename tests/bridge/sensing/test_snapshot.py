"""One snapshot for all signals: what it asks of SUMO, and that no signal notices the others."""

import libsumo
import numpy as np
import pytest

import phasepath
from phasepath.bridge.backend import Backend
from phasepath.bridge.sensing import snapshot
from tests.runs import flow, scenario

ROUTES = (
    flow("east", "left0A0", "C0right0", 3)
    + flow("turn", "left0A0", "B0bottom1", 11)
    + flow("north", "bottom1B0", "B2top1", 4)
    + flow("far", "left2A2", "C2right2", 4)
)


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return scenario(tmp_path_factory.mktemp("town"), ROUTES, size=3)


def readings(signal):
    seen, detectors = signal.vehicles, signal.detectors
    arrays = seen.distance_m, seen.speed_mps, seen.movement, seen.lane, seen.waiting_s
    arrays += signal.queue, signal.flow, detectors.queue, detectors.gap_s, detectors.count
    return [seen.ids, *(array.tolist() for array in (*arrays, detectors.exit_space))]


def watch(town, others=(), **settings):
    """What B0 reads from 20 s on. Every 10 s, one more of the `others` is read before it."""
    found = []
    with phasepath.simulate(town, settings=settings) as run:
        for time in range(90):
            for name in others[: time // 10]:
                readings(run.signals[name])
            if time >= 20:
                found.append(readings(run.signals["B0"]))
            run.step()
    return found


@pytest.mark.parametrize("delay_s", [0, 3])
def test_a_signal_reads_the_same_whichever_others_are_read(town, delay_s):
    alone = watch(town, **{"sensing.delay_s": delay_s})
    assert alone == watch(town, ["A0", "B1", "C0", "A2", "B2"], **{"sensing.delay_s": delay_s})
    assert max(len(ids) for ids, *_ in alone) > 3


def test_asking_by_lane_and_by_vehicle_give_the_same(town, monkeypatch):
    monkeypatch.setattr(snapshot, "_LANES_PER_VEHICLE", 0)
    by_vehicle = watch(town)
    monkeypatch.setattr(snapshot, "_LANES_PER_VEHICLE", 1000)
    assert watch(town) == by_vehicle


def test_sumo_is_asked_only_about_the_surroundings_of_the_signals_that_are_read(town, monkeypatch):
    asked, new_getter = [], Backend._new_getter

    def spy(self, domain, name):
        getter = new_getter(self, domain, name)
        return lambda item: asked.append((name, item)) or getter(item)

    with phasepath.simulate(town) as run:
        while run.time < 60:
            run.step()
        monkeypatch.setattr(Backend, "_new_getter", spy)
        run._world.sumo._getters.clear()
        assert run.signals["B0"].approaching.sum() > 0
    flows = {item.partition(".")[0] for name, item in asked if name == "getSpeed"}
    assert "north" in flows
    assert "far" not in flows
    lanes = {item for name, item in asked if name == "getLastStepVehicleIDs"}
    assert "A0B0_0" in lanes
    assert not any("2" in lane.partition("_")[0] for lane in lanes)  # The far row of signals.
    assert "getTimeLoss" not in dict(asked)


def test_exit_space_is_the_road_behind_the_last_queued_vehicle(town):
    finite = 0
    settings = {"sensing.detector_range_m": 180}
    with phasepath.simulate(town, controller="fixed_time", settings=settings) as run:
        signal = run.signals["A0"]
        east = [(m.from_link, m.to_link) for m in signal.movements].index(("left0A0", "A0B0"))
        while run.time < 110:
            run.step({"B0": 0})  # Red for the traffic from A0.
            on_exit = libsumo.lane.getLastStepVehicleIDs("A0B0_0")
            fronts_m = {v: libsumo.vehicle.getLanePosition(v) for v in on_exit}
            queued_m = [m for v, m in fronts_m.items() if libsumo.vehicle.getSpeed(v) < 5 / 3.6]
            expected = np.inf
            if (last_m := min(queued_m, default=np.inf)) <= 180:
                expected = max((last_m - 5) / 7.5 - sum(m < last_m for m in fronts_m.values()), 0)
                finite += 1
            assert signal.detectors.exit_space[east] == pytest.approx(expected)
    assert finite > 10
