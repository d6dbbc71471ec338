"""Running a candidate on the queue model, with the vehicles that SUMO had on one seed."""

import itertools
import math
import statistics
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from phasepath.optimization.candidates import Candidate
from phasepath.optimization.queue_model import kernel
from phasepath.optimization.queue_model.ring_kernel import RingArrays
from phasepath.optimization.queue_model.rings import RingTables
from phasepath.optimization.queue_model.roads import firsts, roads_of
from phasepath.optimization.search_network import SearchNetwork
from phasepath.optimization.trials import SAMPLE_S, Journey, TrialResult
from phasepath.routing.route_plans import Route, RoutePlan, detours_by_time
from phasepath.signals.own_plans import own_plan
from phasepath.signals.phases import YELLOW, right_of_way
from phasepath.signals.programs import Program
from phasepath.signals.schedules import Steps, program_steps

# The mean and the deviation of the factor on link times. SUMO's drivers are slightly slower than
# the limit, and differ in speed.
_PACE = 1.05, 0.1
_LETTERS = (kernel.RED, kernel.GIVES_WAY, kernel.GIVES_WAY, kernel.PRIORITY)


def drivers_of(journeys: Sequence[Journey]) -> kernel.DriverParameters:
    space_m = statistics.fmean(journey.space_m for journey in journeys)
    return kernel.DriverParameters(space_m, statistics.fmean(journey.tau_s for journey in journeys))


