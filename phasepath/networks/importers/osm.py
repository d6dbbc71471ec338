"""The SUMO network of an OpenStreetMap extract."""

import re
from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.etree.ElementTree import Element, SubElement

from phasepath.errors import InputError
from phasepath.files.xml import stream, write_tree
from phasepath.installation import sumo_home
from phasepath.networks.importers import osm_notes
from phasepath.networks.importers.osm_files import Box, read_osm
from phasepath.networks.importers.osm_roads import (
    assumed_speeds_kmh,
    is_closed,
    road_class,
    roads_as_xml,
    speed_types,
)
from phasepath.networks.netconvert import netconvert
from phasepath.networks.roads import Network, read_network

_LANE_CHANGE_M = 25
_SIGNAL_OPTIONS = ("--tls.default-type", "actuated", "--tls.allred.time", "1")
_OPTIONS = (
    *("--osm-files", "roads.osm", "--type-files", "classes.typ.xml,speeds.typ.xml"),
    *("--keep-edges.by-vclass", "passenger", "--keep-edges.components", "1"),
    *("--geometry.remove", "--ramps.guess", "--junctions.join", "--osm.turn-lanes"),
    *("--tls.guess-signals", "--tls.discard-simple", "--tls.join"),
    *_SIGNAL_OPTIONS,
    *("--no-turnarounds.except-deadend", "--output.street-names"),
    *("--output.original-names", "--osm.annotate-defaults"),
)


def convert_osm(file: Path, net: Path, *, box: Box | None, left_hand: bool) -> list[str]:
    """Write the largest connected set of roads for cars, with close junctions joined.

    Returns notes on what was assumed and what was dropped.
    """
    options = list(_OPTIONS)
    if left_hand:
        options.append("--lefthand")
    if box:
        options.append(f"--keep-edges.in-geo-boundary={','.join(map(str, box))}")
    no_roads = InputError(f"{file}: no roads for cars in {'--bbox' if box else 'it'}.")
    with TemporaryDirectory(dir=net.parent) as scratch:
        draft = Path(scratch, net.name)
        osm = read_osm(file, box, draft.parent)
        roads = [way for way in osm.ways.values() if road_class(way) and not is_closed(way)]
        speeds_kmh = assumed_speeds_kmh(roads)
        classes = sumo_home() / "data" / "typemap" / "osmNetconvert.typ.xml"
        draft.with_name("classes.typ.xml").write_bytes(classes.read_bytes())
        write_tree(speed_types(speeds_kmh), draft.with_name("speeds.typ.xml"))
        write_tree(roads_as_xml(osm, roads), draft.with_name("roads.osm"))
        try:
            netconvert(options, draft, about=str(file))
        except InputError as error:
            raise no_roads if re.search("No (nodes|edges) loaded", str(error)) else error from None
        if next(stream(draft, ["edge"]), None) is None:
            raise no_roads
        network = read_network(draft)
        notes = [
            *osm_notes.assumed(osm, draft, network, speeds_kmh),
            *osm_notes.dropped(osm, draft, box),
        ]
        if len(added := _ways_into_short_links(network)):
            write_tree(added, draft.with_name("added.xml"))
            options = ["--sumo-net-file", draft.name, "--connection-files", "added.xml"]
            netconvert([*options, "--tls.rebuild", *_SIGNAL_OPTIONS], draft, about=str(file))
        draft.replace(net)
    return notes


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
