import numpy as np
import pytest
from matplotlib.figure import Figure

from phasepath.errors import InputError
from phasepath.networks.maps.drawing import draw_links, one_way
from phasepath.networks.maps.picture import network_figure
from phasepath.networks.maps.show import show_network
from phasepath.networks.roads import read_network
from phasepath.networks.streets import build_streets
from tests.plans import CROSSROADS, build
from tests.runs import grid


@pytest.mark.parametrize(("left_hand", "side"), [("false", -1), ("true", 1)])
def test_each_direction_is_drawn_on_its_own_side_with_its_value(tmp_path, left_hand, side):
    network = read_network(build(tmp_path, f"left_hand = {left_hand}\n{CROSSROADS}"))
    lines = draw_links(Figure().subplots(), network, {"W1-1": 3, "1-W1": 8})
    assert [np.sign(line[:, 1].mean()) for line in lines.get_segments()] == [side, -side]
    assert lines.get_array().tolist() == [3, 8]


def test_a_pocket_does_not_make_a_street_one_way(tmp_path):
    plan = f"{CROSSROADS}east_west.pocket_m = 40\nnorth_south.one_way = 'north'"
    assert sorted(one_way(read_network(build(tmp_path, plan)))) == ["1-N1", "S1-1"]


def test_nor_do_the_turn_lanes_of_netgenerate(tmp_path):
    network = read_network(grid(tmp_path, "--turn-lanes=1", size=2))
    assert len(network.links) == 24 + 16  # Each of the 16 approaches is split.
    assert one_way(network) == []
    names = {text.get_text() for text in network_figure(network, "").axes[0].texts}
    assert "A0" in names
    assert not names & network.links.keys()


def test_the_picture_has_the_signals_stops_arrows_names_and_scale():
    axes = network_figure(read_network(build_streets("pasadena")), "$x").axes[0]
    marks = {drawn.get_label(): len(drawn.get_offsets()) for drawn in axes.collections}
    assert (marks["signal"], marks["stop signs on the minor street"]) == (19, 1)
    assert "one way" in marks
    assert {"Del Mar Blvd", "Oak Knoll Ave", "20", "200 m"} <= {t.get_text() for t in axes.texts}
    assert np.ptp(axes.lines[0].get_xdata()) == pytest.approx(200)


def test_a_street_plan_is_saved_as_a_picture_that_only_force_replaces(tmp_path):
    build(tmp_path, CROSSROADS)
    plan, out = tmp_path / "plan.toml", tmp_path / "map.svg"
    out.write_text("mine")
    with pytest.raises(InputError, match="pass --force"):
        show_network(plan, out)
    assert out.read_text() == "mine"
    assert "<svg" in show_network(plan, out, force=True).read_text()
    with pytest.raises(InputError, match='no picture format "pgn"'):
        show_network(plan, tmp_path / "map.pgn")
