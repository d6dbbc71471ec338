"""Reading the streets of an OpenStreetMap extract, from XML or PBF."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element, iterparse

import osmium

from phasepath.errors import InputError
from phasepath.files.text import open_bytes
from phasepath.files.xml import copy_clean
from phasepath.networks.roads import Point

Box = tuple[float, float, float, float]
"""West, south, east and north, in degrees."""

_PBF_MARK = b"\n\tOSMHeader"  # It follows the four bytes that give the first block's size.
_MEMBER_TYPES = {"n": "node", "w": "way", "r": "relation"}


@dataclass(frozen=True)
class Way:
    """A line of OpenStreetMap, such as a stretch of road, with its nodes in order."""

    id: str
    nodes: tuple[str, ...]
    tags: Mapping[str, str]


@dataclass(frozen=True)
class Restriction:
    """A relation that bans a turn, or allows only one."""

    id: str
    members: Sequence[Mapping[str, str]]
    tags: Mapping[str, str]


@dataclass
class OsmMap:
    """The ways with a `highway` or `railway` tag that reach into a box, and what they refer to."""

    ways: dict[str, Way] = field(default_factory=dict)
    positions: dict[str, Point] = field(default_factory=dict)
    """Longitude and latitude."""
    node_tags: dict[str, Mapping[str, str]] = field(default_factory=dict)
    restrictions: list[Restriction] = field(default_factory=list)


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


def read_osm(file: Path, box: Box | None, scratch: Path) -> OsmMap:
    """Read an extract. Its first bytes say whether it is PBF or XML."""
    with open_bytes(file) as data:
        is_pbf = data.read(4 + len(_PBF_MARK)).endswith(_PBF_MARK)
    if is_pbf:
        found = _read_pbf(file, box)
    elif file.suffix.lower() == ".pbf":
        raise InputError(f"{file}: not a PBF file of OpenStreetMap. Did its download fail?")
    else:
        copy_clean(file, copy := scratch / "extract.osm")
        found = _read_xml(copy, file)
    if not found.positions:
        raise InputError(f"{file}: not an OpenStreetMap extract: it has no nodes with positions.")
    for way in list(found.ways.values()):
        points = [found.positions[node] for node in way.nodes if node in found.positions]
        if not reaches_into(points, box):
            del found.ways[way.id]
    if box and not found.ways and not any(reaches_into([p], box) for p in found.positions.values()):
        longitude, latitude = next(iter(found.positions.values()))
        raise InputError(
            f"{file}: nothing in it lies within --bbox, whose order is west,south,east,north. "
            f"The map is near longitude {longitude:.3f}, latitude {latitude:.3f}."
        )
    return found


def reaches_into(points: Sequence[Point], box: Box | None) -> bool:
    """Whether the rectangle round some points overlaps a box. No box is the whole world."""
    if box is None or not points:
        return box is None
    west, south, east, north = box
    xs, ys = zip(*points, strict=True)
    return bool(min(xs) <= east and max(xs) >= west and min(ys) <= north and max(ys) >= south)


def _read_xml(copy: Path, file: Path) -> OsmMap:
    found = OsmMap()
    for element in _objects(copy):
        name = element.get("id", "")
        tags = {tag.get("k", ""): tag.get("v", "") for tag in element.findall("tag")}
        if element.tag == "remark" and "runtime error" in (said := (element.text or "").strip()):
            # Overpass ends a download that it gives up with a remark, and as valid XML.
            raise InputError(f"{file}: the download is incomplete. Its server said: {said}")
        if element.tag == "node" and "lon" in element.attrib:
            found.positions[name] = _position(element, name, file)
            if tags:
                found.node_tags[name] = tags
        elif element.tag == "way" and ("highway" in tags or "railway" in tags):
            nodes = element.findall("nd")
            found.ways[name] = Way(name, tuple(node.get("ref", "") for node in nodes), tags)
            for node in nodes:
                if "lon" in node.attrib and "ref" in node.attrib:  # Overpass's `out geom`.
                    found.positions[node.attrib["ref"]] = _position(node, node.attrib["ref"], file)
        elif element.tag == "relation" and tags.get("type", "").startswith("restriction"):
            members = [member.attrib for member in element.findall("member")]
            found.restrictions.append(Restriction(name, members, tags))
    return found


def _objects(copy: Path) -> Iterator[Element]:
    """The file's objects one at a time, without those that an editor marked as deleted."""
    with copy.open("rb") as data:
        events = iterparse(data, events=("start", "end"))
        _, root = next(events)
        for event, element in events:
            if event == "end" and element.tag in ("node", "way", "relation", "remark"):
                if element.get("action") != "delete" and element.get("visible") != "false":
                    yield element
                root.clear()


def _position(node: Element, name: str, file: Path) -> Point:
    with suppress(KeyError, ValueError):
        longitude, latitude = float(node.attrib["lon"]), float(node.attrib["lat"])
        if abs(longitude) <= 180 and abs(latitude) <= 90:
            return longitude, latitude
    raise InputError(f"{file}: node {name}: lon and lat must be degrees, with a decimal point.")


def _read_pbf(file: Path, box: Box | None) -> OsmMap:
    """A PBF file may hold a whole country, so only what reaches into the box is kept."""
    found = OsmMap()
    objects = osmium.FileProcessor(osmium.io.File(str(file), "pbf")).with_locations()
    wanted = osmium.filter.KeyFilter("highway", "railway", "crossing", "noexit", "barrier", "type")
    try:
        for entry in objects.with_filter(wanted):
            name = str(entry.id)
            if isinstance(entry, osmium.osm.Node):
                found.node_tags[name] = dict(entry.tags)
            elif isinstance(entry, osmium.osm.Way):
                points = {str(n.ref): (n.lon, n.lat) for n in entry.nodes if n.location.valid()}
                is_street = "highway" in entry.tags or "railway" in entry.tags
                if is_street and reaches_into(list(points.values()), box):
                    nodes = tuple(str(node.ref) for node in entry.nodes)
                    found.ways[name] = Way(name, nodes, dict(entry.tags))
                    found.positions |= points
                elif not found.positions:  # To say where the map is, if the box misses it.
                    found.positions |= points
            elif isinstance(entry, osmium.osm.Relation) and "restriction" in str(
                entry.tags.get("type")
            ):
                members = [
                    {
                        "type": _MEMBER_TYPES[member.type],
                        "ref": str(member.ref),
                        "role": member.role,
                    }
                    for member in entry.members
                ]
                found.restrictions.append(Restriction(name, members, dict(entry.tags)))
    except RuntimeError as error:
        raise InputError(f"{file}: the PBF data are damaged or cut short: {error}.") from None
    return found
