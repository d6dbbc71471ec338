"""An imported network, with an experiment that runs on it."""

import json
import math
import os
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from phasepath.configs.demand import Matrix, RandomTrips
from phasepath.errors import InputError
from phasepath.files.csv import row_writer
from phasepath.files.kinds import IMPORT_FOLDER
from phasepath.files.own_files import OwnFiles
from phasepath.files.results import check_free, written_aside
from phasepath.files.text import missing_file, plain_name, read_text
from phasepath.files.toml import load
from phasepath.files.versions import EXPERIMENT_FORMAT
from phasepath.networks.components import strong_components
from phasepath.networks.importers.osm import convert_osm
from phasepath.networks.importers.osm_files import parse_box
from phasepath.networks.importers.sizing import carried_vph
from phasepath.networks.importers.tntp import read_tntp
from phasepath.networks.importers.tntp_files import Trip
from phasepath.networks.importers.tntp_names import is_net_file, is_tntp
from phasepath.networks.importers.utdf import UtdfImport, convert_utdf
from phasepath.networks.importers.utdf_folder import (
    SEARCH_TABLE,
    SOURCE,
    STREETS,
    UTDF_FILES,
    WARM_UP_S,
    chosen_nodes,
    write_counts,
    write_plan,
)
from phasepath.networks.roads import Network, read_network
from phasepath.networks.streets import bundled_streets
from phasepath.networks.streets.build import write_network
from phasepath.networks.streets.schema import StreetPlan

_NET = IMPORT_FOLDER.marker
_OSM, _TNTP, _PLAN = "an OpenStreetMap extract", "a TNTP network", "a street plan"
_UTDF = "a UTDF file"
_ALSO_WRITTEN = {_TNTP: ["od.csv"], _PLAN: [STREETS], _UTDF: [*UTDF_FILES]}
_ROUTE_SPREAD = 0.2
_HOUR_S = 3600
_CLEARING_MPS = 5  # The run leaves time to cross the network at this speed after the last start.
_EXPERIMENT = """\
format_version = {version}
description = {description}
{comments}
[scenario]
{scenario}

[simulation]
begin_s = 0
end_s = {end_s}
{simulation}

[demand]
end_s = {demand_end_s}
route_spread = {spread}

{demand}
"""


@dataclass(frozen=True)
class ImportResult:
    """What an import wrote. As a path it is the folder, so it can be run or shown."""

    folder: Path
    links: int
    junctions: int
    signals: int
    rate_vph: float
    notes: tuple[str, ...] = ()
    """What the import assumed, and what it dropped."""
    warnings: tuple[str, ...] = ()
    """Of a street plan: its yellow traps, and its keys that have no effect."""

    def __fspath__(self) -> str:
        return str(self.folder)


