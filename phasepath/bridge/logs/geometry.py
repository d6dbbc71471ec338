"""`geometry.csv` and `movements.csv`: what analysis needs to know of the network."""

from collections.abc import Collection, Iterable
from functools import cache, partial
from pathlib import Path

from phasepath.files.csv import row_writer
from phasepath.networks.queue_paths import queue_paths
from phasepath.networks.roads import Connection, Network

_LINKS = ("link", "name", "start", "end", "lanes", "length_m", "speed_mps", "shape_m", "used_lanes")
_MOVEMENTS = ("signal", "head", "approach", "exit", "direction", "length_m")
_LANE_USE = ("lane", "for_cars", "storage_m", "foes")


def write_geometry(
    folder: Path,
    network: Network,
    barriers: Collection[Connection],
    vehicle_classes: Collection[str],
) -> None:
    """`vehicle_classes` are those of the run's vehicles, which decide the lanes in use."""
    with row_writer(folder / "geometry.csv", _LINKS) as write:
        for link in network.links.values():
            if lanes := sum(lane.carries_vehicles for lane in link.lanes):
                shape = " ".join(f"({x:.1f} {y:.1f})" for x, y in link.shape)
                ends, used_lanes = (link.start, link.end), link.lanes_for(vehicle_classes)
                road = lanes, link.length_m, link.speed_mps
                write((link.id, link.name, *ends, *road, shape, used_lanes))
    paths_of = cache(partial(queue_paths, network, barriers=barriers))
    with row_writer(folder / "movements.csv", (*_MOVEMENTS, *_LANE_USE)) as write:
        for signal, connections in network.signals.items():
            for c in sorted(connections, key=lambda connection: connection.head):
                turn = signal, c.head, c.from_link, c.to_link, c.direction, float(c.length_m)
                path = paths_of(c.from_link).get(c.from_lane)
                lane = network.links[c.from_link].lanes.index(c.from_lane), "passenger" in c.allows
                storage_m = path.storage_m if path else None
                write((*turn, *lane, storage_m, _foes(network, c, connections)))


def _foes(network: Network, own: Connection, others: Iterable[Connection]) -> str:
    """The heads of the other approaches' connections that cross or join one."""
    are_foes = network.junctions[own.junction].are_foes
    near = (c for c in others if c.junction == own.junction and c.from_link != own.from_link)
    return " ".join(map(str, sorted({c.head for c in near if are_foes(own.index, c.index)})))
