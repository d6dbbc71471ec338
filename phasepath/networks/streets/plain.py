"""The nodes, edges and connections of a street plan, as netconvert reads them."""

import math
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

from phasepath.files.xml import write_tree
from phasepath.networks.roads import Point
from phasepath.networks.streets.bays import Widening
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
        is_signal = kind == _NODE_TYPES["signal"]
        if is_signal and any(b.stated and b.stated.turn_on_red for b in blocks.entering[junction]):
            kind = "traffic_light_right_on_red"
        node = SubElement(nodes, "node", id=junction, x=f"{x:.2f}", y=f"{y:.2f}", type=kind)
        if len(blocks.legs(junction)) == 1:
            node.set("fringe", "outer")
        else:
            for leg in sorted(blocks.crossings.get(junction, ())):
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
        block, link, count = approach.block, approach.link, approach.first_lanes
        links, shape = approach.links, list(block.shape)
        ends = [block.start, *links[1:], block.end]
        left_m = [block.street.length_m, *(w.before_stop_line_m for w in approach.widenings), 0]
        for n, (name, widening) in enumerate(zip_longest(links, approach.widenings)):
            part = shape
            if widening:
                part, shape = _split(shape, widening.before_stop_line_m + _STOP_LINE_M)
                x, y = shape[0]
                SubElement(
                    nodes, "node", id=ends[n + 1], x=f"{x:.2f}", y=f"{y:.2f}", type="priority"
                )
            edge = add_edge(block, name, ends[n : n + 2], part)
            edge.set("numLanes", str(count))
            if from_m := left_m[n]:
                edge.set("length", f"{from_m - (left_m[n + 1] or 0):.2f}")
            if widening:
                connect(name, links[n + 1], _widened(count, widening))
                count += widening.near_lanes + widening.far_lanes
        if not approach.exits:
            SubElement(connections, "connection", {"from": link})  # Or netconvert guesses some.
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


def _widened(count: int, widening: Widening) -> list[tuple[int, int]]:
    """Each lane goes straight on, and the outer ones also feed the new lanes beside them."""
    near, far = widening.near_lanes, widening.far_lanes
    return [
        *((0, n) for n in range(near)),
        *((n, n + near) for n in range(count)),
        *((count - 1, near + count + n) for n in range(far)),
    ]


def _split(shape: Sequence[Point], from_end_m: float) -> tuple[list[Point], list[Point]]:
    """A line in two parts, of which the second has the given length."""
    index = len(shape) - 1
    while (step := math.dist(shape[index - 1], shape[index])) <= from_end_m:
        from_end_m -= step
        index -= 1
    (x0, y0), (x1, y1) = shape[index - 1], shape[index]
    point = x1 + (x0 - x1) * from_end_m / step, y1 + (y0 - y1) * from_end_m / step
    return [*shape[:index], point], [point, *shape[index:]]
