import pytest

from phasepath.errors import InputError
from phasepath.networks.roads import read_network
from phasepath.networks.streets import build_streets
from tests.plans import CROSSROADS, build, generate, simulate

TEE = """
[junctions]
west = [-200, 0]
middle = [0, 0]
east = [200, 0]
south = [0, -200]
[[streets]]
through = ["west", "middle", "east"]
lanes = 2
[[streets]]
through = ["south", "middle"]
"""


def ways(network, link):
    return {(c.from_lane.id[-1], c.direction) for c in network.outgoing[link]}


def test_a_grid_is_numbered_like_a_page_and_its_links_by_their_ends(tmp_path):
    network = read_network(build(tmp_path, "[grid]\ncolumns = 3\nrows = 2\nblock_m = 150"))
    assert network.junctions["1"].position == (0, 150)
    assert network.junctions["6"].position == (300, 0)
    assert network.junctions["S6"].position == (300, -200)
    assert list(network.signals) == list("123456")
    assert len(network.links) == 2 * (2 * 4 + 3 * 3)
    assert all(link.id == f"{link.start}-{link.end}" for link in network.links.values())


def test_sections_repeat_so_that_one_way_streets_alternate(tmp_path):
    plan = """[grid]
    columns = 3
    rows = 1
    east_west = { speed_mph = 35, name = "Café & <Main>" }
    north_south = [{ one_way = "north", speed_kmh = 36 }, { one_way = "south" }]"""
    links = read_network(build(tmp_path, plan)).links
    assert {"S1-1", "N2-2", "S3-3"} <= links.keys()
    assert not {"1-S1", "2-N2", "3-S3"} & links.keys()
    assert (links["1-2"].speed_mps, links["S1-1"].speed_mps) == (15.65, 10)
    assert links["1-2"].name == "Café & <Main>"


@pytest.mark.parametrize(("left_hand", "near", "far"), [("false", "r", "l"), ("true", "l", "r")])
def test_a_pocket_has_its_length_and_serves_the_turn_across_traffic(tmp_path, left_hand, near, far):
    plan = f"left_hand = {left_hand}\n{CROSSROADS}east_west = {{ lanes = 2, pocket_m = 36.6 }}"
    network = read_network(build(tmp_path, plan))
    assert network.links["W1-1.pocket"].length_m == 36.6
    assert len(network.links["W1-1"].lanes) == len(network.links["1-E1"].lanes) == 2
    assert ways(network, "W1-1.pocket") == {("0", near), ("0", "s"), ("1", "s"), ("2", far)}
    assert ways(network, "N1-1") == {("0", "l"), ("0", "s"), ("0", "r")}


def test_there_is_no_turn_lane_where_there_is_no_such_turn(tmp_path):
    links = read_network(build(tmp_path, TEE.replace("lanes = 2", "turn_lane = true"))).links
    assert [len(links[link].lanes) for link in ("east-middle", "west-middle")] == [2, 1]


@pytest.mark.parametrize(
    ("control", "stopped"),
    [("stop", {"south"}), ("all_way_stop", {"south", "west", "east"}), ("priority", set())],
)
def test_stop_signs_stop_the_right_drivers(tmp_path, control, stopped):
    net = build(tmp_path, f'{TEE}[control]\n{control} = "middle"')
    trips = '[["west", "east", 1]]', '[["east", "west", 1]]', '[["south", "east", 1]]'
    sources = [
        f'[[od]]\ntrips = {trip}\nunit = "vehicles"\nbegin_s = {100 * n}\nend_s = {100 * n + 1}'
        for n, trip in enumerate(trips)
    ]
    generate(tmp_path, read_network(net), "\n".join(sources))
    done, _ = simulate(tmp_path, net)
    assert len(done) == 3
    halted = {t.get("departLane").split("-")[0] for t in done if t.get("waitingCount") != "0"}
    assert halted == stopped


def test_bends_lengthen_a_block_and_a_stated_length_replaces_it(tmp_path):
    plan = """junctions = { a = [0, 0], b = [300, 0], c = [400, 0] }
    streets = [{ through = ["a", [150, 200], "b"] }, { through = ["b", "c"], length_m = 777 }]"""
    links = read_network(build(tmp_path, plan)).links
    assert links["a-b"].length_m == pytest.approx(500, abs=10)
    assert links["c-b"].length_m == 777


def test_a_network_is_built_once_and_again_after_an_edit(tmp_path, monkeypatch):
    first = build(tmp_path, TEE)
    made = first.stat().st_mtime_ns
    assert build(tmp_path, TEE).stat().st_mtime_ns == made
    assert build(tmp_path, TEE.replace("-200]", "-300]")).read_bytes() != first.read_bytes()
    monkeypatch.setenv("PHASEPATH_CACHE", str(tmp_path / "another, café"))
    assert build(tmp_path, TEE).read_bytes() == first.read_bytes()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"south", "middle"', '"south", "midle"', r'streets\[2\].through: .*Did you mean "middle"'),
        ('"south", "middle"', '"west", "middle"', "already a street"),
        ('"south", "middle"', '"south", "south"', "follows itself"),
        ('"south", "middle"', '"south", [1, 2]', "not at a bend"),
        ('"south", "middle"', '"west", "east"', 'no street goes through "south"'),
        ("[0, -200]", "[0, -0.002]", "Positions are in metres"),
        ("[0, -200]", "[0]", r"junctions.south: write a position as \[x, y\]"),
        ("south =", '"so uth" =', "cannot be an id"),
        ("lanes = 2", "lane = 2", 'Did you mean "lanes"'),
        ("lanes = 2", "speed_mph = 30\nspeed_kmh = 50", "not both"),
        ("[junctions]", "format_version = 2\n[junctions]", "needs a newer phasepath"),
        ("[junctions]", 'control.stop = "mid"\n[junctions]', 'control.stop: no junction "mid"'),
        ("[junctions]", 'control.stop = "east"\nsignals.at = "east"\n[junctions]', "stop too"),
        ("[junctions]", 'signals.at = "east"\n[junctions]', "no traffic crosses"),
    ],
)
def test_a_faulty_plan_gets_a_message_with_the_file_and_the_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"plan.toml: .*{message}"):
        build(tmp_path, TEE.replace(old, new))


def test_a_misspelt_bundled_plan_gets_the_nearest_name():
    with pytest.raises(InputError, match='Did you mean "pasadena"'):
        build_streets("pasedena")
