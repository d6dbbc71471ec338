"""The statistics against traffic theory."""

import numpy as np
import pandas as pd
import pytest

from phasepath.analysis.metrics import run_metrics
from phasepath.analysis.mfd import DENSITY, FLOW, hysteresis, mfd_points, peak
from phasepath.analysis.service import control_delay, grade
from tests.runs import CROSS_TRAFFIC, flow, run_here, scenario

ISOLATED = """
scenario.streets = "streets.toml"
controller = { name = "fixed_time", greens_s = 40 }
[demand]
arrivals = "uniform"
mix.car = 1
types.car = { sigma = 0, speed_deviation = 0 }
od.trips = [["W1", "E1", 1]]
"""
STREETS = "grid = { columns = 1, rows = 1, approach_m = 400, east_west = [{ lanes = 1 }] }"


def test_uniform_arrivals_at_a_fixed_time_signal_give_websters_uniform_delay(tmp_path):
    (tmp_path / "streets.toml").write_text(STREETS)
    (tmp_path / "experiment.toml").write_text(ISOLATED)

    def run(flow_vph, end_s):
        options = {"controller": "fixed_time", "settings": {"demand.od.factor": flow_vph}}
        return run_here(tmp_path, tmp_path / str(flow_vph), end=end_s, **options)

    # The saturation headway and the effective green are measured on a standing queue.
    saturated = run(2000, 450)
    exits_s = np.sort(saturated.trips.arrival_s.dropna())
    platoon = np.split(exits_s, np.flatnonzero(np.diff(exits_s) > 20) + 1)[-2]
    headway_s, states = np.diff(platoon[4:]).mean(), saturated.signals
    cycle_s = np.diff(states.time_s[states.state == states.state[0]])[-1]
    green = len(platoon) * headway_s / cycle_s
    for flow_vph in (430, 610, 770):
        saturation = flow_vph / 3600 * cycle_s / len(platoon)
        webster_s = cycle_s * (1 - green) ** 2 / (2 * (1 - green * saturation))
        found = run(flow_vph, 2000)
        assert run_metrics(found, 120)["mean_time_loss_s"] == pytest.approx(webster_s, rel=0.08)
        assert control_delay(found, 120).control_delay_s[0] == pytest.approx(webster_s, rel=0.08)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grid")
    routes = flow("east", "left0A0", "B0right0", 5) + flow("north", "bottom1B0", "B1top1", 7)
    routes += flow("short", "left0A0", "A0B0", 30)
    target = scenario(folder, routes, size=2, end=600)
    return run_here(target, folder / "run", routing="shortest_path", share=0.5)


def test_flow_is_density_times_speed_and_the_totals_are_those_of_the_trips(run):
    points, links = mfd_points(run), run.table("geometry")
    used = points.dropna()
    assert list(used[FLOW]) == pytest.approx(list(used[DENSITY] * used.speed_kmh))
    lane_km_h = (links.length_m * links.lanes).sum() / 1000 / 60
    assert points[FLOW].sum() * lane_km_h == pytest.approx(run.trips.length_m.sum() / 1000, 0.005)
    # SUMO rounds a trip's duration up to a whole step, which adds half a second on average.
    hours = (run.trips.duration_s - 0.5).sum() / 3600
    assert points[DENSITY].sum() * lane_km_h == pytest.approx(hours, 0.005)
    assert points.completions_vph.sum() / 60 == pytest.approx(len(run.trips))


@pytest.mark.parametrize(("interval_s", "step_s"), [(10, 1), (60, 1), (60, 0.5)])
def test_a_lone_car_at_the_limit_gives_the_limit_wherever_an_interval_cuts_its_trip(
    interval_s, step_s, tmp_path
):
    routes = '<vType id="DEFAULT_VEHTYPE" sigma="0" speedDev="0"/>'
    routes += flow("f", "left0A0", "A0right0", 121, until=7300, more='departSpeed="max"')
    green = """<tlLogic id="A0" programID="green" type="static">
        <phase duration="9999" state="rrrGGgrrrGGg"/></tlLogic>"""
    config = scenario(tmp_path, routes, additional=green, step_length=step_s)
    points = mfd_points(
        run_here(config, tmp_path / "run", settings={"logs.interval_s": interval_s})
    )
    speeds_kmh = points.speed_kmh.dropna()
    assert len(speeds_kmh) > 61  # The cars.
    assert speeds_kmh.to_numpy() == pytest.approx(50, rel=0.02)


