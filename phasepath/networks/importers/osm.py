"""The roads of an OpenStreetMap extract."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.etree.ElementTree import Element, SubElement

from phasepath.errors import InputError
from phasepath.files.xml import copy_clean, read_tree, stream, write_tree
from phasepath.networks.netconvert import netconvert
from phasepath.networks.roads import Network, Point, read_network

_CLASSES = ("motorway", "trunk", "primary", "secondary", "tertiary")
_ROADS = (*_CLASSES, *(f"{kind}_link" for kind in _CLASSES), "unclassified", "residential")
_ORDER = ("node", "way", "relation")
_LANE_CHANGE_M = 25
_REMARK_BYTES = 2000
_SIGNAL_OPTIONS = ("--tls.default-type", "actuated", "--tls.allred.time", "1")
_OPTIONS = (
    *("--keep-edges.by-type", ",".join(f"highway.{kind}" for kind in (*_ROADS, "living_street"))),
    *("--keep-edges.by-vclass", "passenger", "--keep-edges.components", "1"),
    *("--geometry.remove", "--ramps.guess", "--junctions.join", "--osm.turn-lanes"),
    *("--tls.guess-signals", "--tls.discard-simple", "--tls.join"),
    *_SIGNAL_OPTIONS,
    *("--no-turnarounds.except-deadend", "--output.street-names"),
)

Box = tuple[float, float, float, float]
"""West, south, east and north, in degrees."""


def parse_box(box: str | Sequence[float]) -> Box:
    """A bounding box from four numbers, or from a text such as `-77.88,40.78,-77.84,40.815`."""
    parts = (
        re.split(r"[,;\s]+", box.strip("()[] ").replace("−", "-")) if isinstance(box, str) else box
    )
    try:
        west, south, east, north = map(float, parts)
    except ValueError:
        raise InputError(f"--bbox {box}: give four numbers: west,south,east,north.") from None
    if not (-180 <= west < east <= 180 and -90 <= south < north <= 90):
        raise InputError(
            f"--bbox {box}: the order is west,south,east,north, in degrees, with west below east "
            "and south below north."
        )
    return west, south, east, north


def convert_osm(file: Path, net: Path, *, box: Box | None, left_hand: bool) -> None:
    """Write the largest connected set of roads for cars, with close junctions joined."""
    options = ["--osm-files", "map.osm", *_OPTIONS]
    if left_hand:
        options.append("--lefthand")
    if box:
        options += [f"--keep-edges.in-geo-boundary={','.join(map(str, box))}"]
    with TemporaryDirectory(dir=net.parent) as scratch:
        copy_clean(file, copy := Path(scratch, "map.osm"))
        _check_whole(copy, file)
        _check_nodes(copy, file, box)
        _put_in_order(copy)
        draft = Path(scratch, net.name)
        no_roads = InputError(f"{file}: no roads for cars in {'--bbox' if box else 'it'}.")
        try:
            netconvert(options, draft, about=str(file))
        except InputError as error:
            raise no_roads if re.search("No (nodes|edges) loaded", str(error)) else error from None
        if next(stream(draft, ["edge"]), None) is None:
            raise no_roads
        if len(added := _ways_into_short_links(read_network(draft))):
            write_tree(added, draft.with_name("added.xml"))
            options = ["--sumo-net-file", draft.name, "--connection-files", "added.xml"]
            netconvert([*options, "--tls.rebuild", *_SIGNAL_OPTIONS], draft, about=str(file))
        draft.replace(net)


def _ways_into_short_links(network: Network) -> Element:
    """Connections to every lane of a link that is too short for changing lanes.

    Without them two vehicles that each need the other's lane can block it for good.
    """
    root = Element("connections")
    for link in network.links.values():
        if link.length_m >= _LANE_CHANGE_M:
            continue
        lanes = [n for n, lane in enumerate(link.lanes) if "passenger" in lane.allows]
        entries: dict[str, dict[int, int]] = defaultdict(dict)
        for way in network.incoming[link.id]:
            before = network.links[way.from_link].lanes.index(way.from_lane)
            if "passenger" in way.allows:
                entries[way.from_link][link.lanes.index(way.to_lane)] = before
        for start, reached in entries.items():
            for lane in (lane for lane in lanes if lane not in reached):
                _, nearest = min((abs(lane - after), before) for after, before in reached.items())
                pair = {"fromLane": str(nearest), "toLane": str(lane)}
                SubElement(root, "connection", {"from": start, "to": link.id} | pair)
    return root


def _check_whole(copy: Path, file: Path) -> None:
    """Overpass ends a download that it gives up with a remark, and as valid XML."""
    with copy.open("rb") as data:
        data.seek(max(copy.stat().st_size - _REMARK_BYTES, 0))
        remark = re.search(rb"<remark>\s*(runtime error[^<]*)", data.read())
    if remark:
        said = remark[1].decode(errors="replace").strip()
        raise InputError(f"{file}: the download is incomplete. Its server said: {said}")


def _put_in_order(copy: Path) -> None:
    """netconvert loses the nodes that follow a way, as they do in Overpass's usual query."""
    kinds = [kind for kind, _ in groupby(tag for tag, _ in stream(copy, _ORDER))]
    if kinds != [kind for kind in _ORDER if kind in kinds]:
        root = read_tree(copy)
        root[:] = [element for kind in _ORDER for element in root.findall(kind)]
        write_tree(root, copy)


def _check_nodes(copy: Path, file: Path, box: Box | None) -> None:
    west, south, east, north = box or (-180, -90, 180, 90)
    example, overlaps = None, False
    for node in (node for _, node in stream(copy, ["node"]) if "lon" in node):
        example = longitude, latitude = _position(node, file)
        overlaps = overlaps or (west <= longitude <= east and south <= latitude <= north)
    if example is None:
        raise InputError(f"{file}: not an OpenStreetMap extract: it has no nodes with positions.")
    if not overlaps:
        raise InputError(
            f"{file}: nothing in it lies within --bbox, whose order is west,south,east,north. "
            f"The map is near longitude {example[0]:.3f}, latitude {example[1]:.3f}."
        )


def _position(node: Mapping[str, str], file: Path) -> Point:
    with suppress(KeyError, ValueError):
        longitude, latitude = float(node["lon"]), float(node["lat"])
        if abs(longitude) <= 180 and abs(latitude) <= 90:
            return longitude, latitude
    raise InputError(
        f"{file}: node {node.get('id', '')}: lon and lat must be degrees, with a decimal point."
    )
