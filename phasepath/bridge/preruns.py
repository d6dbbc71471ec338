"""Making pre-runs, or finding them in the cache."""

import gc
import itertools
from array import array
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import numpy as np

from phasepath.bridge.inputs import inputs_of
from phasepath.bridge.routes.history import PreRun, Traversals, Trips
from phasepath.bridge.routes.traversals import Traversal, TraversalRecorder
from phasepath.bridge.setup import Setup, set_up
from phasepath.bridge.simulation import running
from phasepath.bridge.world import World
from phasepath.configs.schema import Experiment, RoutingConfig
from phasepath.files.cache import cached
from phasepath.files.versions import PRERUN_FORMAT
from phasepath.networks.turns import turn_graph

_FIRST_SEED = 1_000_001  # Above the seeds of any study, whose runs therefore share their pre-runs.


def pre_runs(setup: Setup, count: int, alive: Callable[[], object]) -> tuple[PreRun, ...]:
    """`count` pre-runs for a run. `alive` is called in each second that has to be simulated."""
    own = setup.scenario.seed
    seeds = [seed for seed in range(_FIRST_SEED, _FIRST_SEED + count + 1) if seed != own][:count]
    key = _key(_unguided(setup.experiment, _FIRST_SEED))
    folders = {}
    # Runs that start together begin with different pre-runs, and find the others made.
    for seed in sorted(seeds, key=lambda seed: (seed + own) % count):
        build = partial(_record, _unguided(setup.experiment, seed), alive)
        folders[seed] = cached("pre-run", f"{seed}\n{key}", build)
    return tuple(PreRun.read(folders[seed]) for seed in seeds)


def _unguided(experiment: Experiment, seed: int) -> Experiment:
    simulation = experiment.simulation.model_copy(
        update={"seed": seed, "gui": False, "connect": None}
    )
    # Another seed may draw more drivers than the garages hold, which is no fault of this run.
    parking = experiment.parking and experiment.parking.model_copy(update={"overflow": True})
    unguided = {"routing": RoutingConfig(), "incidents": (), "parking": parking}
    # Routers read a pre-run's logs, whichever of them the run itself keeps.
    logs = experiment.logs.model_copy(
        update={"emissions": True, "signals": True, "intervals": True, "turns": False}
    )
    experiment = experiment.with_own_traffic().model_copy(update={"logs": logs})
    return experiment.model_copy(update={"simulation": simulation, **unguided})


def _key(experiment: Experiment) -> str:
    """Everything but the seed that decides a pre-run."""
    simulation = experiment.simulation.model_copy(update={"backend": "libsumo"})
    plain = experiment.model_copy(update={"simulation": simulation})
    return f"{PRERUN_FORMAT.version} {inputs_of(set_up(plain)).fingerprint()}"


def _record(experiment: Experiment, alive: Callable[[], object], folder: Path) -> None:
    with running(experiment, folder, lambda: None, pre_runs) as simulation:
        log = _Log(simulation._world)
        while not simulation.done:
            alive()
            simulation.step()
            log.step()
        pre_run = log.finish(folder)
    pre_run.write()
    # Its parts refer to each other, so they would otherwise stay in memory through the next run.
    del simulation, log
    gc.collect()


class _Log:
    """Records the trips and link traversals of a pre-run."""

    def __init__(self, world: World) -> None:
        self._world, self._graph = world, turn_graph(world.network)
        self._follower = TraversalRecorder(world, self._graph, everyone=True)
        self._numbers: dict[str, int] = {}
        self._depart_s, self._first, self._turns = array("d"), array("q", [0]), array("q")
        self._rows = array("d")

    def step(self) -> None:
        sumo = self._world.sumo
        arrived = sumo.vehicles_that("Arrived")
        self._follower.step(arrived)
        self._add(self._follower.finished)
        for vehicle in sumo.vehicles_that("Departed"):
            if vehicle not in arrived and not self._world.vehicle_info(vehicle).has_stops:
                self._follower.follow(vehicle)
                self._numbers[vehicle] = len(self._depart_s)
                self._depart_s.append(self._world.time_s)
                pairs = itertools.pairwise(self._world.route(vehicle))
                self._turns.extend(
                    t for t in map(self._graph.turn_index.get, pairs) if t is not None
                )
                self._first.append(len(self._turns))
        for vehicle in arrived:
            self._numbers.pop(vehicle, None)

    def finish(self, folder: Path) -> PreRun:
        free_flow_s = self._graph.free_flow_s
        self._add(
            begun._replace(delay_s=begun.duration_s - free_flow_s[begun.turn])
            for begun in self._follower.under_way()
            if begun.duration_s > free_flow_s[begun.turn]
        )
        rows = np.array(self._rows).reshape(-1, 5)
        trip, turn, *times_s = rows[np.argsort(rows[:, 0], kind="stable")].T.copy()
        trips = Trips(np.array(self._depart_s), np.array(self._first), np.array(self._turns))
        traversals = Traversals(trip.astype(np.int64), turn.astype(np.int64), *times_s)
        return PreRun(folder, traversals, trips)

    def _add(self, traversals: Iterable[Traversal]) -> None:
        for turn, entered_s, duration_s, vehicle, delay_s in traversals:
            self._rows.extend(
                (self._numbers[vehicle], turn, entered_s, duration_s - delay_s, delay_s)
            )
