"""Which ways of a map are roads for cars, and what is assumed where their tags are silent."""

import re
import statistics
from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element, SubElement

from phasepath.networks.importers.osm_files import OsmMap, Way

TOWN_SPEEDS_KMH = {
    "motorway": 100,
    "motorway_link": 60,
    "trunk": 50,
    "trunk_link": 50,
    "primary": 50,
    "primary_link": 50,
    "secondary": 50,
    "secondary_link": 50,
    "tertiary": 50,
    "tertiary_link": 50,
    "unclassified": 50,
    "residential": 50,
    "living_street": 10,
}
"""The classes of road that are kept, each with its speed where the map gives no limit."""

_FEWEST_LIMITS = 10
_KMH_PER_MPH = 1.609344
_ACCESS_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")  # The first that is there holds.
# netconvert gives a way with one of these keys a compound type, with a railway's rules.
_OTHER_USES = ("railway", "highspeed", "usage", "service", "waterway", "aeroway", "aerialway")


def road_class(way: Way) -> str | None:
    """The class of a public road, or None for a path, a service road, a square or a railway."""
    if way.tags.get("area") == "yes":
        return None
    for value in way.tags.get("highway", "").split(";"):
        kind = "unclassified" if value == "road" else value.strip()
        if kind in TOWN_SPEEDS_KMH:
            return kind
    return None


def is_closed(way: Way) -> bool:
    """Whether the map bans cars from a way."""
    return next((way.tags[key] for key in _ACCESS_KEYS if key in way.tags), None) == "no"


def assumed_speeds_kmh(roads: Sequence[Way]) -> dict[str, float]:
    """Each class's town speed, or the median of its limits on this map if that is lower."""
    speeds: dict[str, float] = {}
    for kind, town_kmh in TOWN_SPEEDS_KMH.items():
        limits = [limit for way in roads if road_class(way) == kind and (limit := _limit_kmh(way))]
        usual_kmh = statistics.median_low(limits) if len(limits) >= _FEWEST_LIMITS else town_kmh
        speeds[kind] = min(usual_kmh, town_kmh)
    return speeds


def speed_types(speeds_kmh: Mapping[str, float]) -> Element:
    """A type file that replaces the speeds of netconvert's own, which are for country roads."""
    root = Element("types")
    for kind, speed_kmh in speeds_kmh.items():
        SubElement(root, "type", id=f"highway.{kind}", speed=repr(speed_kmh / 3.6))
    return root


def roads_as_xml(osm: OsmMap, roads: Sequence[Way]) -> Element:
    """An extract of these roads alone, in the order that netconvert needs."""
    root = Element("osm", version="0.6")
    nodes = {node for way in roads for node in way.nodes} & osm.positions.keys()
    # In the order of the ids, so that the network does not depend on the order of the file.
    for node in sorted(nodes, key=_id_order):
        longitude, latitude = osm.positions[node]
        element = SubElement(root, "node", id=node, lon=f"{longitude:.7f}", lat=f"{latitude:.7f}")
        _add_tags(element, _without_other_uses(osm.node_tags.get(node, {})))
    for way in sorted(roads, key=lambda way: _id_order(way.id)):
        element = SubElement(root, "way", id=way.id)
        element.extend([Element("nd", ref=node) for node in way.nodes if node in nodes])
        _add_tags(element, _road_tags(way))
    kept = {way.id for way in roads}
    for restriction in osm.restrictions:
        if all(m.get("ref") in kept for m in restriction.members if m.get("type") == "way"):
            element = SubElement(root, "relation", id=restriction.id)
            element.extend([Element("member", dict(member)) for member in restriction.members])
            _add_tags(element, restriction.tags)
    return root


def _limit_kmh(way: Way) -> float | None:
    found = re.fullmatch(r"(\d+(?:\.\d+)?) ?(mph|km/h)?", way.tags.get("maxspeed", ""))
    if not found:
        return None
    return float(found[1]) * (_KMH_PER_MPH if found[2] == "mph" else 1)


def _road_tags(way: Way) -> dict[str, str]:
    tags = _without_other_uses(way.tags) | {"highway": road_class(way) or ""}
    if tags.get("access") == "no":  # A narrower key lets cars in, and netconvert does not see it.
        del tags["access"]
    if re.fullmatch(r"-.*|[0.]+( .*)?", tags.get("maxspeed", "")):  # netconvert drops such a road.
        del tags["maxspeed"]
    return tags


def _without_other_uses(tags: Mapping[str, str]) -> dict[str, str]:
    return {key: value for key, value in tags.items() if key.split(":")[0] not in _OTHER_USES}


def _add_tags(element: Element, tags: Mapping[str, str]) -> None:
    element.extend([Element("tag", k=key, v=value) for key, value in tags.items()])


def _id_order(name: str) -> tuple[int, str]:
    return len(name), name
