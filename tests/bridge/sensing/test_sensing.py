"""What plugins see, against what SUMO says when asked directly."""

from collections import Counter

import libsumo
import numpy as np
import pytest

import phasepath
from tests.runs import CROSS_TRAFFIC, CROSSINGS, flow, run_here, scenario
from tests.scenarios import sumocfg


def seconds(config, count, **settings):
    """Step under fixed-time control, and yield the signals after each second."""
    keys = {key.replace("__", "."): value for key, value in settings.items()}
    with phasepath.simulate(config, controller="fixed_time", settings=keys) as simulation:
        for _ in range(count):
            simulation.step()
            yield simulation.signals


def movement(signal, start, end):
    return [(m.from_link, m.to_link) for m in signal.movements].index((start, end))


def test_queues_equal_sumos_own_view_across_short_links():
    compared = 0
    for time, signals in enumerate(seconds(sumocfg("ingolstadt7"), 300)):
        if time % 10:
            continue
        expected = Counter()
        for vehicle in libsumo.vehicle.getIDList():
            for name, head, distance_m, _ in libsumo.vehicle.getNextTLS(vehicle):
                if len({state[head] for state in signals[name].phases}) > 1:
                    slow = libsumo.vehicle.getSpeed(vehicle) < 5 / 3.6
                    expected[name] += slow and distance_m <= 200
                    break
        for name, signal in signals.items():
            on_road = signal.queue.sum() - signal.vehicles.entering.sum()
            assert on_road == pytest.approx(expected[name], abs=1)
            compared += expected[name]
    assert compared > 300


def test_distances_and_movements_equal_sumos(tmp_path):
    for signals in seconds(scenario(tmp_path, CROSS_TRAFFIC), 80, sensing__range_m=120):
        signal = signals["A0"]
        ahead = {v: libsumo.vehicle.getNextTLS(v) for v in libsumo.vehicle.getIDList()}
        expected = {
            v: (n[0][1], pytest.approx(n[0][2])) for v, n in ahead.items() if n and n[0][2] <= 120
        }
        seen = signal.vehicles
        heads = [signal.movements[m].head for m in seen.movement]
        assert (
            dict(zip(seen.ids, zip(heads, seen.distance_m, strict=True), strict=True)) == expected
        )
    assert expected


def test_a_larger_share_holds_a_smaller_and_detectors_see_everyone(tmp_path):
    config = scenario(tmp_path, CROSS_TRAFFIC)
    heard, counted = {}, {}
    for share in (0, 0.3, 0.7, 1):
        heard[share], counted[share] = set(), []
        for signals in seconds(config, 300, sensing__share=share):
            heard[share] |= set(signals["A0"].vehicles.ids)
            counted[share].append(signals["A0"].detectors.queue.tolist())
    assert set() == heard[0] < heard[0.3] < heard[0.7] < heard[1]
    assert len(heard[0.3]) / len(heard[1]) == pytest.approx(0.3, abs=0.12)
    assert counted[0] == counted[1]


def test_messages_come_late_and_some_are_lost(tmp_path):
    config = scenario(tmp_path, CROSS_TRAFFIC)

    def speeds(**settings):
        return [s["A0"].vehicles.speed_mps.tolist() for s in seconds(config, 120, **settings)]

    prompt = speeds()
    assert speeds(sensing__delay_s=3) == [[]] * 3 + prompt[:-3]
    kept = sum(map(len, speeds(sensing__loss=0.25))) / sum(map(len, prompt))
    assert kept == pytest.approx(0.75, abs=0.04)


def test_vehicles_kept_past_their_second_keep_what_was_read_and_refuse_the_rest(tmp_path):
    for time, signals in enumerate(seconds(scenario(tmp_path, CROSS_TRAFFIC), 41)):
        if time == 39:
            kept = signals["A0"].vehicles
            speeds = [libsumo.vehicle.getSpeed(vehicle) for vehicle in kept.ids]
            assert kept.speed_mps.size > 0
        if time == 40:
            assert kept.speed_mps.tolist() == speeds
            with pytest.raises(RuntimeError, match="those of time 40 s"):
                _ = kept.distance_m