def import_network(
    file: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    bbox: str | Sequence[float] | None = None,
    left_hand: bool = False,
    time_unit: float | None = None,
    nodes: str | Sequence[str | int] | None = None,
    pedestrians: bool = False,
    force: bool = False,
) -> ImportResult:
    """Convert a map or a street plan to a SUMO network, with an experiment that runs on it.

    Args:
        file: An OpenStreetMap extract, one file of a TNTP set, Synchro's UTDF file, a street plan,
            or the name of a bundled plan.
        out: The folder for the network and its `experiment.toml`. By default, it is named after
            `file`.
        bbox: The part of an extract to keep: west, south, east and north, in degrees.
        left_hand: Whether traffic keeps left. A street plan says this in its own file.
        time_unit: The unit of a TNTP set's free-flow times, in seconds. By default, it is found
            from the data.
        nodes: The nodes of a UTDF file to keep, with the links that lead to and from them. By
            default, all.
        pedestrians: Whether the pedestrians that a UTDF file counts get crossings and walk. Their
            signals then run with fixed greens.
        force: Whether to replace an earlier import in `out`.

    Returns:
        The folder, the size of the network, and `notes` on what was assumed or dropped. It can be
        passed to `run` as its target.

    Raises:
        InputError: If the file cannot be converted, an option does not apply to it, or `out` may
            not be replaced.
    """
    source = _find(Path(file).expanduser())
    kind = _kind(source)
    if bbox is not None and kind != _OSM:
        raise InputError(f"--bbox cuts {_OSM}, and {source} is {kind}.")
    if time_unit is not None and not (kind == _TNTP and 0 < time_unit <= 3600):
        raise InputError(f"--time-unit is for {_TNTP}, and lies above 0 and up to 3600.")
    if left_hand and kind == _PLAN:
        raise InputError(f"--left-hand: write left_hand = true in {source} instead.")
    if left_hand and kind == _UTDF:
        raise InputError(f"--left-hand: {_UTDF} is read for traffic that keeps right.")
    if nodes is not None and kind != _UTDF:
        raise InputError(f"--nodes chooses from {_UTDF}, and {source} is {kind}.")
    if pedestrians and kind != _UTDF:
        raise InputError(f"--pedestrians takes them from {_UTDF}, and {source} is {kind}.")
    box = None if bbox is None else parse_box(bbox)
    folder = Path(out or source.name.split(".")[0].removesuffix("_net")).expanduser()
    if folder.resolve() in source.resolve().parents:
        raise InputError(
            f"{folder} holds {source.name}, so it is not replaced. Choose another --out."
        )
    check_free(folder, IMPORT_FOLDER, force=force)
    OwnFiles(folder, IMPORT_FOLDER).check_way(_ALSO_WRITTEN.get(kind, ()))
    with written_aside(folder, IMPORT_FOLDER, force=force) as scratch:
        net, trips, notes, warnings, utdf = scratch / _NET, [], [], [], None
        if kind == _OSM:
            notes = convert_osm(source, net, box=box, left_hand=left_hand)
        elif kind == _TNTP:
            tntp = read_tntp(source, time_unit_s=time_unit, left_hand=left_hand)
            write_network(tntp.plan, net, source=str(source))
            trips, notes = tntp.trips, tntp.notes
        elif kind == _UTDF:
            utdf = convert_utdf(source, chosen_nodes(nodes), pedestrians=pedestrians)
            notes, warnings = utdf.notes, write_plan(utdf, net, source)
        else:
            warnings = write_network(load(StreetPlan, source), net, source=str(source))
            (scratch / STREETS).write_text(read_text(source), encoding="utf-8")
        if kind in (_OSM, _TNTP) and not left_hand:
            notes.append("Assumed that traffic keeps right. If it keeps left, pass --left-hand.")
        network = read_network(net)
        if utdf and utdf.counts:
            rate_vph, demand = write_counts(utdf, scratch)
        else:
            rate_vph, demand = _demand(network, trips, scratch, str(source))
            if not trips:
                notes.append("Assumed random trips, sized to the busiest lane.")
            elif rate_vph < (total := sum(flow for _, _, flow in trips)):
                notes.append(
                    f"Scaled the trips to {100 * rate_vph / total:.2g}%, to fit the lanes."
                )
        text = _experiment(source, kind, network, demand, notes, utdf)
        (scratch / "experiment.toml").write_text(text, encoding="utf-8")
    counts = len(network.links), len(network.junctions), len(network.signals)
    return ImportResult(folder, *counts, rate_vph, tuple(notes), tuple(warnings))


def _find(path: Path) -> Path:
    if path.is_file():
        return path
    if str(path) in bundled_streets():
        return bundled_streets()[str(path)]
    nets = [file for file in path.glob("*") if is_net_file(file)]
    if len(nets) != 1:
        raise InputError(missing_file(path))
    return nets[0]


