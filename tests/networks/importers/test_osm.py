import osmium
import pytest

from phasepath.errors import InputError
from phasepath.networks.importers import import_network
from phasepath.networks.importers.osm_files import Way
from phasepath.networks.importers.osm_roads import assumed_speeds_kmh
from phasepath.networks.roads import read_network

# An avenue of 200 m blocks from west to east, and a street across each of its inner nodes.
CROSS_STREETS = {
    "Tram": {"highway": "secondary", "railway": "tram", "maxspeed": "30", "usage": "main"},
    "Train": {"highway": "tertiary", "railway": "rail", "highspeed": "yes", "maxspeed": "20 mph"},
    "Vague": {"highway": "trunk", "maxspeed": "signals"},
    "Zero": {"highway": "road", "maxspeed": "0"},
    "Country": {"highway": "secondary", "maxspeed": "DE:rural"},
    "Permitted": {"highway": "residential", "access": "no", "motor_vehicle": "yes"},
    "Mall": {"highway": "residential", "motor_vehicle": "no"},
    "Alley": {"highway": "service"},
}


def town():
    def tags(pairs):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in pairs.items())

    def way(number, nodes, pairs):
        refs = "".join(f'<nd ref="{node}"/>' for node in nodes)
        return f'<way id="{number}">{refs}{tags(pairs)}</way>'

    signal = tags({"highway": "traffic_signals", "railway": "level_crossing"})
    parts = [
        f'<node id="{100 * row + n}" lon="{8 + 0.003 * n:.3f}" lat="{50 + 0.002 * row:.3f}">'
        f"{signal if (row, n) == (2, 1) else ''}</node>"
        for row in range(1, 5)
        for n in range(10)
    ]
    parts.append(way(1, range(200, 210), {"highway": "primary", "name": "Avenue"}))
    for n, (name, pairs) in enumerate(CROSS_STREETS.items(), 1):
        parts.append(way(10 + n, [100 + n, 200 + n, 300 + n], pairs | {"name": name}))
    parts.append(way(30, [400, 401], {"highway": "residential", "name": "Island"}))
    parts.append(way(31, [209, 309, 999], {"highway": "residential", "name": "Cut"}))
    members = [("way", 1, "from"), ("node", 209, "via"), ("way", 31, "to")]
    listed = "".join(f'<member type="{t}" ref="{ref}" role="{role}"/>' for t, ref, role in members)
    banned = tags({"type": "restriction", "restriction": "no_left_turn"})
    return f'<osm version="0.6">{"".join(parts)}<relation id="1">{listed}{banned}</relation></osm>'


@pytest.fixture(scope="module")
def imported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    (folder / "town.osm").write_text(town(), encoding="utf-8")
    return import_network(folder / "town.osm", folder / "out", bbox="7.9,49.9,8.1,50.1")


def test_streets_stay_whatever_else_they_carry_and_get_town_speeds(imported):
    links = read_network(imported.folder / "network.net.xml").links.values()
    assert {(link.name, round(link.speed_mps * 3.6)) for link in links} == {
        ("Avenue", 50),
        ("Tram", 30),
        ("Train", 32),
        ("Vague", 50),
        ("Zero", 50),
        ("Country", 100),
        ("Permitted", 50),
        ("Cut", 50),
    }
    assert sum(link.name == "Tram" for link in links) == 4
    assert imported.signals == 1


@pytest.mark.parametrize(
    "note",
    [
        # Twelve links of the three streets with a limit are the only ones that need none.
        "Assumed a town speed on 28 of 40 links",
        "not public roads for cars (service: 1)",
        "closed to cars (1 in all: Mall)",
        "do not connect to the largest set of roads (1 in all: Island)",
        "nodes missing from the file (1 in all: Cut)",
        "kept the streets (2 in all: Tram, Train)",
    ],
)
def test_an_import_says_what_it_assumed_and_dropped(imported, note):
    assert note in " ".join(imported.notes)
    text = (imported.folder / "experiment.toml").read_text(encoding="utf-8")
    assert note in " ".join(text.replace("#", "").split())


def test_a_class_takes_the_maps_usual_limit_only_if_that_is_a_town_speed():
    limits = {"residential": "25 mph", "secondary": "100"}
    ways = [Way("1", (), {"highway": k, "maxspeed": v}) for k, v in limits.items()] * 10
    speeds = assumed_speeds_kmh([*ways, Way("2", (), {"highway": "tertiary", "maxspeed": "10"})])
    assert [round(speeds[kind]) for kind in (*limits, "tertiary")] == [40, 50, 50]


def test_pbf_gives_the_same_network_as_xml_and_is_refused_when_cut_short(imported, tmp_path):
    file = tmp_path / "Köln.osm.pbf"
    with osmium.SimpleWriter(str(file)) as writer:
        for entry in osmium.FileProcessor(str(imported.folder.parent / "town.osm")):
            writer.add(entry)
    packed = import_network(file, tmp_path / "out", bbox="7.9,49.9,8.1,50.1")
    assert packed.notes == imported.notes
    nets = [(done.folder / "network.net.xml").read_bytes() for done in (packed, imported)]
    assert nets[0] == nets[1]
    with pytest.raises(InputError, match=r"near longitude 8\.0"):
        import_network(file, tmp_path / "far", bbox="1,1,2,2")
    file.write_bytes(file.read_bytes()[:-20])
    with pytest.raises(InputError, match="damaged or cut short"):
        import_network(file, tmp_path / "cut")
