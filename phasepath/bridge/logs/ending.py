"""Closing SUMO at the end of a run, and working out how the run ended."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from phasepath.bridge.logs.due_vehicles import list_due_vehicles
from phasepath.bridge.logs.lock import Lock, find_lock
from phasepath.bridge.logs.omissions import Omissions, count_errors, may_have_discarded
from phasepath.bridge.logs.recorder import Recorder
from phasepath.bridge.logs.trips import TripRecordFile, due_vehicles, last_due_s
from phasepath.bridge.logs.warnings import gridlock_warning, teleport_limit_warning
from phasepath.bridge.work_dir import WorkDir
from phasepath.bridge.world import World
from phasepath.networks.scenario.scenario import Scenario
from phasepath.networks.scenario.unsorted import unsorted_departures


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
    stopped_early: bool
    """Whether the scenario's limit on teleports cut the run short."""
    omissions: Omissions
    warnings: Sequence[str]


def end_run(
    world: World,
    recorder: Recorder,
    scenario: Scenario,
    work_dir: WorkDir,
    locked: Sequence[str],
    locked_up: bool,
    stopped_early: bool,
) -> RunEnding:
    """Read what only a running SUMO knows, and close it.

    `locked` lists the stuck vehicles, and `locked_up` says whether they ended the run early.
    """
    lock = find_lock(world, locked) if locked else None
    set_out, record = recorder.set_out(), TripRecordFile.closing(recorder.trips, world.sumo)
    has_discarded = may_have_discarded(world.sumo, scenario)
    recorder.people.end()
    world.sumo.close()
    recorder.make_readable()
    recorder.people.read_rides(recorder.persons)
    due_record, horizon_s, discarded = None, world.time_s, []
    if locked_up or float(scenario.options.get("max-depart-delay", -1)) >= 0:
        due_record = list_due_vehicles(scenario, work_dir, world.time_s)
    elif has_discarded:  # No controller could have let them in, so they are not charged.
        discarded = _missing(record, list_due_vehicles(scenario, work_dir, world.time_s))
    if due_record and locked_up:
        horizon_s = scenario.end_s or max(world.time_s, last_due_s(due_record))
    warnings = []
    if lock:
        warning = gridlock_warning(lock, world.time_s, horizon_s, locked_up)
        warnings.append(f"{warning} {lock.in_words}")
    if stopped_early:
        warnings.append(teleport_limit_warning(scenario, world.time_s))
    # The route file of generated demand is sorted, and is not in `world.scenario`.
    unsorted = unsorted_departures(world.scenario, scenario.end_s or math.inf)
    return RunEnding(
        record=record,
        due_record=due_record,
        horizon_s=horizon_s,
        set_out=set_out,
        locked=len(locked),
        lock=lock,
        stopped_early=stopped_early,
        omissions=Omissions(unsorted, discarded, count_errors(recorder.log)),
        warnings=warnings,
    )


def _missing(record: TripRecordFile, due_record: TripRecordFile) -> list[str]:
    """The vehicles that were due before the run's record was closed, and are not in it."""
    recorded = {given["id"] for given in due_vehicles(record, math.inf)}
    # One that is due in the last step is in either record only by chance.
    due = (given["id"] for given in due_vehicles(due_record, record.closed_s - 1))
    return [name for name in due if name not in recorded]