def test_a_controller_that_reads_old_vehicles_is_shown_its_line(tmp_path):
    class Keeper(phasepath.Controller):
        def decide(self, signal):
            before, self.kept = getattr(self, "kept", signal.vehicles), signal.vehicles
            return int(before.distance_m.size < 0) if signal.time == 40 else 0

    with pytest.raises(phasepath.PluginError, match=r"(?s)Keeper failed.*before\.distance_m.*Keep"):
        run_here(scenario(tmp_path, CROSS_TRAFFIC), tmp_path / "run", controller=Keeper)


def test_a_controller_that_writes_into_its_arrays_does_not_spoil_the_next_second(tmp_path):
    for signals in seconds(scenario(tmp_path, CROSS_TRAFFIC), 60):
        seen = signals["A0"].vehicles
        assert (seen.movement >= 0).all()
        assert (seen.space_m == 5 + 2.5).all()  # SUMO's default length and gap.
        seen.movement[:], seen.space_m[:] = -1, 0
    assert len(seen)


def test_loops_agree_with_sumos_induction_loops(tmp_path):
    loop = '<inductionLoop id="d" lane="left0A0_0" pos="-27.78" period="999" file="NUL"/>'
    config = scenario(tmp_path, CROSS_TRAFFIC, additional=loop, end=500)
    errors = []
    for signals in seconds(config, 450):
        signal = signals["A0"]
        east = movement(signal, "left0A0", "A0right0")
        count, gap_s = signal.detectors.count, signal.detectors.gap_s[signal.lanes_of[east][0]]
        if signal.time > 30:
            errors.append(abs(gap_s - libsumo.inductionloop.getTimeSinceDetection("d")))
    assert (count[east], count.sum()) == (60, 60 + 34 + 15)
    assert np.percentile(errors, 95) <= 1


def test_turning_ratios_and_downstream_queues_follow_the_demand(tmp_path):
    routes = (
        flow("on", "left0A0", "B0right0", 8, 600)
        + flow("down", "left0A0", "B0bottom1", 24, 600)
        + flow("off", "left0A0", "A0bottom0", 12, 600)
    )
    longest = 0
    for signals in seconds(scenario(tmp_path, routes, size=2), 500):
        a, b = signals["A0"], signals["B0"]
        east, downstream, ratio = (
            movement(a, "left0A0", "A0B0"),
            a.downstream_queue,
            a.turning_ratio,
        )
        on, down = (b.queue[movement(b, "A0B0", end)] for end in ("B0right0", "B0bottom1"))
        if a.time > 300:
            assert downstream[east] == pytest.approx(0.75 * on + 0.25 * down, rel=0.1)
            longest = max(longest, on)
        neighbours = set(a.neighbours)
    assert longest > 0
    assert ratio[east] == pytest.approx(2 / 3, abs=0.03)
    assert neighbours == {"A1", "B0"}


def test_waiting_pedestrians_are_seen_and_a_bus_at_its_stop_is_no_queue(tmp_path):
    routes = """
        <trip id="bus" depart="0" from="left0A0" to="A0right0">
            <stop lane="left0A0_1" endPos="100" duration="99"/></trip>
        <person id="w" depart="0" departPos="185"><walk from="left0A0" to="A0right0"/></person>"""
    for signals in seconds(scenario(tmp_path, routes, *CROSSINGS), 30):
        signal = signals["A0"]
        queue, waiting, walking = signal.queue, signal.pedestrians, signal.walks[signal.phase]
        stopped = libsumo.vehicle.isStopped("bus")
    assert stopped
    assert queue.sum() == 0
    assert (waiting.sum(), waiting @ walking) == (1, 0)


@pytest.mark.parametrize("delay_s", [0, 2])
@pytest.mark.parametrize("backend", ["libsumo", "traci"])
def test_vehicles_report_their_people_and_their_line(tmp_path, backend, delay_s):
    way = 'depart="0" from="left0A0" to="A0right0"'
    routes = f"""<vType id="bus" vClass="bus"/><trip id="car" {way}/>
        <trip id="full" {way} personNumber="4"/><trip id="bus" type="bus" line="12" {way}/>"""
    settings = {"occupancy.bus": 30, "sensing.delay_s": delay_s, "sensing.range_m": 300}
    with phasepath.simulate(scenario(tmp_path, routes), backend=backend, settings=settings) as run:
        for _ in range(2 + delay_s):
            seen = run.signals["A0"].vehicles
            told = dict(zip(seen.ids, zip(seen.occupancy, seen.line, strict=True), strict=True))
            run.step()
    assert seen.entering.any()
    assert told == {"car": (1, ""), "full": (4, ""), "bus": (30, "12")}