def _kind(file: Path) -> str:
    name = plain_name(file)
    if name.endswith(".toml"):
        return _PLAN
    if is_tntp(file):
        return _TNTP
    if name.endswith(".csv"):
        return _UTDF
    if name.endswith((".net.xml", ".sumocfg")):
        raise InputError(f"{file}: SUMO's own files need no import. Give it to `phasepath run`.")
    # The Overpass API names its download "map".
    if Path(name).suffix in (".osm", ".xml", ".pbf", ".bz2", ""):
        return _OSM
    raise InputError(
        f"{file}: expected {_OSM} (.osm, .osm.pbf), {_TNTP} (.tntp), {_UTDF} (.csv) or "
        f"{_PLAN} (.toml)."
    )


def _span_m(network: Network) -> float:
    """The diagonal of the largest part of a network that links join."""
    neighbours: dict[str, list[str]] = {junction: [] for junction in network.junctions}
    for link in network.links.values():
        neighbours[link.start].append(link.end)
        neighbours[link.end].append(link.start)
    parts = ([network.junctions[j].position for j in own] for own in strong_components(neighbours))
    return max(float(np.hypot(*np.ptp(positions, axis=0))) for positions in parts)


def _demand(network: Network, trips: Sequence[Trip], folder: Path, where: str) -> tuple[float, str]:
    """The hourly rate and the TOML of a demand that the network can carry."""
    if not trips:
        distance_m = min(round(_span_m(network) / 5, -1), 1000)
        source = RandomTrips(rate_vph=1, min_distance_m=distance_m, route_spread=_ROUTE_SPREAD)
        rate = float(f"{carried_vph(network, source, where):.2g}")
        return rate, (
            "# Invented traffic, sized to the busiest lane. Replace it with counts if you can.\n"
            f"[demand.random]\nrate_vph = {rate:g}\nmin_distance_m = {distance_m:g}"
        )
    with row_writer(folder / "od.csv", ("origin", "destination", "trips")) as write:
        for trip in trips:
            write(trip)
    matrix = Matrix(trips=tuple(trips), between="junctions", route_spread=_ROUTE_SPREAD)
    total = sum(flow for _, _, flow in trips)
    factor = float(f"{min(carried_vph(network, matrix, where) / total, 1):.2g}")
    return factor * total, (
        "# The whole table is in od.csv. The factor sizes it to the busiest lane.\n"
        f'[demand.od]\nfile = "od.csv"\nbetween = "junctions"\nfactor = {factor:g}'
    )


def _experiment(
    source: Path,
    kind: str,
    network: Network,
    demand: str,
    notes: Sequence[str],
    utdf: UtdfImport | None,
) -> str:
    demand_end_s = _HOUR_S + (WARM_UP_S if utdf and utdf.counts else 0)
    simulation = "teleport_s = -1"
    if utdf and utdf.has_fractions:
        simulation += "\nstep_s = 0.5  # The timing has fractions of a second."
    if utdf and not utdf.is_metric:
        demand += '\n\n[report]\nunits = "us"'
    scenario = f'streets = "{STREETS}"' if kind in (_PLAN, _UTDF) else f'net = "{_NET}"'
    if utdf:
        scenario += f'\nutdf = "{SOURCE}"  # A timing search writes its plan into a copy of this.'
        demand += f"\n{SEARCH_TABLE.rstrip()}"
    if kind == _OSM:
        simulation = (
            "teleport_s = 300  # A flaw in a map can trap a vehicle. Teleports are reported."
        )
        notes = ["Map data © OpenStreetMap contributors, under the ODbL.", *notes]
    lines = [line for note in notes for line in textwrap.wrap(note, 96, subsequent_indent="  ")]
    name = "".join(filter(str.isprintable, source.name))
    return _EXPERIMENT.format(
        version=EXPERIMENT_FORMAT.version,
        description=json.dumps(f"Imported from {name}", ensure_ascii=False),
        comments="".join(f"# {''.join(filter(str.isprintable, line))}\n" for line in lines),
        scenario=scenario,
        end_s=demand_end_s + 300 * math.ceil(1 + _span_m(network) / _CLEARING_MPS / 300),
        simulation=simulation,
        demand_end_s=demand_end_s,
        spread=_ROUTE_SPREAD,
        demand=demand,
    )
