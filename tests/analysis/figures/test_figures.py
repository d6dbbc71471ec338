"""What the figures draw."""

import json

import numpy as np
import pytest

import phasepath
from phasepath import InputError
from phasepath.analysis import selection
from phasepath.analysis.design import StudyDesign, Variant
from tests.analysis.copies import write_run
from tests.runs import flow, plain_trips, run_here, scenario


def test_figures_show_the_busiest_condition_that_has_the_ranked_measure(study_of):
    study = study_of({("a", 1): [{"gain": 1}], ("a", 2): [{"vehicles_due": 9999}]})
    figure = study.with_options(metric="gain").figure("delay_map")
    assert figure.axes[0].get_title("left") == "a, demand ×1"


def test_the_map_shares_a_links_delay_among_the_vehicles_that_are_stuck_on_it(tmp_path):
    red = '<tlLogic id="A0" programID="red" type="static"><phase duration="999" state="%s"/>'
    routes = flow("stuck", "left0A0", "A0right0", 3, until=30)
    target = scenario(tmp_path, routes, additional=red % ("r" * 12) + "</tlLogic>", end=240)
    figure = phasepath.open_study(run_here(target, tmp_path / "run").folder).figure("delay_map")
    lost_s = [float(trip["timeLoss"]) for trip in plain_trips(target, tmp_path).values()]
    assert len(lost_s) == 10
    (shown_s,) = figure.axes[0].collections[-1].get_array()
    assert shown_s == pytest.approx(sum(lost_s) / 10, rel=0.02)


def test_an_id_may_be_given_as_a_number(tmp_path):
    run = run_here("pasadena", tmp_path / "run", end=30, settings={"logs.trajectories": True})
    study = phasepath.open_study(run.folder)
    title = study.figure("timeline", signal=3).get_suptitle()
    assert title == "Cordova St and El Molino Ave (signal 3)"
    with pytest.raises(InputError, match='no link "12"'):
        study.figure("time_space", corridor=[12])
    with pytest.raises(InputError, match='no strategy "0"'):
        study.run(0)
    with pytest.raises(InputError, match=r'no condition "1"\.$'):
        study.figure("ranking", condition=1)


def test_the_timeline_draws_the_greens_that_were_shown(run):
    figure = phasepath.open_study(run.folder).figure("timeline", window_s=(0, 180))
    greens = figure.axes[0].collections[0].get_paths()
    assert [(path.vertices[:, 0].min(), path.vertices[:, 0].max()) for path in greens] == [
        (0, 42),
        (90, 132),
    ]
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_corridor_that_ends_in_a_t_shows_its_reds(study_of):
    study = study_of({"native": [10]})
    path = study.run("native", seed=1).folder / "movements.csv"
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(line for line in lines if ",s," not in line))
    figure = phasepath.open_study(study.folder).figure("time_space", corridor=["left0A0"])
    _, reds = figure.axes[0].collections
    assert {round(end[0] - start[0]) for start, end in reds.get_segments()[1:-1]} == {45}


def titles(figure):
    return [title for axes in figure.axes if (title := axes.get_title("left"))]


def notes(figure):
    return [text.get_text() for text in figure.texts if text.get_gid() == "note"]


def lines(axes):
    return {line.get_gid(): line for line in axes.lines if line.get_gid()}


@pytest.mark.parametrize("name", ["timeline", "delay_map"])
def test_a_figure_with_little_room_keeps_the_users_controller_and_names_the_rest(study_of, name):
    study = study_of(
        {name: [delay_s] for delay_s, name in enumerate("abcdefg", 1)} | {"SOTL": [99]}
    )
    run = study.run("SOTL")
    run.manifest["config"]["controller"]["name"] = "mine.py:SOTL"
    (run.folder / "manifest.json").write_text(json.dumps(run.manifest))
    figure = study.figure(name)
    shown = list(dict.fromkeys(title.partition(",")[0] for title in titles(figure)))
    assert (shown[:2], shown[-1]) == (["a", "b"], "SOTL")
    (note,) = notes(figure)
    assert {*shown, *note.removeprefix("Not shown:").strip(".").replace(",", "").split()} == {
        *"abcdefg",
        "SOTL",
        "and",
    }
    figure = study.figure(name, strategy=["g", "c"])
    assert list(dict.fromkeys(title[0] for title in titles(figure))) == ["g", "c"]
    assert notes(figure) == []


def test_a_strategy_keeps_its_colour_and_a_seed_gives_its_own_value(study_of):
    study = study_of({"a": [10, 20], "b": [30, 50], "c": [60, 90]})
    colours = (
        lines(study.figure("queues", strategy=s).axes[0])["c"].get_color() for s in (None, "c")
    )
    assert len(set(colours)) == 1
    bars = study.figure("ranking", seed=2, strategy=["c", "b"]).axes[0].patches
    assert [bar.get_width() for bar in bars] == [50, 90]


