"""Listing every vehicle that was due, when a run ended early or SUMO discarded some."""

from phasepath.bridge.backend import Backend
from phasepath.bridge.logs.records import fuel_options, make_readable, trip_options
from phasepath.bridge.logs.trips import TripRecordFile
from phasepath.bridge.work_dir import WorkDir, temporary_work_dir
from phasepath.networks.scenario.scenario import Scenario

_OPEN_END_S = 86_400  # How far ahead departures are looked for, in a scenario with no end.


def list_due_vehicles(scenario: Scenario, work_dir: WorkDir, ended_s: float) -> TripRecordFile:
    """Run the scenario again with its gates shut, so that SUMO lists all who wait to enter."""
    end_s = ended_s + _OPEN_END_S if scenario.end_s is None else scenario.end_s
    path = work_dir.folder / "census.xml"
    own = {
        "max-num-vehicles": "0",
        "max-depart-delay": "-1",
        "device.rerouting.pre-period": "0",
        "pedestrian.model": "nonInteracting",
        **trip_options(scenario, path),
        **fuel_options(scenario),
    }
    sumo = Backend()
    # Its detectors must not overwrite the run's.
    with temporary_work_dir(work_dir.folder) as aside:
        try:
            sumo.start(aside.arguments(scenario.without_outputs(), own))
            api = sumo.api.simulation
            while api.getTime() < end_s and api.getMinExpectedNumber() > len(
                api.getPendingVehicles()
            ):
                sumo.advance(min(api.getTime() + 60, end_s))
            record = TripRecordFile.closing(path, sumo)
        finally:
            sumo.abandon()
    make_readable(path, "tripinfos")
    return record
