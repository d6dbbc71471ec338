"""A region of the network, as a plugin sees it during a run."""

from collections.abc import Sequence
from typing import NamedTuple

from phasepath.bridge.world import World
from phasepath.networks.regions import box_around, links_in
from phasepath.networks.roads import link_of


class Gate(NamedTuple):
    """An approach outside a region, from which a signal lets traffic in."""

    signal: str
    """The id of the signal."""
    approach: str
    """The id of the link."""


class LiveRegion:
    """A set of links whose vehicles are counted, connected or not. `Traffic.region` returns it."""

    def __init__(self, world: World, region: Sequence[float | str] | None) -> None:
        self._world, network = world, world.network
        self.links = links_in(
            network, box_around(network, world.layouts) if region is None else region
        )
        """The ids of its links."""
        inside = frozenset(self.links)
        gates = (
            Gate(signal, movement.from_link)
            for signal, layout in world.layouts.items()
            for movement in layout.movements
            if movement.from_link not in inside and movement.to_link in inside
        )
        self.gates = tuple(dict.fromkeys(gates))
        """Each approach that leads into it through a signal, with `signal` and `approach`."""
        lanes = (lane for link in self.links for lane in network.links[link].lanes)
        self.lane_km = sum(lane.length_m for lane in lanes if "passenger" in lane.allows) / 1000
        """The length of the lanes that cars may use, in kilometres."""
        crossing = (c for c in network.connections if c.from_link in inside)
        junctions = (link_of(lane.id) for connection in crossing for lane in connection.via)
        self._edges = tuple(dict.fromkeys((*self.links, *junctions)))

    @property
    def accumulation_veh(self) -> int:
        """The vehicles that are now on its links, or in the junctions at their ends."""
        return int(
            sum(map(self._world.sumo.getter("edge", "getLastStepVehicleNumber"), self._edges))
        )
