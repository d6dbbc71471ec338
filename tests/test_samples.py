"""What users have stored still opens, and what a later release stores is refused in plain words.

`samples/v1` holds version 1 of each format. `town` is the input, and phasepath wrote the rest.
Pictures were left out, `delays.csv` cut to one movement, and the manifests' paths put under /data.
`samples/v1-later` holds version 1 of the formats that were added after those.
Never edit a sample or make it again: a new version gets a folder of its own.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import phasepath
from phasepath.files import versions
from phasepath.optimization.evaluation.journal import Journal
from phasepath.routing.route_plans import RouteRules, read_route_plan
from phasepath.solvers.mdp import delays_of
from tests.runs import run_here

SAMPLES = Path(__file__).with_name("samples")
RUN = "study/runs/native-seed1-ee7a475758a9"
FILES = {
    "EXPERIMENT_FORMAT": "town/experiment.toml",
    "STREET_PLAN_FORMAT": "town/streets.toml",
    "TIMING_SHEET_FORMAT": "search/plan.csv",
    "RING_SHEET_FORMAT": "ring/timing.csv",
    "ROUTE_PLAN_FORMAT": "routes.csv",
    "RUN_FORMAT": f"{RUN}/manifest.json",
    "STUDY_FORMAT": "study/study.json",
    "MFD_FORMAT": "mfd/mfd.json",
    "SEARCH_FORMAT": "search/search.json",
    "ADVICE_FORMAT": "route/route.json",
    "DELAYS_FORMAT": "delays.csv",
    "JOURNAL_FORMAT": "search/journal.jsonl",
}
SHEET = {"controller": "fixed_time", "settings": {"controller.sheet": "../search/plan.csv"}}
ROUTES = {"routing": "planned", "settings": {"routing.sheet": "../routes.csv"}}


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    for folder in ("v1", "v1-later"):
        shutil.copytree(SAMPLES / folder, tmp_path / "v1", dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path / "v1")


def test_each_version_of_each_format_has_a_sample():
    formats = {k: v for k, v in vars(versions).items() if isinstance(v, versions.Format)}
    del formats["PRERUN_FORMAT"]  # Only in the cache, which no two releases share.
    for name, stored in formats.items():
        for version in range(1, stored.version + 1):
            folders = SAMPLES / f"v{version}", SAMPLES / f"v{version}-later"
            assert any((folder / FILES[name]).is_file() for folder in folders)


@pytest.mark.parametrize("first_line", [0, 1], ids=["with its version", "without"])
def test_an_experiment_and_its_street_plan_keep_their_meaning(first_line):
    for file in Path("town").iterdir():
        file.write_text("".join(file.read_text().splitlines(keepends=True)[first_line:]))
    run = run_here("town", "out")
    assert run.trips.origin.value_counts().to_dict() == {"west-mill": 10, "north-mill": 2}
    assert (run.manifest["seed"], run.manifest["horizon_s"]) == (1, 120)
    speeds_mps = run.table("geometry").set_index("link").speed_mps
    assert list(speeds_mps[["west-mill", "north-mill"]]) == pytest.approx([11.18, 10], abs=0.01)
    assert list(run.signals.query("state == 'GGgrrrGGgrrr'").time_s) == [15, 75]


def test_an_imported_network_runs_with_its_trips():
    trips = run_here("imported", "out").trips
    assert len(trips) == pytest.approx(100 + 50.5, rel=0.25)
    assert (trips.status == "arrived").all()


def test_a_dual_ring_runs_with_the_timing_of_its_sheet():
    sheet = {"controller.sheet": "timing.csv"}
    shown = run_here("ring", "out", controller="dual_ring", settings=sheet).signals
    yellows_s = shown[shown.state.str.startswith("y") & (shown.time_s > 100)].time_s
    assert list(yellows_s) == [127, 207]  # The side street yields at 47 s, in a cycle of 80 s.


def test_a_run_opens_with_its_tables():
    run = phasepath.open_run(RUN)
    assert (len(run.trips), run.warnings) == (run.summary["vehicles_due"], run.manifest["warnings"])
    assert run.trips.delay_s.mean() == pytest.approx(run.summary["mean_delay_s"], abs=0.001)
    assert all(map(len, (run.signals, run.detectors, run.links, run.network)))
    assert set(phasepath.delay_distributions(RUN).signal) == {"mill"}


def test_a_study_is_reported_again_with_the_figures_that_it_had():
    before = pd.read_csv("study/comparison.csv")
    after = phasepath.report("study").comparison
    assert list(after.strategy) == list(before.strategy) == ["max_pressure", "native"]
    for column in ("mean_delay_s", "p95_travel_time_s", "mean_queue_veh", "mean_fuel_g"):
        assert list(after[column]) == pytest.approx(list(before[column]), abs=0.001)
    assert "max_pressure" in Path("study/report.html").read_text("utf-8")


def test_a_study_keeps_the_caveats_that_its_runs_stored_only_as_warnings():
    manifest, summary = Path(RUN, "manifest.json"), Path(RUN, "summary.json")
    warnings = [
        "SUMO reported 2 errors and went on. See sumo.log.",
        "SUMO ignored 1 vehicles or flows, because a route file is not sorted by departure.",
    ]
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"warnings": warnings}))
    crashed = {"collisions": 1, "teleports": 1}
    summary.write_text(json.dumps(json.loads(summary.read_text()) | crashed))
    conclusion = phasepath.open_study("study").conclusion
    for words in ("SUMO reported errors", "left vehicles out", "collided"):
        assert words in conclusion
    assert "teleported" not in conclusion


def test_an_mfd_is_reported_again_with_the_figures_that_it_had():
    before = pd.read_csv("mfd/capacity.csv")
    pd.testing.assert_frame_equal(phasepath.report("mfd").capacity, before, atol=0.001)
    assert "was not loaded to its capacity" in Path("mfd/report.html").read_text("utf-8")


def test_a_search_is_reported_again_with_the_figures_that_it_had():
    before = pd.read_csv("search/comparison.csv")
    search = phasepath.report("search")
    assert (search.is_better, list(search.plan.green_s)) == (True, [14, 5])
    both = before.merge(search.comparison, on=["name", "metric"], how="left")
    assert list(both.mean_y) == pytest.approx(list(both.mean_x), abs=0.001)
    assert "83.1%" in Path("search/report.html").read_text("utf-8")


def test_a_searchs_conclusion_names_collisions_and_a_class_that_is_worse_off():
    runs = pd.read_csv("search/runs.csv")
    is_new = runs.name != "existing plan"
    runs["collisions"] = (is_new & (runs.seed == 1)).astype(int)
    runs["bus_mean_delay_s"] = 10 + is_new * (20 + runs.seed)
    runs.to_csv("search/runs.csv", index=False)
    conclusion = phasepath.open_search("search").conclusion
    assert "Vehicles collided: 0 under the existing plan and 1 under the new one." in conclusion
    assert "The mean delay of buses got worse, from 10.0 to" in conclusion


def test_a_journal_gives_the_measures_of_the_searchs_own_table():
    outcomes = Journal(Path("search")).outcomes
    existing = next(outcome for key, outcome in outcomes.items() if key.endswith(" micro 1"))
    row = pd.read_csv("search/runs.csv").iloc[0].drop(["name", "seed"])
    assert existing.measures._asdict() == pytest.approx(row.to_dict(), abs=0.001)


def test_a_timing_sheet_is_replayed_with_its_cycle_of_27_s():
    signals = run_here("town", "out", **SHEET).signals
    assert list(signals.query("state == 'rrrGGgrrrGGg'").time_s) == [0, 27, 54, 81, 108]


def test_a_route_plan_is_read_with_its_rules_and_their_times():
    network = phasepath.read_network(next(iter(run_here("town", "out").manifest["inputs"])))
    assert read_route_plan(Path("routes.csv"), network) == (
        (0, RouteRules((("west-mill", "mill-north"),), ((("north-mill", "mill-south"), 1),))),
        (60, RouteRules()),
    )


def test_delay_distributions_reach_the_solvers():
    table = pd.read_csv("delays.csv")
    delays = delays_of(table)
    assert delays.cycle_s == 5
    assert list(delays.probability) == pytest.approx(list(table.probability), abs=1e-5)
    assert list(delays.delay_s) == list(table.red_delay_s + table.queue_delay_s)


def test_a_trips_policy_is_still_written_with_what_it_had():
    """phasepath never reads one back, but users' own scripts do."""
    now = phasepath.route("town", "west", "east", method="elb").save("out")
    manifest, then = (json.loads(Path(f, "route.json").read_text("utf-8")) for f in (now, "route"))
    assert then.keys() <= manifest.keys()
    assert then["expected"].keys() <= manifest["expected"].keys()
    assert set(pd.read_csv("route/policy.csv")) <= set(pd.read_csv(now / "policy.csv"))


