"""What the figures draw."""

import pytest

import phasepath
from phasepath import InputError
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
    assert study.figure("timeline", signal=3).axes[0].get_title("left") == "Signal 3: native"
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
