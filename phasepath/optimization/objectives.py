"""The names and units under which a timing search reports its measures."""

from phasepath.analysis.metrics import Metric, metric

OBJECTIVES = {
    "total_delay": Metric("mean delay", "s"),
    "delay": Metric("mean delay inside the network", "s"),
    "travel_time": Metric("mean travel time inside the network", "s"),
    "throughput_minus_queue": Metric("throughput minus queue", "veh", more_is_better=True),
    "trips": Metric("completed trips", more_is_better=True),
    "weighted_trips": Metric("weighted trips", "km", more_is_better=True),
}
SIDE_EFFECTS = {
    "full_share": Metric("share of the time that the worst block is full"),
    "gridlocks": Metric("count of locks and teleports"),
    "route_delay_s": Metric("mean delay on the worst route", "s"),
    "blocked_green": Metric("share of green that leads into a full block"),
    "outside_share": Metric("share of vehicles that never got in"),
    "pedestrian_wait_s": Metric("mean wait of pedestrians", "s"),
}
MEASURES = OBJECTIVES | SIDE_EFFECTS


def measure_of(name: str) -> Metric:
    """How to word a column of a search's `runs`, which also has the delay of vehicle classes."""
    return MEASURES.get(name) or metric(name)
