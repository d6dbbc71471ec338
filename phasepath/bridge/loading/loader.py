"""Putting a scenario's trips on the road at the rate that the feedback asks for."""

import random
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean

from phasepath.bridge.gridlock import Gridlock
from phasepath.bridge.loading.feedback import LoadFeedback
from phasepath.bridge.loading.survey import SurveyedTrip, survey_trips
from phasepath.bridge.logs.lock import find_lock
from phasepath.bridge.work_dir import WorkDir
from phasepath.bridge.world import World
from phasepath.errors import InputError
from phasepath.files.csv import Cell, row_writer
from phasepath.networks.roads import Network
from phasepath.networks.scenario.scenario import Scenario
from phasepath.networks.scenario.timetables import write_timetabled

_CATCH_UP_S = 20  # Each second, this share of the missing vehicles is offered: one in twenty.
_SAMPLE_S = 5
_COLUMNS = ("time_s", "status", "target_veh", "offered", "turned_away")


class Loader:
    """Replaces a scenario's private traffic with its own trips, drawn at random.

    A vehicle whose first link has no room is turned away, so no queue builds up outside.
    """

    def __init__(self, world: World, own: Scenario, work_dir: WorkDir) -> None:
        """`own` is the scenario with its own times, and with any generated demand."""
        self._world, experiment = world, world.experiment
        self._gridlock = Gridlock(world)
        survey = survey_trips(own, work_dir, world.alive)
        if not survey.trips:
            raise InputError(
                f"{experiment.origin.where('')}: there is no trip to load the network with. No "
                "vehicle is due between the begin and the end, other than public transport."
            )
        copies = [work_dir.folder / f"timetabled-{n}.rou.xml" for n in range(len(own.routes))]
        for file, copy in zip(own.routes, copies, strict=True):
            write_timetabled(file, copy, survey.timetabled)
        # With the whole of each file read at the start, every vehicle type is known from then on.
        options = {**world.scenario.options, "route-steps": "0"}
        self.scenario = replace(world.scenario, routes=tuple(copies), options=options)
        """What SUMO is to run: the scenario's vehicle types, public transport and people."""
        self._interval_s = experiment.logs.interval_s
        lane_km = lane_km_in_use(world.network, survey.trips)
        self._feedback = LoadFeedback(experiment.loading, lane_km, self._interval_s)
        self._draws = _shuffled_for_ever(survey.trips, random.Random(world.scenario.seed))
        self._routes: dict[tuple[str, ...], str] = {}
        self._waiting: dict[str, str] = {}
        """The first link of each vehicle that has yet to enter."""
        self._owed = 0.0
        self._added = self._offered = self._turned_away = self._seconds = 0
        self._samples: list[tuple[int, float]] = []
        self._rows: list[tuple[Cell, ...]] = []

    @property
    def is_over(self) -> bool:
        """Whether the network has emptied again, or has locked."""
        return self._feedback.is_over

    def step(self) -> None:
        """Measure the second that has passed, and offer vehicles for the next."""
        self._seconds += 1
        self._feedback.advance(1)
        is_end = self._seconds % self._interval_s == 0
        if is_end or self._seconds % _SAMPLE_S == 0:
            self._sample()
        if is_end:
            self._end_interval()
        if not self.is_over:
            self._offer()

    def write(self, folder: Path) -> None:
        with row_writer(folder / "loading.csv", _COLUMNS) as write:
            for row in self._rows:
                write(row)

    def _sample(self) -> None:
        vehicle = self._world.sumo.api.vehicle
        # SUMO gives a large negative speed for a vehicle that it is teleporting.
        speeds = [speed for speed in map(vehicle.getSpeed, vehicle.getIDList()) if speed >= 0]
        self._samples.append((len(speeds), sum(speeds)))

    def _end_interval(self) -> None:
        feedback, begin_s = self._feedback, self._world.time_s - self._interval_s
        counts = self._offered, self._turned_away
        self._rows.append((begin_s, feedback.status, feedback.target, *counts))
        accumulation, production = map(fmean, zip(*self._samples, strict=True))
        stuck = self._gridlock.locked()
        feedback.end_interval(
            accumulation, production, len(stuck), lambda: bool(find_lock(self._world, stuck).cycles)
        )
        self._samples, self._offered, self._turned_away = [], 0, 0

    def _offer(self) -> None:
        sumo, links = self._world.sumo, self._world.network.links
        pending = sumo.api.simulation.getPendingVehicles()
        self._waiting = {name: self._waiting[name] for name in pending if name in self._waiting}
        queues = Counter(self._waiting.values())
        missing = self._feedback.target - sumo.count("running")
        self._owed += max(missing, 0) / _CATCH_UP_S
        count, self._owed = int(self._owed), self._owed % 1
        self._offered += count
        for _ in range(count):
            trip = next(self._draws)
            origin = trip.route[0]
            # A district's source is no link of the network.
            if queues[origin] < (len(links[origin].lanes) if origin in links else 1):
                queues[origin] += 1
                self._add(trip)
            else:
                self._turned_away += 1

    def _add(self, trip: SurveyedTrip) -> None:
        api = self._world.sumo.api
        if trip.route not in self._routes:
            self._routes[trip.route] = f"phasepath-load-{len(self._routes)}"
            api.route.add(self._routes[trip.route], trip.route)
        name = f"phasepath-load.{self._added}"
        self._added += 1
        route = self._routes[trip.route]
        api.vehicle.add(name, route, trip.type, departLane="best", departSpeed="max")
        self._waiting[name] = trip.route[0]


def lane_km_in_use(network: Network, trips: Sequence[SurveyedTrip]) -> float:
    """The length of lane that the trips would fill, if they were spread evenly over it.

    This is (Σ l u)² / Σ l u², over links with l km of lane and u trips a lane. It is the whole
    network if all lanes are equally busy, and side streets with little traffic add little.
    """
    uses = Counter(link for trip in trips for link in trip.links if link in network.links)
    total = squares = 0.0
    for name, count in uses.items():
        link = network.links[name]
        lanes = sum(lane.carries_vehicles for lane in link.lanes) or 1
        total += link.length_m / 1000 * count
        squares += link.length_m / 1000 * count**2 / lanes
    return total**2 / squares


def _shuffled_for_ever(trips: Sequence[SurveyedTrip], rng: random.Random) -> Iterator[SurveyedTrip]:
    while True:
        yield from rng.sample(trips, len(trips))
