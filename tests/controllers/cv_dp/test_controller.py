"""cv_dp in SUMO. What the signal showed is read from SUMO's own record, signals.csv."""

import itertools

import numpy as np
import pytest

import phasepath
from phasepath import InputError
from phasepath.configs.loader import load_experiment
from phasepath.controllers.cv_dp.forecast import CycleForecast
from phasepath.controllers.cv_dp.fuel import Prices
from phasepath.controllers.cv_dp.stages import order_of
from phasepath.networks.streets import build_streets, bundled_streets
from tests import audit
from tests.runs import CROSS_TRAFFIC, CROSSINGS, run_here, scenario

CASES = load_experiment("intersection-cv").sweep.case_settings
MAJOR_THROUGH = "rrrGGrrrrGGr"


def junction(folder, end_s, settings=None, **parameters):
    settings = {"demand.scale": 1} | (settings or {})
    controller = {"name": "cv_dp", **parameters}
    return run_here(
        "intersection", folder, controller=controller, seed=1, end=end_s, settings=settings
    )


def starts_s(run, state=MAJOR_THROUGH):
    return run.signals.query("state == @state")["time_s"].tolist()


def plan_with(tmp_path, old, new):
    text = bundled_streets()["intersection"].read_text().replace(old, new)
    (tmp_path / "streets.toml").write_text(text)
    return {"scenario.streets": str(tmp_path / "streets.toml")}


@pytest.mark.parametrize(("case", "cycle_s"), [*zip(CASES, [60, 65, 85] * 2, strict=True)])
def test_each_case_holds_its_cycle_safely(tmp_path, case, cycle_s):
    run = junction(tmp_path / "run", 6 * cycle_s + 1, CASES[case])
    assert starts_s(run) == list(range(0, 6 * cycle_s + 1, cycle_s))
    assert run.summary["max_red_overrides"] == run.summary["collisions"] == 0
    rules = audit.read_rules(build_streets("intersection"))["1"]
    assert audit.faults(rules, audit.timelines(run)["1"]) == []
    types = run.trips.query("origin != ''").groupby("origin")["type"].agg(set)
    mixed = case in ("IV", "V", "VI")
    assert (types["W1-1"], types["N1-1"]) == (({"bus"}, {"ev"}) if mixed else ({"sedan"},) * 2)
    assert load_experiment("intersection").sweep.case_settings[case] == CASES[case]


@pytest.mark.parametrize(
    ("settings", "parameters"),
    [
        ({}, {"replan_s": 7}),
        ({}, {"tolerance_s": 0}),
        ({"sensing": {"share": 0.1, "delay_s": 2, "loss": 0.2}}, {}),
        ({"simulation.step_s": 0.5, "demand.scale": 0.02}, {}),
    ],
)
def test_the_cycle_gets_into_step_with_its_offset(tmp_path, settings, parameters):
    run = junction(tmp_path / "run", 300, settings, cycle_s=70, offset_s=10, **parameters)
    assert starts_s(run) == [0, 80, 150, 220, 290]


@pytest.mark.parametrize(
    ("at_s", "expected_s"),
    # The forced phase takes 9 s: too late in a cycle, that delays the next start alone.
    [(72, [0, 65, 130, 195]), (100, [0, 65, 130, 195]), (126, [0, 65, 139, 195])],
)
def test_the_clock_holds_when_another_phase_is_forced_into_a_cycle(tmp_path, at_s, expected_s):
    flags = {"controller": {"name": "cv_dp", "cycle_s": 65}, "seed": 1, "end": 200}
    with phasepath.simulate("intersection", out=tmp_path / "run", **flags) as simulation:
        signal, forced = simulation.signals["1"], False
        while not simulation.done:
            now = not forced and signal.time >= at_s and signal.can_switch
            simulation.step({"1": 6} if now else {})
            forced |= now
    run = phasepath.open_run(tmp_path / "run")
    assert any(0 <= time_s - at_s < 14 for time_s in starts_s(run, "GGGrrrrrrrrr"))
    # An interrupted first stage may get the rest of its green.
    assert [t for t in starts_s(run) if not 72 < t < 100] == expected_s


def test_a_cycle_beyond_the_maximum_red_gets_longer_greens_and_no_override(tmp_path):
    run = junction(tmp_path / "run", 391, cycle_s=130)
    assert starts_s(run) == [0, 130, 260, 390]
    assert run.summary["max_red_overrides"] == 0


def test_a_free_cycle_is_longer_in_heavier_traffic(tmp_path):
    light_s, heavy_s = (
        np.diff(starts_s(junction(tmp_path / str(x), 500, {"demand.scale": x}, free_cycle=True)))
        for x in (0.5, 1.5)
    )
    assert len(set(light_s)) > 2
    assert light_s.mean() + 20 < heavy_s[1:].mean() <= 120


def test_the_cycle_is_websters_for_the_measured_demand_and_is_held_for_five_minutes(tmp_path):
    settings = {"demand.scale": 1, "demand.arrivals": "uniform"}
    run = junction(tmp_path / "run", 800, settings)
    began_s = np.array(starts_s(run))
    first_s, later_s = (np.diff(began_s[part]) for part in (began_s < 300, began_s >= 300))
    assert len(set(first_s)) == len(set(later_s[:3])) == 1
    # Four phases lose 5 s each, and each street needs 500 of 1,800 vehicles an hour.
    assert later_s[0] == pytest.approx((1.5 * 20 + 5) / (1 - 1000 / 1800), rel=0.15)
    assert later_s[0] != first_s[0]


