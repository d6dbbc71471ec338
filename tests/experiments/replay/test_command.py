import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import phasepath
from phasepath.analysis.replay.recording import USER, Thinning, X
from phasepath.analysis.replay.report_links import listed_runs, replay_links
from phasepath.analysis.replay.street_map import Box
from phasepath.configs.loader import load_experiment
from phasepath.experiments.replay import recorder
from phasepath.experiments.replay.extent import Extent
from tests.replays import replay_here, study_here, without_workers
from tests.ring import ring
from tests.runs import CROSS_TRAFFIC, cli, run_here, scenario

SAMPLES = Path(__file__).parents[2] / "samples"
PLUGIN = """
import phasepath

class Swap(phasepath.Controller):
    def decide(self, signal):
        return int(signal.time // 12 % 2)
"""


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return scenario(tmp_path_factory.mktemp("roads"), CROSS_TRAFFIC, end=70).parent


@pytest.fixture
def target(original, tmp_path):
    return shutil.copytree(original, tmp_path / "project" / "roads") / "grid.sumocfg"


def labels(replay):
    return list(replay.mean_delay_s)


def test_the_command_shows_two_controllers_with_the_delays_of_their_runs(target, tmp_path):
    done = cli("replay", target, "--controller", "native,actuated", "--jobs", 1, cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    for name in ("native", "actuated"):
        delay_s = run_here(target, tmp_path / name, controller=name).summary["mean_delay_s"]
        assert f"{name}: mean delay {delay_s:.1f} s" in done.stdout
    assert [file.name for file in (tmp_path / "results" / "grid-replay").iterdir()] == [
        "replay.html"
    ]


def test_a_studys_baseline_and_best_are_shown_unless_others_are_chosen(target, tmp_path):
    controllers = ["fixed_time", "native", "actuated"]
    study = study_here(target, tmp_path / "study", controller=controllers, seeds=[4, 7])
    assert study.comparison.strategy[0] == "actuated"
    shown = listed_runs(replay_here(study).path)
    assert [(run.label, run.seed) for run in shown] == [("native", 4), ("actuated", 4)]
    chosen = replay_here(study.folder, controller=["actuated", "fixed_time"], seed=7)
    assert chosen.mean_delay_s == {
        name: study.run(name, 7).summary["mean_delay_s"] for name in ("actuated", "fixed_time")
    }
    assert "Watch actuated and fixed_time, seed 7" in replay_links(study.folder)
    for flags, message in [
        ({"strategy": "activated"}, 'no strategy "activated". Did you mean "actuated"'),
        ({"seed": 1}, "with seed 1. Choose from 4 and 7"),
        ({"settings": {"demand.scale": 2}}, "--set cannot change"),
    ]:
        with pytest.raises(phasepath.InputError, match=message):
            replay_here(study, **flags)


def test_a_report_gives_the_command_for_a_lock_and_then_the_link(tmp_path):
    settings = {"simulation.gridlock_s": 30}
    study = study_here(
        ring(tmp_path), tmp_path / "s", controller="native", seeds=2, settings=settings
    )
    assert "phasepath replay . --strategy native --seed 2" in replay_links(study.folder)
    view = replay_here(study, seed=2).locks["native"].partition("#")[2]
    links = replay_links(study.folder)
    assert f'href="replay.html#{view}"' in links.unescape()
    assert ("--seed 1" in links, "--seed 2" in links) == (True, False)


def test_a_study_of_the_first_release_is_shown_from_wherever_it_has_moved(tmp_path):
    folder = shutil.copytree(SAMPLES / "v1", tmp_path / "v1") / "study"
    before = {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}
    study = phasepath.open_study(folder)
    assert replay_here(folder).mean_delay_s == {
        name: study.run(name).summary["mean_delay_s"] for name in ("native", "max_pressure")
    }
    assert {file: file.read_bytes() for file in before} == before


def test_the_runs_of_an_mfd_are_shown_with_their_loading(target, tmp_path):
    quick = {"seeds": 1, "settings": {"loading.rise_per_min": 12}, "jobs": 1, "report": False}
    with without_workers():
        mfd = phasepath.mfd(target, out=tmp_path / "mfd", **quick)
    ((strategy, _), run), *_ = mfd.finished.items()
    replay = replay_here(mfd)
    assert (replay.mean_delay_s, replay.notes) == ({strategy: run.summary["mean_delay_s"]}, [])


@pytest.mark.parametrize("step_s", [1, 0.5])
def test_a_run_whose_controller_has_changed_is_shown_from_its_logged_lights(target, step_s):
    plugin = target.with_name("mine.py")
    plugin.write_text(PLUGIN)
    settings = {"simulation.step_s": step_s, "safety.yellow_s": 3.5}
    run = run_here(target, target.parent / "run", controller=f"{plugin}:Swap", settings=settings)
    assert replay_here(run).notes == []
    plugin.write_text(PLUGIN.replace("12", "20"))
    replay = replay_here(run)
    assert "Its controller has changed" in replay.notes[0]
    assert replay.mean_delay_s == {"Swap": run.summary["mean_delay_s"]}


def test_a_run_that_was_stepped_from_outside_is_shown_as_far_as_it_went(target, tmp_path):
    with phasepath.simulate(target, out=tmp_path / "run") as simulation:
        while simulation.time < 50:
            simulation.step({"A0": int(simulation.time > 15)})
    run = phasepath.open_run(tmp_path / "run")
    assert list(replay_here(run).mean_delay_s.values()) == [run.summary["mean_delay_s"]]


def test_settings_that_a_manifest_does_not_state_in_full_come_back(target):
    (target.parent / "more").mkdir()
    bus = '<routes><trip id="extra" depart="3" from="top0A0" to="A0bottom0"/></routes>'
    (target.parent / "more" / "extra.rou.xml").write_text(bus)
    target.with_name("experiment.toml").write_text("""
        scenario.sumocfg = "grid.sumocfg"
        simulation.sumo_options.route-files = "more/extra.rou.xml"
        demand = { types.bus.sigma = 0.1, mix.bus = 1, random.vehicles = 4, end_s = 20 }
    """)
    run = run_here(target.parent, target.parents[1] / "run")
    assert "bus" in set(run.trips.vehicle_class)
    assert replay_here(run).mean_delay_s == {"native": run.summary["mean_delay_s"]}


def test_a_changed_or_missing_input_is_named(target, tmp_path):
    run, routes = run_here(target, tmp_path / "run"), target.with_name("grid.rou.xml")
    routes.write_text(routes.read_text() + "\n")
    with pytest.raises(phasepath.InputError, match=r"grid\.rou\.xml has changed since the run"):
        replay_here(run)
    routes.unlink()
    with pytest.raises(phasepath.InputError, match=r"grid\.rou\.xml is missing"):
        replay_here(run)


@pytest.mark.parametrize("duration", [None, 60])
def test_a_run_that_does_not_repeat_gets_no_page(target, tmp_path, duration):
    run = run_here(target, tmp_path / "run", controller="actuated", seed=1)
    assert replay_here(run, duration=duration, out=tmp_path / "other").notes == []
    (run.folder / "manifest.json").write_text(json.dumps({**run.manifest, "seed": 2}))
    with pytest.raises(phasepath.RunError, match=r'not repeat.*: vehicle ".*" first differs at \d'):
        replay_here(run.folder, duration=duration)
    assert not (run.folder / "replay.html").exists()


def test_no_file_of_the_users_is_lost(target, tmp_path):
    run = run_here(target, tmp_path / "run", end=5)
    page = run.folder / "replay.html"
    page.write_text("mine")
    with pytest.raises(phasepath.InputError, match="phasepath did not write it"):
        replay_here(run, force=True)
    slides = tmp_path / "slides"
    slides.mkdir()
    page = page.rename(slides / "replay.html")
    with pytest.raises(phasepath.InputError, match="pass --force"):
        replay_here(run, out=slides)
    for _ in range(2):  # The second time, the page is ours and unedited.
        replay_here(run, out=slides, force=True)
    assert {file.name for file in slides.iterdir()} == {"replay.html", "replay.kept.html"}
    assert (slides / "replay.kept.html").read_text() == "mine"
    page.write_bytes(edited := page.read_bytes().replace(b"Save GIF", b"Export"))
    replay_here(run, out=slides, force=True)
    assert (slides / "replay.kept-2.html").read_bytes() == edited
    assert labels(phasepath.replay(page)) == ["native"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"begin": 70}, "would begin at 70 s, but the run ends at 70 s"),
        ({"region": [900, 900, 999, 999]}, "no road lies in it. The whole network is 0,0,400,400"),
        ({"region": [0, 0, 5]}, "give west, south, east and north"),
        ({"strategy": "native"}, "use --controller and --routing"),
        ({"controller": ["native", "actuated", "webster"], "routing": ["native", "ar"]}, "most 4"),
        ({"animation": "clip.mp4"}, "must end with .gif"),
        ({"at": "t=5"}, "needs --animation"),
    ],
)
def test_bad_flags_are_refused_and_nothing_is_written(target, tmp_path, flags, message):
    with pytest.raises(phasepath.InputError, match=message):
        replay_here(target, out=tmp_path / "out", **flags)
    assert not (tmp_path / "out").exists()