def test_a_region_that_is_everything_gives_the_networks_diagram(run):
    whole, region = mfd_points(run), mfd_points(run, (-1e6, -1e6, 1e6, 1e6))
    assert list(region[FLOW]) == pytest.approx(list(whole[FLOW]), abs=0.01)
    assert list(region[DENSITY]) == pytest.approx(list(whole[DENSITY]))
    assert list(region.completions_vph) == list(whole.completions_vph)


def test_everyone_who_enters_a_region_completes_once(run):
    around_a0 = mfd_points(run, (150, 150, 250, 250))
    assert around_a0.completions_vph.sum() / 60 == (run.trips.origin == "left0A0").sum()
    # Who leaves left0A0 may stay in the region or not, and links.csv cannot tell which.
    assert mfd_points(run, ("left0A0", "A0B0")).completions_vph.isna().all()


def test_figures_from_the_csv_files_agree_with_the_runs_summary(run):
    found = run_metrics(run)
    for name in ("mean_delay_s", "p95_delay_s", "mean_stops", "mean_fuel_g", "mean_co2_g"):
        assert found[name] == pytest.approx(run.summary[name], abs=0.002)
    guided = run.summary["vehicles_guided"] / run.summary["vehicles_due"]
    mixed = guided * found["guided_mean_delay_s"] + (1 - guided) * found["unguided_mean_delay_s"]
    assert mixed == pytest.approx(found["mean_delay_s"])
    assert found["mean_throughput_vph"] == pytest.approx(len(run.trips) * 6)
    assert found["mean_queue_veh"] * 600 == pytest.approx(run.trips.waiting_s.sum(), rel=0.02)
    assert run_metrics(run, 150)["vehicles_measured"] == 30 + 21 + 5


def test_throughput_of_a_gridlocked_run_is_over_its_whole_horizon(tmp_path):
    states = {9999: "r" * 12, 30: "GGgrrr" * 2, 31: "rrrGGg" * 2}
    red = "".join(f'<phase duration="{s}" state="{state}"/>' for s, state in states.items())
    red = f'<tlLogic id="A0" programID="red" type="static">{red}</tlLogic>'
    routes = CROSS_TRAFFIC + flow("free", "A0left0", "A0left0", 10, until=50)
    target = scenario(tmp_path, routes, additional=red, end=1800, time_to_teleport=-1)
    run = run_here(target, tmp_path / "run", settings={"simulation.gridlock_s": 60})
    assert run.manifest["ended_s"] < 900
    assert run_metrics(run)["mean_throughput_vph"] == pytest.approx(5 * 2)
    assert grade(control_delay(run).control_delay_s[0]) == "F"


def test_grades_are_those_of_the_highway_capacity_manual():
    delays_s = (0, 10, 10.1, 20, 20.1, 35, 35.1, 55, 55.1, 80, 80.1)
    assert "".join(map(grade, delays_s)) == "AABBCCDDEEF"


def test_the_peak_of_greenshields_diagram_is_found_and_not_claimed_too_early():
    rng = np.random.default_rng(1)
    density = pd.Series(rng.uniform(0, 100, 2000))
    flows = 50 * density * (1 - density / 120) + rng.normal(0, 60, 2000)
    top = peak(density, flows)
    assert (top.height, top.reached) == (pytest.approx(1500, rel=0.02), True)
    assert top.at == pytest.approx(60, abs=8)
    assert not peak(density[density < 55], flows[density < 55]).reached


def test_hysteresis_is_a_loops_area_by_its_width():
    angle = np.linspace(0, 2 * np.pi, 401)
    density = 20 - 15 * np.cos(angle)
    loop = pd.DataFrame({DENSITY: density, FLOW: 10 * density + 40 * np.sin(angle)})
    assert hysteresis(loop) == pytest.approx(np.pi * 15 * 40 / 30, rel=1e-3)
    assert hysteresis(loop[::-1]) == pytest.approx(-np.pi * 15 * 40 / 30, rel=1e-3)
    assert hysteresis(loop.assign(**{FLOW: 10 * density})[:350]) == pytest.approx(0, abs=1e-9)
    assert np.isnan(hysteresis(loop[:220]))
