"""No command deletes or overwrites a file that phasepath did not write.

The folders start as the stored samples, which have no list of their files, and then get one.
"""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest

import phasepath
from phasepath import InputError
from tests.runs import CROSS_TRAFFIC, run_here, scenario

SAMPLES = Path(__file__).parents[1] / "samples" / "v1"
RUN = Path("study/runs/native-seed1-ee7a475758a9")
STUDY = {"controller": "native", "seeds": 1, "jobs": 1, "report": False, "out": "study"}
SEARCH = {"evaluations": 3, "jobs": 1, "report": False, "out": "search", "force": True}
QUICK = {"optimize.screen": "none", "optimize.check_seeds": 2}
COMMANDS = {
    "manifest.json": lambda out: phasepath.run("town", out=out, force=True),
    "study.json": lambda out: phasepath.compare("town", **STUDY | {"out": out, "force": True}),
    "search.json": lambda out: phasepath.optimize("town", **SEARCH | {"out": out}),
    "network.net.xml": lambda out: phasepath.import_network("intersection", out, force=True),
}


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(SAMPLES, tmp_path / "v1"))


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@contextmanager
def users_files_in(folder, *inner):
    """Put files, a folder and links into every folder, and see that they stay where they are."""
    Path("elsewhere").mkdir(exist_ok=True)
    mine = [Path("elsewhere/trips.csv")]
    for name in inner:
        Path(folder, name).mkdir(parents=True, exist_ok=True)
    for place in [Path(parent) for parent, _, _ in os.walk(folder)]:
        (place / "plots").mkdir()
        (place / "linked").symlink_to(Path("elsewhere").absolute())
        mine += [place / name for name in ("mine.png", "plots/trips.csv", ".notes.partial")]
        mine += [place / "linked" / "trips.csv", place / "mine.error.txt", place / "mine.csv"]
    for path in mine:
        path.write_text("mine")
    yield
    assert [path for path in mine if not path.is_file() or path.read_text() != "mine"] == []
    assert not list(Path(folder).rglob("*.kept*"))


@contextmanager
def refused(folder, message):
    before = contents(folder)
    with pytest.raises(InputError, match=message):
        yield
    assert contents(folder) == before


@pytest.mark.parametrize("marker", COMMANDS)
def test_a_strangers_file_with_a_markers_name_does_not_make_a_folder_ours(marker):
    Path("project").mkdir()
    Path("project", marker).write_text('{"format_version": 1, "name": "my app"}')
    Path("project/summary.json").write_text("mine")
    with refused("project", f"has a {marker} that is not from a phasepath"):
        COMMANDS[marker]("project")


def test_results_of_another_kind_are_not_replaced():
    with refused("study", r"has no manifest\.json"):
        phasepath.run("town", out="study", force=True)


def test_a_forced_run_replaces_its_logs_its_report_and_the_scenarios_outputs(tmp_path):
    config = scenario(tmp_path / "city", CROSS_TRAFFIC, end=9, summary_output="own.xml")
    with users_files_in(RUN, "figures"):
        assert run_here(config, RUN, force=True).manifest["name"] == "grid"
        phasepath.open_study(RUN).write_tables()
        assert {"own.xml", "runs.csv"} <= {path.name for path in RUN.iterdir()}
        assert run_here("town", RUN, force=True, end=9).manifest["name"] == "town"
        assert not {"own.xml", "runs.csv"} & {path.name for path in RUN.iterdir()}


def test_an_experiment_inside_its_own_output_folder_stays():
    shutil.copytree("town", RUN, dirs_exist_ok=True)
    run_here(RUN / "experiment.toml", RUN, force=True, end=9)
    assert (RUN / "streets.toml").read_text() == Path("town/streets.toml").read_text()


def test_a_result_that_is_now_an_input_is_not_replaced(tmp_path):
    saving = scenario(tmp_path / "a", CROSS_TRAFFIC, end=9, vehroute_output="routes.xml")
    run_here(saving, "out")
    settings = {"scenario.routes": str(Path("out/routes.xml").absolute())}
    for start in (phasepath.run, run_here):
        with refused("out", r"routes\.xml is an input"):
            start(saving, out="out", force=True, settings=settings)
    settings = {"scenario.additional": str(Path("search/plan.add.xml").absolute())}
    with refused("search", r"plan\.add\.xml is an input"):
        phasepath.optimize("town", **SEARCH, settings=settings)


