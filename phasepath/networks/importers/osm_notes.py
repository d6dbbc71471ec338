"""What the import of a map assumed and what it dropped, in words."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path

import networkx as nx

from phasepath.files.input_notes import first_few
from phasepath.files.xml import stream
from phasepath.networks.importers.osm_files import Box, OsmMap, Way, reaches_into
from phasepath.networks.importers.osm_roads import is_closed, road_class
from phasepath.networks.roads import Network
from phasepath.plurals import counted

_METRES_PER_DEGREE = 111_200
_JUNCTION_M = 60  # A shorter way can vanish inside a junction that was joined from several.
_RAILS = ("tram", "light_rail", "rail", "narrow_gauge")


def assumed(
    osm: OsmMap, net: Path, network: Network, speeds_kmh: Mapping[str, float]
) -> Iterator[str]:
    """A sentence for each thing that the map does not give."""
    kept, defaults = _read_origins(net)
    links = len(network.links)
    if classes := defaults["speed"]:
        by_speed = defaultdict(list)
        for kind, speed_kmh in speeds_kmh.items():
            if kind in classes:
                by_speed[round(speed_kmh)].append(kind)
        speeds = "; ".join(f"{kmh} km/h for {', '.join(kinds)}" for kmh, kinds in by_speed.items())
        yield (
            f"Assumed a town speed on {len(classes):,} of {counted(links, 'link')}, where the "
            f"map gives no speed limit: {speeds}."
        )
    if classes := defaults["numLanes"]:
        yield (
            f"Assumed the number of lanes on {len(classes):,} of {counted(links, 'link')}: two "
            "each way on motorways, trunk roads and primary roads, and one elsewhere."
        )
    nodes = {node for name in kept & osm.ways.keys() for node in osm.ways[name].nodes}
    marked = sum(osm.node_tags.get(node, {}).get("highway") == "traffic_signals" for node in nodes)
    if network.signals:
        yield "Assumed actuated programs for the signals, since a map has no timings."
    if marked > len(network.signals):
        yield (
            "Joined the signal nodes of each junction, and dropped those that serve only a "
            f"crossing (nodes on the map: {marked:,}, signals: {len(network.signals):,})."
        )
    if not marked and not network.signals:
        yield "The map marks no traffic signal on these roads."


def dropped(osm: OsmMap, net: Path, box: Box | None) -> Iterator[str]:
    """A sentence for each reason why ways of the map are not in the network."""
    kept, _ = _read_origins(net)
    lost = [way for way in osm.ways.values() if way.id not in kept]
    if others := Counter(_kind(way) for way in lost if not road_class(way)):
        kinds = [f"{kind}: {count:,}" for kind, count in others.most_common()]
        yield f"Dropped the ways that are not public roads for cars ({first_few(kinds)})."
    roads = [way for way in osm.ways.values() if road_class(way)]
    open_roads = [way for way in roads if not is_closed(way)]
    reached = _nodes_reached(osm, open_roads, kept, box)
    reasons = defaultdict(list)
    for way in (way for way in lost if road_class(way)):
        if is_closed(way):
            reasons["are closed to cars"].append(way)
        elif sum(node in osm.positions for node in way.nodes) < 2:
            reasons["have no nodes in the file"].append(way)
        elif not any(
            reaches_into([osm.positions[n]], box) for n in way.nodes if n in osm.positions
        ):
            continue  # It bends round a corner of the box.
        elif reached.isdisjoint(way.nodes):
            reasons["do not connect to the largest set of roads"].append(way)
        elif _length_m(osm, way) > _JUNCTION_M:
            reasons["netconvert left out or merged into a junction"].append(way)
    for reason, ways in reasons.items():
        yield f"Dropped the roads that {reason} ({_listed(ways)})."
    present = [way for way in roads if way.id in kept]
    if cut := [way for way in present if not all(node in osm.positions for node in way.nodes)]:
        yield f"Shortened the roads that have nodes missing from the file ({_listed(cut)})."
    if rails := [way for way in present if way.tags.get("railway") in _RAILS]:
        yield f"Dropped the rails in streets, and kept the streets ({_listed(rails)})."


def _read_origins(net: Path) -> tuple[set[str], dict[str, list[str]]]:
    """The ways that are in a network, and for each default the class of each link that took it."""
    ways: set[str] = set()
    defaults: dict[str, list[str]] = defaultdict(list)
    kind = ""
    for tag, attributes in stream(net, ["edge", "param"]):
        if tag == "edge":
            kind = attributes.get("type", "").removeprefix("highway.")
        elif attributes["key"] == "origId":
            ways.update(attributes["value"].split())
        elif attributes["key"] == "osmDefaults":
            for name in set(attributes["value"].split()):
                defaults[name].append(kind)
    return ways, defaults


def _nodes_reached(
    osm: OsmMap, roads: Sequence[Way], kept: Collection[str], box: Box | None
) -> set[str]:
    """The nodes in the box that roads join to the ways that were kept."""
    graph: nx.Graph[str] = nx.Graph()
    for way in roads:
        nodes = [node for node in way.nodes if node in osm.positions]
        graph.add_edges_from(
            pair for pair in pairwise(nodes) if reaches_into([osm.positions[n] for n in pair], box)
        )
    starts = {node for way in roads if way.id in kept for node in way.nodes}
    return {node for part in nx.connected_components(graph) if part & starts for node in part}


def _length_m(osm: OsmMap, way: Way) -> float:
    points = [osm.positions[node] for node in way.nodes if node in osm.positions]
    shrink = math.cos(math.radians(points[0][1]))
    steps = (math.hypot((a[0] - b[0]) * shrink, a[1] - b[1]) for a, b in pairwise(points))
    return _METRES_PER_DEGREE * sum(steps)


def _kind(way: Way) -> str:
    if way.tags.get("area") == "yes":
        return "area"
    return way.tags.get("highway") or way.tags.get("railway", "")


def _listed(ways: Sequence[Way]) -> str:
    names = dict.fromkeys(way.tags.get("name", f"way {way.id}")[:60] for way in ways)
    return f"{len(ways):,} in all: {first_few(list(names))}"
