"""The roads of an OpenStreetMap extract."""

import re
import shutil
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from phasepath.errors import InputError
from phasepath.files.text import open_bytes
from phasepath.files.xml import stream
from phasepath.networks.netconvert import netconvert

_CLASSES = ("motorway", "trunk", "primary", "secondary", "tertiary")
_ROADS = (*_CLASSES, *(f"{kind}_link" for kind in _CLASSES), "unclassified", "residential")
_OPTIONS = (
    *("--keep-edges.by-type", ",".join(f"highway.{kind}" for kind in (*_ROADS, "living_street"))),
    *("--keep-edges.by-vclass", "passenger", "--keep-edges.components", "1"),
    *("--geometry.remove", "--ramps.guess", "--junctions.join", "--osm.turn-lanes"),
    *("--tls.guess-signals", "--tls.discard-simple", "--tls.join"),
    *("--tls.default-type", "actuated", "--tls.allred.time", "1"),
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
    _check_overlap(file, box)
    options = ["--osm-files", "map.osm", *_OPTIONS, *["--lefthand"] * left_hand]
    if box:
        options += [f"--keep-edges.in-geo-boundary={','.join(map(str, box))}"]
    with TemporaryDirectory(dir=net.parent) as scratch:
        with open_bytes(file) as source, Path(scratch, "map.osm").open("wb") as copy:
            shutil.copyfileobj(source, copy)
        netconvert(options, Path(scratch, net.name), about=str(file))
        Path(scratch, net.name).replace(net)
    if next(stream(net, ["edge"]), None) is None:
        raise InputError(f"{file}: there are no roads for cars in {'--bbox' if box else 'it'}.")


def _check_overlap(file: Path, box: Box | None) -> None:
    west, south, east, north = box or (-180, -90, 180, 90)
    example = None
    for _, node in stream(file, ["node"]):
        try:
            example = longitude, latitude = float(node["lon"]), float(node["lat"])
        except (KeyError, ValueError):
            continue
        if west <= longitude <= east and south <= latitude <= north:
            return
    if example is None:
        raise InputError(f"{file}: not an OpenStreetMap extract: it has no nodes with positions.")
    raise InputError(
        f"{file}: nothing in it lies within --bbox, whose order is west,south,east,north. "
        f"The map is near longitude {example[0]:.3f}, latitude {example[1]:.3f}."
    )