def test_a_period_and_a_signal_choose_what_is_measured(study_of, run):
    study = study_of({"a": [10], "b": [30]})
    due = run.trips.query("60 <= due_s < 120")
    bar = study.figure("ranking", window_s=(60, 120)).axes[0].patches[0]
    assert bar.get_width() == pytest.approx(due.delay_s.mean(), abs=0.001)
    curve = lines(run.figure("delays", window_s=(60, 120)).axes[0])["native"]
    assert curve.get_xdata()[0] == due.delay_s.min()
    bar = study.figure("ranking", signal="A0").axes[0].patches[0]
    totals = run.detectors[["time_loss_s", "count"]].sum()
    assert bar.get_width() == pytest.approx(totals["time_loss_s"] / totals["count"])
    curve = lines(run.figure("queues", signal="A0", window_s=(60, 180)).axes[0])["native"]
    queues = run.detectors.groupby("time_s").queue_veh.sum()
    assert curve.get_xydata().tolist() == [[1.5, queues[60]], [2.5, queues[120]]]


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("timeline", {"strategies": ["native"]}, 'no option "strategies". Did you mean "strategy"'),
        ("timeline", {"strategy": "nativ"}, 'Did you mean "native"'),
        ("queues", {"seed": 7}, "no seed 7"),
        ("queues", {"signal": "B9"}, 'no signal "B9"'),
        ("delays", {"signal": "A0"}, "not kept by signal"),
        ("delay_map", {"window_s": (900, 1000)}, "last from 0 to 420 s"),
        ("mfd", {"window_s": 60}, "should be two times"),
        ("time_space", {"window_s": (60, 60)}, "not after the start"),
    ],
)
def test_an_option_that_names_nothing_is_refused(run, name, options, words):
    with pytest.raises(InputError, match=words):
        run.figure(name, **options)


def test_with_two_swept_numbers_each_panel_has_a_line_for_each_controller(run, tmp_path):
    variants = []
    for controller, greens_s in {"native": [None], "a": [5, 6, 7], "b": [5, 6, 7]}.items():
        for green_s, scale in ((green_s, scale) for green_s in greens_s for scale in (0.5, 1)):
            name = f"run{len(variants)}"
            write_run(
                run,
                tmp_path / "runs" / name,
                100 * scale + (green_s or 0) + 9 * (controller == "b"),
            )
            factors = {"controller": controller, "routing": "native", "share": 0.0}
            factors |= {"demand.scale": scale} | (
                {"safety.min_green_s": green_s} if green_s else {}
            )
            strategy = f"{controller}, min_green_s={green_s}" if green_s else controller
            variants.append(
                Variant(
                    strategy=strategy, condition=f"demand ×{scale}", factors=factors, runs={1: name}
                )
            )
    design = StudyDesign(name="two", baseline="native", within=["demand.scale"], variants=variants)
    (tmp_path / "study.json").write_text(design.model_dump_json())
    figure = phasepath.open_study(tmp_path).figure("response")
    panels = dict(zip(titles(figure), map(lines, figure.axes), strict=True))
    assert [set(found) for found in panels.values()] == [{"native", "a", "b"}] * 5
    assert panels["min_green_s=6"]["b"].get_xydata().tolist() == [[0.5, 65], [1, 115]]
    assert panels["demand ×0.5"]["a"].get_xydata().tolist() == [[5, 55], [6, 56], [7, 57]]
    kept = selection.strategies(phasepath.open_study(tmp_path), 3)
    assert kept == ["native", "a, min_green_s=5", "b, min_green_s=5"]


def test_the_corridor_is_found_and_drawn_in_both_directions_on_one_axis(tmp_path):
    (tmp_path / "streets.toml").write_text("grid = { columns = 2, rows = 1 }")
    target = tmp_path / "experiment.toml"
    target.write_text('scenario.streets = "streets.toml"\ndemand.random.rate_vph = 3000')
    run = run_here(target, tmp_path / "run", end=150, settings={"logs.trajectories": "corridor"})
    figure = run.figure("time_space")
    assert titles(figure) == ["native, eastbound", "native, westbound"]
    there, back = (np.array(axes.collections[0].get_segments())[..., 1] for axes in figure.axes[:2])
    assert np.diff(there).min() >= 0 >= np.diff(back).max()
    assert [there.min(), there.max()] == pytest.approx([back.min(), back.max()], abs=20)
    # The two stop lines of a junction face each other across it.
    stops = [
        sorted(reds.get_segments()[0][0, 1] for reds in axes.collections[1:])
        for axes in figure.axes[:2]
    ]
    assert np.subtract(stops[1], stops[0]) == pytest.approx([14.4, 14.4], abs=1)
