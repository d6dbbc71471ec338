"""`links.csv`, `detectors.csv` and `network.csv`: a row for each interval, from SUMO's records."""

import itertools
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from phasepath.bridge.logs.counts import Counts
from phasepath.bridge.logs.turns import TurnWriter
from phasepath.bridge.logs.waits import WatchedApproach
from phasepath.files.csv import row_writer
from phasepath.files.xml import stream
from phasepath.networks.roads import Link, Network, link_of

EDGE_ATTRIBUTES = "density distance entered left occupancy sampledSeconds timeLoss waitingTime"

_LINKS = ("link", "count", "distance_m", "time_spent_s", "time_loss_s", "waiting_s")
_DETECTORS = (
    "signal",
    "approach",
    "count",
    "occupancy_pct",
    "speed_mps",
    "queue_veh",
    "time_loss_s",
    "longest_wait_s",
)
_NETWORK = (
    "duration_s",
    "accumulation_veh",
    "distance_m",
    "time_spent_s",
    "time_loss_s",
    "completions",
    "queue_veh",
    "waiting_to_enter_veh",
)


@dataclass(slots=True)
class _LinkTotals:
    """The traffic of one interval on a link and on the ways across the junction at its end."""

    count: int = 0
    occupancy_pct: float = 0.0
    distance_m: float = 0.0
    time_spent_s: float = 0.0
    time_loss_s: float = 0.0
    waiting_s: float = 0.0


def write_intervals(
    folder: Path,
    network: Network,
    approaches: Sequence[WatchedApproach],
    edge_record: Path,
    counts: Iterable[Counts],
    longest_waits: Iterable[Sequence[float | None]],
    arrivals_s: Iterable[float],
    log_queues: Callable[[float, Mapping[str, float]], None],
    log_turns: TurnWriter | None,
    vehicle_classes: Collection[str],
) -> None:
    waits = itertools.chain(longest_waits, itertools.repeat([0.0] * len(approaches)))
    arrivals_s = sorted(arrivals_s)
    lane_shares = [_used_share(network.links[a.road[0]], vehicle_classes) for a in approaches]
    with (
        row_writer(folder / "links.csv", ("time_s", *_LINKS)) as write_link,
        row_writer(folder / "detectors.csv", ("time_s", *_DETECTORS)) as write_approach,
        row_writer(folder / "network.csv", ("time_s", *_NETWORK)) as write_network,
    ):
        for (begin_s, end_s, uses, entered), (accumulation, waiting), waits_s in zip(
            _intervals(edge_record, network), counts, waits, strict=False
        ):
            duration_s = end_s - begin_s
            log_queues(begin_s, _queues(uses, duration_s))
            if log_turns:
                log_turns(begin_s, entered)
            for link, u in uses.items():
                write_link(
                    (
                        begin_s,
                        link,
                        u.count,
                        u.distance_m,
                        u.time_spent_s,
                        u.time_loss_s,
                        u.waiting_s,
                    )
                )
            for approach, wait_s, share in zip(approaches, waits_s, lane_shares, strict=True):
                last = uses.get(approach.road[0], _LinkTotals())
                road = _total(uses[link] for link in approach.road if link in uses)
                speed_mps = road.distance_m / road.time_spent_s if road.time_spent_s else None
                place = begin_s, approach.signal, approach.road[0]
                queue = road.waiting_s / duration_s
                write_approach(
                    (
                        *place,
                        last.count,
                        last.occupancy_pct / share,
                        speed_mps,
                        queue,
                        road.time_loss_s,
                        wait_s,
                    )
                )
            whole = _total(uses.values())
            completions = bisect_left(arrivals_s, end_s) - bisect_left(arrivals_s, begin_s)
            spent_s = accumulation * duration_s
            queue = whole.waiting_s / duration_s
            write_network(
                (
                    begin_s,
                    duration_s,
                    accumulation,
                    whole.distance_m,
                    spent_s,
                    whole.time_loss_s,
                    completions,
                    queue,
                    waiting,
                )
            )


def mean_queues(edge_record: Path, network: Network) -> Iterator[dict[str, float]]:
    """For each interval, the mean number of vehicles that stand on each link."""
    for begin_s, end_s, uses, _ in _intervals(edge_record, network):
        yield _queues(uses, end_s - begin_s)


def _queues(uses: Mapping[str, _LinkTotals], duration_s: float) -> dict[str, float]:
    return {link: use.waiting_s / duration_s for link, use in uses.items()}


def _used_share(link: Link, vehicle_classes: Collection[str]) -> float:
    """The share of a link's lanes that the traffic may use. SUMO's occupancy is over them all."""
    used = link.lanes_for(vehicle_classes)
    return used / sum(lane.carries_vehicles for lane in link.lanes) if used else 1.0


def _total(uses: Iterable[_LinkTotals]) -> _LinkTotals:
    total = _LinkTotals()
    for use in uses:
        total.distance_m += use.distance_m
        total.time_spent_s += use.time_spent_s
        total.time_loss_s += use.time_loss_s
        total.waiting_s += use.waiting_s
    return total


def _intervals(
    path: Path, network: Network
) -> Iterator[tuple[float, float, dict[str, _LinkTotals], dict[str, int]]]:
    """Each interval's ends and links, and the vehicles that came onto each way in a junction."""
    owners = {link.id: (link.id, link.length_m) for link in network.links.values()}
    for connection in network.connections:
        for lane in connection.via:
            owners.setdefault(link_of(lane.id), (connection.from_link, lane.length_m))
    begin_s = end_s = 0.0
    uses: dict[str, _LinkTotals] = defaultdict(_LinkTotals)
    entered: dict[str, int] = {}
    for tag, given in itertools.chain(stream(path, {"interval", "edge"}), [("end", {})]):
        if tag != "edge":
            if end_s > begin_s:
                yield begin_s, end_s, uses, entered
            begin_s, end_s = float(given.get("begin", 0)), float(given.get("end", 0))
            uses, entered = defaultdict(_LinkTotals), {}
        elif given["id"] in owners:
            link, length_m = owners[given["id"]]
            use = uses[link]
            if link == given["id"]:
                use.count = int(given.get("left", 0))
                use.occupancy_pct = float(given.get("occupancy", 0))
            else:
                entered[given["id"]] = int(given.get("entered", 0))
            use.distance_m += float(given.get("distance", 0))
            # Density counts fronts. SUMO's other sums count a vehicle on each edge that it
            # touches, which would double a queue where it stands across short edges.
            fronts_s = float(given.get("density", 0)) * length_m / 1000 * (end_s - begin_s)
            touching_s = float(given.get("sampledSeconds", 0))
            share = fronts_s / touching_s if fronts_s < touching_s else 1.0
            use.time_spent_s += fronts_s
            use.time_loss_s += share * float(given.get("timeLoss", 0))
            use.waiting_s += share * float(given.get("waitingTime", 0))
