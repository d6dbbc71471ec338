"""`geometry.csv` and `movements.csv`: what analysis needs to know of the network."""

from collections.abc import Collection
from pathlib import Path

from phasepath.files.csv import row_writer
from phasepath.networks.roads import Network

_LINKS = ("link", "name", "start", "end", "lanes", "length_m", "speed_mps", "shape_m", "used_lanes")
_MOVEMENTS = ("signal", "head", "approach", "exit", "direction", "length_m")


def write_geometry(folder: Path, network: Network, vehicle_classes: Collection[str]) -> None:
    """`vehicle_classes` are those of the run's vehicles, which decide the lanes in use."""
    with row_writer(folder / "geometry.csv", _LINKS) as write:
        for link in network.links.values():
            if lanes := sum(lane.carries_vehicles for lane in link.lanes):
                shape = " ".join(f"({x:.1f} {y:.1f})" for x, y in link.shape)
                ends, used_lanes = (link.start, link.end), link.lanes_for(vehicle_classes)
                road = lanes, link.length_m, link.speed_mps
                write((link.id, link.name, *ends, *road, shape, used_lanes))
    with row_writer(folder / "movements.csv", _MOVEMENTS) as write:
        for signal, connections in network.signals.items():
            for c in sorted(connections, key=lambda connection: connection.head):
                write((signal, c.head, c.from_link, c.to_link, c.direction, float(c.length_m)))
