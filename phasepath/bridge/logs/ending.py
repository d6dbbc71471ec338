"""Closing SUMO at the end of a run, and working out how the run ended."""

from collections.abc import Sequence
from dataclasses import dataclass

from phasepath.bridge.logs.due_vehicles import list_due_vehicles
from phasepath.bridge.logs.lock import Lock, find_lock
from phasepath.bridge.logs.recorder import Recorder
from phasepath.bridge.logs.summary import gridlock_warning
from phasepath.bridge.logs.trips import TripRecordFile, last_due_s
from phasepath.bridge.work_dir import WorkDir
from phasepath.bridge.world import World
from phasepath.networks.scenario.scenario import Scenario


@dataclass(frozen=True)
class RunEnding:
    """The state in which a run ended."""

    record: TripRecordFile
    due_record: TripRecordFile | None
    """Every vehicle that was due, if the run's own record leaves some out."""
    horizon_s: float
    """The time up to which unfinished trips are charged."""
    set_out: int
    """The number of vehicles that entered the network."""
    locked: int
    """The number of vehicles that were stuck in a gridlock."""
    lock: Lock | None
    warnings: Sequence[str]


def end_run(
    world: World,
    recorder: Recorder,
    scenario: Scenario,
    work_dir: WorkDir,
    locked: Sequence[str],
    locked_up: bool,
) -> RunEnding:
    """Read what only a running SUMO knows, and close it.

    `locked` lists the stuck vehicles, and `locked_up` says whether they ended the run early.
    """
    lock = find_lock(world, locked) if locked else None
    set_out, waiting = recorder.set_out(), world.sumo.api.simulation.getPendingVehicles()
    record = TripRecordFile(recorder.trips, world.time_s, frozenset(waiting))
    world.sumo.close()
    recorder.check_whole()
    due_record, horizon_s = None, world.time_s
    if locked_up or float(scenario.options.get("max-depart-delay", -1)) >= 0:
        due_record = list_due_vehicles(scenario, work_dir, world.time_s)
    if due_record and locked_up:
        horizon_s = scenario.end_s or max(world.time_s, last_due_s(due_record))
    warnings = []
    if lock:
        warning = gridlock_warning(lock, world.time_s, horizon_s, locked_up)
        warnings.append(f"{warning} {lock.in_words}")
    return RunEnding(record, due_record, horizon_s, set_out, len(locked), lock, warnings)
