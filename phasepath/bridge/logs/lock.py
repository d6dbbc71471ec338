"""`lock.csv`: where vehicles are locked at the end of a run, and the cycles in which they wait."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from phasepath.bridge.world import World
from phasepath.capacity import STANDING_MPS
from phasepath.files.csv import row_writer
from phasepath.networks.components import cycles
from phasepath.networks.roads import Network

_ROOM_M = 25.0  # With less room than this beyond a junction, a bus keeps out of it.
_MOST_NAMED = 8

Waits = dict[str, list[str]]


class StandingVehicle(NamedTuple):
    """A vehicle that stands. One inside a junction belongs to the link that it came from."""

    route: tuple[str, ...]
    """From its link on."""
    lane: str
    front_m: float
    rear_m: float
    inside: bool
    locked: bool


@dataclass(frozen=True)
class Lock:
    """The vehicles that are stuck at the end of a run, and what holds them."""

    vehicles: Mapping[str, int]
    """The number locked on each link."""
    cycles: Sequence[Sequence[str]]
    crossed_at: Mapping[str, str]
    """The links whose first vehicle has room ahead but others across its way, with the junction."""
    wrong_lanes: Sequence[str]
    """Those whose first vehicle is locked, and does not get to its next link from there."""
    in_bays: Mapping[str, str]
    """The locked vehicles that wait to leave a parking bay, each with its link."""

    def write(self, folder: Path) -> None:
        numbers = {link: n for n, cycle in enumerate(self.cycles, 1) for link in cycle}
        with row_writer(folder / "lock.csv", ("link", "vehicles", "cycle", "blocked_at")) as write:
            for link in dict.fromkeys([*numbers, *sorted(self.vehicles)]):
                count = self.vehicles.get(link, 0)
                write((link, count, numbers.get(link), self.crossed_at.get(link)))

    @property
    def in_words(self) -> str:
        if len(self.in_bays) == sum(self.vehicles.values()) > 0:
            vehicle, link = min(self.in_bays.items())
            return (
                f'Vehicle "{vehicle}" cannot leave its parking bay on "{link}", because it finds '
                "no gap in the traffic there."
            )
        if not self.cycles and self.wrong_lanes:
            return (
                f'The first vehicle of lane "{self.wrong_lanes[0]}" needs another lane and cannot '
                "change. No signal helps there: SUMO clears this only by teleporting."
            )
        if not self.cycles:
            return "No cycle of links explains it: look at the front of each queue in lock.csv."
        first = self.cycles[0]
        others = f" lock.csv has all {len(self.cycles)} cycles." if len(self.cycles) > 1 else ""
        if junction := next(filter(None, map(self.crossed_at.get, first)), None):
            return (
                f'They block each other inside junction "{junction}", which no turn rule prevents. '
                f"Protected turns or SUMO's option ignore-junction-blocker can.{others}"
            )
        names = ", ".join(first[:_MOST_NAMED])
        if len(first) > _MOST_NAMED:
            names += " and more"
        return f"They wait for each other round a cycle of {len(first)} links: {names}.{others}"


def find_lock(world: World, locked: Sequence[str]) -> Lock:
    """Read where the standing vehicles are, and who waits for whom."""
    api, stuck, standing = world.sumo.api.vehicle, set(locked), []
    in_bays = {}
    for name in api.getIDList():
        if name in stuck and not api.getLaneID(name) and not world.scenario.is_mesoscopic:
            in_bays[name] = api.getRoute(name)[api.getRouteIndex(name)]  # It is in nobody's way.
        elif name in stuck or (api.getLaneID(name) and api.getSpeed(name) < STANDING_MPS):
            route = api.getRoute(name)[api.getRouteIndex(name) :]
            front_m, inside = api.getLanePosition(name), api.getRoadID(name) != route[0]
            place = api.getLaneID(name), front_m, front_m - api.getLength(name), inside
            # SUMO may send the class `ignoring` over crossings, which are no links.
            if links := tuple(filter(world.network.links.__contains__, route)):
                standing.append(StandingVehicle(links, *place, name in stuck))
    vehicles = Counter(vehicle.route[0] for vehicle in standing if vehicle.locked)
    vehicles.update(in_bays.values())
    waits, across = _waits_for(world.network, standing)
    crossed_at = {}
    if not cycles(waits):
        waits = {link: waits[link] + across[link] for link in sorted({*waits, *across})}
        crossed_at = {link: world.network.links[link].end for link in across if across[link]}
    found = sorted(_in_order(cycle, waits) for cycle in cycles(waits))
    return Lock(vehicles, found, crossed_at, _wrong_lanes(world.network, standing), in_bays)


def _wrong_lanes(network: Network, standing: Sequence[StandingVehicle]) -> list[str]:
    firsts = {v.lane: v for v in sorted(standing, key=lambda vehicle: vehicle.front_m)}
    return sorted(
        lane
        for lane, first in firsts.items()
        if lane and first.locked and not first.inside and len(first.route) > 1
        if not any(
            (c.from_lane.id, c.to_link) == (lane, first.route[1])
            for c in network.outgoing[first.route[0]]
        )
    )


def _waits_for(network: Network, standing: Sequence[StandingVehicle]) -> tuple[Waits, Waits]:
    """The links on which each link's first vehicles need room, and those of any in their way."""
    room_m: dict[str, float] = {}
    firsts: dict[str, StandingVehicle] = {}
    inside: dict[str, list[StandingVehicle]] = defaultdict(list)
    for vehicle in sorted(standing, key=lambda vehicle: vehicle.front_m):
        link = network.links[vehicle.route[0]]
        firsts[vehicle.lane] = vehicle
        room_m[link.id] = min(
            room_m.get(link.id, link.length_m), link.length_m if vehicle.inside else vehicle.rear_m
        )
        if vehicle.inside or vehicle.rear_m < 0:
            inside[link.end if vehicle.inside else link.start].append(vehicle)

    def to_full_link(route: Sequence[str]) -> Sequence[str]:
        """The start of a route, up to a queue that leaves no room. Empty if there is room."""
        free_m = 0.0
        for count, link in enumerate(route, 1):
            free_m += room_m.get(link, network.links[link].length_m)
            if free_m >= _ROOM_M:
                break
            if link in room_m:
                return route[:count]
        return ()

    waits: Waits = defaultdict(list)
    across: Waits = defaultdict(list)
    for vehicle in (vehicle for vehicle in firsts.values() if vehicle.locked):
        own = vehicle.route[0]
        if ahead := to_full_link(vehicle.route[1:]):
            for behind, following in zip((own, *ahead), ahead, strict=False):
                waits[behind].append(following)
        else:  # Its own way on is free, so it waits for whoever stands across the junction.
            others = (other.route[0] for other in inside[network.links[own].end])
            across[own] += [other for other in others if other != own]
    return waits, across


def _in_order(cycle: Sequence[str], waits: Mapping[str, Sequence[str]]) -> list[str]:
    """Each link after one that waits for it."""
    members, ordered = set(cycle), [min(cycle)]
    members.remove(ordered[0])
    for link in ordered:
        following = sorted(members.intersection(waits[link]))
        members.difference_update(following)
        ordered += following
    return ordered
