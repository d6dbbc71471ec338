"""The nodes, edges and connections of a street plan, as netconvert reads them."""

import math
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

from phasepath.files.xml import write_tree
from phasepath.networks.roads import Point
from phasepath.networks.streets.blocks import Block, Blocks
from phasepath.networks.streets.lanes import ApproachLanes

_NODE_TYPES = {
    "signal": "traffic_light",
    "stop": "priority_stop",
    "all_way_stop": "allway_stop",
    "priority": "priority",
    "terminal": "priority",
}
_STOP_LINE_M = 14  # Roughly from a junction's centre; a pocket's own length is set exactly.
_SIDEWALK_M = 2


def write_plain(blocks: Blocks, approaches: Sequence[ApproachLanes], folder: Path) -> list[str]:
    """Write the three files, and return the options with which netconvert reads them."""
    nodes, edges, connections = Element("nodes"), Element("edges"), Element("connections")
    sidewalks = blocks.plan.sidewalks
    first_lane = 1 if sidewalks else 0  # Lane 0 is the sidewalk, if there is one.
    for junction, (x, y) in blocks.positions.items():
        kind = _NODE_TYPES[blocks.controls[junction]]
        node = SubElement(nodes, "node", id=junction, x=f"{x:.2f}", y=f"{y:.2f}", type=kind)
        if len(blocks.legs(junction)) == 1:
            node.set("fringe", "outer")
        elif sidewalks and (kind == "traffic_light" or len(blocks.legs(junction)) > 2):
            for leg in sorted(blocks.legs(junction)):
                crossed = [a.link for a in approaches if a.block.id == f"{leg}-{junction}"]
                crossed += [block.id for block in blocks.leaving[junction] if block.end == leg]
                SubElement(connections, "crossing", node=junction, edges=" ".join(crossed))

    def add_edge(block: Block, name: str, ends: Sequence[str], shape: Sequence[Point]) -> Element:
        two_way = any(other.end == block.start for other in blocks.leaving[block.end])
        attributes = {
            "id": name,
            "from": ends[0],
            "to": ends[1],
            "name": block.street.name,
            "priority": str(block.rank),
            "numLanes": str(block.street.lanes),
            "speed": f"{block.street.speed_mps:.2f}",
            "shape": " ".join(f"{x:.2f},{y:.2f}" for x, y in shape),
            "spreadType": "right" if two_way else "center",
            "disallow": "pedestrian",
        }
        return SubElement(edges, "edge", {key: text for key, text in attributes.items() if text})

    def connect(start: str, end: str, lanes: Sequence[tuple[int, int]]) -> None:
        for before, after in lanes:
            pair = {"fromLane": str(before + first_lane), "toLane": str(after + first_lane)}
            SubElement(connections, "connection", {"from": start, "to": end} | pair)

    for approach in approaches:
        block, link, count = approach.block, approach.link, approach.block.street.lanes
        if approach.pocket_m:
            upstream, pocket = _split(block.shape, approach.pocket_m + _STOP_LINE_M)
            x, y = pocket[0]
            SubElement(nodes, "node", id=link, x=f"{x:.2f}", y=f"{y:.2f}", type="priority")
            first = add_edge(block, block.id, (block.start, link), upstream)
            last = add_edge(block, link, (link, block.end), pocket)
            last.set("length", f"{approach.pocket_m:.2f}")
            connect(block.id, link, [*((n, n) for n in range(count)), (count - 1, count)])
        else:
            first = last = add_edge(block, link, (block.start, block.end), block.shape)
        if block.street.length_m:
            first.set("length", f"{block.street.length_m - (approach.pocket_m or 0):.2f}")
        if not approach.exits:
            SubElement(connections, "connection", {"from": link})  # Or netconvert guesses some.
        last.set("numLanes", str(count + 1 if approach.has_turn_lane else count))
        for way in approach.exits:
            connect(link, way.to.id, way.lanes)
    for edge in edges if sidewalks else ():
        edge.set("numLanes", str(int(edge.attrib["numLanes"]) + 1))
        SubElement(edge, "lane", index="0", allow="pedestrian", width=str(_SIDEWALK_M))

    options = ["--no-turnarounds", "--offset.disable-normalization", "--output.street-names"]
    for root in (nodes, edges, connections):
        write_tree(root, folder / f"{root.tag}.xml")
        options += [f"--{root.tag.removesuffix('s')}-files", f"{root.tag}.xml"]
    if blocks.plan.left_hand:
        options.append("--lefthand")
    if sidewalks:
        options.append("--walkingareas")
    return options


def _split(shape: Sequence[Point], from_end_m: float) -> tuple[list[Point], list[Point]]:
    """A line in two parts, of which the second has the given length."""
    index = len(shape) - 1
    while (step := math.dist(shape[index - 1], shape[index])) <= from_end_m:
        from_end_m -= step
        index -= 1
    (x0, y0), (x1, y1) = shape[index - 1], shape[index]
    point = x1 + (x0 - x1) * from_end_m / step, y1 + (y0 - y1) * from_end_m / step
    return [*shape[:index], point], [point, *shape[index:]]
