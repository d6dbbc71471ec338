import json
import math

import pytest

from phasepath.errors import InputError
from phasepath.networks.importers.tntp import read_tntp

# A ring of 600 m by 900 m, driven at 45 km/h.
CORNERS_M = {1: (0, 0), 2: (600, 0), 3: (600, 900), 4: (0, 900)}
LINKS = {(1, 2): 600, (2, 3): 900, (3, 4): 600, (4, 1): 900}
MILE, FOOT = 1609.344, 0.3048


def degrees(x, y):
    return 11 + x / 111_200 / math.cos(math.radians(48)), 48 + y / 111_200


def write_ring(folder, metres=1, seconds=60, grid_m=1, titles="length\tfree_flow_time"):
    rows = [f"{a}\t{b}\t900\t{m / metres}\t{m / 12.5 / seconds}\t;" for (a, b), m in LINKS.items()]
    header = f"<END OF METADATA>\n~\tinit_node\tterm_node\tcapacity\t{titles}\t;\n"
    (folder / "Ring_net.tntp").write_text(header + "\n".join(rows))
    if grid_m:
        rows = [
            "{} {} {}".format(n, *(degrees(x, y) if grid_m == "°" else (x / grid_m, y / grid_m)))
            for n, (x, y) in CORNERS_M.items()
        ]
        (folder / "Ring_node.tntp").write_text("node x y\n" + "\n".join(rows))
    return folder / "Ring_net.tntp"


def check_ring(file, time_unit_s=None, speed_kmh=45):
    found = read_tntp(file, time_unit_s=time_unit_s, left_hand=False)
    assert [street.length_m for street in found.plan.streets] == pytest.approx([*LINKS.values()])
    assert [street.speed_kmh for street in found.plan.streets] == pytest.approx([speed_kmh] * 4)
    assert found.plan.junctions["3"] == pytest.approx((600, 900), rel=0.01)
    return " ".join(found.notes)


@pytest.mark.parametrize(
    ("metres", "seconds", "grid_m", "said"),
    [
        (1, 60, 1, "metres and free-flow times as minutes"),
        (1, 60, 1000, "one unit is 1,000 m"),
        (1, 1, MILE, "metres and free-flow times as seconds"),
        (1, 60, 77.7, "one unit is 77.7 m"),
        (1000, 3600, 1, "kilometres and free-flow times as hours"),
        (MILE, 3600, "°", "miles and free-flow times as hours"),
        (MILE, 60, FOOT, "miles and free-flow times as minutes"),
        (FOOT, 60, "°", "coordinates as degrees"),
    ],
)
def test_a_set_has_its_true_size_in_any_units(tmp_path, metres, seconds, grid_m, said):
    assert said in check_ring(write_ring(tmp_path, metres, seconds, grid_m))


def test_the_header_and_the_user_settle_what_the_numbers_leave_open(tmp_path):
    check_ring(write_ring(tmp_path, MILE, 60, 77.7, "Length (miles)\tFree Flow Time"))
    check_ring(write_ring(tmp_path, 1000, 36), time_unit_s=36)
    for metres, seconds in ((1000, 0.01), (1, 2)):
        odd = write_ring(tmp_path, metres, seconds)
        assert "No usual unit of time fits" in check_ring(odd, speed_kmh=50)


def test_columns_are_found_by_their_titles(tmp_path):
    file = write_ring(tmp_path)
    rows = [f"{n},{a},{b},{m / 12.5},{m},900" for n, ((a, b), m) in enumerate(LINKS.items())]
    file.write_text("\n".join(["link,from,to,time_s,length_m,capacity", *rows]))
    check_ring(file)


def test_times_in_hours_are_noticed_without_a_length_column(tmp_path):
    file = write_ring(tmp_path)
    file.write_text("".join(f"{a} {b} 900 0 {m / 50_000};\n" for (a, b), m in LINKS.items()))
    assert "times as hours" in check_ring(file, speed_kmh=50)


@pytest.mark.parametrize("as_lines", [False, True])
def test_nodes_come_from_geojson_and_their_absence_is_explained(tmp_path, as_lines):
    file = write_ring(tmp_path, grid_m=None)
    with pytest.raises(InputError, match=r'positions of its nodes are missing.*"Ring_node\.tntp"'):
        check_ring(file)
    at = {node: degrees(*point) for node, point in CORNERS_M.items()}
    shapes = [({"id": node}, "Point", point) for node, point in at.items()]
    if as_lines:
        shapes = [
            ({"init_node": a, "term_node": b}, "LineString", [at[a], at[b]]) for a, b in LINKS
        ]
    features = [{"properties": p, "geometry": {"type": t, "coordinates": c}} for p, t, c in shapes]
    (tmp_path / "ring_nodes.geojson").write_text(json.dumps({"features": features}))
    check_ring(file)
    features[1]["properties"] = {"name": "Mill"}
    (tmp_path / "ring_nodes.geojson").write_text(json.dumps({"features": features}))
    with pytest.raises(InputError, match="feature 2: expected a point with the node's number"):
        check_ring(file)


def test_what_is_dropped_is_counted_and_a_mistyped_first_link_is_refused(tmp_path):
    file = write_ring(tmp_path)
    file.write_text(file.read_text() + "\n1\t2\t900\t700\t2\t;\n3\t3\t900\t600\t0.8\t;")
    (tmp_path / "Ring_trips_am.tntp").write_text("Origin 1\n1 : 7; 2 : 30;")
    (tmp_path / "Ring_trips_pm.tntp").write_text("Origin 1\n2 : 40;")
    notes = check_ring(file)
    for words in ("parallel links (1 ", "they start (1 ", "their zone (7 ", "read Ring_trips_pm"):
        assert words in notes
    file.write_text(file.read_text().replace("1\t2", "l\t2", 1))
    with pytest.raises(InputError, match='line 3: init node: "l" is not a number'):
        check_ring(file)