def from_a_later_release(file):
    """Give a file a later version, and a key or column under a name that this release lacks."""
    if file.suffix == ".csv":
        table = pd.read_csv(file).assign(format_version=99)
        table.rename(columns={table.columns[0]: f"{table.columns[0]}_id"}).to_csv(file, index=False)
    elif file.suffix == ".toml":
        file.write_text("format_version = 99\nnovel = 1\n" + file.read_text().partition("\n")[2])
    else:
        file.write_text(json.dumps({"format_version": 99, "novel": 1}))


@pytest.mark.parametrize(
    ("name", "use"),
    [
        ("EXPERIMENT_FORMAT", lambda: run_here("town", "out")),
        ("STREET_PLAN_FORMAT", lambda: run_here("town", "out")),
        ("STREET_PLAN_FORMAT", lambda: phasepath.import_network("town/streets.toml", "out")),
        ("TIMING_SHEET_FORMAT", lambda: run_here("town", "out", **SHEET)),
        ("ROUTE_PLAN_FORMAT", lambda: run_here("town", "out", **ROUTES)),
        ("RUN_FORMAT", lambda: phasepath.open_run(RUN)),
        ("RUN_FORMAT", lambda: phasepath.delay_distributions(RUN)),
        ("RUN_FORMAT", lambda: phasepath.report("study")),
        ("STUDY_FORMAT", lambda: phasepath.report("study")),
        ("STUDY_FORMAT", lambda: phasepath.compare("town", out="study", jobs=1)),
        ("MFD_FORMAT", lambda: phasepath.report("mfd")),
        ("MFD_FORMAT", lambda: phasepath.mfd("town", out="mfd", jobs=1)),
        ("SEARCH_FORMAT", lambda: phasepath.report("search")),
        ("SEARCH_FORMAT", lambda: phasepath.optimize("town", out="search", jobs=1)),
        ("DELAYS_FORMAT", lambda: delays_of(pd.read_csv("delays.csv"))),
    ],
)
def test_a_later_version_is_named_as_the_cause_whatever_else_has_changed(name, use):
    from_a_later_release(Path(FILES[name]))
    with pytest.raises(phasepath.InputError, match="version 99 needs a newer phasepath"):
        use()


def test_a_later_journal_is_passed_over():
    file = Path(FILES["JOURNAL_FORMAT"])
    file.write_text(file.read_text().replace('"format_version":1', '"format_version":99'))
    assert Journal(file.parent).outcomes == {}
