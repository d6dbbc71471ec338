"""The number of people in a vehicle."""

from collections.abc import Mapping


def usual_occupancy(table: Mapping[str, float], vehicle_type: str, vehicle_class: str) -> float:
    """The people that an experiment's `[occupancy]` gives a type, or else its class, or else 1."""
    # A vehicle that was changed through SUMO's API has a type of its own, `type@vehicle`.
    keys = vehicle_type, vehicle_type.rpartition("@")[0], vehicle_class
    return next((table[key] for key in keys if key in table), 1.0)


def people_aboard(stated: float, riders: float, usual: float) -> float:
    """The people in a vehicle, from its `personNumber` and the simulated persons who ride in it.

    Without a `personNumber`, the riders are taken to be among the usual number.
    """
    return float(stated + riders if stated else max(usual, riders))