def test_a_fixed_cycle_skips_a_turn_until_a_driver_comes_for_it(tmp_path):
    late = '<trip id="late" depart="200" from="S1-1" to="1-W1" departSpeed="max"/>'
    (tmp_path / "late.xml").write_text(f"<routes>{late}</routes>")
    settings = {"demand.turns.left": 0, "scenario.routes": str(tmp_path / "late.xml")}
    run = junction(tmp_path / "run", 391, settings, cycle_s=65)
    assert starts_s(run) == list(range(0, 391, 65))
    # Head 8 is that turn. The driver comes into range after the cycle was planned at 195 s.
    # The first cycle has no counts yet, and expects turns.
    (green_s,) = (s for on, s, _ in audit.spells(audit.timelines(run)["1"], 8) if on and s > 65)
    assert 200 < green_s < 260
    assert run.summary["max_red_overrides"] == 0


def test_a_heavy_approach_gets_its_overlap_and_beats_fixed_time(tmp_path):
    flows = [
        {"links": "W1-1", "rate_vph": 900, "turns": {"left": 0.45}},
        {"links": ["E1-1", "N1-1", "S1-1"], "rate_vph": 150},
    ]
    settings = {"demand.flows": flows}
    run = junction(tmp_path / "dp", 600, settings)
    fixed = run_here(
        "intersection",
        tmp_path / "fixed",
        controller="fixed_time",
        seed=1,
        end=600,
        settings=settings,
    )
    assert len(starts_s(run, "rrrrrrrrrGGG")) >= 5
    assert run.summary["mean_delay_s"] < 0.6 * fixed.summary["mean_delay_s"]


@pytest.mark.parametrize(
    ("phases", "expected"),
    [
        ('"EW", "EW left", "NS", "NS left"', "EsWs ElEs WlWs ElWl NsSs NlNs SlSs NlSl"),
        ('"EW left", "EW", "NS left", "NS"', "EsWs NlSl SlSs NlNs NsSs ElWl WlWs ElEs"),
    ],
)
def test_a_dual_ring_has_the_eight_stages_of_figure_2(tmp_path, phases, expected):
    settings = plan_with(tmp_path, '"EW", "EW left", "NS", "NS left"', phases)
    with phasepath.simulate("intersection", end=1, settings=settings) as simulation:
        signal = simulation.signals["1"]
        names = np.array([m.from_link[0] + m.direction for m in signal.movements])
        order = order_of(signal)
        served = [
            sorted(n for n in names[signal.serves[p] > 0] if "r" not in n) for p in order.phases
        ]
    assert ["".join(names) for names in served] == expected.split()
    assert order.overlaps == {n for n, (a, b) in enumerate(served) if a[0] == b[0]}


def test_another_signal_keeps_its_own_cycle_and_serves_each_crossing_in_it(tmp_path):
    walkers = (
        '<personFlow id="p" begin="0" end="300" period="20">'
        '<walk from="left0A0" to="A0right0"/></personFlow>'
    )
    config = scenario(tmp_path, walkers + CROSS_TRAFFIC, *CROSSINGS)
    run = run_here(
        config, tmp_path / "run", controller={"name": "cv_dp", "own_cycle": True}, end=361
    )
    timeline = audit.timelines(run)["A0"]
    assert starts_s(run, timeline[0][1]) == [0, 90, 180, 270, 360]
    rules = audit.read_rules(tmp_path / "grid.net.xml")["A0"]
    assert len(rules.on_foot) == 4
    for head, cycle in itertools.product(rules.on_foot, range(4)):
        assert any(state[head] == "G" for time_s, state in timeline if time_s // 90 == cycle)
    assert audit.faults(rules, timeline) == []


@pytest.mark.parametrize("share", [1, 0.2, 0])
def test_the_forecast_finds_the_flows_and_queues_with_few_connected_vehicles(share):
    settings = {"sensing.share": share, "demand.arrivals": "uniform", "demand.turns.left": 0}
    with phasepath.simulate("intersection", seed=1, settings=settings) as simulation:
        signal = simulation.signals["1"]
        forecast = CycleForecast(signal, Prices(), 1.0)
        for second in range(890):
            simulation.step({"1": 2 * (second // 30 % 2)})
        forecast.update()
        vehicles, lanes = forecast.demand(60).vehicles, len(signal.lanes)
        straight = [m.direction == "s" for m in signal.movements]
        assert 3600 * forecast.flow[straight] == pytest.approx(500, rel=0.1)
        standing = vehicles[(vehicles["speed_mps"] < 5 / 3.6) & (vehicles["lane"] < lanes)]
        assert len(standing) == signal.detectors.queue.sum() > 3


@pytest.mark.parametrize(
    ("cycle_s", "message"), [(35, "at least 36 s"), (150, "or raise safety.max_red_s")]
)
def test_a_cycle_that_the_signal_cannot_hold_is_refused(tmp_path, cycle_s, message):
    with pytest.raises(InputError, match=f"cycle_s: .*{message}"):
        junction(tmp_path / "run", 10, cycle_s=cycle_s)
