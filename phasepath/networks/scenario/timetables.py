"""Route files without their private traffic."""

from collections.abc import Collection
from pathlib import Path
from xml.etree.ElementTree import Element

from phasepath.files.xml import read_tree, write_tree

_DEPARTURES = ("vehicle", "trip", "flow")
_CALLED = ("triggered", "containerTriggered", "split")
_LARGEST_BYTES = 1 << 32  # SUMO has read the file already.


def write_timetabled(file: Path, copy: Path, vehicles: Collection[str]) -> None:
    """Copy a route file's types, routes and people, and of its vehicles only those named.

    A vehicle that somebody rides in stays too.
    """
    root = _with_includes(file)
    # SUMO names the vehicles of a flow `flow.0`, `flow.1` and so on.
    kept = {*vehicles, *(name.rpartition(".")[0] for name in vehicles)}
    kept.update(line for element in root.iter() for line in element.get("lines", "").split())
    for parent in (root, *root.iter("interval")):
        parent[:] = [
            element
            for element in parent
            if element.tag not in _DEPARTURES
            or element.get("id") in kept
            or element.get("depart", element.get("begin")) in _CALLED
        ]
    write_tree(root, copy)


def _with_includes(file: Path) -> Element:
    root, children = read_tree(file, max_bytes=_LARGEST_BYTES), []
    for element in root:
        if element.tag == "include":
            included = _with_includes(file.parent / element.attrib["href"])
            children += list(included) if included.tag in ("routes", "additional") else [included]
        else:
            children.append(element)
    root[:] = children
    return root