class QueueModel:
    """Simulates candidates on the queue model, with the vehicles that the surveys recorded.

    With `reroutes` it holds every link, and otherwise only the links that the journeys use.
    """

    def __init__(
        self, search_network: SearchNetwork, surveys: Sequence[Sequence[Journey]], *, reroutes: bool
    ) -> None:
        self._search_network = search_network
        # Seeds often differ only in how people drive, which the model does not see.
        distinct = {tuple((j.vehicle, round(j.due_s)) for j in sorted(s)): s for s in surveys if s}
        self._surveys = [sorted(s, key=lambda j: (j.route[0], j.due_s)) for s in distinct.values()]
        journeys = [journey for survey in self._surveys for journey in survey]
        legs = [
            leg for route in {j.route for j in journeys} for leg in itertools.pairwise((*route, ""))
        ]
        if reroutes:
            legs.extend(search_network.graph("ignoring").turn_index)
        self._legs = {leg: number for number, leg in enumerate(sorted(set(legs)))}
        self._drivers = self._usual_drivers = drivers_of(journeys)
        self._roads = roads_of(search_network, list(self._legs), self._drivers)
        self._own = {n: ((0, own_plan(x)),) for n, x in search_network.layouts.items()}
        self._states: dict[str, int] = {}
        self._letters = np.zeros(
            (0, max(len(x.phases[0]) for x in search_network.layouts.values())), np.int64
        )
        self._ring_tables = RingTables(self._roads, self._row_of, search_network.begin_s)
        self._own_rings = {n: ring.retimed(ring.timing) for n, ring in search_network.rings.items()}
        self._fleets = lru_cache(maxsize=256)(self._fleets_of)
        self._numbered = lru_cache(maxsize=100_000)(self._legs_of)
        self._pairs = [_pairs(survey) for survey in self._surveys]

    def scale_reactions(self, factor: float) -> None:
        """Make drivers react in this share of their usual time, which changes every capacity."""
        usual = self._usual_drivers
        self._drivers = usual._replace(tau_s=factor * usual.tau_s, start_up=factor * usual.start_up)
        self._roads = roads_of(self._search_network, list(self._legs), self._drivers)

    def run(self, candidate: Candidate, end_s: float) -> list[TrialResult]:
        """Simulate a candidate, once for each distinct set of surveyed vehicles."""
        programs = {n: p for n, p in self._own_rings.items() if n not in candidate.schedules}
        programs |= self._search_network.ring_programs(candidate.rings)
        rings, lights = self._rings(programs), self._lights(candidate, programs)
        seconds = math.ceil(end_s - self._search_network.begin_s)
        records = []
        for cars, (pair, pairs) in zip(self._fleets(candidate.routes), self._pairs, strict=True):
            *times_s, crossings, counts, green = kernel.simulate(
                self._roads, self._drivers, cars, lights, rings, seconds, SAMPLE_S
            )
            due = cars.due_s < seconds
            entered_s, arrived_s, lost_s, stood_s = (figures[due] for figures in times_s)
            entered_s[entered_s < 0] = seconds
            duration_s = np.where(arrived_s < 0, seconds, arrived_s) - entered_s
            trips = (
                arrived_s >= 0,
                pair[due],
                entered_s - cars.due_s[due],
                duration_s,
                lost_s,
                stood_s,
            )
            records.append(
                TrialResult(*trips, pairs, crossings, 0, counts, green, counts[:, :0], end_s)
            )
        return records

    def _rings(self, programs: Mapping[str, Program]) -> RingArrays:
        own = enumerate(map(programs.get, self._search_network.layouts))
        return self._ring_tables.arrays({n: p for n, p in own if p and p.kind == "NEMA"})

    def _lights(self, candidate: Candidate, rings: Mapping[str, Program]) -> kernel.SignalArrays:
        search_network, programs, loops, elapsed_s = self._search_network, [], [], []
        for name, layout in search_network.layouts.items():
            if name in rings:  # An actuated one is shown by its controller, in place of these.
                steps: Steps = [(step.state, step.duration_s) for step in rings[name].steps]
                loop, offset_s = 0, rings[name].offset_s
            else:
                schedule = candidate.schedules.get(name) or self._own[name]
                steps, loop, offset_s = program_steps(layout, schedule, search_network.begin_s)
            programs.append(steps)
            loops.append(loop)
            elapsed_s.append(
                (search_network.begin_s - offset_s) % sum(seconds for _, seconds in steps)
            )
        states, durations_s = zip(*itertools.chain(*programs), strict=True)
        rows = np.array([self._row_of(state) for state in states])
        arrays = np.array(durations_s, float), np.array(loops), np.array(elapsed_s, float)
        return kernel.SignalArrays(self._letters, firsts(programs), rows, *arrays)

    def _row_of(self, state: str) -> int:
        """The number of a state's row in the table of letters, which grows as states come."""
        if state not in self._states:
            self._states[state] = len(self._states)
            padded = state.ljust(self._letters.shape[1], "r")
            row = [kernel.YELLOW if x in YELLOW else _LETTERS[right_of_way(x)] for x in padded]
            self._letters = np.vstack([self._letters, row])
        return self._states[state]

    def _fleets_of(self, plan: RoutePlan) -> list[kernel.VehicleArrays]:
        detours, fleets = (
            detours_by_time(plan, self._search_network.graph),
            list[kernel.VehicleArrays](),
        )
        for survey in self._surveys:
            routes = [
                detours(j.due_s).route(j.vehicle, j.vehicle_class, j.route)
                if plan and j.is_free
                else j.route
                for j in survey
            ]
            distinct = {route: number for number, route in enumerate(dict.fromkeys(routes))}
            legs = [self._numbered(route) for route in distinct]
            origins = [list(group) for _, group in itertools.groupby(j.route[0] for j in survey)]
            due_s = np.array(
                [max(j.due_s - self._search_network.begin_s, 0) for j in survey], dtype=float
            )
            first_leg = firsts(legs)[[distinct[route] for route in routes]]
            pace = np.random.default_rng(len(fleets)).normal(*_PACE, len(survey)).clip(0.7, 1.5)
            fleets.append(
                kernel.VehicleArrays(firsts(origins), due_s, pace, first_leg, np.concatenate(legs))
            )
        return fleets

    def _legs_of(self, route: Route) -> list[int]:
        return [*(self._legs[leg] for leg in itertools.pairwise((*route, ""))), -1]


def _pairs(survey: Sequence[Journey]) -> tuple[np.ndarray, tuple[tuple[str, str], ...]]:
    pairs: dict[tuple[str, str], int] = {}
    numbers = [pairs.setdefault((j.route[0], j.route[-1]), len(pairs)) for j in survey]
    return np.array(numbers), tuple(pairs)
