"""Writing the tables and the summary of a run that has ended."""

import shutil
from collections.abc import Sequence
from pathlib import Path

from phasepath.bridge.logs.ending import RunEnding
from phasepath.bridge.logs.manifest import write_json
from phasepath.bridge.logs.recorder import Recorder
from phasepath.bridge.logs.summary import Summary, summarise
from phasepath.bridge.logs.trips import TripTotals, write_trips
from phasepath.bridge.logs.warnings import warnings_of
from phasepath.bridge.parking.gates import GarageEntrances
from phasepath.bridge.plugins.findings import Findings
from phasepath.bridge.routes.guidance import Guidance
from phasepath.bridge.setup import Setup
from phasepath.plurals import counted

_OPTIONAL = ("emissions", "signals", "intervals", "turns")


def write_results(
    folder: Path,
    setup: Setup,
    ending: RunEnding,
    recorder: Recorder,
    guidance: Guidance,
    gates: GarageEntrances | None,
    max_red_overrides: int,
    control: Sequence[Findings],
) -> tuple[Summary, list[str]]:
    """Write the CSV files, `summary.json` and `sumo.log`. Return the summary and warnings."""
    trips = write_trips(
        folder if recorder.wanted == "logs" or gates else None,  # Parking reads trips.csv.
        ending.record,
        recorder.persons,
        setup.scenario.begin_s,
        ending.due_record,
        ending.horizon_s,
        guidance,
        recorder.people,
        recorder.logs.emissions,
    )
    recorder.write(folder, trips.arrivals_s, trips.vehicle_classes)
    if recorder.wanted == "logs":
        shutil.copyfile(recorder.log, folder / "sumo.log")
    if ending.lock:
        ending.lock.write(folder)
    parking = gates.log.findings(folder / "trips.csv") if gates else Findings()
    parking.write(folder)
    counts = recorder.validation.write(folder) if recorder.validation else Findings()
    routing = guidance.finish()
    renamed = routing.write(folder)
    renamed += [text for found in control for text in found.write(folder, "controller")]

    summary = summarise(trips, recorder.event_counts(), ending.locked, max_red_overrides, guidance)
    summary |= _doubts(setup, ending, trips)
    summary |= recorder.deadlock.summary
    summary |= parking.summary
    summary |= counts.summary
    own, *controllers = control
    for found in (own, routing, *controllers):
        summary |= {key: value for key, value in found.summary.items() if key not in summary}
    write_json(folder / "summary.json", summary)
    warnings = [*warnings_of(summary, ending.omissions, guidance.first_refusal), *recorder.warnings]
    if recorder.logs.trajectories and trips.without_trajectory:
        warnings.append(
            f"trajectories.csv lacks {counted(trips.without_trajectory, 'vehicle')}. The cause is "
            "a saved state, or the parameter has.fcd.device or device.fcd.probability in a route "
            "file."
        )
    warnings += recorder.people.warnings(ending.record.vehicle_classes)
    warnings += [text for found in (parking, counts, routing, *control) for text in found.warnings]
    return summary, [*warnings, *renamed]


def _doubts(setup: Setup, ending: RunEnding, trips: TripTotals) -> Summary:
    """The keys that say what the other figures leave out."""
    due, scenario = len(trips.delays_s), setup.scenario
    logs = setup.experiment.logs
    default_model = "nonInteracting" if scenario.is_mesoscopic else "striping"
    walk_through = scenario.options.get("pedestrian.model", default_model) == "nonInteracting"
    has_signals = bool(setup.network.signals)
    return {
        "vehicles_unrecorded": max(ending.set_out - due + trips.statuses["not_inserted"], 0),
        "vehicles_discarded": len(ending.omissions.discarded),
        "vehicles_without_fuel": due - trips.measured["fuel_g"] if logs.emissions else None,
        "departures_unsorted": len(ending.omissions.unsorted),
        "sumo_errors": ending.omissions.errors,
        "stopped_early": ending.stopped_early,
        "pedestrians_ignore_signals": walk_through and has_signals and trips.walkers > 0,
        **setup.flags,
        **{f"{name}_not_logged": not getattr(logs, name) for name in _OPTIONAL},
    }
