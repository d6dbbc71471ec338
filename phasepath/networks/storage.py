"""How many vehicles links hold, and the deadlock potential of queues (Chai 2019, section 5.4)."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from phasepath.networks.components import cycles
from phasepath.networks.roads import Network

VEHICLE_SPACE_M = 7.5  # SUMO's default car, with its gap.
_SHORT_M = 2 * VEHICLE_SPACE_M  # A queue can reach across a shorter link with nobody on it.


@dataclass(frozen=True)
class Potential:
    """The cycles of queued links at one moment, and their deadlock potential."""

    queued_links: int
    cycles: Sequence[Mapping[str, float]]
    """For each cycle of queued links, the share of each link's storage that its queue fills."""
    queue_veh: float
    """The number of queued vehicles in those cycles."""

    @property
    def total(self) -> float:
        """The deadlock potential: the sum of those shares."""
        return sum((sum(cycle.values()) for cycle in self.cycles), 0.0)


@dataclass(frozen=True)
class Storage:
    """How many vehicles each link holds, and the links from which a queue can spill back to it."""

    vehicles: Mapping[str, float]
    onward: Mapping[str, Sequence[str]]

    def potential(self, queue_veh: Mapping[str, float], queued_share: float) -> Potential:
        """A link is queued once its queue fills more than `queued_share` of it."""
        filled = {
            link: min(queue / self.vehicles[link], 1.0)
            for link, queue in queue_veh.items()
            if link in self.vehicles and queue > queued_share * self.vehicles[link]
        }
        found = sorted(map(sorted, cycles({link: self.onward[link] for link in filled})))
        return Potential(
            len(filled),
            [{link: filled[link] for link in cycle} for cycle in found],
            sum((queue_veh[link] for cycle in found for link in cycle), 0.0),
        )


def storage_of(network: Network, vehicle_classes: Collection[str] = ("ignoring",)) -> Storage:
    """The storage of the lanes that some classes may use: by default, any vehicle.

    Very short links count as part of a junction. Without U-turns, a street is no cycle.
    """
    vehicles = {
        link.id: lanes * link.length_m / VEHICLE_SPACE_M
        for link in network.links.values()
        if link.length_m >= _SHORT_M and (lanes := link.lanes_for(vehicle_classes))
    }

    def onward(origin: str) -> list[str]:
        reached = [origin]
        for link in reached:
            for c in network.outgoing[link] if link == origin or link not in vehicles else ():
                if c.leads_on and c.to_link not in reached:
                    reached.append(c.to_link)
        return [link for link in reached[1:] if link in vehicles]

    return Storage(vehicles, {link: onward(link) for link in vehicles})