def recording(target, folder, **extent):
    folder.mkdir()
    return recorder.record(load_experiment(target), Extent(**extent), None, folder, lambda _: None)


def test_too_much_traffic_is_thinned_and_the_totals_still_count_everyone(
    target, tmp_path, monkeypatch
):
    whole = recording(target, tmp_path / "whole")
    most = sum(len(frame.rows) for frame in whole.frames) // 3
    monkeypatch.setattr(recorder, "MOST_POSITIONS", most)
    thin = recording(target, tmp_path / "thin")
    assert thin.thinning >= Thinning(2)
    assert 0 < sum(len(frame.rows) for frame in thin.frames) <= most

    def content(of, frame):
        shown = {of.users[row[USER]].id: list(row[X:]) for row in frame.rows}
        return shown, frame.time_s, frame.standing, frame.time_loss_s

    for kept, frame in zip(thin.frames, whole.frames[::2], strict=True):
        (some, *totals), (everyone, *all_totals) = content(thin, kept), content(whole, frame)
        assert totals == all_totals
        assert all(everyone[name] == values for name, values in some.items())
    (note,) = replay_here(target, out=tmp_path / "out").notes
    assert f"2 s apart, and one vehicle in {thin.thinning.one_in} is shown" in note


def test_a_window_holds_only_its_times_and_its_region(target, tmp_path):
    part = recording(target, tmp_path / "run", begin_s=20, end_s=40, region=Box(0, 150, 150, 250))
    assert [frame.time_s for frame in part.frames] == list(range(20, 40))
    assert {lane.link for lane in part.street_map.lanes.values()} == {"left0A0", "A0left0"}
    x_m = np.concatenate([frame.rows[:, X] for frame in part.frames]) / 10
    assert 130 < x_m.max() <= 150
