import gzip
import re

import pytest

from phasepath.configs.loader import load_experiment
from phasepath.errors import InputError
from phasepath.files.tables import read_table
from phasepath.networks.demand import write_demand
from phasepath.networks.importers import import_network
from phasepath.networks.roads import read_network
from phasepath.networks.scenario.prepare import network_file
from tests.networks.importers.toy import write_tntp
from tests.plans import CROSSROADS, simulate
from tests.scenarios import shared


def small_map():
    """A signalised crossroads, a footpath, and a street that touches neither."""
    spots = [(0, 0), (-3, 0), (3, 0), (0, -2), (0, 2), (9, 9), (9, 7), (1, 1), (6, 0)]
    signal = '<tag k="highway" v="traffic_signals"/>'
    nodes = [
        f'<node id="{n}" lon="{8 + x / 1000}" lat="{50 + y / 1000}">'
        f"{signal if n == 1 else ''}</node>"
        for n, (x, y) in enumerate(spots, 1)
    ]
    ways = [
        ("Königstraße", "primary", [2, 1, 3]),
        ("Outer", "secondary", [3, 9]),
        ("Side", "residential", [4, 1, 5]),
        ("Island", "residential", [6, 7]),
        ("Path", "footway", [1, 8]),
    ]
    for n, (name, kind, through) in enumerate(ways, 1):
        tags = f'<tag k="highway" v="{kind}"/><tag k="name" v="{name}"/>'
        nodes.append(
            f'<way id="{n}">{"".join(f"<nd ref={str(k)!r}/>" for k in through)}{tags}</way>'
        )
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">{"".join(nodes)}</osm>'


def run_first_minutes(folder, imported):
    """Load the import's experiment, check that plain SUMO clears its start, return the network."""
    experiment = load_experiment(imported)
    net, path = network_file(experiment), folder / "demand.rou.xml"
    network = read_network(net)
    write_demand(experiment.demand, network, seed=1, begin_s=0, end_s=120, path=path, where=str)
    trips, _ = simulate(folder, net, "--end", "2000", "--time-to-teleport", "-1")
    assert len(trips) == path.read_text(encoding="utf-8").count("<vehicle ") > 0
    return network


@pytest.mark.parametrize("left_hand", [False, True])
def test_a_map_keeps_its_connected_roads_for_cars_and_runs(tmp_path, left_hand):
    file = tmp_path / "Köln, alt.osm.gz"
    file.write_bytes(gzip.compress(small_map().encode()))
    imported = import_network(file, tmp_path / "out", left_hand=left_hand)
    network = run_first_minutes(tmp_path, imported)
    assert {link.name for link in network.links.values()} == {"Königstraße", "Outer", "Side"}
    assert imported.signals == 1
    assert (b'lefthand="true"' in (tmp_path / "out/network.net.xml").read_bytes()) == left_hand
    assert "OpenStreetMap contributors" in (tmp_path / "out/experiment.toml").read_text("utf-8")


def test_a_bounding_box_cuts_a_map_from_overpass_that_notepad_saved(tmp_path):
    ways_first = re.sub("(<node.*</node>)(<way.*</way>)", r"\2\1", small_map())
    assert ways_first.index("<way") < ways_first.index("<node")
    (tmp_path / "map.osm").write_text(ways_first, encoding="cp1252")
    import_network(tmp_path / "map.osm", tmp_path / "out", bbox="7.99, 49.99, 8.002, 50.005")
    links = read_network(tmp_path / "out/network.net.xml").links
    assert {link.name for link in links.values()} == {"Königstraße", "Side"}


@pytest.mark.parametrize(
    ("bbox", "message"),
    [("1,2,3", "four numbers"), ("9,49,8,51", "west below east"), ("49,7,51,9", "longitude 8.0")],
)
def test_a_faulty_bounding_box_is_explained_and_leaves_nothing(tmp_path, bbox, message):
    (tmp_path / "map.osm").write_text(small_map(), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        import_network(tmp_path / "map.osm", tmp_path / "out", bbox=bbox)
    assert [file.name for file in tmp_path.iterdir()] == ["map.osm"]


def test_no_short_link_of_state_college_forces_a_lane_change(tmp_path):
    file = shared("state_college") / "state_college.osm.xml.gz"
    imported = import_network(file, tmp_path / "out", bbox=(-77.87, 40.78, -77.855, 40.795))
    network = run_first_minutes(tmp_path, imported)
    short = [link for link in network.links.values() if link.length_m < 20 and len(link.lanes) > 1]
    assert short
    assert imported.signals > 5
    for link in short:
        ways = network.incoming[link.id]
        for start in {way.from_link for way in ways}:
            assert {way.to_lane for way in ways if way.from_link == start} == set(link.lanes)


def test_sioux_falls_keeps_its_links_times_and_trips(tmp_path):
    imported = import_network(shared("sioux_falls"), tmp_path / "out")
    network = run_first_minutes(tmp_path, imported)
    assert (imported.junctions, imported.links) == (24, 76)
    link = network.links["9-10"]
    assert link.length_m / link.speed_mps == pytest.approx(3 * 60, abs=0.1)
    table = read_table(tmp_path / "out/od.csv")
    assert sum(table.number(row, 2) for row in table.rows) == 360_600


def test_nobody_drives_through_a_centroid(tmp_path):
    imported = import_network(write_tntp(tmp_path), tmp_path / "out", time_unit=36)
    network = run_first_minutes(tmp_path, imported)
    assert network.outgoing["3-1"] == network.outgoing["4-1"] == ()
    link = network.links["3-4"]
    assert (link.length_m, link.length_m / link.speed_mps) == pytest.approx((1000, 1.2 * 36), 1e-3)
    assert imported.rate_vph == 150.5


def test_a_street_plan_runs_and_nothing_is_replaced_unasked(tmp_path):
    plan, out = tmp_path / "cross.toml", tmp_path / "out"
    plan.write_text(CROSSROADS)
    assert len(run_first_minutes(tmp_path, import_network(plan, out)).links) == 8
    with pytest.raises(InputError, match="pass --force"):
        import_network(plan, out)
    with pytest.raises(InputError, match=r"holds streets\.toml"):
        import_network(out / "streets.toml", out, force=True)
    assert import_network("grid10x3", out, force=True).signals == 30


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.osm.pbf", "", "not a PBF file"),
        ("a.net.xml", "", "need no import"),
        ("a.shp", "", "expected an OpenStreetMap extract"),
        ("a.osm", "<html/>", "not an OpenStreetMap extract"),
        ("a.osm", '<osm><node id="1" lon="1" lat="1"/></osm>', "no roads for cars"),
        ("a.osm", '<osm><node id="7" lon="1,5" lat="1"/></osm>', "node 7: .* decimal point"),
        ("a.osm", "<osm><way", "not valid XML"),
        ("a.osm", "<osm><remark> runtime error: timed out </remark></osm>", "incomplete"),
        ("a_net.tntp", "", r'no file "a_node\.tntp"'),
    ],
)
def test_a_file_of_the_wrong_kind_is_explained(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        import_network(tmp_path / name, tmp_path / "out")
