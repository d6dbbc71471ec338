"""Vehicle classes and pedestrians: their figures, their lanes, and the conclusion on them."""

import pytest
from sumolib.net.lane import SUMO_VEHICLE_CLASSES, SUMO_VEHICLE_CLASSES_DEPRECATED

import phasepath
from phasepath.analysis.design import StudyDesign, Variant
from phasepath.analysis.mfd import DENSITY, FLOW, mfd_points
from phasepath.analysis.vehicle_classes import VEHICLE_CLASSES
from tests.runs import CROSSINGS, flow, plain_trips, run_here, scenario

CARS = flow("car", "left0A0", "A0right0", 4, 120)
BUSES = '<vType id="b" vClass="bus"/>' + flow("bus", "top0A0", "A0bottom0", 25, 120, 0, 'type="b"')
WALKERS = """<personFlow id="p" begin="0" end="120" period="20" departPos="185">
    <walk from="bottom0A0" to="A0top0" arrivalPos="5"/></personFlow>"""
CYCLIST = """<vType id="bike" vClass="bicycle"/>
    <trip id="cyclist" type="bike" depart="50" from="top0A0" to="top0A0"/>"""


def study_of(folder, runs):
    """`runs` gives, for each strategy, the scenario and the flags of each seed."""
    variants = []
    for strategy, seeds in runs.items():
        names = {seed: f"{strategy}-{seed}" for seed in range(1, len(seeds) + 1)}
        for (seed, name), (config, flags) in zip(names.items(), seeds, strict=True):
            run_here(config, folder / "runs" / name, seed=seed, **flags)
        factors = {"controller": strategy, "routing": "native", "share": 0.0}
        variants.append(Variant(strategy=strategy, factors=factors, runs=names))
    design = StudyDesign(name="groups", baseline=variants[0].strategy, variants=variants)
    (folder / "study.json").write_text(design.model_dump_json())
    return phasepath.open_study(folder)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The plan `cars` gives the buses and the pedestrians beside them little green."""
    folder = tmp_path_factory.mktemp("groups")
    config = scenario(folder, CARS + BUSES + WALKERS, *CROSSINGS, end=220)
    plans = {"even": [20, 20], "cars": [10, 100]}
    flags = {
        name: {"controller": "fixed_time", "settings": {"controller.greens_s": greens_s}}
        for name, greens_s in plans.items()
    }
    return study_of(folder / "study", {name: [(config, flags[name])] * 3 for name in plans})


def test_every_class_of_sumo_has_a_name():
    assert VEHICLE_CLASSES.keys() >= SUMO_VEHICLE_CLASSES - SUMO_VEHICLE_CLASSES_DEPRECATED


def test_each_class_has_the_figures_of_its_vehicles_in_plain_sumo(tmp_path):
    config = scenario(tmp_path, CARS + BUSES, end=100)
    row = phasepath.open_study(run_here(config, tmp_path / "run").folder).runs.iloc[0]
    plain = plain_trips(config, tmp_path)
    for vehicle_class, prefix in {"bus": "bus", "passenger": "car"}.items():
        own = [trip for name, trip in plain.items() if name.startswith(prefix)]
        delay_s = sum(float(trip["timeLoss"]) + float(trip["departDelay"]) for trip in own)
        assert row[f"{vehicle_class}_vehicles"] == len(own)
        assert row[f"{vehicle_class}_mean_delay_s"] == pytest.approx(delay_s / len(own), abs=0.001)


def test_the_conclusion_names_the_groups_that_pay_for_the_winners_gain(study):
    assert study.conclusion.startswith("cars cuts mean delay")
    assert "Buses are significantly worse off, in mean delay, under cars (" in study.conclusion
    assert "Pedestrians are significantly worse off, in mean wait, under cars (" in study.conclusion
    assert "Passenger cars" not in study.conclusion


def test_it_names_them_too_if_the_winner_is_the_baseline(study):
    conclusion = study.with_options(baseline="cars").conclusion
    assert "Buses are significantly better off, in mean delay, under even (" in conclusion


def test_a_study_can_be_ranked_by_one_class(study):
    conclusion = study.with_options(metric="bus_mean_delay_s", baseline="cars").conclusion
    assert conclusion.startswith("even cuts mean delay of buses")


def test_lanes_that_no_vehicle_may_use_change_no_diagram_or_occupancy(tmp_path):
    bare, wide = (
        run_here(scenario(tmp_path / name, CARS, *options, end=180), tmp_path / name / "run")
        for name, options in {"bare": (), "wide": ("--bikelanes.guess", *CROSSINGS)}.items()
    )
    for column in (DENSITY, FLOW):
        mean = mfd_points(bare)[column].mean()
        assert mfd_points(wide)[column].mean() == pytest.approx(mean, rel=0.1)
    occupancy_pct = bare.detectors.occupancy_pct.sum()
    assert wide.detectors.occupancy_pct.sum() == pytest.approx(occupancy_pct, rel=0.1)


def test_the_bike_lanes_count_for_all_seeds_if_one_has_a_cyclist(tmp_path):
    configs = [
        scenario(tmp_path / str(seed), routes, "--bikelanes.guess", end=60)
        for seed, routes in enumerate([CARS, CARS + CYCLIST])
    ]
    study = study_of(tmp_path / "study", {"native": [(config, {}) for config in configs]})
    lane_km = 2 * study.run("native").table("geometry").length_m.sum() / 1000
    assert list(study.mfd.accumulation_veh / study.mfd[DENSITY]) == pytest.approx([lane_km] * 2)
