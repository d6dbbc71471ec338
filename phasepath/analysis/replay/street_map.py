"""The shapes in a SUMO network that a replay draws: lanes, junctions and signal heads."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from phasepath.files.xml import stream
from phasepath.networks.roads import Point
from phasepath.networks.scenario.options import is_true

_LANE_WIDTH_M = 3.2  # SUMO's default.
_RAIL_CLASSES = {"tram", "rail_urban", "rail", "rail_electric", "rail_fast", "subway"}


class Box(NamedTuple):
    """A rectangle in the network's metres."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, points: Sequence[Point]) -> "Box":
        xs, ys = zip(*points, strict=True)
        return cls(min(xs), min(ys), max(xs), max(ys))

    def overlaps(self, other: "Box") -> bool:
        across = self.west <= other.east and other.west <= self.east
        return across and self.south <= other.north and other.south <= self.north


class MapLane(NamedTuple):
    """A lane, a crossing or a walking area."""

    link: str
    kind: str
    """`road`, `cycleway`, `sidewalk`, `rail`, `crossing` or `walkingarea`."""
    width_m: float
    length_m: float
    shape: Sequence[Point]

    def point_at(self, position_m: float) -> Point:
        """The point at a position on the lane, whose stated length may not be its shape's."""
        segments = list(itertools.pairwise(self.shape))
        drawn_m = sum(math.dist(*segment) for segment in segments)
        left_m = drawn_m * position_m / self.length_m
        for start, end in segments:
            if left_m < (length_m := math.dist(start, end)):
                share = left_m / length_m
                return start[0] + share * (end[0] - start[0]), start[1] + share * (
                    end[1] - start[1]
                )
            left_m -= length_m
        return self.shape[-1]


class MapHead(NamedTuple):
    """The light of one way across a junction."""

    signal: str
    head: int
    """Its place in the signal's state string."""
    lane: str
    """The lane at whose end it stands, or the crossing that it controls."""
    direction: str


@dataclass(frozen=True)
class StreetMap:
    """The drawable parts of a network, or of a region of it."""

    lanes: Mapping[str, MapLane]
    names: Mapping[str, str]
    """The street's name of each link that has one."""
    junctions: Sequence[Sequence[Point]]
    heads: Sequence[MapHead]
    bounds: Box
    is_left_hand: bool


def read_street_map(net: Path, region: Box | None = None) -> StreetMap | None:
    """The map of a `.net.xml` file, or of what touches a region. None if no lane does."""
    lanes, names, junctions, heads = dict[str, MapLane](), {}, [], []
    link = function = ""
    is_left_hand = False

    def is_shown(shape: Sequence[Point]) -> bool:
        return len(shape) > 1 and (region is None or region.overlaps(Box.around(shape)))

    for tag, given in stream(net, {"net", "edge", "lane", "junction", "connection"}):
        if tag == "net":
            is_left_hand = is_true(given.get("lefthand"))
        elif tag == "edge":
            link, function = given["id"], given.get("function", "")
            if given.get("name"):
                names[link] = given["name"]
        elif tag == "lane" and function != "internal" and is_shown(shape := _shape(given)):
            width_m = float(given.get("width", _LANE_WIDTH_M))
            kind = _kind(function, set(given.get("allow", "all").split()))
            lanes[given["id"]] = MapLane(link, kind, width_m, float(given["length"]), shape)
        elif tag == "junction" and is_shown(shape := _shape(given)):
            junctions.append(shape)
        elif tag == "connection" and given.get("tl") and int(given.get("linkIndex", -1)) >= 0:
            is_walk = given["from"].startswith(":")
            lane = f"{given['to']}_0" if is_walk else f"{given['from']}_{given['fromLane']}"
            if lane in lanes and (lanes[lane].kind == "crossing") == is_walk:
                heads.append(MapHead(given["tl"], int(given["linkIndex"]), lane, given["dir"]))
    if not lanes:
        return None
    bounds = region or Box.around([point for lane in lanes.values() for point in lane.shape])
    return StreetMap(lanes, names, junctions, heads, bounds, is_left_hand)


def _shape(given: Mapping[str, str]) -> list[Point]:
    points = (point.split(",") for point in given.get("shape", "").split())
    return [(float(x), float(y)) for x, y, *_ in points]


def _kind(function: str, allowed: set[str]) -> str:
    if function in ("crossing", "walkingarea"):
        return function
    if allowed <= {"pedestrian"}:
        return "sidewalk"
    if allowed <= {"pedestrian", "bicycle"}:
        return "cycleway"
    return "rail" if allowed <= _RAIL_CLASSES else "road"
