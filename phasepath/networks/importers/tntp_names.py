"""Which files of a folder make up one TNTP network."""

import re
from dataclasses import dataclass
from pathlib import Path

from phasepath.errors import InputError
from phasepath.files.text import missing_file, plain_name

# The name of the set, the part, and an ending such as _2016_01 or _am.
_NAME = re.compile(r"(.*)(net|node|trip)(?:work|s)?((?:_[^.]*)?)\.(?:tntp|txt)")


@dataclass(frozen=True)
class TntpFiles:
    """The paths of the files of one TNTP network."""

    net: Path
    nodes: Path
    trips: Path | None
    other_trips: tuple[Path, ...]
    """Further tables of the set, such as those of other periods."""


def is_tntp(file: Path) -> bool:
    name = plain_name(file)
    return ".tntp" in name or is_geojson(file) or bool(_NAME.fullmatch(name))


def is_net_file(file: Path) -> bool:
    named = _NAME.fullmatch(plain_name(file))
    return bool(named and named[2] == "net" and plain_name(file).endswith(".tntp"))


def is_geojson(file: Path) -> bool:
    return plain_name(file).endswith(".geojson")


def files_of_set(file: Path) -> TntpFiles:
    """The files beside `file` that have the same name before `net`, `node` or `trips`."""
    folder = sorted(file.parent.iterdir())
    nets = [other for other in folder if is_net_file(other)]
    if is_geojson(file) and len(nets) != 1:
        raise InputError(
            f"{file}: GeoJSON gives only the positions of a TNTP network's nodes. Put it beside "
            "NAME_net.tntp, and import that file."
        )
    member = nets[0] if is_geojson(file) else file
    if not (named := _NAME.fullmatch(plain_name(member))):
        raise InputError(f"{file}: name the files NAME_net.tntp, NAME_node.tntp, NAME_trips.tntp.")
    prefix, ending = member.name[: len(named[1])], named[3]

    def files_of(part: str) -> list[Path]:
        """The file that the user named comes first, then those with its ending."""
        found = {
            other: (other != member, match[3] != ending, ".tntp" not in plain_name(other))
            for other in folder
            if (match := _NAME.fullmatch(plain_name(other)))
            and match.group(1, 2) == (named[1], part)
        }
        return sorted(found, key=found.__getitem__)

    if not files_of("net"):
        missing = missing_file(file.with_name(f"{prefix}net.tntp"))
        raise InputError(f"{file}: a TNTP network needs its net file, with the links: {missing}")
    stem = named[1].rstrip("_-. ")
    drawings = [o for o in folder if is_geojson(o) and plain_name(o).startswith(stem)]
    drawings.sort(key=lambda other: not re.search("node|coord", plain_name(other)))
    tables = [
        other
        for other in folder
        if re.fullmatch(rf"{re.escape(named[1])}nodes?\.csv", plain_name(other))
    ]
    nodes = [file] if is_geojson(file) else files_of("node") + drawings + tables
    if not nodes:
        raise InputError(
            f'{file}: the positions of its nodes are missing: there is no file "{prefix}node.tntp" '
            "beside it. Junctions cannot be built without them, since they decide which turns "
            'cross. Write that file with a line "node x y" for each node, in any unit, or add '
            f'"{prefix}nodes.geojson" with a point and an id for each.'
        )
    trips = files_of("trip")
    return TntpFiles(files_of("net")[0], nodes[0], next(iter(trips), None), tuple(trips[1:]))
