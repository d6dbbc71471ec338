"""Results by movement and against counts, in a study and in its report."""

import pytest

import phasepath
from phasepath import InputError

PLAN = """
[grid]
columns = 1
rows = 1
approach_m = 150
east_west = { name = "Main <b>St" }
north_south = { name = "Mill Rd" }

[[approaches]]
at = "1"
from = "W1"
lanes = ["L", "TR"]
left_bay_m = 30.48
"""
EXPERIMENT = """
scenario.streets = "plan.toml"
simulation.end_s = 1200
report.units = "us"
demand.counts = { file = "counts.csv", unit = "vph", begin_s = 120, end_s = 1020 }
demand.arrivals = "uniform"
"""
COUNTS = {"EBL": 60, "EBT": 360, "WBT": 240, "NBT": 180, "SBT": 3000}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("movements")
    (folder / "plan.toml").write_text(PLAN)
    (folder / "experiment.toml").write_text(EXPERIMENT)
    counts = "".join(f"1,{name},{count}\n" for name, count in COUNTS.items())
    (folder / "counts.csv").write_text(f"junction,movement,count\n{counts}")
    options = {"controller": ["native", "actuated"], "seeds": 1, "jobs": 1, "report": False}
    return phasepath.compare(folder, out=folder / "study", **options)


def test_each_movement_has_its_name_and_the_volume_of_the_counted_period(study):
    table = study.run("native").movement_results.set_index("movement")
    assert list(table.index) == [way + turn for way in ("NB", "SB", "EB", "WB") for turn in "LTR"]
    assert table["street"]["NBT"] == "Mill Rd"
    served = {name: count for name, count in COUNTS.items() if name != "SBT"}
    assert table["volume_vph"][list(served)].to_dict() == pytest.approx(served, abs=20)
    assert table["storage_ft"]["EBL"] == pytest.approx(100, abs=1)


def test_a_movement_with_too_much_traffic_is_at_capacity_and_fills_its_road(study):
    table = study.run("native").movement_results.set_index("movement")
    assert table["v_c"]["SBT"] == pytest.approx(1, abs=0.12)
    assert table["queue_95_ft"]["SBT"] == pytest.approx(table["storage_ft"]["SBT"], abs=50)
    assert table["v_c"]["NBT"] < 0.3
    assert table["queue_95_ft"]["NBT"] < 100


def test_the_delay_of_even_arrivals_is_near_websters_first_term(study):
    run = study.run("native")
    head = run.table("movements").query("approach == 'S1-1' and direction == 's'")["head"].item()
    green = run.signals["state"].str[head].isin(["G", "g"])
    starts_s = run.signals["time_s"][green & ~green.shift(fill_value=False)]
    cycle_s = starts_s.diff().max()
    share = run.signals["time_s"].diff().shift(-1)[green].sum() / run.signals["time_s"].max()
    expected_s = cycle_s * (1 - share) ** 2 / (2 * (1 - COUNTS["NBT"] / 1800))
    found = run.movement_results.set_index("movement").loc["NBT"]
    assert expected_s < found["delay_s"] < expected_s + 6  # Braking and starting cost more.


def test_the_units_can_be_changed(study):
    metric = study.with_options(units="metric").movement_results
    feet = study.movement_results["queue_95_ft"]
    assert list(metric["queue_95_m"]) == pytest.approx(list(0.3048 * feet))
    assert set(metric["strategy"]) == {"native", "actuated"}
    with pytest.raises(InputError, match='units: no system of units "feet"'):
        phasepath.report(study.folder, units="feet")


def test_the_report_has_before_and_after_and_the_counts(study):
    page = phasepath.report(study.folder).folder.joinpath("report.html").read_text("utf-8")
    delays_s = study.movement_results.query("movement == 'EBT'").set_index("strategy")["delay_s"]
    assert f"{delays_s['native']:.1f} → {delays_s['actuated']:.1f}" in page
    assert "95% queue (ft)" in page
    assert "Main &lt;b&gt;St" in page
    assert "Under native, 4 of 5 counts (80%) are met with a GEH under 5. That fails" in page
    assert "queue_95_ft" in (study.folder / "movement_results.csv").read_text("utf-8")
    missed = study.figure("counts").axes[0].collections[-1].get_offsets()
    assert missed[:, 0].tolist() == [3000]
