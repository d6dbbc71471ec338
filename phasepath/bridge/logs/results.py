"""Writing the tables and the summary of a run that has ended."""

import shutil
from pathlib import Path

from phasepath.bridge.logs.ending import RunEnding
from phasepath.bridge.logs.manifest import write_json
from phasepath.bridge.logs.recorder import Recorder
from phasepath.bridge.logs.summary import summarise, warnings_of
from phasepath.bridge.logs.trips import write_trips
from phasepath.bridge.parking.gates import GarageEntrances
from phasepath.bridge.plugins.findings import Findings
from phasepath.bridge.routes.guidance import Guidance


def write_results(
    folder: Path,
    ending: RunEnding,
    recorder: Recorder,
    guidance: Guidance,
    gates: GarageEntrances | None,
    max_red_overrides: int,
) -> list[str]:
    """Write the CSV files, `summary.json` and `sumo.log`. Return the warnings that go with them."""
    trips = write_trips(folder, ending.record, ending.due_record, ending.horizon_s, guidance)
    recorder.write(folder, trips.arrivals_s)
    shutil.copyfile(recorder.log, folder / "sumo.log")
    if ending.lock:
        ending.lock.write(folder)
    parking = gates.log.findings(folder / "trips.csv") if gates else Findings()
    parking.write(folder)
    routing = guidance.finish()
    renamed = routing.write(folder)

    summary = summarise(trips, recorder.event_counts(), ending.locked, max_red_overrides, guidance)
    summary |= recorder.deadlock.summary
    summary |= parking.summary
    summary |= {key: value for key, value in routing.summary.items() if key not in summary}
    write_json(folder / "summary.json", summary)
    own = warnings_of(summary, guidance, recorder.log, ending.set_out)
    return [*own, *parking.warnings, *routing.warnings, *renamed]