def test_a_study_that_is_changed_resumed_and_forced_keeps_the_users_files():
    copy = shutil.copytree(RUN, "study/runs/copy-of-native")
    backup = shutil.copytree(SAMPLES / "study", "study/replaced/2024-backup")
    before = contents(copy) | contents(backup)
    with users_files_in("study", "figures"):
        (run,) = phasepath.compare("town", **STUDY, end=9).runs.folder
        assert list(phasepath.open_study("study/earlier/1").runs.status) == ["finished"] * 2
        assert not (RUN / "trips.csv").exists()
        with users_files_in(Path("study", run)):
            study = phasepath.compare("town", **STUDY, end=9, force=True)
        assert list(study.runs.status) == ["finished"]
    assert not Path("study/replaced/1").exists()
    assert contents("study").items() >= before.items()


def test_a_study_whose_runs_are_behind_a_link_is_forced_through_it():
    Path("study/runs").rename("disk")
    Path("study/runs").symlink_to(Path("disk").absolute())
    (run,) = phasepath.compare("town", **STUDY, end=9, force=True).runs.folder
    assert Path("study/runs").is_symlink()
    assert [path.name for path in Path("disk").iterdir()] == [Path(run).name]


def test_a_forced_search_keeps_the_users_files():
    with users_files_in("search", "figures", "replays/before"):
        search = phasepath.optimize("town", **SEARCH, end=20, settings=QUICK)
    assert search.runs.seed.max() == 2
    assert not Path("search/replaced").exists()


@pytest.mark.parametrize(
    ("file", "command"),
    [
        (RUN / "trajectories.csv", lambda: phasepath.run("town", out=RUN, force=True)),
        (RUN / "report.html", lambda: phasepath.report(RUN)),
        ("study/figures/ranking.png", lambda: phasepath.report("study")),
        ("study/figures", lambda: phasepath.compare("town", **STUDY | {"report": True})),
        ("study/mfd.csv", lambda: phasepath.compare("town", **STUDY, force=True)),
        ("search/routes.csv", lambda: phasepath.optimize("town", **SEARCH)),
        ("search/report.html", lambda: phasepath.report("search")),
        ("imported/streets.toml", lambda: COMMANDS["network.net.xml"]("imported")),
    ],
)
def test_a_users_file_with_the_name_of_a_result_is_refused_before_any_work(file, command):
    Path(file).parent.mkdir(exist_ok=True)
    Path(file).write_text("mine")
    with refused(".", f"{Path(file).name} is in the way"):
        command()


def test_a_report_keeps_the_users_figures_and_an_edited_table():
    with users_files_in("search", "figures"):
        phasepath.report("search")
    Path("search/comparison.csv").write_text("edited")
    assert len(phasepath.report("search").table("comparison")) > 1
    assert Path("search/comparison.kept.csv").read_text() == "edited"
    assert len(list(Path("search").rglob("*.kept*"))) == 1


def test_a_forced_route_keeps_the_users_files():
    route = phasepath.route("town", "east", "west", method="elb")
    with users_files_in("route"):
        route.save("route", force=True)
    assert '"origin": "east"' in Path("route/route.json").read_text()
    Path("route/route.json").write_text("{}")
    Path("route/.phasepath-files").unlink()
    with refused("route", "not from a phasepath route"):
        route.save("route", force=True)


def test_a_forced_import_keeps_what_may_have_been_edited():
    before = Path("imported/experiment.toml").read_text()
    phasepath.import_network("intersection", "imported", force=True)
    assert Path("imported/experiment.kept.toml").read_text() == before
    for kept in Path("imported").glob("*.kept*"):
        kept.unlink()
    with users_files_in("imported"):
        phasepath.import_network("town/streets.toml", "imported", force=True)
    assert Path("imported/streets.toml").read_text() == Path("town/streets.toml").read_text()


@pytest.mark.parametrize("name", ["a.csv", "a.png", "a.svg", "a.pdf", "a.jpg"])
def test_force_replaces_our_single_file_and_keeps_any_other(name):
    def write():
        if name.endswith(".csv"):
            phasepath.delay_distributions(RUN, out=name, force=True)
        else:
            phasepath.show_network("town", name, force=True)

    Path(name).write_text("mine")
    write()
    write()
    assert [path.read_text() for path in Path().glob("a.kept*")] == ["mine"]
    assert Path(name).stat().st_size > 1000


def test_delays_never_replace_a_log_of_their_run():
    with refused(RUN, "is an input"):
        phasepath.delay_distributions(RUN, out=RUN / "signals.csv", force=True)
