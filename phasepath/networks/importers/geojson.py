"""The positions of a network's nodes, from a GeoJSON file."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from phasepath.errors import InputError
from phasepath.files.tables import LARGEST
from phasepath.files.text import read_text
from phasepath.networks.roads import Point

_ID_KEYS = ("node", "node_id", "nodeid", "id", "n")


def read_node_positions(file: Path) -> dict[str, Point]:
    """Read points that have an id, or else the ends of lines with `init_node` and `term_node`."""
    try:
        features = list(json.loads(read_text(file))["features"])
    except json.JSONDecodeError as error:
        raise InputError(f"{file}: line {error.lineno}: not valid JSON: {error.msg}.") from None
    except (KeyError, TypeError, RecursionError):
        raise InputError(f'{file}: expected a FeatureCollection, with "features".') from None
    points: dict[str, Point] = {}
    line_ends: dict[str, Point] = {}
    for number, feature in enumerate(features, 1):
        try:
            is_point = feature["geometry"]["type"] == "Point"
            nodes = [(_node(node), _point(position)) for node, position in _nodes(feature)]
        except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
            raise InputError(
                f"{file}: feature {number}: expected a point with the node's number as its "
                'property "id", or a line with the properties "init_node" and "term_node".'
            ) from None
        for node, point in nodes:
            if not is_point:
                line_ends.setdefault(node, point)
            elif points.setdefault(node, point) != point:
                raise InputError(f"{file}: feature {number}: node {node} has another position too.")
    return line_ends | points


def _nodes(feature: Any) -> Iterator[tuple[Any, Any]]:
    properties = {key.lower(): value for key, value in (feature.get("properties") or {}).items()}
    coordinates = feature["geometry"]["coordinates"]
    if feature["geometry"]["type"] == "Point":
        ids = [properties[key] for key in _ID_KEYS if key in properties] or [feature["id"]]
        yield ids[0], coordinates
    else:
        yield properties["init_node"], coordinates[0]
        yield properties["term_node"], coordinates[-1]


def _node(value: Any) -> str:
    if not float(value).is_integer():
        raise ValueError(value)
    return str(int(float(value)))


def _point(coordinates: Any) -> Point:
    x, y = map(float, coordinates[:2])
    if not (abs(x) <= LARGEST and abs(y) <= LARGEST):
        raise ValueError(coordinates)
    return x, y
